"""Finds the earlier message that has told an address of an incident, so that none repeats it."""

from collections.abc import Sequence
from uuid import UUID

from sunwarden.alarms.models import rank
from sunwarden.notifications.models import GIVEN_UP, Notice, Reason


class AlreadyTold:
    """What addresses believe of the incidents of some notices."""

    def __init__(self, notices: Sequence[Notice]) -> None:
        incidents = {n.alarm.incident_id for n in notices if n.reason != Reason.ENDED}
        history = Notice.objects.filter(alarm__incident__in=incidents).select_related("alarm")
        history = history.exclude(delivery__status__in=GIVEN_UP).defer("alarm__periods")
        # By alarm and address, the notice that told of its latest occurrence.
        told: dict[tuple[UUID, str], Notice] = {}
        awaiting_the_end = set()
        for notice in history.order_by("id"):
            key, is_end = (notice.alarm_id, notice.address), notice.reason == Reason.ENDED
            if notice.delivery_id and not is_end:
                told[key] = notice
            elif is_end and not notice.delivery_id:
                awaiting_the_end.add(key)
            else:
                told.pop(key, None)
        believed = (n for key, n in told.items() if not n.alarm.is_over or key in awaiting_the_end)
        self._gravest = {(n.alarm.incident_id, n.address): n for n in sorted(believed, key=_rank)}

    def covering(self, notice: Notice) -> Notice | None:
        """Return a notice that told the address of this incident, at its severity or higher."""
        told = self._gravest.get((notice.alarm.incident_id, notice.address))
        return told if told and _rank(told) >= rank(notice.alarm.severity) else None


def _rank(told: Notice) -> int:
    return rank(told.told_severity or told.alarm.severity)
