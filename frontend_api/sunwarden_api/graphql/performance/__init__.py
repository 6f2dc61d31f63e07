"""Performance, degradation, budgets, tariffs and acceptance tests."""
