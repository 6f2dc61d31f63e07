"""Many plants at a glance: their totals, and their order by the money that they are losing."""

from collections import defaultdict
from datetime import date, timedelta
from functools import cached_property
from uuid import UUID

import polars as pl
from django.utils import timezone

from sunwarden.alarms.costs import DailyCost, DailyCosts
from sunwarden.analysis.plant_sets import EACH_PLANT, EACH_ROOT, PlantSet
from sunwarden.assets.budgets import budgets_of
from sunwarden.assets.models import Plant
from sunwarden.db.bulk import execute
from sunwarden.economics.alarm_frames import IS_FAULT, open_alarms, total
from sunwarden.economics.exchange import ranking_weights
from sunwarden_kernels.glossary import Severity

# Many loggers sleep at night, and some send once a day.
STALE_AFTER = timedelta(hours=36)

_INCIDENTS = f"""
    SELECT plant.place - 1, count(*), count(*) FILTER (WHERE severity = '{Severity.CRITICAL}')
    FROM {EACH_PLANT} JOIN alarms_incident ON plant_id = plant.id
    WHERE ended_at IS NULL AND alarm_count > 0 GROUP BY 1
"""
_DAYS = """FROM performance_performanceday
    WHERE organization_id = sunwarden_organization() AND equipment_id = root.id"""
# As in `period_sums`, a budget is due for those of the days that the plant's readings span.
_ENERGIES = f"""
    SELECT plant.place - 1, kwh,
           CASE WHEN since > %(first)b AND since = (SELECT min(day) {_DAYS})
                THEN since ELSE %(first)b END,
           CASE WHEN until < %(last)b AND until = (SELECT max(day) {_DAYS})
                THEN until ELSE %(last)b END
    FROM {EACH_ROOT}, LATERAL (
        SELECT sum(energy_kwh), min(day), max(day) {_DAYS} AND day BETWEEN %(first)b AND %(last)b
    ) AS days(kwh, since, until)
    WHERE kwh IS NOT NULL
"""


class Overview:
    """The totals of some plants. Energy is that of the days from `first` to `last`."""

    def __init__(self, plants: PlantSet, first: date, last: date) -> None:
        self._set, self._first, self._last, self.plants = plants, first, last, plants.plants

    @property
    def lost_kwh_per_day(self) -> float:
        return sum(kwh or 0 for kwh, _ in self._losses)

    @property
    def lost_money_per_day(self) -> dict[str, float]:
        """By currency, that of the plant which loses most first."""
        totals = defaultdict[str, float](float)
        for place in sorted(range(len(self.plants)), key=self._keys.__getitem__):
            if money := self._losses[place][1]:
                totals[self.plants[place].currency] += money
        return totals

    @property
    def open_incidents(self) -> int:
        return sum(count for count, _ in self._incidents.values())

    @property
    def critical_incidents(self) -> int:
        return sum(critical for _, critical in self._incidents.values())

    @property
    def plants_sending(self) -> int:
        since = timezone.now() - STALE_AFTER
        return sum(last is not None and last >= since for last in self._set.last_readings)

    @property
    def plants_with_energy(self) -> int:
        return len(self._energies)

    @property
    def energy_kwh(self) -> float | None:
        return sum(kwh for kwh, _ in self._energies) if self._energies else None

    @property
    def plants_with_budget(self) -> int:
        return sum(bool(budget) for _, budget in self._energies)

    @property
    def share_of_budget(self) -> float | None:
        """Of the plants that have both energy and a budget."""
        pairs = [(kwh, budget) for kwh, budget in self._energies if budget]
        return sum(kwh for kwh, _ in pairs) / sum(due for _, due in pairs) if pairs else None

    def losses_of(self, plants: list[Plant]) -> dict[UUID, DailyCost]:
        return {plant.id: self._losses[self._places[plant.id]] for plant in plants}

    def sort_key(self, plant: Plant) -> tuple[bool, float, float, str]:
        """The most money lost a day first. Among those that lose none, an incident comes first."""
        return self._keys[self._places[plant.id]]

    @cached_property
    def _places(self) -> dict[UUID, int]:
        return {plant.id: place for place, plant in enumerate(self.plants)}

    @cached_property
    def _keys(self) -> list[tuple[bool, float, float, str]]:
        weights = ranking_weights()
        return [
            (
                not (money or place in self._incidents),
                -(money or 0) * weights.get(plant.currency, 0),
                -(kwh or 0),
                plant.name.casefold(),
            )
            for place, (plant, (kwh, money)) in enumerate(
                zip(self.plants, self._losses, strict=True)
            )
        ]

    @cached_property
    def _losses(self) -> list[DailyCost]:
        """As `daily_losses` gives them, but from the alarms that a repair queue reads too."""
        faults = self._set.once(open_alarms).rows.filter(IS_FAULT).drop_nulls("share")
        parts = dict(faults.group_by("plant").agg(total(pl.col("lost_share"))).rows())
        costs = DailyCosts(self._set)
        return [
            costs.of_part(plant.id, parts[place]) if place in parts else (0, 0)
            for place, plant in enumerate(self.plants)
        ]

    @cached_property
    def _incidents(self) -> dict[int, tuple[int, int]]:
        counts = execute(_INCIDENTS, {"plants": self._set.keys})
        return {place: (count, critical) for place, count, critical in counts}

    @cached_property
    def _energies(self) -> list[tuple[float, float | None]]:
        """The energy and the budget of each plant that has any energy."""
        given = {"plants": self._set.keys, "first": self._first, "last": self._last}
        rows, budgets = execute(_ENERGIES, given).fetchall(), budgets_of(self.plants)
        return [(kwh, budgets[self.plants[place].id].due(*days)) for place, kwh, *days in rows]
