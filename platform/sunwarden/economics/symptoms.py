"""An alarm's symptoms, and how well each failure mode fits them before anything is learnt.

The factors here are judgements, and are not fitted to data.
"""

from collections.abc import Iterable, Mapping
from enum import StrEnum
from math import prod
from typing import Any, NamedTuple, Self

from sunwarden.economics.catalogue import Catalogue
from sunwarden_kernels.curves.findings import Shape
from sunwarden_kernels.detection.episodes import Pattern
from sunwarden_kernels.economics.causes import normalized
from sunwarden_kernels.economics.modes import Part
from sunwarden_kernels.glossary import AlarmKind
from sunwarden_kernels.glossary import EquipmentKind as Kind


class Clue(StrEnum):
    """Evidence that favours some modes. Those from `GRID` on are categories of logged events."""

    SUDDEN = "sudden"
    FOR_HOURS = "for_hours"
    FROM_THE_START = "from_the_start"
    SLIGHT = "slight"
    DEEP = "deep"
    RECURRING = "recurring"
    SHARED = "shared"
    FAULT_STATUS = "fault_status"
    GRID = "grid"
    OVERHEATING = "overheating"
    DERATING = "derating"
    FAN = "fan"
    INSULATION = "insulation"
    FUSE = "fuse"
    LEAKAGE = "leakage"
    ARC = "arc"


class Symptoms(NamedTuple):
    """All that an alarm's likely modes depend on. Thousands of alarms have only a few."""

    kind: str
    equipment_kind: str
    # The pattern that says what to check.
    sign: str
    # Those of an I-V curve.
    shapes: tuple[str, ...] = ()
    clues: tuple[str, ...] = ()
    has_lost_strings: bool = False
    # These two are of a whole plant only. A small one has no transformer.
    has_several_inverters: bool = False
    is_small: bool = False
    # The mode that was repaired before the fault came back.
    repaired_in_vain: str = ""

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> Self:
        tuples: dict[str, Any] = {name: tuple(fields[name]) for name in ("shapes", "clues")}
        return cls(**{**fields, **tuples})


class _Effect(NamedTuple):
    reason: str
    # How much likelier the clue is with each mode than with the rest.
    factors: dict[str, float]


