"""Compiled loops over the bytes of delimited text."""
