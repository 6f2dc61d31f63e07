"""Saves the whole database in one file (`saving`), and loads it again (`restoring`)."""
