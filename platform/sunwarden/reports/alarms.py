"""Alarms as a report tells of them: only by what happened within its days."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from copy import copy
from datetime import UTC, date, datetime, timedelta
from typing import Any
from uuid import UUID

from django.db.models import Sum
from pydantic import BaseModel

from sunwarden.alarms.evidence import evidence_of
from sunwarden.alarms.grouping import Fault
from sunwarden.alarms.models import Alarm, AlarmEvent, rank
from sunwarden.alarms.queries import valid_alarms
from sunwarden.analysis.models import DeviceDay, Episode
from sunwarden.assets.layout import Layout, layouts_of
from sunwarden.assets.models import Plant
from sunwarden.assets.tariffs import Tariffs, tariffs_of
from sunwarden.reports.periods import bounds_of
from sunwarden_kernels.detection.episodes import MENTIONS, Pattern
from sunwarden_kernels.glossary import AlarmKind

# No plant's calendar is further than this from UTC.
MARGIN = timedelta(days=1)
# Of the alarms that are no faults, only snow explains a period's output.
UNREPORTED = [pattern for pattern in MENTIONS if pattern != Pattern.SNOW]
_DETAILS = ("witness", "is_tentative", "limit", "unit", "rule_name", "words")
_EVIDENCE = ("strings_lost", "modules_lost", "hours", "quantity", "tracker_angle", "findings")
# The patterns of a loss that lasts all day, and so shows in a day's energy.
_STEADY = (Pattern.DROP, Pattern.DRIFT, Pattern.FROM_THE_START, Pattern.BELOW_WEATHER)


class ReportedAlarm(BaseModel):
    """An alarm's part of some days. A closed month stores it, so new fields need defaults."""

    id: UUID
    plant_id: UUID
    # None for the whole plant.
    equipment: str | None
    kind: str
    severity: str
    # The starts of its occurrences. The first may lie before the days.
    starts: list[datetime]
    first: datetime
    last: datetime
    # Whether it lasted beyond the days or, if they are not over, still lasts.
    goes_on: bool
    lost_kwh: float | None
    lost_money: float | None
    # Of the occurrence that lost the most within the days. Unknown once its episode is gone.
    pattern: str
    share: float | None = None
    facts: dict[str, Any] = {}


def alarms_in(plants: Collection[Plant], first: date, last: date) -> list[ReportedAlarm]:
    """Return the alarms of those days, those that lost the most energy first."""
    start, end = bounds_of(first, last, UTC)
    near = {"plant__in": plants, "started_at__lt": end + MARGIN}
    episodes = defaultdict(list)
    for episode in Episode.objects.filter(**near).exclude(ended_at__lt=start - MARGIN):
        episodes[episode.equipment_id, episode.kind].append(episode)
    alarms = list(
        valid_alarms()
        .filter(**near)
        .exclude(ended_at__lt=start - MARGIN)
        .exclude(evidence__pattern__in=UNREPORTED)
    )
    severities = defaultdict(list)
    events = AlarmEvent.objects.filter(alarm__in=alarms).order_by("position")
    for id, time, severity in events.values_list("alarm", "created_at", "severity"):
        severities[id].append((time, severity))
    tariffs, layouts = tariffs_of(plants), layouts_of(list({alarm.plant for alarm in alarms}))
    parts = (
        _Part(alarm, first, last).reported(
            episodes[alarm.equipment_id, alarm.kind],
            severities[alarm.id],
            tariffs[alarm.plant_id],
            layouts[alarm.plant_id],
        )
        for alarm in alarms
    )
    return joined(filter(None, parts))


def joined(parts: Iterable[ReportedAlarm]) -> list[ReportedAlarm]:
    """Make one of each alarm's parts in several stretches of days, and sort them by loss."""
    by_alarm = defaultdict(list)
    for part in sorted(parts, key=lambda part: part.first):
        by_alarm[part.id].append(part)
    return sorted(map(_whole, by_alarm.values()), key=lambda a: (-(a.lost_kwh or 0), a.first))


def _whole(parts: list[ReportedAlarm]) -> ReportedAlarm:
    losing = [part for part in parts if part.lost_kwh is not None]
    money = [part.lost_money for part in losing]
    totals = {
        "severity": max((part.severity for part in parts), key=rank),
        "starts": sorted({start for part in parts for start in part.starts}),
        "first": parts[0].first,
        "last": parts[-1].last,
        "goes_on": parts[-1].goes_on,
        "lost_kwh": sum(part.lost_kwh or 0 for part in losing) if losing else None,
        "lost_money": sum(filter(None, money), 0.0) if money and None not in money else None,
    }
    return max(parts, key=lambda part: part.lost_kwh or 0).model_copy(update=totals)


