"""The demonstration: one real plant, and five that are simulated up to the present."""
