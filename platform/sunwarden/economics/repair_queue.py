"""What to repair first: safety, then money. An incident is one repair, and a plant one visit."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from math import inf, isnan, nan
from typing import Any
from uuid import UUID

from django.db.models import QuerySet

from sunwarden.alarms.costs import DailyCosts
from sunwarden.alarms.evidence import Evidence
from sunwarden.alarms.models import Alarm
from sunwarden.alarms.queries import open_faults
from sunwarden.assets.layout import Layout, layouts_of
from sunwarden.assets.models import Plant
from sunwarden.economics.catalogue import FailureMode
from sunwarden.economics.costs import Costs
from sunwarden.economics.likely import (
    REPORTED_HAZARDS,
    Likelihood,
    confirmed_modes,
    likely_modes,
    safety_rank,
)
from sunwarden.economics.plants import PlantProfile, profiles_of
from sunwarden_kernels.economics.modes import Part
from sunwarden_kernels.glossary import AlarmKind

MAX_NAMED = 10


@dataclass(frozen=True, kw_only=True)
class RepairWork:
    """The urgency and the cost of some work.

    Money is in the queue's currency, and NaN where it is not known. `cost` includes the trip.
    """

    safety_rank: int
    is_reported_hazard: bool
    lost_kwh_per_day: float
    lost_money_per_day: float
    cost: float

    @property
    def payback_days(self) -> float:
        return self.cost / self.lost_money_per_day if self.lost_money_per_day > 0 else nan

    @property
    def _most_urgent_first(self) -> tuple[float, ...]:
        losses = (self.lost_money_per_day, self.lost_kwh_per_day)
        safety = (-self.safety_rank, -self.is_reported_hazard)
        return *safety, *(inf if isnan(loss) else -loss for loss in losses)


@dataclass(frozen=True, kw_only=True)
class Repair(RepairWork):
    """The work that one incident needs. It is priced by `alarm`, the most urgent of `alarms`."""

    alarm: Alarm
    # The open ones, the most urgent first.
    alarms: list[Alarm]
    likely_modes: list[Likelihood]

    @property
    def pk(self) -> UUID:
        return self.alarm.pk

    @property
    def equipment_name(self) -> str:
        """Its equipment's name, or else a count such as "6 inverters"."""
        return self.alarm.incident.equipment_label if self.alarms[1:] else self.alarm.equipment.name

    @property
    def summary(self) -> str:
        return self.alarm.incident.summary if self.alarms[1:] else self.alarm.summary

    def sort_key(self) -> tuple[float | str, ...]:
        alarm = self.alarm
        ties = (alarm.started_at.timestamp(), alarm.equipment.name, alarm.pk.hex)
        return *self._most_urgent_first, *ties


@dataclass(frozen=True, kw_only=True)
class Visit(RepairWork):
    """One trip to a plant, for all its repairs."""

    plant: Plant
    repairs: list[Repair]

    @property
    def pk(self) -> UUID:
        return self.plant.pk

    @property
    def alarm_count(self) -> int:
        return sum(len(repair.alarms) for repair in self.repairs)

    def sort_key(self) -> tuple[float | str, ...]:
        return *self._most_urgent_first, *self.repairs[0].sort_key()


@dataclass(frozen=True)
class RepairQueue:
    currency: str
    repairs: list[Repair]
    visits: list[Visit]
    notes: list[str]


