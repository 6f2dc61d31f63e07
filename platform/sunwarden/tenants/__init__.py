"""Organizations, their members and tokens, and the wall between them."""
