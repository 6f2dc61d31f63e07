"""A device's faults in a period, and how much of each one's loss was the device's own doing."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from math import inf
from uuid import UUID

from django.db.models import QuerySet

from sunwarden.alarms.evidence import EVENTS_AROUND
from sunwarden.alarms.models import Alarm, Outcome
from sunwarden.alarms.queries import valid_alarms
from sunwarden.analysis.models import Episode
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Equipment, Plant
from sunwarden.assets.tariffs import Tariffs
from sunwarden.economics.catalogue import catalogue_with
from sunwarden.economics.costs import Costs
from sunwarden.events.categories import CodeTable
from sunwarden.performance.fault_losses import Span, share_outside
from sunwarden.reports.periods import bounds_of
from sunwarden.work.models import WorkKind
from sunwarden_kernels.availability.categories import LABELS, Category
from sunwarden_kernels.detection.episodes import MENTIONS, Pattern
from sunwarden_kernels.glossary import AlarmKind, EventCategory, StatusMeaning
from sunwarden_kernels.glossary import EquipmentKind as Kind

_LOSSES = (AlarmKind.OUTAGE, AlarmKind.UNDERPERFORMANCE)
# The faults that equipment can have by a defect of its own, where they are not `_LOSSES`.
_OWN_FAULTS: dict[str, tuple[AlarmKind, ...]] = {
    Kind.TRACKER: (AlarmKind.TRACKER,),
    Kind.BATTERY: (AlarmKind.BATTERY,),
    Kind.WEATHER_STATION: (AlarmKind.SENSOR,),
    Kind.METER: (AlarmKind.SENSOR,),
}
# What is built into equipment, and so comes from the same maker.
_BUILT_IN: dict[str, Kind] = {Kind.INVERTER: Kind.MPPT, Kind.STRING: Kind.MODULE}
_OF_MODULES = (
    *("hot_spot", "snail_trail", "broken_cell", "pid", "eva_", "encapsulant_"),
    *("cracked_glass", "bypass_diode", "junction_box_", "backsheet_"),
)
# How the codes of each kind's own failure modes begin.
_OWN_MODES: dict[str, tuple[str, ...]] = {
    **dict.fromkeys((Kind.INVERTER, Kind.MPPT), ("inverter_",)),
    **dict.fromkeys((Kind.STRING, Kind.MODULE, Kind.PLANT), _OF_MODULES),
    Kind.COMBINER: ("fuse_", "dc_breaker_"),
    Kind.TRACKER: ("tracker_",),
}
# The grid can trip a sound inverter, so this finding confirms no defect.
_TRIPPED = "inverter_tripped"
# Downtime of these categories is still the device's, as is the wait for a spare from its maker.
_OWN_DOWNTIME = (Category.FORCED_OUTAGE, Category.INFORMATION_UNAVAILABLE, Category.SUSPENDED)
# Many inverters log this each morning.
_GRID_IS_UP = re.compile(r"(?i)(?!.*\bnot?\b).*\b(ok|normal|restored|connect(ed|ing)|on.grid)\b")
# A plant's only inverter has no peer to show that the grid was up. Few power cuts last this long.
LONGEST_POWER_CUT = timedelta(days=2)
# Outages of one incident that begin this close together have their cause outside each device.
TOGETHER = timedelta(minutes=30)


@dataclass(frozen=True)
class DayLoss:
    """What a fault lost on one day, and the part of that which is claimed."""

    day: date
    lost_kwh: float
    claimed_kwh: float
    claimed_money: float | None


@dataclass(frozen=True)
class ClaimedFault:
    """One occurrence of a fault. `deductions` say why some or all of its loss is not claimed."""

    episode: Episode
    alarm: Alarm | None = None
    is_claimed: bool = False
    days: list[DayLoss] = field(default_factory=list)
    deductions: list[str] = field(default_factory=list)
    # The name of the failure mode that was found on site.
    found: str = ""

    @property
    def claimed_kwh(self) -> float:
        return sum(day.claimed_kwh for day in self.days)


def own_episodes(layout: Layout, device: Equipment) -> QuerySet[Episode]:
    """Return the faults that a defect of the device could explain, the oldest first."""
    below = layout.subtree(layout.rows[device.id])
    parts = [device, *(item for item in below if item.kind == _BUILT_IN.get(device.kind))]
    if device.kind == Kind.TRACKER and device.parent and only_tracker_of(device.parent) == device:
        parts.append(device.parent)
    episodes = Episode.objects.filter(
        equipment__in=parts, kind__in=_OWN_FAULTS.get(device.kind, _LOSSES)
    )
    return episodes.exclude(pattern__in=MENTIONS).order_by("started_at", "id")


def only_tracker_of(device: Equipment) -> Equipment | None:
    """Return a device's one tracker. If that logs no angle, its faults are found on the device."""
    trackers = list(Equipment.objects.filter(parent=device, kind=Kind.TRACKER)[:2])
    return trackers[0] if len(trackers) == 1 else None


