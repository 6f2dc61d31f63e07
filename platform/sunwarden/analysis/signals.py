"""The signals that the analysis sends, within its transaction. The sender is the plant."""

from django.dispatch import Signal

# Its whole history has been worked out again, as after a change of its equipment.
history_analysed = Signal()
# Its episodes are up to date. `layout` is its `Layout`. `changed_since` is the first day whose
# results have changed, and `alarms_since` the first whose alarms may have. `upgrade` is an
# `Upgrade` while a new detector takes over, and else None. `changes`, if it is given, is the
# `EpisodeChanges` with all that has changed since the last time.
analysis_finished = Signal()
