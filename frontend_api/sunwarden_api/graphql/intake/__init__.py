"""Pushes, imports, and undoing them."""
