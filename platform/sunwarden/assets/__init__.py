"""Portfolios, plants and their equipment, with the dates on which each figure holds."""
