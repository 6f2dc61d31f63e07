"""Decides which channel each column feeds, and in what unit."""
