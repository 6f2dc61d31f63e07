"""Tools for a clone: its environment and the benchmarks."""
