"""Database helpers: setting up the connection, locks, and bulk SQL."""
