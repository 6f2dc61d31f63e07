"""Closed months: their statements, their figures as issued, and later differences."""
