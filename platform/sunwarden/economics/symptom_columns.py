"""Reads the symptoms of many alarms, as columns of their data frame."""

import json
from functools import lru_cache
from typing import Any

import polars as pl

from sunwarden.alarms.models import Outcome, sign_of
from sunwarden.db.frames import Columns
from sunwarden.economics.plants import MIN_WITH_TRANSFORMER
from sunwarden.economics.symptoms import Clue, Symptoms
from sunwarden.events.categories import category_by_wording, tells_of_trouble
from sunwarden_kernels.detection.episodes import Pattern
from sunwarden_kernels.glossary import AlarmKind, EventCategory, Quantity, StatusMeaning
from sunwarden_kernels.glossary import EquipmentKind as Kind

# Shares of its output that a device keeps. Above one a loss is slight, and below the other deep.
_SLIGHT, _DEEP = 0.85, 0.6
_ONSETS: dict[str, Clue] = {
    Pattern.DROP: Clue.SUDDEN,
    Pattern.FURTHER_DROP: Clue.SUDDEN,
    Pattern.DIP: Clue.FOR_HOURS,
    Pattern.FROM_THE_START: Clue.FROM_THE_START,
}
_IS_LOSS = "a.kind IN ('outage', 'underperformance')"
_SEPARATOR = "\x1f"
# Of the last occurrence. An only one has its times in columns, which are quicker to read.
_BEGAN, _DETECTED = (
    f"CASE WHEN a.periods -> 1 IS NULL THEN a.{name} "
    f"ELSE (a.periods -> -1 ->> '{name}')::timestamptz END"
    for name in ("started_at", "detected_at")
)
# What the equipment, all above it and its children logged as the last occurrence began. Plants that
# have no log are passed over first, which spares a look for each of their alarms. The bounds are
# subqueries, since row security would otherwise keep them from the index.
_EVENTS = f"""CASE WHEN {_IS_LOSS} AND a.plant_id IN (
    SELECT p.id FROM unnest(%(plants)b) AS p(id),
    LATERAL (SELECT FROM events_deviceevent WHERE plant_id = p.id LIMIT 1) AS any_event
) THEN (
    SELECT string_agg(DISTINCT concat(
        v.category, ' ', coalesce(nullif(v.message, ''), v.code)
    ) COLLATE "C", '{_SEPARATOR}')
    FROM events_deviceevent v
    WHERE v.plant_id = a.plant_id AND v.category <> '{EventCategory.OTHER}'
    AND v.time >= (SELECT greatest({_BEGAN} - interval '1 hour', {_DETECTED} - interval '3 days'))
    AND v.time <= (SELECT {_DETECTED} + interval '1 hour')
    AND (e.parent_id IS NULL OR v.equipment_id IN (e.id, e.parent_id) OR v.equipment_id = ANY(ARRAY(
        WITH RECURSIVE line AS (
            SELECT e.id, e.parent_id UNION ALL SELECT above.* FROM line, LATERAL (
                SELECT id, parent_id FROM assets_equipment WHERE id = line.parent_id LIMIT 1
            ) AS above
        )
        SELECT id FROM line UNION ALL SELECT id FROM assets_equipment WHERE parent_id = e.id
    )))
) END"""
_INSULATION = Quantity.INSULATION_RESISTANCE
# Of an alarm `a` and its equipment `e`. A look into the evidence is slow, so some are made only for
# the kinds on which they bear.
COLUMNS: Columns = {
    "incident": ("uuid_send(a.incident_id)", bytes),
    "is_open": ("a.ended_at IS NULL", bool),
    "kind": ("a.kind", str),
    "equipment_kind": ("e.kind", str),
    "pattern": ("evidence ->> 'pattern'", str),
    "shapes": (
        "CASE WHEN a.kind IN ('curve', 'device_event') THEN evidence ->> 'findings' END",
        str,
    ),
    "is_of_insulation": (f"a.kind = 'rule' AND evidence ->> 'quantity' = '{_INSULATION}'", bool),
    "has_several_inverters": (
        "e.kind = 'plant' AND evidence -> 'has_several_inverters' = 'true'",
        bool,
    ),
    # A return after a repair is no sign that the fault comes and goes by itself.
    "is_recurring": (
        f"{_IS_LOSS} AND jsonb_array_length(periods) > 1 + CASE WHEN a.outcome = '' "
        "THEN 0 ELSE jsonb_array_length(earlier_closings) + (a.closed_at IS NULL)::int END",
        bool,
    ),
    "repaired_in_vain": (
        f"CASE WHEN a.outcome = '{Outcome.REPAIRED}' AND "
        "(a.closed_at IS NULL OR a.diagnosis ->> 'is_doubted' = 'true') THEN a.failure_mode END",
        str,
    ),
    "status": (
        f"CASE WHEN {_IS_LOSS} AND evidence ->> 'status' IS NOT NULL "
        "THEN concat(evidence #>> '{status,meaning}', ' ', evidence #>> '{status,text}') END",
        str,
    ),
    "events": (_EVENTS, str),
    **{
        name: (f"(evidence ->> '{name}')::float8", float)
        for name in ("share", "dc_kw", "strings_lost")
    },
}
_FACTS = (
    *("kind", "equipment_kind", "pattern", "shapes", "is_of_insulation", "has_several_inverters"),
    *("is_recurring", "repaired_in_vain", "status", "events"),
    *("is_small", "has_lost_strings", "is_slight", "is_deep", "is_shared"),
)


