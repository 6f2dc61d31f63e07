"""Suggests a channel for a column or a parameter, from its name and its unit alone."""

import html
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from urllib.parse import unquote

from sunwarden.sources.columns import vocabulary
from sunwarden.sources.columns.channel_names import DEVICE, PLANT, ChannelPattern
from sunwarden.sources.columns.sensor_names import sensor_quantity
from sunwarden.sources.columns.terms import Term, flow_of, is_only_a_flow, may_be_output, terms_of
from sunwarden.sources.columns.units import fits, split_unit, standard_unit
from sunwarden.tables.cells import words
from sunwarden.tables.columns import Column
from sunwarden.utils.names import MAX_NAME_LENGTH, printable
from sunwarden_kernels.glossary import Quantity

UNIT_NOT_STATED = "the file does not state its unit"
SAME_NAME = "another column has the same name"
SOLE_INVERTER = "Inverter"
# A name that the vocabulary lists ranks before one that is composed of known words.
COMPOSED_RANK, _LAST_RANK = 500, 1000
OUTPUTS = (Quantity.AC_POWER, Quantity.ENERGY, Quantity.ENERGY_TODAY, Quantity.ENERGY_TOTAL)
_WHOLE_PLANT = {Term.SITE, Term.TOTAL, Term.SOLAR, Term.FILLER}
_PRODUCING = {Term.SOLAR, Term.PRODUCTION}
# The words that make a column the output, the most telling first.
_TELLING = (Term.SOLAR, Term.PRODUCTION, Term.INVERTER, Term.MEASURE, Term.METER)


