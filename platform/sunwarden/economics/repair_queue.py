"""What to repair first: danger, then money. An incident is one repair, and a plant one visit."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property
from math import nan
from typing import Any
from uuid import UUID

import numpy as np
import polars as pl
from django.db.models import QuerySet

from sunwarden.alarms.costs import DailyCosts
from sunwarden.analysis.plant_sets import PlantSet
from sunwarden.assets.models import Plant
from sunwarden.db.bulk import UUID_BYTES, array
from sunwarden.db.frames import read_frame
from sunwarden.economics.alarm_frames import IS_FAULT, looked_up, open_alarms, total, with_work
from sunwarden.economics.costs import Costs
from sunwarden.economics.findings import load_causes
from sunwarden.economics.likely import REPORTED_HAZARDS
from sunwarden.economics.repairs import AlarmLoader, Ranking, Repair, Visit, danger_of
from sunwarden.utils.names import first_few
from sunwarden_kernels.glossary import AlarmKind
from sunwarden_kernels.glossary import EquipmentKind as Kind

MAX_NAMED = 10

_ANCESTORS = """(
    WITH RECURSIVE line AS (
        SELECT id, parent_id FROM assets_equipment WHERE id = ANY(%(ids)b)
        UNION
        SELECT above.* FROM line,
        LATERAL (SELECT id, parent_id FROM assets_equipment WHERE id = line.parent_id LIMIT 1) above
    )
    SELECT * FROM line WHERE parent_id IS NOT NULL
) AS line"""
# These orders are those of the entries' `sort_key`.
_URGENCY, _TIES = (
    ("danger", "reported_rank", "money", "kwh"),
    ("started_at", "name", "id"),
)


class RepairQueue:
    """The open faults, ranked at the season and tariffs of `day`, else of each plant's today."""

    def __init__(self, plants: PlantSet, day: date | None) -> None:
        self._plants, self._costs, self._loader = plants, Costs.load(), AlarmLoader()
        self.currency, causes = self._costs.currency, load_causes(self._costs.catalogue)
        alarms, symptoms = plants.once(open_alarms)
        self._diagnoses = list(map(causes.diagnose, symptoms))
        ranks = [each.safety_rank for each in self._diagnoses]
        reported = [REPORTED_HAZARDS.get(each.sign, 0) for each in symptoms]
        alarms = alarms.filter(IS_FAULT).with_columns(
            safety_rank=looked_up("symptoms", ranks, int),
            danger=looked_up("symptoms", list(map(danger_of, ranks)), int),
            reported_rank=looked_up("symptoms", reported, int),
        )
        self._alarms = _with_coverage(_most_urgent_first(self._with_losses(alarms, day)))

    @cached_property
    def notes(self) -> list[str]:
        def plants_of(alarms: pl.DataFrame) -> list[Plant]:
            return [self._plants.plants[place] for place in alarms["plant"].unique()]

        unpriced = self._alarms.filter(pl.col("kwh").is_not_null() & pl.col("tariff").is_null())
        names = {plant.name for plant in plants_of(unpriced)}
        return self._costs.notes(plants_of(self._alarms)) + tariff_notes(names)

    @cached_property
    def repairs(self) -> Sequence[Repair]:
        return Ranking(self._repairs, self._repair)

    @cached_property
    def visits(self) -> Sequence[Visit]:
        losses = self._alarms.group_by("plant").agg(*_losses("is_covered"), alarm_count=pl.len())
        visits = self._repairs.group_by("plant").agg(
            pl.col("danger", "reported_rank", "place", "id").first(),
            pl.max("safety_rank"),
            total(pl.col("work")),
            repair_count=pl.len(),
        )
        return Ranking(_most_urgent_first(visits.join(losses, "plant"), ["place"]), self._visit)

    def _with_losses(self, alarms: pl.DataFrame, day: date | None) -> pl.DataFrame:
        """Add the `kwh` and the `money` that each alarm loses a day, and its plant's `tariff`."""
        plants, daily = self._plants.plants, DailyCosts(self._plants, day)
        whole = looked_up("plant", [daily.usual_kwh(plant.id) for plant in plants], float)
        tariff = looked_up("plant", [daily.worth(plant.id, 1) for plant in plants], float)
        worth = looked_up("plant", [self._costs.worth(plant.currency) for plant in plants], float)
        kwh = pl.col("lost_share") * whole
        return alarms.with_columns(kwh=kwh, tariff=tariff, money=kwh * tariff * worth)

    @cached_property
    def _repairs(self) -> pl.DataFrame:
        """A row for each incident, which is its most urgent alarm's with the losses of all."""
        alarms = self._alarms.with_row_index("first")
        incidents = alarms.group_by("incident").agg(
            pl.col("first").first(),
            pl.max("safety_rank"),
            *_losses("is_covered_in_incident"),
            alarm_keys="id",
        )
        firsts = self._alarms.drop("kwh", "money", "incident", "safety_rank")[incidents["first"]]
        modes = [each.first_guess for each in self._diagnoses]
        repairs = firsts.hstack(incidents).with_columns(
            mode=looked_up("symptoms", modes, str), hours=pl.lit(None, pl.Float64)
        )
        priced = with_work(repairs, self._plants, self._costs)
        return _most_urgent_first(priced).with_row_index("place")

    def _repair(self, row: dict[str, Any]) -> Repair:
        return Repair(
            pk=UUID(bytes=row["id"]),
            ties=(row["started_at"], row["name"], row["id"].hex()),
            alarm_keys=row["alarm_keys"],
            diagnosis=self._diagnoses[row["symptoms"]],
            **self._work(row),
        )

    def _visit(self, row: dict[str, Any]) -> Visit:
        own = pl.col("plant") == row["plant"]
        return Visit(
            pk=self._plants.plants[row["plant"]].id,
            ties=self.repairs[row["place"]].sort_key(),
            alarm_count=row["alarm_count"],
            repair_count=row["repair_count"],
            list_repairs=lambda: Ranking(self._repairs.filter(own), self._repair),
            **self._work(row),
        )

    def _work(self, row: dict[str, Any]) -> dict[str, Any]:
        kwh, money, work = (nan if row[n] is None else row[n] for n in ("kwh", "money", "work"))
        return {
            "safety_rank": row["safety_rank"],
            "reported_rank": row["reported_rank"],
            "lost_kwh_per_day": kwh,
            "lost_money_per_day": money,
            "cost": self._costs.transport_cost + work,
            "load_alarm": self._loader.later(UUID(bytes=row["id"])),
        }