class _Part:
    """Cuts an alarm down to some days of its plant's calendar."""

    def __init__(self, alarm: Alarm, first: date, last: date) -> None:
        self._alarm, self._first, self._last = alarm, first, last
        self._start, self._end = bounds_of(first, last, alarm.plant.zone)

    def reported(
        self,
        episodes: list[Episode],
        severities: list[tuple[datetime, str]],
        tariffs: Tariffs,
        layout: Layout,
    ) -> ReportedAlarm | None:
        alarm = self._alarm
        # Ageing is dated from the first readings, but is news only once it is found.
        if alarm.kind == AlarmKind.DEGRADATION and alarm.detected_at >= self._end:
            return None
        if not (spans := self._spans()):
            return None
        fault = Fault([self._cut(each) for each in episodes if each.started_at in spans])
        lost, until = fault.lost_kwh_by_day(), spans[max(spans)]
        first = max(min(spans), self._start)
        return ReportedAlarm(
            id=alarm.id,
            plant_id=alarm.plant_id,
            equipment=alarm.equipment.name if alarm.equipment.parent_id else None,
            kind=alarm.kind,
            severity=self._severity(severities, first),
            starts=sorted(spans),
            first=first,
            last=min(until or self._end, self._end),
            goes_on=until is None or until > self._end,
            lost_kwh=sum(lost.values()) if lost else None,
            lost_money=fault.lost_money(tariffs),
            **self._nature(fault, layout),
        )

    def _spans(self) -> dict[datetime, datetime | None]:
        spans = {
            period.started_at.astimezone(UTC): period.ended_at or self._alarm.ended_at
            for period in self._alarm.each_period()
        }
        start, end = self._start, self._end
        return {a: b for a, b in spans.items() if a < end and (a >= start or not b or b > start)}

    def _cut(self, episode: Episode) -> Episode:
        cut, first, last = copy(episode), str(self._first), str(self._last)
        cut.lost_kwh = {day: kwh for day, kwh in episode.lost_kwh.items() if first <= day <= last}
        return cut

    def _severity(self, logged: list[tuple[datetime, str]], since: datetime) -> str:
        """Return the highest within the days. An alarm that was raised later has its first."""
        before = [severity for time, severity in logged if time < since]
        within = [severity for time, severity in logged if since <= time < self._end]
        then = within or before[-1:] or [severity for _, severity in logged[:1]]
        return max(then or [self._alarm.severity], key=rank)

    def _nature(self, fault: Fault, layout: Layout) -> dict[str, Any]:
        if not fault.episodes:
            return {"pattern": self._alarm.evidence["pattern"]}
        main = max(fault.episodes, key=self._weight)
        main.share = self._share(main)
        evidence = evidence_of(Fault([main]), layout)
        facts = {name: main.details.get(name) for name in _DETAILS}
        facts |= {name: getattr(evidence, name) for name in _EVIDENCE}
        if evidence.status and evidence.status["since"] < self._end.timestamp():
            facts["status"] = evidence.status
        return {"pattern": main.pattern, "share": main.share, "facts": facts}

    def _weight(self, episode: Episode) -> tuple[float, timedelta]:
        length = min(episode.ended_at or self._end, self._end) - max(
            episode.started_at, self._start
        )
        return sum(filter(None, episode.lost_kwh.values())), length

    def _share(self, episode: Episode) -> float:
        """Return the output's share within the days, as a long loss may have changed since."""
        zone, end = self._alarm.plant.zone, episode.ended_at
        is_within = episode.started_at >= self._start and end and end <= self._end
        if is_within or episode.pattern not in _STEADY:
            return episode.share
        edges = {str(time.astimezone(zone).date()) for time in (episode.started_at, end) if time}
        lost = {day: kwh for day, kwh in episode.lost_kwh.items() if kwh and day not in edges}
        days = DeviceDay.objects.filter(equipment=episode.equipment_id, day__in=lost)
        made: float | None = days.aggregate(kwh=Sum("energy_kwh"))["kwh"]
        return made / (made + float(sum(lost.values()))) if made else episode.share
