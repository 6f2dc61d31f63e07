"""Cost priority numbers from an organization's own alarms."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from math import isnan, nan
from statistics import fmean

from django.db.models import Count, Max, Min, QuerySet

from sunwarden.alarms.evidence import Evidence
from sunwarden.alarms.models import Alarm, Outcome
from sunwarden.alarms.queries import valid_alarms
from sunwarden.analysis.models import DeviceDay
from sunwarden.assets.layout import layouts_of
from sunwarden.assets.models import Plant
from sunwarden.assets.tariffs import Tariffs, tariffs_of
from sunwarden.economics.catalogue import FailureMode
from sunwarden.economics.costs import Costs
from sunwarden.economics.likely import confirmed_modes, likely_modes
from sunwarden.economics.plants import PlantProfile, profiles_of
from sunwarden.economics.repair_queue import tariff_notes, work_on
from sunwarden_kernels.economics.designs import fitted
from sunwarden_kernels.economics.modes import Noticed
from sunwarden_kernels.economics.priority import (
    HOURS_A_YEAR,
    Failure,
    YearlyCost,
    observed_rate,
    yearly_cost,
)

HOUR = timedelta(hours=1)


@dataclass(frozen=True)
class ObservedPlant:
    """A plant over the days for which it has results."""

    plant: Plant
    profile: PlantProfile
    years: float
    start: datetime
    end: datetime
    tariffs: Tariffs


@dataclass(frozen=True)
class ObservedFailure:
    """An alarm as a failure of one mode, at the plant `at`."""

    alarm: Alarm
    at: ObservedPlant
    mode: FailureMode
    failure: Failure


@dataclass(frozen=True)
class Priority:
    """The cost priority number of some failures at some plants. NaN cannot be computed."""

    cases: list[ObservedFailure]
    plants: list[ObservedPlant]

    @property
    def failures(self) -> int:
        return len(self.cases)

    @property
    def confirmed_failures(self) -> int:
        return sum(bool(case.alarm.failure_mode) for case in self.cases)

    @property
    def kwp(self) -> float:
        return sum(at.profile.design.kwp for at in self.plants)

    @property
    def as_it_was(self) -> YearlyCost:
        return self._cost(lambda failure: failure)

    @property
    def cost_per_kwp(self) -> float:
        return self._per_kwp(self.as_it_was)

    @property
    def never_detected_per_kwp(self) -> float:
        return self._per_kwp(self._cost(Failure.never_detected))

    @property
    def repaired_after_a_month_per_kwp(self) -> float:
        return self._per_kwp(self._cost(Failure.repaired_after_a_month))

    @property
    def measured_lost_kwh(self) -> float:
        return sum((case.alarm.lost_kwh or 0) / case.at.years for case in self.cases)

    @property
    def hours_to_detect(self) -> float:
        return _mean(case.failure.hours_to_detect / case.alarm.occurrences for case in self.cases)

    @property
    def hours_to_respond(self) -> float:
        ended = (case for case in self.cases if case.alarm.ended_at)
        return _mean(case.failure.hours_to_respond / case.alarm.occurrences for case in ended)

    @property
    def hours_to_fix(self) -> float:
        return _mean(case.failure.hours_to_fix for case in self.cases if _was_repaired(case.alarm))

    def rates(self, mode: FailureMode) -> tuple[float, float, float]:
        """Return the failures per component and hour of sun, with a 95 % interval."""
        exposure = sum(
            at.profile.design.count(mode.takes_out) * at.years * at.profile.sun_hours_per_year
            for at in self.plants
            if fitted([mode], at.profile.design)[0].noticed is not Noticed.ABSENT
        )
        return observed_rate(self.failures, exposure)

    def _cost(self, what_if: Callable[[Failure], Failure]) -> YearlyCost:
        by_plant = defaultdict(list)
        for case in self.cases:
            by_plant[case.at.plant.id].append(what_if(case.failure))
        costs = (
            yearly_cost(by_plant[at.plant.id], at.years, at.profile.annual_kwh)
            for at in self.plants
            if at.plant.id in by_plant
        )
        return sum(costs, YearlyCost(0, 0, 0))

    def _per_kwp(self, cost: YearlyCost) -> float:
        return cost.total / self.kwp if self.plants else nan


@dataclass(frozen=True)
class Priorities:
    """Cost priority numbers in all, by mode and by plant, the costliest first."""

    currency: str
    total: Priority
    modes: list[tuple[FailureMode, Priority]]
    plants: list[tuple[Plant, Priority]]
    notes: list[str]


def cost_priorities(
    plants: QuerySet[Plant], first: date, last: date, confirmed_only: bool = False
) -> Priorities:
    """Work out the cost priority numbers of those plants and days.

    An alarm counts in the period in which it began, under its likeliest mode until closed.
    """
    costs = Costs.load()
    observed = {at.plant.id: at for at in _observed_plants(list(plants), first, last)}
    alarms = valid_alarms().filter(plant__in=observed)
    cases, confirmed = [], confirmed_modes()
    for alarm in alarms.exclude(failure_mode="") if confirmed_only else alarms:
        at, mode = observed[alarm.plant_id], costs.catalogue.get(alarm.failure_mode)
        if mode is None and (likely := likely_modes(alarm, costs.catalogue, confirmed)):
            mode = likely[0].mode
        if mode and at.start <= alarm.started_at < at.end:
            cases.append(ObservedFailure(alarm, at, mode, _failure(alarm, mode, at, costs)))
    by_mode, by_plant = defaultdict(list), defaultdict(list)
    for case in cases:
        by_mode[case.mode.code].append(case)
        by_plant[case.at.plant.id].append(case)
    all_plants = list(observed.values())
    modes = [
        (costs.catalogue[code], Priority(group, all_plants)) for code, group in by_mode.items()
    ]
    plant_rows = [(at.plant, Priority(by_plant[id], [at])) for id, at in observed.items()]
    notes = costs.notes(at.plant for at in all_plants)
    notes += tariff_notes({c.at.plant.name for c in cases if isnan(_tariff(c.alarm, c.at))})
    if short := sum(at.years < 0.99 for at in all_plants):
        notes.append(
            f"Costs are scaled up to a year at {short} plant{'s' * (short > 1)} with less."
        )
    return Priorities(
        costs.currency,
        Priority(cases, all_plants),
        sorted(modes, key=lambda row: _order(row[1])),
        sorted(plant_rows, key=lambda row: _order(row[1])),
        notes,
    )


def _order(priority: Priority) -> tuple[float, float]:
    cost = priority.cost_per_kwp
    return 0 if isnan(cost) else -cost, -priority.as_it_was.lost_kwh


def _observed_plants(plants: list[Plant], first: date, last: date) -> Iterator[ObservedPlant]:
    days = DeviceDay.objects.filter(
        equipment__plant__in=plants, equipment__parent=None, day__range=(first, last)
    )
    spans = days.values_list("equipment__plant").annotate(Count("day"), Min("day"), Max("day"))
    span_by_plant = {id: span for id, *span in spans}
    plants = [plant for plant in plants if plant.id in span_by_plant]
    profiles, tariffs = profiles_of(layouts_of(plants).values()), tariffs_of(plants)
    for plant in plants:
        if profile := profiles.get(plant.id):
            count, earliest, latest = span_by_plant[plant.id]
            start, end = (
                datetime.combine(day, time(), plant.zone).astimezone(UTC)
                for day in (earliest, latest + timedelta(days=1))
            )
            yield ObservedPlant(plant, profile, count / 365, start, end, tariffs[plant.id])


def _was_repaired(alarm: Alarm) -> bool:
    return alarm.outcome == Outcome.REPAIRED


def _failure(alarm: Alarm, mode: FailureMode, at: ObservedPlant, costs: Costs) -> Failure:
    """Sum an alarm's occurrences. What cleared by itself took no time or money to fix."""
    evidence, detect, known = Evidence(**alarm.evidence), 0.0, 0.0
    for period in alarm.each_period():
        start, detected = (t.astimezone(UTC) for t in (period.started_at, period.detected_at))
        end = min(t.astimezone(UTC) for t in (period.ended_at, alarm.ended_at, at.end) if t)
        detect += max(min(detected, end) - start, timedelta(0)) / HOUR
        known += max(end - detected, timedelta(0)) / HOUR
    hours = mode.hours_to_fix if alarm.hours_to_fix is None else alarm.hours_to_fix
    fix = hours if _was_repaired(alarm) else 0
    if alarm.repair_cost is None:
        cost = costs.transport_cost + work_on(alarm, mode, costs, at.profile, alarm.hours_to_fix)
    else:
        cost = alarm.repair_cost * costs.worth(alarm.plant.currency)
    paid = cost if _was_repaired(alarm) or alarm.repair_cost is not None else 0
    if earlier := sum(closing["repair_cost"] or 0 for closing in alarm.earlier_closings):
        paid += earlier * costs.worth(alarm.plant.currency)
    if evidence.share is None or evidence.plant_share is None:
        # A curve or a logged event shows no loss, nor does a weak device of unstated size.
        loss, share = 0.0, 1 / at.profile.design.count(mode.takes_out)
    else:
        loss, share = 1 - evidence.share, evidence.plant_share
        whole_kwh = (detect + known) / HOURS_A_YEAR * share * at.profile.annual_kwh
        if alarm.occurrences > 1 and evidence.share > 0 and alarm.lost_kwh and whole_kwh > 0:
            # The evidence is of one occurrence, as a rule the worst.
            loss = min(loss, alarm.lost_kwh / whole_kwh)
    tariff = _tariff(alarm, at) * costs.worth(alarm.plant.currency)
    return Failure(detect, max(known - fix, 0), fix, loss, share, paid, cost, tariff)


def _tariff(alarm: Alarm, at: ObservedPlant) -> float:
    """Return the mean tariff over an alarm's days, in the plant's currency."""
    last = max(min(alarm.ended_at or at.end, at.end) - timedelta(seconds=1), alarm.started_at)
    return at.tariffs.mean(*(t.astimezone(at.plant.zone).date() for t in (alarm.started_at, last)))


def _mean(figures: Iterable[float]) -> float:
    return fmean(values) if (values := list(figures)) else nan
