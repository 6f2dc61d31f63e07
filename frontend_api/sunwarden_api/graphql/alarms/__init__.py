"""Alarms, their events, and what people do with them."""
