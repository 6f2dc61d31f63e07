"""Plants, their settings and their tariffs."""
