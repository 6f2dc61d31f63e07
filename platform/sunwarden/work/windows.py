"""The maintenance window that covers a visit."""

from datetime import datetime, timedelta

from django.db.models import Q
from django.utils import timezone

from sunwarden.alarms.incidents import steps_of
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import MaintenanceWindow
from sunwarden.assets.periods import add_period, delete_period, shorten_period
from sunwarden.work.models import WorkOrder, WorkState

# A long working day. An order that nobody completes must not silence its equipment.
MAX_LENGTH = timedelta(hours=12)


def fit_window(order: WorkOrder, author: str) -> None:
    """Make the order's window run from its arrival to its end. The caller saves the order.

    A window that has to grow is entered anew, so that its `created_at` shows a backdating.
    """
    span, window = _span(order), order.window
    is_in_place = window and window.equipment_id == order.equipment_id
    if window and span and is_in_place and window.start == span[0] and span[1] <= window.end:
        shorten_period(window, span[1])
        return
    if window:
        delete_period(window)
    reason = f"Work order #{order.number}"
    order.window = span and add_period(MaintenanceWindow, order.equipment, *span, reason, author)


def _span(order: WorkOrder) -> tuple[datetime, datetime] | None:
    if not (order.wants_window and (arrival := order.arrived_at)):
        return None
    end = arrival + MAX_LENGTH
    if stop := timezone.now() if order.state == WorkState.CANCELLED else order.completed_at:
        end = min(end, stop)
    start = max([arrival, *_confirmations(order, arrival, end)])
    return (start, end) if start < end else None


def _confirmations(order: WorkOrder, arrival: datetime, end: datetime) -> list[datetime]:
    """Return when the readings had confirmed each fault that the work did not cause.

    Detection leaves out a window's readings, so one that began earlier would withdraw the alarm.
    """
    layout, own = Layout(order.plant), set(order.links.values_list("alarm", flat=True))
    covered = {item.id for item in layout.subtree(layout.rows[order.equipment_id])}
    steps = steps_of(order.plant)
    alarms = order.plant.alarms.filter(Q(id__in=own) | Q(equipment__in=covered), withdrawn=False)
    return [
        period.detected_at + timedelta(seconds=steps[alarm.equipment_id])
        for alarm in alarms.exclude(ended_at__lt=arrival)
        for period in alarm.each_period()
        if period.started_at < (end if alarm.id in own else arrival)
    ]
