"""Many alarms as one data frame, with their likely failure modes and the cost of mending them.

A figure that is not known is null.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple
from uuid import UUID

import polars as pl

from sunwarden.alarms.models import Alarm
from sunwarden.analysis.plant_sets import EACH_PLANT, PlantSet
from sunwarden.db.frames import TYPES, Columns, read_frame
from sunwarden.economics import symptom_columns
from sunwarden.economics.costs import Costs
from sunwarden.economics.plants import sizes_of
from sunwarden.economics.symptoms import Symptoms
from sunwarden_kernels.detection.episodes import MENTIONS, Pattern
from sunwarden_kernels.economics.modes import Part
from sunwarden_kernels.glossary import AlarmKind

# For the FROM of a statement: the valid alarms of `EACH_PLANT` as `a`, with their equipment as `e`.
ALARMS = f"""
    {EACH_PLANT} JOIN alarms_alarm a ON a.plant_id = plant.id AND NOT a.withdrawn
    JOIN assets_equipment e ON e.id = a.equipment_id
"""
_COLUMNS: Columns = {
    **symptom_columns.COLUMNS,
    "plant": ("plant.place - 1", int),
    "started_at": ("date_part('epoch', a.started_at)", float),
    "lost_kwh": ("coalesce(a.lost_kwh, 0)", float),
    "plant_share": ("(coalesce(evidence -> 'plant_share', '1') ->> 0)::float8", float),
    "modules_lost": ("(evidence ->> 'modules_lost')::float8", float),
}
_ID: Columns = {"id": ("uuid_send(a.id)", bytes)}
# Open since it began, and never closed.
IS_FIRST_OCCURRENCE = "a.ended_at IS NULL AND a.outcome = '' AND jsonb_array_length(periods) = 1"
_OF_OPEN: Columns = {
    **_ID,
    "equipment": ("uuid_send(e.id)", bytes),
    "parent": ("uuid_send(e.parent_id)", bytes),
    "name": ("e.name", str),
    "first_detected_at": (
        f"CASE WHEN {IS_FIRST_OCCURRENCE} THEN date_part('epoch', a.detected_at) END",
        float,
    ),
}
# Those that only explain why there is no fault are not, nor is a broken connection.
IS_FAULT = ~pl.col("pattern").is_in(list(map(str, (*MENTIONS, Pattern.DISCONNECTED))))


class Alarms(NamedTuple):
    """The column `symptoms` is a place in that list, and `plant` one among the plants."""

    rows: pl.DataFrame
    symptoms: list[Symptoms]


def open_alarms(plants: PlantSet) -> Alarms:
    """Read the open alarms, with the `lost_share` of its plant's output that each loses."""
    source = f"{ALARMS} WHERE a.ended_at IS NULL"
    rows, symptoms = read_alarms(source, _OF_OPEN, {"plants": plants.keys})
    rows = rows.with_columns(lost_share=(1 - pl.col("share")).clip(0) * pl.col("plant_share"))
    return Alarms(rows, symptoms)


def read_alarms(source: str, more: Columns, parameters: Mapping[str, object]) -> Alarms:
    """Read the alarms of a source that begins with `ALARMS`."""
    alarms = read_frame({**_COLUMNS, **more}, source, parameters)
    return Alarms(*symptom_columns.with_symptoms(alarms))


def symptoms_of(alarms: Iterable[Alarm]) -> dict[UUID, Symptoms]:
    """Read some alarms' symptoms, by id. The other alarms of their incidents come with them."""
    if not (listed := list(alarms)):
        return {}
    source = """alarms_alarm a JOIN assets_equipment e ON e.id = a.equipment_id
        WHERE a.incident_id = ANY(%(incidents)b) AND (NOT a.withdrawn OR a.id = ANY(%(ids)b))"""
    parameters = {
        name: list({getattr(alarm, key) for alarm in listed})
        for name, key in (("ids", "id"), ("incidents", "incident_id"), ("plants", "plant_id"))
    }
    rows = read_frame({**symptom_columns.COLUMNS, **_ID}, source, parameters)
    rows, symptoms = symptom_columns.with_symptoms(rows)
    return {UUID(bytes=id): symptoms[place] for id, place in rows.select("id", "symptoms").rows()}


