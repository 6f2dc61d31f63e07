"""Starts and stops the database, Redis and the processes of a home, for `up` and commands."""
