"""Reads an incident's occurrences from its alarms' events and orders. Each gets one clock."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from sunwarden.alarms.event_log import BEGINNINGS, MAX_NEWS_AGE
from sunwarden.alarms.models import Alarm, AlarmEvent, Change, Occurrence, Outcome
from sunwarden.contracts.response.stages import ClockEnding
from sunwarden.work.models import WorkOrder
from sunwarden_kernels.glossary import Severity

# A fault that goes on is news if its readings came this late, and history if they came later.
MAX_DATA_DELAY = timedelta(days=7)
# A fault that is seen again so soon after someone closed it was not mended.
NOT_MENDED_WITHIN = timedelta(days=3)
# Sizes are rounded, so all of a plant's inverters may add up to a little less than the plant.
SHARE_DECIMALS = 3
_ENDINGS = (Change.CLEARED, Change.CLOSED, Change.WITHDRAWN)


class AlarmHistory(NamedTuple):
    """An alarm, its events in order, and the work orders that are to mend it."""

    alarm: Alarm
    events: Sequence[AlarmEvent]
    orders: Sequence[WorkOrder]


class End(NamedTuple):
    """When a fault ended, when Sunwarden learnt of it, and how."""

    at: datetime
    logged_at: datetime
    change: str


@dataclass
class Raising:
    """One time that an alarm was raised, until it was over."""

    history: AlarmHistory
    event: AlarmEvent
    # Its fault, as the readings date it.
    period: Occurrence
    acknowledged_at: datetime | None = None
    end: End | None = None

    @property
    def alarm(self) -> Alarm:
        return self.history.alarm

    @property
    def raised_at(self) -> datetime:
        return self.event.created_at

    def is_open_at(self, time: datetime) -> bool:
        return self.raised_at <= time and not (self.end and self.end.logged_at <= time)

    def is_news(self, last_reading_at: datetime | None) -> bool:
        """Tell whether it called for a response, and was not just found in old readings."""
        if not self.event.is_history:
            return True
        seen_until = self.period.ended_at or last_reading_at or self.period.detected_at
        is_current = self.raised_at - seen_until <= MAX_NEWS_AGE
        return is_current and self.raised_at - self.period.detected_at <= MAX_DATA_DELAY


@dataclass
class IncidentOccurrence:
    """The raisings of an incident's alarms that overlap, the oldest first. The first is news."""

    raisings: list[Raising]
    # When the fault of the incident's next occurrence began.
    next_began_at: datetime | None = None

    @property
    def raised_at(self) -> datetime:
        return self.raisings[0].raised_at

    @property
    def positions(self) -> set[int]:
        """Those of its raisings in the event log, by which its clock knows it again."""
        return {each.event.position for each in self.raisings}

    @property
    def acknowledged_at(self) -> datetime | None:
        times = (each.acknowledged_at for each in self.raisings)
        return min((max(time, self.raised_at) for time in times if time), default=None)

    @property
    def orders(self) -> set[WorkOrder]:
        return {order for each in self.raisings for order in each.history.orders}

    @property
    def arrival(self) -> tuple[datetime, WorkOrder] | None:
        """The first arrival since its fault began. One before the alarm took no time."""
        began_at = min(self.raisings[0].period.started_at, self.raised_at)
        arrivals = [
            (max(time, self.raised_at), order)
            for order in self.orders
            for time in (order.first_arrived_at, order.arrived_at)
            if time and began_at <= time and not (self.next_began_at and time >= self.next_began_at)
        ]
        return min(arrivals, key=lambda each: (each[0], each[1].number), default=None)

    @property
    def end(self) -> tuple[End, ClockEnding] | None:
        """The end of the last of its alarms, once all have ended."""
        # An alarm that gave way to another was no mistake.
        real = [r for r in self.raisings if r.alarm.replaced_by_id or not r.alarm.withdrawn]
        ends = [each.end for each in real or self.raisings]
        if not all(ends):
            return None
        last = max(filter(None, ends))
        if not real:
            return last, ClockEnding.WITHDRAWN
        return last, ClockEnding.CLOSED if last.change == Change.CLOSED else ClockEnding.CLEARED

    def lost_share_at(self, time: datetime) -> float:
        """Add up the alarms that were open then, each with the loss that it has now."""
        shares = (each.alarm.lost_share for each in self.raisings if each.is_open_at(time))
        return min(round(sum(shares), SHARE_DECIMALS), 1)


def occurrences_of(
    histories: Iterable[AlarmHistory], last_reading_at: datetime | None
) -> list[IncidentOccurrence]:
    """Chain the raisings of one incident's alarms."""
    raisings = [each for history in histories for each in _raisings_of(history)]
    found: list[IncidentOccurrence] = []
    for raising in sorted(raisings, key=lambda each: each.event.position):
        earlier = found[-1].raisings if found else ()
        if any(not each.end or each.end.logged_at >= raising.raised_at for each in earlier):
            found[-1].raisings.append(raising)
        elif raising.is_news(last_reading_at):
            if found:
                found[-1].next_began_at = raising.period.started_at
            found.append(IncidentOccurrence([raising]))
    return found


def _raisings_of(history: AlarmHistory) -> list[Raising]:
    raisings, periods = list[Raising](), history.alarm.each_period()
    is_open, acknowledged_at = False, None
    for event in history.events:
        last, time = raisings[-1] if raisings else None, event.created_at
        period = [periods[0], *(each for each in periods if each.detected_at <= time)][-1]
        if event.change in BEGINNINGS:
            is_open, acknowledged_at = True, None
        elif event.change in _ENDINGS:
            is_open = False
        elif event.change == Change.ACKNOWLEDGED:
            acknowledged_at = time
        if last and not last.end:
            last.acknowledged_at = last.acknowledged_at or acknowledged_at
            if not is_open:
                # The readings that show a fault's end may come long after it.
                by_readings = period.ended_at if event.change == Change.CLEARED else None
                at = max(min(by_readings or time, time), last.raised_at)
                last.end = End(at, time, event.change)
        elif is_open and event.severity != Severity.INFO:
            if last and _had_not_ended(last, event, period):
                last.end = None
            else:
                raisings.append(Raising(history, event, period, acknowledged_at))
    for raising in raisings:
        _follow_orders(raising, is_last=raising is raisings[-1])
    # One that was over as it was raised left nothing to respond to.
    return [each for each in raisings if each.is_open_at(each.raised_at)]


def _had_not_ended(last: Raising, event: AlarmEvent, period: Occurrence) -> bool:
    """Tell whether an alarm that is raised again has the same fault, which never went away."""
    if last.end and last.end.change == Change.CLOSED:
        is_soon = period.started_at - last.end.logged_at <= NOT_MENDED_WITHIN
        return is_soon and last.alarm.outcome != Outcome.ACCEPTED
    was_corrected = event.change == Change.OPENED or last.alarm.occurrences == 1
    return was_corrected and period.started_at <= last.raised_at


def _follow_orders(raising: Raising, is_last: bool) -> None:
    """Date a closing by the completion of its work, and undo it if that work is reopened."""
    for order in raising.history.orders:
        if not (end := raising.end) or end.change != Change.CLOSED:
            return
        undone_at, done_at = order.previous_completed_at, order.completed_at
        was_reopened = is_last and undone_at and undone_at >= raising.period.started_at
        if was_reopened and order.is_unfinished:
            raising.end = None
        elif done_at and (was_reopened or raising.period.started_at <= done_at < end.at):
            at = max(done_at, raising.raised_at)
            raising.end = End(at, max(end.logged_at, at), end.change)
