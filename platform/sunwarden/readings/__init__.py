"""The readings store: a row for each channel and day."""