def looked_up(place: str, values: list[Any], kind: type) -> pl.Expr:
    """The value that each row's column `place` points to. NaN becomes null."""
    series = pl.Series(values, dtype=TYPES[kind], strict=False)
    return pl.lit(series.fill_nan(None) if kind is float else series).gather(pl.col(place))


def total(figures: pl.Expr) -> pl.Expr:
    """The sum of a group's known figures, or null if it has none."""
    # Rounded, since a sum's last bits depend on how it is split among threads. Cursors must not.
    return pl.when(figures.count() > 0).then(figures.sum().round_sig_figs(12))


def with_work(alarms: pl.DataFrame, plants: PlantSet, costs: Costs) -> pl.DataFrame:
    """Add `work`: what it costs on site to mend each one's `mode` on as many parts as it shows.

    The column `hours` has the hours of work where they are known. `part` is added too.
    """
    modes = list(costs.catalogue.values())
    alarms = alarms.with_columns(
        number=pl.col("mode").replace_strict(
            list(costs.catalogue), range(len(modes)), default=None, return_dtype=pl.UInt32
        )
    ).with_columns(
        part=looked_up("number", [mode.takes_out.value for mode in modes], str),
        **{
            name: looked_up("number", [getattr(mode, name) for mode in modes], float)
            for name in ("parts_cost", "parts_cost_per_kw", "hours_to_fix", "detection_cost")
        },
    )
    part, dc_kw, strings, per_kw = map(
        pl.col, ("part", "dc_kw", "strings_lost", "parts_cost_per_kw")
    )
    of_strings = (part == Part.STRING.value) & (strings > 0)
    is_own = part == pl.col("equipment_kind")
    alarms = alarms.with_columns(
        kw=pl.when(per_kw == 0)
        .then(0.0)
        .when(of_strings)
        .then(dc_kw * (1 - pl.col("share").fill_null(0)) / strings)
        .when(is_own)
        .then(dc_kw),
        # Strings that stop together do so for one cause.
        count=pl.when(of_strings & (pl.col("kind") != AlarmKind.OUTAGE.value))
        .then(strings)
        .when((part == Part.MODULE.value) & ~(is_own & dc_kw.is_not_null()))
        .then(pl.col("modules_lost").fill_null(1).clip(1))
        .otherwise(1),
    )
    alarms = with_part_sizes(alarms, pl.col("kw").is_null(), plants)
    parts = pl.col("parts_cost") + per_kw * pl.coalesce("kw", "part_kw")
    hours = pl.coalesce("hours", pl.col("count") * pl.col("hours_to_fix"))
    work = pl.col("count") * (pl.col("detection_cost") + parts) + costs.labour_rate * hours
    return alarms.with_columns(work=work.fill_nan(None)).drop("part_kw", "part_count")


def with_part_sizes(alarms: pl.DataFrame, wanted: pl.Expr, plants: PlantSet) -> pl.DataFrame:
    """Add `part_count` and `part_kw` to the `wanted` rows: of their `part`, at their plant."""
    pairs = alarms.filter(wanted).select("plant", "part").drop_nulls().unique()
    profiles = sizes_of(plants, pairs["plant"].unique().to_list())
    rows = [
        (place, part, count := profile.design.count(Part(part)), profile.design.kwp / count)
        for place, part in pairs.iter_rows()
        if (profile := profiles.get(place))
    ]
    schema = {"plant": int, "part": str, "part_count": int, "part_kw": float}
    sizes = pl.DataFrame(rows, schema, orient="row")
    return alarms.join(sizes, ["plant", "part"], "left", maintain_order="left")
