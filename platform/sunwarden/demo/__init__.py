"""The demonstration: one real plant, and one that is simulated down to its strings."""
