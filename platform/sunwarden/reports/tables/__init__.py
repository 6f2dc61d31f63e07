"""A report's lists, whole. The workbook has all of each, and the PDF leaves out the details."""
