"""Imports of files, and their reports."""
