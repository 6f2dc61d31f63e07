"""Runs the fold over a plant's readings, and keeps what it finds."""
