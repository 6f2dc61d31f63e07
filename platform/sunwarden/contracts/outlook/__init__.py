"""How each contract's guarantees stand in its present year."""
