"""Response times: their terms, their clocks and their figures."""
