"""Downtime, its categories, and the availability that a contract guarantees."""
