"""Organizations, their members and tokens, and the row security that keeps them apart."""
