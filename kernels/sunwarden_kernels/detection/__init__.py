"""Finds faults by folding a plant's days, in order, into a memory of how it behaves."""
