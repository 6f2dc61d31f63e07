"""Failure modes, the repair queue, and what faults and monitoring cost."""
