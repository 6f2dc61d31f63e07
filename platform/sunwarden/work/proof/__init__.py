"""The proof of a repair: what the readings say of an order's work."""
