"""The fleet sheet: one spreadsheet that creates or updates many plants with their equipment."""