def _numbered(kinds: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{kinds})[ _#-]?\d+(?:[.-]\d+)*", re.IGNORECASE)


_INVERTER, _COMBINER = _numbered(vocabulary.INVERTER), _numbered(vocabulary.COMBINER)
_INPUT = _numbered(vocabulary.INPUT)
# Inputs that are numbered but not named: Ipv1, Udc2, Corr. fotov. 3, DcMs.Amp[1], Istr4.
_BARE_INPUT = re.compile(
    r"(?:(?<=\b[iuvp])(?:pv|(?P<string>str(?:ing)?)|mppt)|fotov\.? ?|(?<=\b[iuvp]dc)"
    r"|(?<=dc current) ?|(?<=dc voltage) ?|\[| #)(?P<number>\d+)\]?",
    re.IGNORECASE,
)
# NREL's PVDAQ ends a name with its number in the database.
_METRIC_NUMBER = re.compile(r"__\d+$|_(?:inv|meter|o)_\d{5,}$")
# AlsoEnergy writes `Device, Field`, and Locus `Device - Field, avg`.
_DEVICE_AND_FIELD = re.compile(r"(.+)(?:, | - |: )(?!(?i:avg|mean|average|sum)\b)(\S.*)")


class Claim(Enum):
    """How far a name goes to show that its column is the plant's production."""

    CERTAIN = auto()
    # `Power`: so it is, unless the values or a better name say otherwise.
    BARE = auto()
    # It may as well be a meter at the grid connection.
    METER = auto()
    # `Barn yield`: it speaks of production, but also has words that are not known.
    PARTLY_KNOWN = auto()
    # `Barn, kW`: the power of a device that may be anything.
    DEVICE = auto()
    # Only the values can tell.
    NONE = auto()


@dataclass(frozen=True)
class Recognised:
    """The channel that a name suggests. `doubt` says why it is not read unless it is mapped.

    `remark` is what a person should be told of it. `is_inverted` is for a column whose sign is
    known to be the opposite, while its unit is not known.
    """

    pattern: ChannelPattern
    rank: int
    doubt: str | None = None
    claim: Claim = Claim.CERTAIN
    remark: str | None = None
    is_inverted: bool = False


def recognise_name(name: str, unit: str | None, equipment: str | None) -> Recognised | None:
    """Suggest a channel for the name of a column or a parameter.

    `equipment` is what the file says elsewhere: `{device}`, a group's label, or nothing.
    """
    if "%2" in name:
        # Locus escapes its units twice: W%2Fm%26%23178%3B.
        name = html.unescape(unquote(name))
    bare, own_unit = split_unit(_METRIC_NUMBER.sub("", name))
    unit = unit or own_unit
    found = _listed(bare, unit, equipment)
    # `Power (kWh)` contradicts itself, whereas `PV power (kWh)` is how some portals say energy.
    misfit = None if found else _listed(bare, None, None)
    if misfit and (misfit.claim is Claim.BARE or misfit.pattern.quantity not in OUTPUTS):
        return None
    found = found or _composed(bare, unit, equipment)
    # In `Main meter, KW` the unit is the field.
    if not found and (parts := _DEVICE_AND_FIELD.fullmatch(name if bare[-1:] == "," else bare)):
        found = _of_device(parts[2], unit, parts[1], by_row=equipment == DEVICE)
    if found:
        return _of_label(found, bare, equipment)
    if unit and (quantity := sensor_quantity(bare, unit)):
        return _recognised((PLANT,), quantity, COMPOSED_RANK, unit)
    return _unlisted(bare, unit, equipment)


def recognise_columns(
    columns: Sequence[Column], units: dict[Column, str], *, by_device: bool
) -> dict[Column, Recognised]:
    """Suggest a channel for each column that may have one. `units` overrule the file's."""
    blocks = side_by_side(columns)
    found = {
        column: _recognise_column(column, units.get(column, column.unit), by_device, blocks)
        for column in columns
    }
    return {column: recognised for column, recognised in found.items() if recognised}


def names_an_inverter(label: str) -> bool:
    return bool(_INVERTER.search(label)) or Term.INVERTER in terms_of(label)


def numbered_inverter(name: str) -> str | None:
    """Return the `INV2` of `INV2 frequency`."""
    return _split_equipment(name)[1]


def equipment_name(label: str) -> str:
    """Make a column's label fit to name equipment."""
    name = re.sub(r"[{}]", "", printable(label)).replace("/", "-")
    return name[:MAX_NAME_LENGTH].strip(" ,;:-") or PLANT


def _listed(name: str, unit: str | None, equipment: str | None) -> Recognised | None:
    """By the vocabulary's whole names."""
    bare, inverter, inputs = _split_equipment(name)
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
    owner = inverter or equipment or (SOLE_INVERTER if inputs else PLANT)
    claim = _claim(terms_of(bare)) if match[0] in OUTPUTS and not inverter else Claim.CERTAIN
    return _recognised((owner, *inputs), *match, unit, claim)


def _composed(name: str, unit: str | None, equipment: str | None) -> Recognised | None:
    """By its words, if all of them are known: `Daily PV yield`, `Stromerzeugung`."""
    bare, inverter, inputs = _split_equipment(name)
    terms = terms_of(bare)
    if Term.UNKNOWN in terms or not may_be_output(bare):
        return None
    if inputs:
        match = _by_unit_alone(unit, of_input=True) if unit else None
        path = (inverter or equipment or SOLE_INVERTER, *inputs)
        return _recognised(path, *match, unit) if match and unit else None
    rank = next((rank for rank, term in enumerate(_TELLING) if term in terms), None)
    if rank is None or not (quantity := output_quantity(bare, terms, unit)):
        return None
    claim = Claim.CERTAIN if inverter or quantity not in OUTPUTS else _claim(terms)
    owner = inverter or equipment or PLANT
    return _recognised((owner,), quantity, COMPOSED_RANK + rank, unit, claim)


def _of_device(field: str, unit: str | None, device: str, *, by_row: bool) -> Recognised | None:
    if unit and (quantity := sensor_quantity(field, unit, device)):
        return _recognised((equipment_name(device),), quantity, COMPOSED_RANK, unit)
    if by_row or not (may_be_output(device) or names_an_inverter(device)):
        return None
    _, inverter, inputs = _split_equipment(device)
    if inputs:
        return _composed(f"{inverter or ''} {' '.join(inputs)} {field}", unit, None)
    label = equipment_name(device)
    found = _listed(field, unit, label) or _composed(field, unit, label)
    if not found or found.pattern.path[0] != label:
        return None
    if found.pattern.quantity in OUTPUTS and not terms_of(field) & _PRODUCING:
        found = replace(found, claim=Claim.CERTAIN if names_an_inverter(label) else Claim.DEVICE)
    return _of_label(found, field, label)


def _of_label(found: Recognised, name: str, label: str | None) -> Recognised | None:
    """Heed what the label of a column's device says: the whole plant, a meter, or a battery."""
    pattern = found.pattern
    if not label or label == DEVICE or pattern.path[0] != label:
        return found
    terms = terms_of(label)
    # A plant that is called Home has a yield, but a grid meter's yield is what was fed in.
    is_said = Term.METER not in terms and terms_of(name) & _PRODUCING
    if (flow := flow_of(label, is_device=True)) and not is_said:
        if is_only_a_flow(label):
            return None
        if not names_an_inverter(label):
            return replace(found, doubt=f"{label!r} may be {flow.value}")
    if pattern.quantity not in OUTPUTS or len(pattern.path) > 1:
        return found
    of_plant = replace(pattern, path=(PLANT,))
    if Term.METER in terms:
        claim = Claim.CERTAIN if terms & _PRODUCING else Claim.METER
        return replace(found, pattern=of_plant, rank=_LAST_RANK, claim=claim)
    if _is_the_whole(terms) or words(label).endswith(" site"):
        claim = Claim.BARE if found.claim is Claim.DEVICE else found.claim
        return replace(found, pattern=of_plant, claim=claim)
    return found


def _unlisted(name: str, unit: str | None, equipment: str | None) -> Recognised | None:
    """Any other power or energy, as the output of a device of that name."""
    terms, (_, inverter, inputs) = terms_of(name), _split_equipment(name)
    is_other = equipment and flow_of(equipment, is_device=True)
    quantity = output_quantity(name, terms, unit)
    if inputs or is_other or quantity not in OUTPUTS or not may_be_output(name):
        return None
    if Term.METER in terms and not terms & _PRODUCING and equipment != DEVICE:
        return _recognised((PLANT,), quantity, _LAST_RANK, unit, Claim.METER)
    claim = Claim.PARTLY_KNOWN if terms & _PRODUCING else Claim.NONE
    label = PLANT if _is_the_whole(terms) else equipment_name(name)
    owner = DEVICE if equipment == DEVICE else inverter or label
    return _recognised((owner,), quantity, _LAST_RANK, unit, claim)


def output_quantity(name: str, terms: set[Term], unit: str | None) -> Quantity | None:
    """Return the power or the energy that a name means."""
    counts = terms & {Term.TODAY, Term.LIFETIME} or re.search(vocabulary.ENERGY, words(name))
    if fits(unit, Quantity.AC_POWER) if unit else not counts:
        if terms & {Term.TODAY, Term.LIFETIME}:
            return None
        return Quantity.DC_POWER if Term.DC in terms else Quantity.AC_POWER
    if Term.DC in terms or (unit and not fits(unit, Quantity.ENERGY)):
        return None
    if Term.INTERVAL in terms:
        return Quantity.ENERGY
    if Term.TODAY in terms:
        return Quantity.ENERGY_TODAY
    return Quantity.ENERGY_TOTAL if terms & {Term.TOTAL, Term.LIFETIME} else Quantity.ENERGY


def _is_the_whole(terms: set[Term]) -> bool:
    return bool(terms - {Term.SOLAR, Term.FILLER}) and terms <= _WHOLE_PLANT


def _claim(terms: set[Term]) -> Claim:
    if terms & _PRODUCING:
        return Claim.CERTAIN
    if Term.METER in terms:
        return Claim.METER
    return Claim.CERTAIN if terms & {Term.INVERTER, Term.UNKNOWN} else Claim.BARE


def side_by_side(columns: Sequence[Column]) -> dict[Column, str]:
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
    column: Column, unit: str | None, by_device: bool, blocks: dict[Column, str]
) -> Recognised | None:
    if owner := blocks.get(column):
        found = recognise_name(column.heading, unit, owner)
        if not found or found.claim is Claim.NONE:
            return None
        # A consumption meter has such a block too.
        return replace(found, claim=Claim.BARE) if found.pattern.quantity in OUTPUTS else found
    found_by_label = [_recognise_label(column, label, unit, by_device) for label in column.labels]
    own = _recognise_label(column, column.heading or column.name, unit, by_device)
    known = (
        found
        for found in (own, *found_by_label)
        if found
        and found.claim not in (Claim.PARTLY_KNOWN, Claim.NONE)
        # A label above stands for the column only if the heading names a device, not a flow.
        and (found is own or (may_be_output(column.heading) and found.rank < COMPOSED_RANK))
    )
    return next(known, own)


