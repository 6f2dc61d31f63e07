"""The fleet sheet."""
