"""Alarms: what people are told of the faults that the analysis finds."""