def _recognise_label(
    column: Column, label: str, unit: str | None, by_device: bool
) -> Recognised | None:
    others = [other for other in column.labels if other != label]
    if others and not _split_equipment(label)[0].strip():
        return None
    # Group labels name equipment where headings repeat, and always in SMA's exports.
    grouped = label != column.heading or column.name != label or "." in label.rstrip(".")[1:]
    group = next(filter(_INVERTER.fullmatch, others), others[0] if others and grouped else None)
    if not group and not terms_of(label) & _PRODUCING:
        group = next((other for other in others if flow_of(other, is_device=True)), None)
    twin = re.search(r" #\d+$", column.name)
    name = label + twin[0] if twin and label.lower().startswith("dcms") else label
    bare, own_unit = split_unit(name)
    is_per_interval = False
    if " | " in bare:
        # Fronius writes the device after the quantity.
        name, _, group = bare.partition(" | ")
    elif len(parts := bare.split(" / ")) == 3 or (
        parts[1:] and Term.INTERVAL in terms_of(parts[1])
    ):
        # Sunny Portal writes the device, the quantity and how it was summed up for each row.
        group, name, _ = [group or "", *parts][-3:]
        is_per_interval = Term.INTERVAL in terms_of(parts[-1])
    equipment = DEVICE if by_device else group and equipment_name(group)
    found = recognise_name(name, unit or own_unit, equipment or None)
    if found and is_per_interval and found.pattern.quantity.is_counter:
        found = replace(found, pattern=replace(found.pattern, quantity=Quantity.ENERGY))
    if found and twin and name == label:
        return replace(found, doubt=SAME_NAME)
    return found


def _split_equipment(name: str) -> tuple[str, str | None, list[str]]:
    parts: list[str | None] = []
    for pattern in (_INVERTER, _COMBINER, _INPUT, _INPUT):
        match = pattern.search(name)
        parts.append(match[0] if match else None)
        name = pattern.sub(" ", name, count=1)
    if not parts[2] and (bare := _BARE_INPUT.search(name)):
        parts[2] = ("Str" if bare["string"] else "PV") + bare["number"]
        name = _BARE_INPUT.sub(" ", name, count=1)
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
    path: tuple[str, ...],
    quantity: Quantity,
    rank: int,
    unit: str | None,
    claim: Claim = Claim.CERTAIN,
) -> Recognised:
    pattern = ChannelPattern(path, quantity, unit and standard_unit(unit))
    return Recognised(pattern, rank, None if unit else UNIT_NOT_STATED, claim)
