"""The users' own rules, and the table of status codes."""
