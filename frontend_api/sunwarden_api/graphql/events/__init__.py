"""The equipment's own event logs, and the code table."""
