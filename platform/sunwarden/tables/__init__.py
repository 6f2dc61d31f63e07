"""Any file that holds a table, as a header and rows. `table.open_table` is the way in."""
