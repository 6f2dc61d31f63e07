"""Portfolios: groups of plants."""
