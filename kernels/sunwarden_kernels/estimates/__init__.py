"""Estimates the sizes and orientations that nobody has stated, from output on clear days.

`equipment.estimate_equipment` is the entry. It takes a `samples.Sample` of days, corrects its
`clock`, and has `fitting` compare each device with the clear-sky output of the `mounts`.
"""
