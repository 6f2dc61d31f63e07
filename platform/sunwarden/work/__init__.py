"""Work orders: who repairs what, when, and what it took."""
