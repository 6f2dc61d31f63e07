"""The signals by which work orders reach others. The sender is the order, already saved.

Each is sent within the transaction of the change.
"""

from django.dispatch import Signal

# Someone has arrived, or the time of arrival was corrected.
order_arrived = Signal()
# It was completed, or a done order's times, equipment or kind were corrected.
order_completed = Signal()
# Any change at all. `event` is its `WorkEvent`.
order_changed = Signal()
