"""Alarms: what people are told of the faults that the analysis finds, and what they do about them.

After each analysis, `reconcile` opens, revises and clears alarms. `grouping` joins episodes into
faults, `severity` decides between info, warning and critical, and `evidence` and `summaries`
describe each fault. `actions` has what people do. Every change goes into the `event_log`, which
the notifications app reads.
"""