def repair_queue(plants: QuerySet[Plant], day: date | None = None) -> RepairQueue:
    """Rank the open faults, at the season and tariffs of `day`, else of each plant's today."""
    alarms = list(open_faults().filter(plant__in=plants).select_related("incident"))
    costs, confirmed = Costs.load(), confirmed_modes()
    layouts = layouts_of(affected := {alarm.plant for alarm in alarms})
    daily, profiles = DailyCosts(affected, day), profiles_of(layouts.values())
    by_plant, without_tariff = defaultdict(list), set()
    for alarm in alarms:
        likely = likely_modes(alarm, costs.catalogue, confirmed)
        kwh, money = daily.of(alarm)
        if kwh is not None and money is None:
            without_tariff.add(alarm.plant.name)
        profile = profiles.get(alarm.plant_id)
        on_site = work_on(alarm, likely[0].mode, costs, profile) if likely else nan
        worth = costs.worth(alarm.plant.currency)
        by_plant[alarm.plant].append(
            Repair(
                alarm=alarm,
                alarms=[alarm],
                likely_modes=likely,
                safety_rank=safety_rank(alarm, costs.catalogue, likely),
                is_reported_hazard=alarm.evidence["pattern"] in REPORTED_HAZARDS,
                lost_kwh_per_day=nan if kwh is None else kwh,
                lost_money_per_day=nan if money is None else money * worth,
                cost=costs.transport_cost + on_site,
            )
        )
    visits = [
        _visit(layouts[plant.id], plant_repairs, costs.transport_cost)
        for plant, plant_repairs in by_plant.items()
    ]
    visits.sort(key=Visit.sort_key)
    repairs = sorted((repair for visit in visits for repair in visit.repairs), key=Repair.sort_key)
    return RepairQueue(
        costs.currency, repairs, visits, costs.notes(by_plant) + tariff_notes(without_tariff)
    )


def tariff_notes(plants: set[str]) -> list[str]:
    names = sorted(plants)
    more = f" and {len(names) - MAX_NAMED} more" if len(names) > MAX_NAMED else ""
    listed = ", ".join(names[:MAX_NAMED]) + more
    return [f"Lost energy has no price at {listed}: set a `tariff`."] if names else []


def work_on(
    alarm: Alarm,
    mode: FailureMode,
    costs: Costs,
    profile: PlantProfile | None,
    hours: float | None = None,
) -> float:
    """What it costs on site to mend that mode on as many parts as the alarm shows."""
    evidence, part, count = Evidence(**alarm.evidence), mode.takes_out, 1
    kw = profile.design.kwp / profile.design.count(part) if profile else nan
    if part is Part.STRING and evidence.strings_lost:
        if evidence.dc_kw:
            kw = evidence.dc_kw * (1 - (evidence.share or 0)) / evidence.strings_lost
        # Strings that stop together do so for one cause.
        count = 1 if alarm.kind == AlarmKind.OUTAGE else evidence.strings_lost
    elif part == alarm.equipment.kind and evidence.dc_kw:
        kw = evidence.dc_kw
    elif part is Part.MODULE:
        count = evidence.modules_lost or 1
    return count * costs.on_site(mode, kw, None if hours is None else hours / count)


def _visit(layout: Layout, by_alarm: list[Repair], transport: float) -> Visit:
    """Join the repairs of a plant's single alarms into one for each incident, and one visit."""
    by_incident = defaultdict(list)
    for repair in sorted(by_alarm, key=Repair.sort_key):
        by_incident[repair.alarm.incident_id].append(repair)
    repairs = [
        replace(parts[0], alarms=[part.alarm for part in parts], **_losses(layout, parts))
        for parts in by_incident.values()
    ]
    repairs.sort(key=Repair.sort_key)
    return Visit(
        plant=layout.plant,
        repairs=repairs,
        safety_rank=repairs[0].safety_rank,
        is_reported_hazard=repairs[0].is_reported_hazard,
        cost=transport + _total([repair.cost - transport for repair in repairs]),
        **_losses(layout, by_alarm),
    )


def _losses(layout: Layout, repairs: list[Repair]) -> dict[str, Any]:
    outages = {r.alarm.equipment_id: r for r in repairs if r.alarm.kind == AlarmKind.OUTAGE}

    def is_within_an_outage(repair: Repair) -> bool:
        ancestors = layout.line_of(repair.alarm.equipment_id)
        return any(outages.get(item.id, repair) is not repair for item in ancestors)

    # An outage already counts all that the equipment under it would give.
    losing = [repair for repair in repairs if not is_within_an_outage(repair)]
    return {
        "lost_kwh_per_day": _total([repair.lost_kwh_per_day for repair in losing]),
        "lost_money_per_day": _total([repair.lost_money_per_day for repair in losing]),
    }


def _total(figures: list[float]) -> float:
    known = [figure for figure in figures if not isnan(figure)]
    return sum(known) if known else nan
