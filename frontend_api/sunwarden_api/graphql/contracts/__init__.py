"""Contracts, their statements, and the categories of downtime."""
