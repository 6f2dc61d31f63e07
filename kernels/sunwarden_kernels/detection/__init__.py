"""Finds faults in a plant's readings, a day at a time. `pipeline.py` runs the stages in order.

No stage changes its arguments. Arrays have a row for each device, and a column for each sample or
for each hour of daylight. *Brightness* is output as a share of the output at 1 kW/m².

A threshold's comment gives its unit and its origin: [real] was set on real plants' readings, [sim]
on simulated plants, and [physics] follows from how equipment or sunlight behaves.
"""
