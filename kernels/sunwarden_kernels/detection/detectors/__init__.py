"""One module for each kind of fault.

Each has a `step`, which takes its own state, its own open episodes and the day. It returns its new
state, if it has one, and its findings: those episodes brought up to date, and any new ones.
"""
