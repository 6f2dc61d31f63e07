"""What a message says of one alarm, as it stands when the message is written."""

from collections.abc import Mapping
from dataclasses import dataclass

from sunwarden.alarms.advice import advice_for
from sunwarden.alarms.costs import DailyCosts
from sunwarden.alarms.dates import moment_text
from sunwarden.alarms.maintenance import Maintenance
from sunwarden.alarms.models import Alarm
from sunwarden.notifications.error_isolation import isolate_errors
from sunwarden.notifications.models import Reason, rank

MAX_IN_FULL = 20


@dataclass(frozen=True)
class AlarmSummary:
    """The phrases from which an email or an SMS describes one alarm."""

    alarm: Alarm
    # Its severity while it is open, and else how it ended.
    state: str
    what: str
    since: str
    short_since: str
    cost: str = ""
    advice: str = ""
    remark: str = ""

    @property
    def is_open(self) -> bool:
        return not self.alarm.is_over


def summaries_of(alarms: Mapping[Alarm, Reason]) -> list[AlarmSummary]:
    """Summarize alarms: the open ones first, and of them the most severe and costly."""

    def order(alarm: Alarm) -> tuple[bool, int, float]:
        return alarm.is_over, -rank(alarm.severity), -(alarm.lost_kwh or 0)

    return [
        _summarize(alarm, alarms[alarm], place < MAX_IN_FULL)
        for place, alarm in enumerate(sorted(alarms, key=order))
    ]


def _summarize(alarm: Alarm, reason: Reason, in_full: bool) -> AlarmSummary:
    start = alarm.each_period()[-1].started_at
    name = alarm.equipment.name if alarm.equipment.parent_id else "whole plant"
    what = f"{name}, {alarm.kind.replace('_', ' ')}"
    # Many zones have no letters, and "10:45 -03" would read as a span of time.
    zone = f"UTC{start:%Z}" if f"{start:%Z}".startswith(("+", "-")) else f"{start:%Z}"
    times = f"{moment_text(start)} {zone}", f"{start.day} {start:%b %H:%M}"
    if alarm.withdrawn:
        why = "Another alarm now tells of it." if alarm.replaced_by_id else "It was not borne out."
        why = "Announced work explains it." if Maintenance([alarm]).explaining(alarm) else why
        return AlarmSummary(alarm, "withdrawn", what, *times, remark=why)
    if alarm.ended_at:
        cost = _amount(alarm, alarm.lost_kwh, alarm.lost_money, "in all")
        state = "closed" if alarm.closed_at else "cleared"
        remark = f"Cause found: {alarm.cause}" if alarm.closed_at else ""
        return AlarmSummary(alarm, state, what, *times, cost, remark=remark)
    cost = ""
    if in_full:
        with isolate_errors(f"the cost of the alarm {alarm.id}"):
            cost = _amount(alarm, *DailyCosts([alarm.plant]).of(alarm), "a day")
    remark = "Nobody has acknowledged it yet." if reason is Reason.ESCALATED else ""
    remark = "Someone has acknowledged it." if alarm.acknowledged_at else remark
    return AlarmSummary(
        alarm, alarm.severity, what, *times, cost and f"about {cost}", advice_for(alarm), remark
    )


def _amount(alarm: Alarm, kwh: float | None, money: float | None, span: str) -> str:
    if kwh is None:
        return ""
    priced = "" if money is None else f" ({money:,.2f} {alarm.plant.currency or 'at the tariff'})"
    return f"{kwh:,.{0 if kwh >= 100 else 1}f} kWh{priced} {span}"
