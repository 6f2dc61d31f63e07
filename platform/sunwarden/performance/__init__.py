"""Performance ratio, losses, degradation and soiling: a second pass, after the alarms."""
