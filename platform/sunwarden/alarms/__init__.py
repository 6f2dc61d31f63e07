"""Alarms: what people are told of the faults that the analysis finds, and what they do about them.

After each analysis, `reconcile` opens, revises and clears alarms. `grouping` joins episodes into
faults, `evidence` has each fault's figures, and `fault_types` its sentence and its advice.
`incidents` joins the alarms that have one cause, and `severity` ranks them by their energy.
`actions` has what people do. Every change goes into the `event_log`, which the notifications app
reads.
"""
