"""Runs fault detection over a plant's readings, and stores its episodes and daily results.

`jobs` asks for an analysis and `runner` does it. `clock` notices a live plant's silence, and
`recalculation` redoes its history after an upgrade. `estimates` suggests missing sizes and
orientations. The alarms app turns the episodes into alarms.
"""