_AGEING = ("pid", "eva_discoloration", "encapsulant_delamination", "backsheet_delamination")
_OPEN_STRING = ("fuse_opens_early", "connector_failed", "dc_cable_open", "dc_cable_short")
_HOT = _Effect("Trouble with heat was reported", {"inverter_derated": 50, "inverter_tripped": 3})
_TO_EARTH = _Effect(
    "A fault to earth was reported",
    {"dc_cable_short": 100, "connector_failed": 10, "backsheet_delamination": 20}
    | {"cracked_glass": 20, "junction_box_broken": 20},
)
_EFFECTS: dict[str, _Effect] = {
    Clue.SUDDEN: _Effect(
        "It began suddenly",
        dict.fromkeys(_AGEING, 0.2) | {"bypass_diode": 2, "cracked_glass": 2, "broken_cell": 2},
    ),
    Clue.FOR_HOURS: _Effect(
        "It lasts only some hours", dict.fromkeys(_OPEN_STRING, 0.2) | {"inverter_derated": 3}
    ),
    Clue.FROM_THE_START: _Effect(
        "It has been so from the start", {"connector_failed": 3, "dc_cable_open": 2}
    ),
    Clue.SLIGHT: _Effect("The loss is slight", {"inverter_derated": 0.05, "soiling": 2}),
    Clue.DEEP: _Effect(
        "The loss is deep", {"inverter_derated": 2, "transformer_derated": 3, "pid": 2}
    ),
    Clue.RECURRING: _Effect(
        "It comes and goes",
        {"connector_failed": 3, "inverter_tripped": 3, "relay_opens_early": 5, "grid_outage": 3}
        | {"inverter_derated": 3, "fuse_opens_early": 0.05, "inverter_dead": 0.1}
        | {"structure_broken": 0.05, "transformer_open": 0.05, "transformer_short": 0.05},
    ),
    Clue.SHARED: _Effect(
        "Several devices failed together",
        {"grid_outage": 100, "relay_opens_early": 50, "ac_breaker_opens_early": 30}
        | {"ac_cable_open": 5, "structure_broken": 3, "dc_cable_open": 2, "soiling": 3}
        | {"inverter_dead": 0.1, "inverter_tripped": 0.5},
    ),
    Clue.FAULT_STATUS: _Effect(
        "Its status shows a fault", {"inverter_tripped": 2, "inverter_dead": 1.5}
    ),
    Clue.GRID: _Effect(
        "Trouble with the grid was reported",
        {"grid_outage": 30, "relay_opens_early": 100, "ac_breaker_opens_early": 100}
        | {"ac_cable_open": 10, "inverter_dead": 0.2},
    ),
    Clue.OVERHEATING: _HOT,
    Clue.FAN: _HOT,
    Clue.DERATING: _Effect("Derating was reported", {"inverter_derated": 50}),
    Clue.FUSE: _Effect("Trouble with a fuse was reported", {"fuse_opens_early": 30}),
    Clue.INSULATION: _TO_EARTH,
    Clue.LEAKAGE: _TO_EARTH,
    Clue.ARC: _Effect(
        "An arc was reported",
        {"connector_failed": 100, "dc_cable_open": 50, "dc_cable_short": 50}
        | {"junction_box_overheating": 20},
    ),
}
# The published rates make a dead string a broken structure five times in six, and a fuse once in a
# hundred. But a broken structure seldom opens a circuit, and that rate counts only the fuses that
# blow for no reason. An organization's own rate is taken as it is.
_AS_ALARMS = {"structure_broken": 0.02, "fuse_opens_early": 40}
_GRADUAL = ("soiling", *_AGEING)
_BY_SIGN: dict[str, tuple[str, ...]] = {
    Pattern.ARC: (
        "connector_failed",
        "dc_cable_open",
        "dc_cable_short",
        "junction_box_overheating",
    ),
    Pattern.INSULATION: (
        "dc_cable_short",
        "backsheet_delamination",
        "cracked_glass",
        "junction_box_broken",
    ),
    Pattern.DRIFT: _GRADUAL,
    Pattern.AGEING: _GRADUAL,
    Shape.LOW_CURRENT: ("soiling", "eva_discoloration", "encapsulant_delamination"),
    Shape.LOW_SHUNT_RESISTANCE: ("pid", "hot_spot"),
    Shape.HIGH_SERIES_RESISTANCE: ("junction_box_overheating", "junction_box_broken"),
    Shape.STEPS: ("soiling", "hot_spot", "broken_cell", "cracked_glass"),
    Shape.LOW_VOLTAGE: ("bypass_diode", "pid"),
}
_PARTS = {
    Kind.PLANT: {Part.PLANT},
    Kind.INVERTER: {Part.INVERTER},
    Kind.COMBINER: {Part.COMBINER},
    Kind.MPPT: {Part.COMBINER, Part.STRING},
    Kind.STRING: {Part.STRING},
    Kind.MODULE: {Part.MODULE},
}
# Modes of other parts that can stop a kind of equipment, each with a factor for its rate.
_ALSO_STOP: dict[Kind, dict[str, float]] = {
    Kind.PLANT: dict.fromkeys(
        ("ac_breaker_opens_early", "relay_opens_early", "ac_cable_open", "ac_cable_short"), 1
    ),
    Kind.INVERTER: {"grid_outage": 0.05, "dc_cable_short": 1, "connector_failed": 0.5},
    Kind.MODULE: {"junction_box_broken": 1, "dc_cable_open": 1, "connector_failed": 1},
}
# A derated inverter seldom loses just what a whole number of its strings give.
_DERATED_LIKE_STRINGS = 0.02
_WHOLE = 0.9


