"""Breaks the services under load, and checks that nothing is lost."""
