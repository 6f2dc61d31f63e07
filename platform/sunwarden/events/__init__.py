"""Inverters' own event logs, and the categories of their codes."""