def repair_queue(plants: QuerySet[Plant] | PlantSet, day: date | None = None) -> RepairQueue:
    """Rank those plants' open faults. Read its alarms and plants in the same transaction."""
    return RepairQueue(PlantSet.of(plants), day)


def tariff_notes(plants: set[str]) -> list[str]:
    listed = first_few(sorted(plants), MAX_NAMED)
    return [f"Lost energy has no price at {listed}: set a `tariff`."] if plants else []


def _most_urgent_first(rows: pl.DataFrame, ties: Sequence[str] = _TIES) -> pl.DataFrame:
    descending = [True] * len(_URGENCY) + [False] * len(ties)
    return rows.sort(*_URGENCY, *ties, descending=descending, nulls_last=True)


def _with_coverage(alarms: pl.DataFrame) -> pl.DataFrame:
    """Mark the alarms at or below another's outage, which already counts all that they lose.

    `is_covered` is for any outage, and `is_covered_in_incident` for one of the alarm's incident.
    """
    is_outage = pl.col("kind") == AlarmKind.OUTAGE.value
    outages = alarms.filter(is_outage).select("equipment", outage="id", of_outage="incident")
    # Only modules lie under a string, so most plants need no more than each alarm's parent.
    is_high = ~pl.col("equipment_kind").is_in([Kind.STRING.value, Kind.MODULE.value])
    exposed = alarms.filter(
        (is_outage & is_high).any().over("plant") & (pl.len().over("plant") > 1)
    )
    ids = np.frombuffer(b"".join(exposed["parent"].drop_nulls().unique()), UUID_BYTES)
    columns = {"equipment": ("uuid_send(id)", bytes), "parent": ("uuid_send(parent_id)", bytes)}
    parents = read_frame(columns, _ANCESTORS, {"ids": array(ids)})
    lines = [alarms.select("id", "incident", equipment=name) for name in ("equipment", "parent")]
    while not lines[-1].is_empty():
        above = lines[-1].join(parents, "equipment")
        lines.append(above.select("id", "incident", equipment="parent"))
    covered = pl.concat(lines).join(outages, "equipment").filter(pl.col("id") != pl.col("outage"))
    in_incident = covered.filter(pl.col("incident") == pl.col("of_outage"))
    return alarms.with_columns(
        is_covered=pl.col("id").is_in(covered["id"].implode()),
        is_covered_in_incident=pl.col("id").is_in(in_incident["id"].implode()),
    )


def _losses(is_covered: str) -> list[pl.Expr]:
    """A group's losses, without those of the alarms that this column marks."""
    counted = (pl.when(~pl.col(is_covered)).then(name).alias(name) for name in ("kwh", "money"))
    return list(map(total, counted))
