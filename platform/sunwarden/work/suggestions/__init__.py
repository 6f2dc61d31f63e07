"""Suggests preventive plans, each with the reasoning behind its interval."""