def prior_of(seen: Symptoms, catalogue: Catalogue) -> dict[str, float]:
    """Return the probability of each mode that fits, by the catalogue and the evidence alone."""
    kind = Kind(seen.equipment_kind)
    weights = _weights(seen, kind, catalogue)
    if kind is Kind.PLANT and weights and not seen.has_several_inverters:
        # Whatever stops its only inverter stops the plant.
        weights = _weights(seen, Kind.INVERTER, catalogue) | weights
    return normalized(
        {
            code: weight * prod(effect.factors.get(code, 1) for effect in _effects(seen))
            for code, weight in weights.items()
            if not (seen.is_small and code.startswith("transformer_") and catalogue[code].published)
        }
    )


def clue_for(seen: Symptoms, code: str) -> str | None:
    """Say in words which clue speaks most for a mode, if any does."""
    favouring = [(effect.factors.get(code, 1), effect.reason) for effect in _effects(seen)]
    factor, reason = max(favouring, default=(1, ""))
    return reason if factor > 1 else None


def _effects(seen: Symptoms) -> list[_Effect]:
    """A fan's fault and the overheating that follows are one clue."""
    return list({_EFFECTS[clue].reason: _EFFECTS[clue] for clue in seen.clues}.values())


def _weights(seen: Symptoms, of: Kind, catalogue: Catalogue) -> dict[str, float]:
    def rate(code: str) -> float:
        mode = catalogue[code]
        is_own = "failures_per_hour" in mode.changed
        return mode.failures_per_hour * (1 if is_own else _AS_ALARMS.get(code, 1))

    def by_rate(codes: Iterable[str]) -> dict[str, float]:
        return {code: rate(code) for code in codes}

    def by_loss(codes: Iterable[str]) -> dict[str, float]:
        """The more that a mode costs, the likelier it is to be the loss that was seen."""
        return {code: rate(code) * catalogue[code].power_loss for code in codes}

    def taking(parts: set[Part], wholly: bool) -> list[str]:
        return [
            code
            for code, mode in catalogue.items()
            if mode.takes_out in parts and mode.power_loss and (mode.power_loss >= _WHOLE) is wholly
        ]

    if seen.kind in (AlarmKind.CURVE, AlarmKind.DEVICE_EVENT, AlarmKind.RULE):
        by_sign = dict(_BY_SIGN)
        if seen.has_lost_strings or of in (Kind.COMBINER, Kind.MPPT):
            dirt = () if seen.has_lost_strings else _BY_SIGN[Shape.LOW_CURRENT]
            by_sign[Shape.LOW_CURRENT] = (*taking({Part.STRING}, True), *dirt)
        return by_rate(
            code for sign in seen.shapes or [seen.sign] for code in by_sign.get(sign, ())
        )
    if seen.kind == AlarmKind.TRACKER:
        return {"tracker_stuck": 1}
    if seen.sign in _BY_SIGN:
        return by_loss(_BY_SIGN[seen.sign])
    parts = _PARTS.get(of, set())
    if seen.kind == AlarmKind.OUTAGE:
        others = {code: rate(code) * factor for code, factor in _ALSO_STOP.get(of, {}).items()}
        return by_rate(taking(parts, True)) | others
    if seen.kind != AlarmKind.UNDERPERFORMANCE:
        return {}
    if seen.has_lost_strings:
        derated = _DERATED_LIKE_STRINGS * rate("inverter_derated") * (of is Kind.INVERTER)
        return by_rate(taking({Part.STRING}, True)) | {"inverter_derated": derated}
    has_strings = of in (Kind.INVERTER, Kind.COMBINER, Kind.MPPT)
    lost_strings = taking({Part.STRING}, True) if has_strings else []
    return by_loss([*taking({*parts, Part.MODULE}, False), *lost_strings])
