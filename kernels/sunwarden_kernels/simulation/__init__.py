"""Seeded plants with faults planted in them, and with all that looks like a fault and is none."""
