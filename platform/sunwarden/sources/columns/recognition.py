"""Recognises the usual columns by their names. What is not in the vocabulary is left alone."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from sunwarden.sources.columns import vocabulary
from sunwarden.sources.columns.channel_names import DEVICE, PLANT, ChannelPattern
from sunwarden.sources.columns.running_totals import MAX_FALLS, MIN_CHANGES
from sunwarden.sources.columns.units import fits, split_unit, standard_unit
from sunwarden.tables.cells import words
from sunwarden.tables.columns import Column
from sunwarden.tables.numbers import read_number
from sunwarden_kernels.glossary import Quantity

UNIT_NOT_STATED = "the file does not state its unit"
_SOLE_INVERTER = "Inverter"
_LAST_RANK = 1000


def _numbered(kinds: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{kinds})[ _#-]?\d+(?:[.-]\d+)*", re.IGNORECASE)


_INVERTER, _COMBINER = _numbered(vocabulary.INVERTER), _numbered(vocabulary.COMBINER)
_INPUT = _numbered(vocabulary.INPUT)
# Inputs that are numbered but not named: Ipv1, Udc2, Corr. fotov. 3, DcMs.Amp[1].
_BARE_INPUT = re.compile(
    r"(?:(?<=\b[iuvp])pv|fotov\.? ?|(?<=\b[iuvp]dc)|(?<=dc current) ?|(?<=dc voltage) ?|\[| #)"
    r"(\d+)\]?",
    re.IGNORECASE,
)
# NREL's PVDAQ ends a name with its number in the database.
_METRIC_NUMBER = re.compile(r"__\d+$|_(?:inv|meter|o)_\d{5,}$")


@dataclass(frozen=True)
class Recognised:
    """The channel that a name suggests. `doubt` says why it is not read unless it is mapped."""

    pattern: ChannelPattern
    rank: int
    doubt: str | None = None


def recognise_name(
    name: str, unit: str | None, equipment: str | None, *, daily: bool
) -> Recognised | None:
    """Suggest a channel for the name of a column or a parameter.

    `equipment` is what the file says elsewhere: `{device}`, a group's label, or nothing.
    """
    bare, own_unit = split_unit(_METRIC_NUMBER.sub("", name))
    unit = unit or own_unit
    bare, inverter, inputs = _split_equipment(bare)
    key = "".join(word for word in words(bare).split() if word not in vocabulary.FILLER)
    unit = unit or vocabulary.UNIT_IN_NAME.get(key)
    sensor = re.sub(r"^met\d*|\d", "", key)
    if not inputs and (weather := _look_up(vocabulary.OF_WEATHER, sensor, unit)):
        return _recognised((PLANT,), *weather, unit)
    of_input = _look_up(vocabulary.OF_INPUT, key, unit) if inputs else None
    match = of_input or _look_up(vocabulary.OF_EQUIPMENT, key, unit)
    if not key and unit and (inputs or inverter):
        match = _by_unit_alone(unit, of_input=bool(inputs))
    if not match:
        return None
    quantity, rank = match
    if daily and quantity == Quantity.ENERGY_TODAY:
        quantity = Quantity.ENERGY
    owner = inverter or equipment or (_SOLE_INVERTER if inputs else PLANT)
    return _recognised((owner, *inputs), quantity, rank, unit)


def recognise_columns(
    columns: Sequence[Column], *, by_device: bool, daily: bool
) -> dict[Column, Recognised]:
    """Suggest a channel for each known column, doubting all but the best for one channel."""
    blocks = _side_by_side(columns)
    hits = {c: r for c in columns if (r := _recognise_column(c, by_device, daily, blocks.get(c)))}
    owners = {recognised.pattern.path[0] for recognised in hits.values()}
    best: dict[tuple[tuple[str, ...], Quantity], Column] = {}
    for column in sorted(hits, key=lambda c: (hits[c].doubt is not None, hits[c].rank)):
        recognised, pattern = hits[column], hits[column].pattern
        if _SOLE_INVERTER in owners and pattern.quantity in vocabulary.OF_EQUIPMENT:
            path = (_SOLE_INVERTER,) if pattern.path == (PLANT,) else pattern.path
            recognised = replace(recognised, pattern=(pattern := replace(pattern, path=path)))
        first = best.setdefault((pattern.path, pattern.quantity), column)
        if first is not column:
            recognised = replace(recognised, doubt=f"{first.name!r} is taken for this channel")
        elif pattern.quantity == Quantity.ENERGY and _only_rises(column):
            recognised = replace(recognised, doubt="it only rises, so it may be a counter")
        hits[column] = recognised
    return hits


def _side_by_side(columns: Sequence[Column]) -> dict[Column, str]:
    """Solar-Log repeats its columns for each inverter, after one that holds its number."""
    starts = {
        column: f"INV{cell}" if cell.isdecimal() else cell.replace("/", "-")
        for column in columns
        if column.name != column.heading and words(column.heading) in vocabulary.DEVICE
        if len(cells := set(column.sample) - {""}) == 1 and (cell := cells.pop())
    }
    owners, owner = {}, None
    for column in columns:
        if owner := starts.get(column, owner):
            owners[column] = owner
    return owners


def _recognise_column(
    column: Column, by_device: bool, daily: bool, owner: str | None
) -> Recognised | None:
    if owner:
        return recognise_name(column.heading, column.unit, owner, daily=daily)
    twin = re.search(r" #\d+$", column.name)
    for label in (column.heading, *column.labels):
        others = [other for other in column.labels if other != label]
        if others and not _split_equipment(label)[0].strip():
            continue
        # Group labels name equipment where headings repeat, and always in SMA's exports.
        grouped = label != column.heading or column.name != label or "." in label.rstrip(".")[1:]
        group = next(filter(_INVERTER.fullmatch, others), others[0] if others and grouped else None)
        name = label + twin[0] if twin and label.lower().startswith("dcms") else label
        if " | " in name:
            # Fronius writes the device after the quantity.
            name, _, group = split_unit(name)[0].partition(" | ")
        elif name.count(" / ") == 2:
            # Sunny Portal writes the device, the quantity and how it was averaged.
            group, name, _ = name.split(" / ")
        equipment = DEVICE if by_device else group and group.replace("/", "-")
        if recognised := recognise_name(name, column.unit, equipment, daily=daily):
            if twin and name == label:
                return replace(recognised, doubt="another column has the same name")
            return recognised
    return None


def _split_equipment(name: str) -> tuple[str, str | None, list[str]]:
    parts: list[str | None] = []
    for pattern in (_INVERTER, _COMBINER, _INPUT, _INPUT):
        match = pattern.search(name)
        parts.append(match[0] if match else None)
        name = pattern.sub(" ", name, count=1)
    if not parts[2] and (bare := _BARE_INPUT.search(name)):
        parts[2], name = f"PV{bare[1]}", _BARE_INPUT.sub(" ", name, count=1)
    return name, parts[0], [part for part in parts[1:] if part]


def _look_up(
    names: dict[Quantity, tuple[str, ...]], key: str, unit: str | None
) -> tuple[Quantity, int] | None:
    for quantity, known in names.items():
        if key in known and (unit is None or fits(unit, quantity)):
            return quantity, known.index(key)
    return None


def _by_unit_alone(unit: str, *, of_input: bool) -> tuple[Quantity, int] | None:
    """For `INV1 (kWh)` and `String 3 (A)`. Any column that names its quantity ranks before them."""
    quantities = vocabulary.OF_INPUT if of_input else (Quantity.AC_POWER, Quantity.ENERGY)
    return next(((quantity, _LAST_RANK) for quantity in quantities if fits(unit, quantity)), None)


def _recognised(
    path: tuple[str, ...], quantity: Quantity, rank: int, unit: str | None
) -> Recognised:
    pattern = ChannelPattern(path, quantity, unit and standard_unit(unit))
    return Recognised(pattern, rank, None if unit else UNIT_NOT_STATED)


def _only_rises(column: Column) -> bool:
    """Or only falls, for the newest row first. The energy of an interval does both."""
    numbers = [
        read_number(cell, ".", column.unit) or read_number(cell, ",", column.unit)
        for cell in column.sample
    ]
    steps = [b - a for a, b in pairwise(numbers) if a and b and a > 0 and b > 0 and a != b]
    rises = sum(step > 0 for step in steps)
    return len(steps) >= MIN_CHANGES and min(rises, len(steps) - rises) < len(steps) * MAX_FALLS
