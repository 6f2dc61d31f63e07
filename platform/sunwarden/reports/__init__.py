"""The report of a plant or a portfolio: its figures, its files, and its sending."""