class FaultFinder:
    """Lists a device's faults for any period, and judges whose they were."""

    def __init__(self, layout: Layout, device: Equipment, read_until: datetime) -> None:
        self._layout, self._device, self._plant = layout, device, layout.plant
        self._read_until, self._line = read_until, layout.line_of(device.id)
        self._family = {item.id for item in (*self._line, *layout.subtree(layout.rows[device.id]))}
        self._tariffs, self._codes = Tariffs.of(self._plant), CodeTable(self._plant)
        self._catalogue = Costs.load().catalogue
        self._built_in = catalogue_with({}, for_repairs=True)
        events = self._plant.events.filter(equipment__in=self._line, category=EventCategory.GRID)
        logged = events.values_list("time", "message")
        self._grid_faults = [moment for moment, text in logged if not _GRID_IS_UP.match(text)]
        self._outside_causes = list(_outside_causes(self._plant, self._family))

    def between(self, first: date, last: date) -> list[ClaimedFault]:
        """Return its own faults on those days, and those of its tracker and of what is above it."""
        start, end = bounds_of(first, last, self._plant.zone)

        def during(episodes: QuerySet[Episode]) -> QuerySet[Episode]:
            episodes = episodes.filter(started_at__lt=end).exclude(ended_at__lte=start)
            return episodes.select_related("equipment")

        alarms = valid_alarms().filter(plant=self._plant, started_at__lt=end)
        alarms = alarms.exclude(ended_at__lte=start)
        by_start: dict[tuple[UUID, str, float], Alarm] = {
            (alarm.equipment_id, alarm.kind, period.started_at.timestamp()): alarm
            for alarm in alarms
            for period in alarm.each_period()
        }
        others = [a for a in alarms if a.kind == AlarmKind.OUTAGE]
        others = [a for a in others if a.equipment_id not in self._family]
        faults = []
        for episode in during(own_episodes(self._layout, self._device)):
            if episode.started_at < start and not self._goes_on(episode, first):
                continue
            alarm = by_start.get((episode.equipment_id, episode.kind, _span(episode)[0]))
            faults.append(self._judged(episode, alarm, others, first, last))
        above = Episode.objects.filter(equipment__in=self._line[1:], kind=AlarmKind.OUTAGE)
        faults += [
            ClaimedFault(episode, deductions=["the outage was upstream of the device"])
            for episode in during(above.exclude(pattern__in=MENTIONS))
        ]
        if self._device.kind != Kind.TRACKER:
            stuck = Episode.objects.filter(equipment=self._device, kind=AlarmKind.TRACKER)
            faults += [
                ClaimedFault(episode, deductions=["the fault was its tracker's"])
                for episode in during(stuck)
            ]
        return sorted(faults, key=lambda fault: fault.episode.started_at)

    def _judged(
        self, episode: Episode, alarm: Alarm | None, others: list[Alarm], first: date, last: date
    ) -> ClaimedFault:
        codes = _findings(episode, alarm)
        own = _OWN_MODES.get(self._device.kind, ())
        # Nothing is known of a mode that the organization has added.
        foreign = [c for c in codes if c in self._built_in and not c.startswith(own)]
        is_latest = alarm is not None and _is_latest(episode, alarm)
        is_found = is_latest and any(c.startswith(own) and c != _TRIPPED for c in codes)
        is_confirmed = is_found or self._replacement_ending(episode) is not None
        mode = self._catalogue.get(next(iter(foreign or codes * is_latest), ""))
        if foreign:
            refusal = "the cause was outside the device"
        elif alarm and alarm.outcome == Outcome.ACCEPTED and not _came_back(episode, alarm):
            refusal = "it was accepted as no fault"
        else:
            refusal = "" if is_confirmed else self._doubt(episode)
        shared = [] if is_confirmed or not alarm else list(_stopped_with(episode, alarm, others))
        left_out = self._left_out(episode, shared, first, last)
        spans = [span for each in left_out.values() for span in each]
        days = [
            self._day_loss(episode, day, kwh, None if refusal else spans)
            for text, kwh in sorted(episode.lost_kwh.items())
            if first <= (day := date.fromisoformat(text)) <= last and kwh is not None
        ]
        is_claimed = not refusal and (not spans or any(day.claimed_kwh for day in days))
        deductions = [refusal] if refusal else list(left_out)
        return ClaimedFault(episode, alarm, is_claimed, days, deductions, mode.name if mode else "")

    def _left_out(
        self, episode: Episode, shared: list[Span], first: date, last: date
    ) -> dict[str, list[Span]]:
        """Return the parts of a fault on those days that had another cause, by that cause."""
        line = {item.id for item in self._layout.line_of(episode.equipment_id)}
        causes = [(name, span) for name, id, span in self._outside_causes if id in line]
        causes += [("the time in which other equipment had stopped with it", s) for s in shared]
        start, end = (moment.timestamp() for moment in bounds_of(first, last, self._plant.zone))
        start, end = max(start, _span(episode)[0]), min(end, _span(episode)[1])
        left_out = defaultdict(list)
        for name, span in causes:
            if span[0] < end and span[1] > start:
                left_out[name].append(span)
        return left_out

    def _doubt(self, episode: Episode) -> str:
        """Say why a fault may have been the grid's, or nothing if there is no sign of that."""
        status = episode.details.get("status") or {}
        if self._codes.category_of("", status.get("text") or "") is EventCategory.GRID or any(
            abs(moment - episode.started_at) <= EVENTS_AROUND for moment in self._grid_faults
        ):
            return "a fault of the grid was logged as it began"
        if self._device.kind == Kind.PLANT:
            return "it cannot be traced to one device"
        is_alone = episode.pattern in (Pattern.IN_SUNLIGHT, Pattern.IN_DAYTIME)
        is_short = (episode.ended_at or self._read_until) - episode.started_at < LONGEST_POWER_CUT
        if is_alone and is_short and status.get("meaning") != StatusMeaning.FAULT:
            return "the whole plant was off, as it is in a power cut"
        return ""

    def _goes_on(self, episode: Episode, day: date) -> bool:
        """Whether an earlier fault lasted into that day. A repair shows only at the next dawn."""
        if (replaced_on := self._replacement_ending(episode)) and replaced_on < day:
            return False
        later = [kwh for text, kwh in episode.lost_kwh.items() if text >= day.isoformat()]
        return not (episode.ended_at and episode.lost_kwh) or any(kwh != 0 for kwh in later)

    def _replacement_ending(self, episode: Episode) -> date | None:
        """Return the day of the replacement that ended a fault, if one did."""
        if not episode.ended_at:
            return None
        times = episode.started_at, episode.ended_at
        began, ended = (moment.astimezone(self._plant.zone).date() for moment in times)
        days = self._device.replaced_on
        return next((day for day in days if began <= day <= ended <= day + timedelta(1)), None)

    def _day_loss(
        self, episode: Episode, day: date, kwh: float, left_out: list[Span] | None
    ) -> DayLoss:
        """With None for `left_out`, all of it is."""
        share = (
            0 if left_out is None else share_outside(self._layout, day, _span(episode), left_out)
        )
        if not (claimed := kwh * share):
            return DayLoss(day, kwh, 0, 0)
        if episode.kind == AlarmKind.BATTERY:
            return DayLoss(day, kwh, claimed, self._tariffs.storage_value({day: claimed}))
        hours = episode.started_at, episode.ended_at or self._read_until
        money = self._tariffs.value(
            {day: claimed}, hours if episode.kind == AlarmKind.OUTAGE else None
        )
        return DayLoss(day, kwh, claimed, money)


