"""Plants and portfolios."""
