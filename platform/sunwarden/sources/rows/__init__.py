"""Finds how a file's rows are laid out, and turns them into frames of readings."""
