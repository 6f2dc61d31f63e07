"""Contracts: what they guarantee, the downtime that they excuse, and what a miss costs."""
