"""Tells from the readings whether a repair worked, and what a cleaning gained."""
