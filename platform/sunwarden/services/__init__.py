"""Starts and stops the database, broker, workers, scheduler and web server of a home."""
