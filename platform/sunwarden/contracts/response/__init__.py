"""Response times: a contract's limits, the clocks that run against them, and their figures."""
