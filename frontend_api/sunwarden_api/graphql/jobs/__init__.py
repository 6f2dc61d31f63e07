"""Work that is waiting or under way."""
