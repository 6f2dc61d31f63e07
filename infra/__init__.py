"""Tools for a clone: its environment, lint, benchmarks, the failure drill and packaging checks."""
