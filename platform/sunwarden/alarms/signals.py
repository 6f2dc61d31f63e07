"""The signals by which the alarms reach the apps above them."""

from django.dispatch import Signal

# The current organization's event log has grown. It is sent within the transaction.
events_recorded = Signal()
# `events` have just been logged, all by one author or by the analysis. Their alarms are saved.
alarms_changed = Signal()