def _outside_causes(plant: Plant, equipment: set[UUID]) -> Iterator[tuple[str, UUID, Span]]:
    """Yield the times to which people have given a cause. Their own words stay internal."""
    # The window of a repair is a part of the fault, and no planned work.
    windows = plant.maintenance_windows.exclude(work_orders__kind=WorkKind.CORRECTIVE)
    for window in windows.filter(equipment__in=equipment):
        yield (
            "planned work",
            window.equipment_id,
            (window.start.timestamp(), window.end.timestamp()),
        )
    for rows in (plant.exclusions, plant.confirmations):
        for row in rows.filter(equipment__in=equipment).exclude(category__in=_OWN_DOWNTIME):
            name = f"the time of “{LABELS[Category(row.category)]}”"
            yield name, row.equipment_id, (row.start.timestamp(), row.end.timestamp())


def _span(episode: Episode) -> Span:
    return episode.started_at.timestamp(), episode.ended_at.timestamp() if episode.ended_at else inf


def _is_latest(episode: Episode, alarm: Alarm) -> bool:
    return alarm.each_period()[-1].started_at.timestamp() == _span(episode)[0]


def _came_back(episode: Episode, alarm: Alarm) -> bool:
    """Whether it came after the alarm's last closing, whose findings the alarm still holds."""
    return not alarm.closed_at and _is_latest(episode, alarm)


def _findings(episode: Episode, alarm: Alarm | None) -> list[str]:
    """Return the failure modes that may be this occurrence's. A closing names no occurrence."""
    if not alarm or _came_back(episode, alarm):
        return []
    earlier = [] if _is_latest(episode, alarm) else alarm.earlier_closings
    return list(filter(None, [alarm.failure_mode, *(each.get("failure_mode") for each in earlier)]))


def _stopped_with(episode: Episode, alarm: Alarm, others: list[Alarm]) -> Iterator[Span]:
    for other in (o for o in others if (o.incident_id, o.kind) == (alarm.incident_id, alarm.kind)):
        for period in other.each_period():
            if abs(period.started_at - episode.started_at) <= TOGETHER:
                yield _span(episode)[0], period.ended_at.timestamp() if period.ended_at else inf