def with_symptoms(alarms: pl.DataFrame) -> tuple[pl.DataFrame, list[Symptoms]]:
    """Add the column `symptoms`, which is a place in the list that is returned too."""
    kind, share = pl.col("kind"), pl.col("share")
    is_partial = kind == AlarmKind.UNDERPERFORMANCE.value
    alarms = alarms.with_columns(
        is_small=(pl.col("equipment_kind") == Kind.PLANT.value)
        & (pl.col("dc_kw") < MIN_WITH_TRANSFORMER),
        has_lost_strings=(kind != AlarmKind.OUTAGE.value) & (pl.col("strings_lost") > 0),
        is_slight=is_partial & (share > _SLIGHT),
        is_deep=is_partial & (share < _DEEP),
        is_shared=(is_partial | (kind == AlarmKind.OUTAGE.value))
        & (pl.len().over("incident", "kind", "equipment_kind", "is_open") > 1),
    )
    # One key is far quicker to match than all of the columns.
    alarms = alarms.with_columns(symptoms=pl.struct(_FACTS).hash().rank("dense") - 1)
    distinct = alarms.select("symptoms", *_FACTS).unique("symptoms").sort("symptoms")
    return alarms, list(map(_symptoms, distinct.iter_rows(named=True)))


def _symptoms(row: dict[str, Any]) -> Symptoms:
    flagged = (Clue.SLIGHT, Clue.DEEP, Clue.RECURRING, Clue.SHARED)
    clues = {_ONSETS.get(row["pattern"]), *(clue for clue in flagged if row[f"is_{clue}"])}
    for event in row["events"].split(_SEPARATOR) if row["events"] else ():
        category, _, text = event.partition(" ")
        clues.add(_reported(category, text))
    if row["status"]:
        meaning, _, text = row["status"].partition(" ")
        clues.add(Clue.FAULT_STATUS if meaning == StatusMeaning.FAULT else Clue.DERATING)
        clues.add(_reported(category_by_wording(text), text))
    return Symptoms(
        row["kind"],
        row["equipment_kind"],
        str(sign_of(row["pattern"], row["is_of_insulation"])),
        tuple(json.loads(row["shapes"] or "[]")),
        tuple(sorted(clue.value for clue in clues if clue)),
        bool(row["has_lost_strings"]),
        bool(row["has_several_inverters"]),
        bool(row["is_small"]),
        row["repaired_in_vain"] or "",
    )


@lru_cache(maxsize=4096)
def _reported(category: str, text: str) -> Clue | None:
    # A separator within a message leaves a piece with no category.
    is_known = category in list(EventCategory)
    return Clue(category) if is_known and tells_of_trouble(EventCategory(category), text) else None
