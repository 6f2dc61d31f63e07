"""An organization's alarms and repairs as the failures that cost priority numbers are made of."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache

import numpy as np
import polars as pl

from sunwarden.alarms.models import Outcome
from sunwarden.analysis.plant_sets import EACH_ROOT, PlantSet
from sunwarden.assets.tariffs import mean_worths
from sunwarden.db.bulk import array, execute
from sunwarden.db.frames import TYPES, Columns
from sunwarden.economics.alarm_frames import (
    ALARMS,
    IS_FIRST_OCCURRENCE,
    looked_up,
    open_alarms,
    read_alarms,
    with_part_sizes,
    with_work,
)
from sunwarden.economics.costs import Costs
from sunwarden.economics.findings import load_causes
from sunwarden.economics.plants import sizes_of
from sunwarden.economics.signals import finding_repairs
from sunwarden.sources.timestamps.zones import find_zone
from sunwarden.utils.signals import answers_to
from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.economics.priority import HOURS_A_YEAR
from sunwarden_kernels.glossary import HOUR

_SPANS = f"""
    SELECT plant.place - 1, days.* FROM {EACH_ROOT}, LATERAL (
        SELECT count(*), min(day), max(day) FROM analysis_deviceday
        WHERE organization_id = sunwarden_organization() AND equipment_id = root.id
          AND day BETWEEN %(first)b AND %(last)b
    ) AS days WHERE count > 0
"""
# An alarm with one occurrence has its times in columns, which are quicker to read.
_OBSERVED = f"""{ALARMS}, LATERAL (
        SELECT sum(greatest(date_part('epoch', least(detected_at, till) - started_at), 0)) unseen,
               sum(greatest(date_part('epoch', till - detected_at), 0)) known
        FROM (
            SELECT a.started_at, a.detected_at, a.ended_at WHERE jsonb_array_length(periods) = 1
            UNION ALL
            SELECT * FROM jsonb_to_recordset(periods)
                AS (started_at timestamptz, detected_at timestamptz, ended_at timestamptz)
            WHERE jsonb_array_length(periods) > 1
        ) AS period, LATERAL (
            SELECT least(period.ended_at, a.ended_at, to_timestamp((%(ends)b)[plant.place])) AS till
        ) AS observed
    ) AS seconds
    WHERE NOT ({IS_FIRST_OCCURRENCE})
