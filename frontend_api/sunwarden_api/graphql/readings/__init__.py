"""Channels and their readings."""
