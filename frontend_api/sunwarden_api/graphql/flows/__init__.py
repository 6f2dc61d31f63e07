"""Energy balances, meters and batteries."""