"""
_COLUMNS: Columns = {
    "ended_at": ("date_part('epoch', a.ended_at)", float),
    "occurrences": ("jsonb_array_length(periods)", int),
    "to_detect": (f"seconds.unseen / {HOUR}", float),
    "known": (f"seconds.known / {HOUR}", float),
    "confirmed": ("nullif(a.failure_mode, '')", str),
    "was_repaired": (f"a.outcome = '{Outcome.REPAIRED}'", bool),
    "hours": ("a.hours_to_fix", float),
    "billed": ("a.repair_cost", float),
    "billed_earlier": (
        "CASE WHEN earlier_closings <> '[]' THEN (SELECT nullif(sum(repair_cost), 0) "
        "FROM jsonb_to_recordset(earlier_closings) AS (repair_cost float8)) END",
        float,
    ),
}


@dataclass(frozen=True)
class Observed:
    """The days for which plants have results, and the plants' sizes, each by its place in a set.

    The figures of a plant that is not among `places` are 0.
    """

    places: list[int]
    years: Floats
    kwp: Floats
    annual_kwh: Floats
    # In epoch seconds.
    start: Floats
    end: Floats


def observe(plants: PlantSet, first: date, last: date) -> Observed:
    """Find the plants that have results on any of those days, and a size or a yield."""

    @cache
    def midnight(zone: str, day: date, later: int = 0) -> float:
        return datetime.combine(day + timedelta(later), time(), find_zone(zone)).timestamp()

    spans = execute(_SPANS, {"plants": plants.keys, "first": first, "last": last}).fetchall()
    profiles = sizes_of(plants, [span[0] for span in spans])
    rows = [(0.0,) * 5] * len(plants.plants)
    for place, count, earliest, latest in spans:
        if profile := profiles.get(place):
            zone = plants.plants[place].timezone
            times = midnight(zone, earliest), midnight(zone, latest, 1)
            rows[place] = count / 365, profile.design.kwp, profile.annual_kwh, *times
    return Observed(sorted(profiles), *np.array(rows).reshape(-1, 5).T)


def failures_of(
    plants: PlantSet, observed: Observed, costs: Costs, confirmed_only: bool
) -> pl.DataFrame:
    """Return a row for each alarm that began while it was observed, and has a failure mode.

    Each sums its occurrences, and has the fields of the kernels' `Failure` among its columns.
    A repair without an alarm has a row too, with no `to_detect`.
    """
    start, end, annual_kwh = (
        looked_up("plant", figures.tolist(), float)
        for figures in (observed.start, observed.end, observed.annual_kwh)
    )
    first, causes = plants.once(open_alarms), load_causes(costs.catalogue)
    others = read_alarms(_OBSERVED, _COLUMNS, {"plants": plants.keys, "ends": array(observed.end)})
    parts = [
        rows.with_columns(
            likeliest=looked_up("symptoms", [causes.diagnose(s).first_guess for s in symptoms], str)
        )
        for rows, symptoms in (others, first._replace(rows=_first_occurrences(first.rows, end)))
    ]
    alarms = pl.concat([*parts, _repairs_without_alarms(plants, costs)], how="diagonal_relaxed")
    alarms = alarms.drop_nulls("confirmed") if confirmed_only else alarms
    is_confirmed = pl.col("confirmed").is_in(list(costs.catalogue))
    alarms = alarms.with_columns(
        mode=pl.when(is_confirmed).then("confirmed").otherwise("likeliest"),
        until=pl.min_horizontal("ended_at", end),
        annual_kwh=annual_kwh,
        worth=looked_up("plant", [costs.worth(plant.currency) for plant in plants.plants], float),
    ).filter(pl.col("mode").is_not_null(), pl.col("started_at").is_between(start, end, "left"))
    # A curve or a logged event shows no loss, nor does a weak device of unstated size.
    is_unmeasured = pl.col("share").is_null() | pl.col("plant_share").is_null()
    alarms = with_part_sizes(with_work(alarms, plants, costs), is_unmeasured, plants)
    alarms = alarms.with_columns(own_tariff=_tariffs(alarms, plants, observed))
    return alarms.with_columns(**_hours(), **_losses(is_unmeasured), **_money(costs))


def _first_occurrences(alarms: pl.DataFrame, end: pl.Expr) -> pl.DataFrame:
    """Take those open alarms that `_OBSERVED` leaves out, since they have been read already."""
    detected_at = pl.col("first_detected_at")
    return alarms.filter(detected_at.is_not_null()).with_columns(
        to_detect=(pl.min_horizontal(detected_at, end) - pl.col("started_at")).clip(0) / HOUR,
        known=(end - detected_at).clip(0) / HOUR,
        occurrences=1,
        was_repaired=False,
    )


def _repairs_without_alarms(plants: PlantSet, costs: Costs) -> pl.DataFrame:
    """Each is an incident of its own, at the time of its completion. It shows no loss."""
    places = {plant.id: place for place, plant in enumerate(plants.plants)}
    rows = [
        (id.bytes, places[plant], at.timestamp(), *findings)
        for repairs in answers_to(finding_repairs, None, costs=costs)
        for id, plant, at, *findings in repairs
        if plant in places
    ]
    kinds = {"incident": bytes, "plant": int, "started_at": float, "confirmed": str}
    schema = {n: TYPES[kind] for n, kind in (kinds | {"hours": float, "billed": float}).items()}
    return pl.DataFrame(rows, schema, orient="row").with_columns(
        ended_at="started_at", occurrences=1, was_repaired=True, is_open=False, lost_kwh=0.0
    )


def _hours() -> dict[str, pl.Expr]:
    """What cleared by itself took no time to fix."""
    to_fix = pl.when("was_repaired").then(pl.coalesce("hours", "hours_to_fix")).otherwise(0)
    return {
        "hours_to_detect": pl.col("to_detect").fill_null(0),
        "hours_to_respond": (pl.col("known") - to_fix).clip(0).fill_null(0),
        "hours_to_fix": to_fix,
    }


def _losses(is_unmeasured: pl.Expr) -> dict[str, pl.Expr]:
    share, plant_share, lost_kwh = map(pl.col, ("share", "plant_share", "lost_kwh"))
    years = (pl.col("to_detect") + pl.col("known")) / HOURS_A_YEAR
    whole_kwh = years * plant_share * pl.col("annual_kwh")
    # The evidence is of one occurrence, as a rule the worst.
    is_of_several = (pl.col("occurrences") > 1) & (share > 0) & (lost_kwh != 0) & (whole_kwh > 0)
    return {
        "power_loss": pl.when(is_unmeasured)
        .then(0)
        .when(is_of_several)
        .then(pl.min_horizontal(1 - share, lost_kwh / whole_kwh))
        .otherwise(1 - share),
        "share": pl.when(is_unmeasured).then(1 / pl.col("part_count")).otherwise(plant_share),
    }


def _money(costs: Costs) -> dict[str, pl.Expr]:
    """What cleared by itself cost nothing to repair."""
    billed, earlier, worth = map(pl.col, ("billed", "billed_earlier", "worth"))
    estimate = costs.transport_cost + pl.col("work")
    cost = pl.when(billed.is_null()).then(estimate).otherwise(billed * worth)
    paid = pl.when(pl.col("was_repaired") | billed.is_not_null()).then(cost).otherwise(0)
    return {
        "repair_cost": paid + pl.when(earlier.is_null()).then(0).otherwise(earlier * worth),
        "cost_if_repaired": cost,
        "tariff": pl.col("own_tariff") * worth,
    }


def _tariffs(alarms: pl.DataFrame, plants: PlantSet, observed: Observed) -> Floats:
    """Return the mean tariff over each alarm's days, in its plant's currency. NaN is unknown."""

    @cache
    def day_of(zone: str, seconds: float) -> date:
        return datetime.fromtimestamp(seconds, find_zone(zone)).date()

    places, starts = alarms["plant"].to_numpy(), observed.start.tolist()
    prices, is_flat = np.full(len(starts), np.nan), np.ones(len(starts), np.bool_)
    for place in np.unique(places).tolist():
        plant = plants.plants[place]
        tariffs, first = plants.tariffs[plant.id], day_of(plant.timezone, starts[place])
        prices[place], is_flat[place] = tariffs.on(first), tariffs.is_flat_from(first)
    means: Floats = prices[places]
    varies = ~is_flat[places]
    spans = [
        (plant.id, day_of(plant.timezone, start), day_of(plant.timezone, max(until - 1, start)))
        for place, start, until in alarms.select("plant", "started_at", "until")
        .filter(varies)
        .rows()
        for plant in [plants.plants[place]]
    ]
    means[varies] = mean_worths(plants.tariffs, spans)
    return means
