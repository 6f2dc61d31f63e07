"""Performance ratio, losses and degradation (IEC 61724-1; Ferrari, 2021)."""
