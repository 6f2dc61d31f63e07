"""A period's waterfalls, alarms and work. A closed month keeps those with which it was issued."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any
from uuid import UUID

from pydantic import TypeAdapter

from sunwarden.assets.layout import layouts_of
from sunwarden.assets.models import Plant
from sunwarden.contracts.closing.guarantees import open_spans
from sunwarden.contracts.closing.models import MonthStatement
from sunwarden.performance.bridge import Bridge, bridges_of, combined
from sunwarden.performance.waterfall import Waterfall, waterfall_of
from sunwarden.reports.alarms import ReportedAlarm, alarms_in, joined
from sunwarden.reports.models import ReportSection
from sunwarden.reports.options import ReportOptions
from sunwarden.reports.work import ReportedWork, work_in

# Its name among a statement's parts.
PART = "report"


@dataclass
class Record:
    """What happened at some plants on some days."""

    waterfalls: list[Waterfall] = field(default_factory=list)
    # By plant. None is a plant that has readings but no budget.
    bridges: list[tuple[UUID, Bridge | None]] = field(default_factory=list)
    alarms: list[ReportedAlarm] = field(default_factory=list)
    work: list[ReportedWork] = field(default_factory=list)

    @property
    def waterfall(self) -> Waterfall | None:
        if not (each := self.waterfalls):
            return None
        expected, measured = sum(w.expected for w in each), sum(w.measured for w in each)
        losses, curtailment = _added(w.losses for w in each), _added(w.curtailment for w in each)
        return Waterfall(expected, losses, measured, curtailment)

    @property
    def bridge(self) -> Bridge | None:
        by_plant = defaultdict(list)
        for id, bridge in self.bridges:
            by_plant[id].append(bridge)
        return combined(map(_of_one_plant, by_plant.values()))


_RECORD = TypeAdapter(Record)


def issued_part(plant: Plant, first: date, last: date) -> dict[str, Any]:
    """Return what a month's statement is to keep for its reports."""
    record = _live([plant], {plant.id}, first, last, last, ReportOptions())
    return {PART: _RECORD.dump_python(record, mode="json")}


def record_of(
    plants: Collection[Plant],
    lit: Collection[UUID],
    statements: Sequence[MonthStatement],
    days: tuple[date, date, date],
    options: ReportOptions,
) -> Record:
    """Join closed months' records with the live one of the other days.

    `lit` are the plants with irradiance. `days` are the period's first, its last that is over, and
    its last: alarms and work count up to this moment, and energy only by whole days.
    """
    first, last_over, last = days
    closed, records = defaultdict[UUID, list[date]](list), []
    for statement in (each for each in statements if PART in each.parts):
        closed[statement.plant_id].append(statement.month)
        records.append(_RECORD.validate_python(statement.parts[PART]))
    alike = defaultdict(list)
    for plant in plants:
        alike[tuple(closed[plant.id])].append(plant)
    for months, group in alike.items():
        for start, end in open_spans(first, last, months):
            start, end = start or first, end or last
            records.append(_live(group, lit, start, min(end, last_over), end, options))
    return Record(
        [waterfall for record in records for waterfall in record.waterfalls],
        [bridge for record in records for bridge in record.bridges],
        joined(alarm for record in records for alarm in record.alarms),
        sorted((w for record in records for w in record.work), key=lambda w: w.completed_at),
    )


def _live(
    plants: list[Plant],
    lit: Collection[UUID],
    first: date,
    last_over: date,
    last: date,
    options: ReportOptions,
) -> Record:
    record, has_days = Record(), first <= last_over
    if has_days and options.has(ReportSection.LOSSES):
        layouts = layouts_of([plant for plant in plants if plant.id in lit]).values()
        each = (waterfall_of(layout, layout.equipment[0], first, last_over) for layout in layouts)
        record.waterfalls = list(filter(None, each))
    if has_days and options.has(ReportSection.BUDGET_TO_ACTUAL):
        record.bridges = list(bridges_of(plants, first, last_over).items())
    if options.has(ReportSection.ALARMS):
        record.alarms = alarms_in(plants, first, last)
    if options.has(ReportSection.WORK_DONE):
        record.work = work_in(plants, first, last)
    return record


def _of_one_plant(parts: list[Bridge | None]) -> Bridge | None:
    if None in parts or not (whole := combined(parts)):
        return None
    return replace(whole, caveats=dict.fromkeys(whole.caveats, 1), plants=1)


def _added(parts: Iterable[dict[str, float]]) -> dict[str, float]:
    sums = defaultdict[str, float](float)
    for part in parts:
        for cause, kwh in part.items():
            sums[cause] += kwh
    return sums
