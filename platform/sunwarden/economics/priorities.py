"""Cost priority numbers from an organization's own alarms."""

from dataclasses import dataclass, fields
from datetime import date
from functools import cached_property
from math import isnan, nan
from typing import Any

import numpy as np
import polars as pl
from django.db.models import QuerySet
from numpy.typing import NDArray

from sunwarden.analysis.plant_sets import PlantSet
from sunwarden.assets.layout import layouts_of
from sunwarden.assets.models import Plant
from sunwarden.economics.catalogue import FailureMode
from sunwarden.economics.costs import Costs
from sunwarden.economics.failures import failures_of, observe
from sunwarden.economics.plants import PlantProfile, profiles_of
from sunwarden.economics.repair_queue import tariff_notes
from sunwarden_kernels.arrays import Floats, Integers
from sunwarden_kernels.economics.designs import fitted
from sunwarden_kernels.economics.modes import Noticed
from sunwarden_kernels.economics.priority import (
    Failure,
    YearlyCost,
    observed_rate,
    yearly_cost_of_plants,
)

_FIELDS = [field.name for field in fields(Failure)]


class Priorities:
    """Cost priority numbers in all, by mode and by plant, the costliest first."""

    def __init__(self, plants: PlantSet, first: date, last: date, confirmed_only: bool) -> None:
        self._plants, self._costs = plants, Costs.load()
        self.currency, self.observed = self._costs.currency, observe(plants, first, last)
        self._rows = failures_of(plants, self.observed, self._costs, confirmed_only)
        self._rows = self._rows.with_row_index("row")
        columns = self._rows.select(
            *("plant", "occurrences", "lost_kwh", "was_repaired", *_FIELDS),
            is_confirmed=pl.col("confirmed").is_not_null(),
            has_ended=pl.col("ended_at").is_not_null(),
            is_alarm=pl.col("to_detect").is_not_null(),
        )
        # A row for each failure. NaN is unknown.
        self.columns = {column.name: column.to_numpy() for column in columns}
        self.total = Priority(self, np.arange(len(self._rows)), self.observed.places)

    @cached_property
    def modes(self) -> list[tuple[FailureMode, "Priority"]]:
        # Of equally costly modes, the one that failed last comes first.
        groups = self._rows.group_by("mode").agg("row", pl.max("started_at"))
        rows = [
            (self._costs.catalogue[code], Priority(self, np.array(own), self.observed.places))
            for code, own, _ in groups.sort(-pl.col("started_at"), "mode").rows()
        ]
        return sorted(rows, key=lambda row: _order(row[1]))

    @cached_property
    def plants(self) -> list[tuple[Plant, "Priority"]]:
        own = dict(self._rows.group_by("plant").agg("row").rows())
        rows = [
            (plant, Priority(self, np.array(own.get(place, ()), np.intp), [place]))
            for place, plant in self._whole_plants.items()
        ]
        return sorted(rows, key=lambda row: _order(row[1]))

    @cached_property
    def notes(self) -> list[str]:
        plants, places = self._plants.plants, self.observed.places
        notes = self._costs.notes(plants[place] for place in places)
        unpriced = self._rows.filter(pl.col("own_tariff").is_nan())["plant"].unique()
        notes += tariff_notes({plants[place].name for place in unpriced})
        if short := int((self.observed.years[places] < 0.99).sum()):
            notes.append(
                f"Costs are scaled up to a year at {short} plant{'s' * (short > 1)} with less."
            )
        return notes

    @cached_property
    def profiles(self) -> dict[int, PlantProfile]:
        """The observed plants' whole profiles by place, which only failure rates need."""
        profiles = profiles_of(layouts_of(self._whole_plants.values()).values())
        return {n: profiles[p.id] for n, p in self._whole_plants.items() if p.id in profiles}

    @cached_property
    def _whole_plants(self) -> dict[int, Plant]:
        ids = {place: self._plants.plants[place].id for place in self.observed.places}
        by_id = Plant.objects.in_bulk(ids.values())
        return {place: by_id[id] for place, id in ids.items()}


@dataclass(frozen=True)
class Priority:
    """The cost priority number of some failures at some plants. NaN cannot be computed."""

    _of: Priorities
    _rows: Integers
    _places: list[int]

    @property
    def failures(self) -> int:
        return len(self._rows)

    @property
    def confirmed_failures(self) -> int:
        return int(self._column("is_confirmed").sum())

    @cached_property
    def kwp(self) -> float:
        return float(self._of.observed.kwp[self._places].sum())

    @cached_property
    def as_it_was(self) -> YearlyCost:
        return self._cost(self._failure)

    @property
    def cost_per_kwp(self) -> float:
        return self._per_kwp(self.as_it_was)

    @property
    def never_detected_per_kwp(self) -> float:
        return self._per_kwp(self._cost(self._failure.never_detected()))

    @property
    def repaired_after_a_month_per_kwp(self) -> float:
        return self._per_kwp(self._cost(self._failure.repaired_after_a_month()))

    @property
    def measured_lost_kwh(self) -> float:
        years = self._of.observed.years[self._column("plant")]
        return float((self._column("lost_kwh") / years).sum())

    @property
    def hours_to_detect(self) -> float:
        each = self._column("hours_to_detect") / self._column("occurrences")
        return _mean(each[self._column("is_alarm")])

    @property
    def hours_to_respond(self) -> float:
        each = self._column("hours_to_respond") / self._column("occurrences")
        return _mean(each[self._column("has_ended") & self._column("is_alarm")])

    @property
    def hours_to_fix(self) -> float:
        return _mean(self._column("hours_to_fix")[self._column("was_repaired")])

    def rates(self, mode: FailureMode) -> tuple[float, float, float]:
        """Return the failures per component and hour of sun, with a 95 % interval."""
        years = self._of.observed.years.tolist()
        exposure = sum(
            profile.design.count(mode.takes_out) * years[place] * profile.sun_hours_per_year
            for place in self._places
            if (profile := self._of.profiles.get(place))
            and fitted([mode], profile.design)[0].noticed is not Noticed.ABSENT
        )
        return observed_rate(self.failures, exposure)

    def _column(self, name: str) -> NDArray[Any]:
        return self._of.columns[name][self._rows]

    @cached_property
    def _failure(self) -> Failure:
        return Failure(*map(self._column, _FIELDS))

    def _cost(self, failures: Failure) -> YearlyCost:
        observed, plants = self._of.observed, self._column("plant")
        return yearly_cost_of_plants(failures, plants, observed.years, observed.annual_kwh)

    def _per_kwp(self, cost: YearlyCost) -> float:
        return cost.total / self.kwp if self._places else nan


def cost_priorities(
    plants: QuerySet[Plant] | PlantSet, first: date, last: date, confirmed_only: bool = False
) -> Priorities:
    """Work out the cost priority numbers of those plants and days.

    An alarm counts in the period in which it began, under its likeliest mode until closed.
    """
    return Priorities(PlantSet.of(plants), first, last, confirmed_only)


def _order(priority: Priority) -> tuple[float, float]:
    cost = priority.cost_per_kwp
    return 0 if isnan(cost) else -cost, -priority.as_it_was.lost_kwh


def _mean(figures: Floats) -> float:
    return float(figures.mean()) if figures.size else nan
