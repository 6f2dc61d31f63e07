"""Equipment and module types."""
