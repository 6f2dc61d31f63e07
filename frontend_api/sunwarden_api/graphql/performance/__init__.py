"""Performance, degradation, neighbours, budgets and acceptance tests."""
