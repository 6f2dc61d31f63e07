"""Which failure modes may be behind an alarm."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

from django.db.models import Count

from sunwarden.alarms.evidence import Evidence
from sunwarden.alarms.models import Alarm, sign_of
from sunwarden.economics.catalogue import STUCK_TRACKER, Catalogue, FailureMode
from sunwarden.economics.plants import MIN_WITH_TRANSFORMER
from sunwarden_kernels.curves.findings import Shape
from sunwarden_kernels.detection.episodes import Pattern
from sunwarden_kernels.economics.modes import Part
from sunwarden_kernels.glossary import AlarmKind, Quantity
from sunwarden_kernels.glossary import EquipmentKind as Kind

# The catalogue's rates count for as much as this many closed alarms.
CATALOGUE_WEIGHT = 5
_MIN_SHOWN = 0.005
REPORTED_HAZARDS: dict[str, int] = {Pattern.ARC: 5, Pattern.INSULATION: 4}

_GRADUAL = (
    "soiling",
    "pid",
    "eva_discoloration",
    "encapsulant_delamination",
    "backsheet_delamination",
)
_BY_SIGN: dict[str, tuple[str, ...]] = {
    Pattern.ARC: ("dc_cable_open", "dc_cable_short", "junction_box_overheating"),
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
# The main breaker and the grid relay stop a whole plant as an inverter's own stop that inverter.
_ALSO_STOP = {
    Kind.PLANT: ("ac_breaker_opens_early", "relay_opens_early", "ac_cable_open", "ac_cable_short"),
    Kind.MODULE: ("junction_box_broken", "dc_cable_open"),
}
_WHOLE = 0.9


class Likelihood(NamedTuple):
    mode: FailureMode
    probability: float


Confirmed = Counter[tuple[str, str, str]]


def confirmed_modes() -> Confirmed:
    """How often alarms were closed with each mode: by their kind, their equipment's, and mode."""
    closed = Alarm.objects.exclude(failure_mode="").filter(withdrawn=False)
    counts = closed.values_list("kind", "equipment__kind", "failure_mode").annotate(Count("id"))
    return Counter({(kind, of, code): count for kind, of, code, count in counts})


class Symptoms(NamedTuple):
    """All that an alarm's likely modes depend on. Thousands of alarms have only a few."""

    kind: str
    equipment_kind: str
    pattern: str
    findings: Sequence[str]
    is_of_insulation: bool
    has_several_inverters: bool
    # Whether its equipment is known to be too small for a transformer.
    is_small: bool
    has_lost_strings: bool

    @classmethod
    def of(cls, alarm: Alarm) -> Self:
        evidence = Evidence(**alarm.evidence)
        return cls(
            alarm.kind,
            alarm.equipment.kind,
            evidence.pattern,
            evidence.findings,
            evidence.quantity == Quantity.INSULATION_RESISTANCE,
            evidence.has_several_inverters,
            bool(evidence.dc_kw and evidence.dc_kw < MIN_WITH_TRANSFORMER),
            bool(evidence.strings_lost),
        )

    def likely_modes(self, catalogue: Catalogue, confirmed: Confirmed) -> list[Likelihood]:
        kind = Kind(self.equipment_kind)
        weights = _weights(self, kind, catalogue)
        if kind is Kind.PLANT and weights:
            if not self.has_several_inverters:
                # Whatever stops its only inverter stops the plant.
                weights |= _weights(self, Kind.INVERTER, catalogue)
            if self.is_small:
                weights = {
                    code: weight
                    for code, weight in weights.items()
                    if not (code.startswith("transformer_") and catalogue[code].published)
                }
        total = sum(weights.values())
        scores = {code: CATALOGUE_WEIGHT * w / total for code, w in weights.items() if w > 0}
        for code, mode in catalogue.items():
            # No sign points to a mode of the organization's own, so its closed alarms must.
            is_possible = code in weights or not mode.published
            if is_possible and (count := confirmed[self.kind, kind, code]):
                scores[code] = scores.get(code, 0) + count
        total = sum(scores.values())
        modes = (Likelihood(catalogue[code], score / total) for code, score in scores.items())
        shown = (each for each in modes if each.probability >= _MIN_SHOWN)
        return sorted(shown, key=lambda each: -each.probability)

    def safety_rank(self, likely: list[Likelihood]) -> int:
        """Return the worst safety rank that is at least as likely as not, or was reported."""
        ranks = [
            rank
            for rank in range(1, 6)
            if sum(guess.probability for guess in likely if guess.mode.safety_rank >= rank) >= 0.5
        ]
        return max([REPORTED_HAZARDS.get(sign_of(self.pattern, self.is_of_insulation), 1), *ranks])


def likely_modes(alarm: Alarm, catalogue: Catalogue, confirmed: Confirmed) -> list[Likelihood]:
    """Return the failure modes that may be behind an alarm, the likeliest first.

    The list is empty for what is no failure of the plant, such as shade or silence.
    """
    return Symptoms.of(alarm).likely_modes(catalogue, confirmed)


def safety_rank(alarm: Alarm, catalogue: Catalogue, likely: list[Likelihood]) -> int:
    """Return an alarm's safety rank, from 1 to 5: its closing's mode's, else its symptoms'."""
    if alarm.closed_at and alarm.failure_mode in catalogue:
        return catalogue[alarm.failure_mode].safety_rank
    return Symptoms.of(alarm).safety_rank(likely)


def _weights(seen: Symptoms, of: Kind, catalogue: Catalogue) -> dict[str, float]:
    def by_rate(codes: Iterable[str]) -> dict[str, float]:
        return {code: catalogue[code].failures_per_hour for code in codes}

    def by_loss(codes: Iterable[str]) -> dict[str, float]:
        """The more that a mode costs, the likelier it is to be the loss that was seen."""
        return {code: rate * catalogue[code].power_loss for code, rate in by_rate(codes).items()}

    def taking(parts: set[Part], wholly: bool) -> list[str]:
        return [
            code
            for code, mode in catalogue.items()
            if mode.takes_out in parts and mode.power_loss and (mode.power_loss >= _WHOLE) is wholly
        ]

    if seen.kind in (AlarmKind.CURVE, AlarmKind.DEVICE_EVENT):
        signs = seen.findings or [seen.pattern]
        by_sign = dict(_BY_SIGN)
        if seen.has_lost_strings or of in (Kind.COMBINER, Kind.MPPT):
            dirt = () if seen.has_lost_strings else _BY_SIGN[Shape.LOW_CURRENT]
            by_sign[Shape.LOW_CURRENT] = (*taking({Part.STRING}, True), *dirt)
        return by_rate(code for sign in signs for code in by_sign.get(sign, ()))
    if seen.kind == AlarmKind.TRACKER:
        return {STUCK_TRACKER.code: 1}
    if seen.pattern in _BY_SIGN:
        return by_loss(_BY_SIGN[seen.pattern])
    parts = _PARTS.get(of, set())
    if seen.kind == AlarmKind.OUTAGE:
        return by_rate([*taking(parts, True), *_ALSO_STOP.get(of, ())])
    if seen.kind != AlarmKind.UNDERPERFORMANCE:
        return {}
    if seen.has_lost_strings:
        return by_rate(taking({Part.STRING}, True))
    has_strings = of in (Kind.INVERTER, Kind.COMBINER, Kind.MPPT)
    lost_strings = taking({Part.STRING}, True) if has_strings else []
    return by_loss([*taking({*parts, Part.MODULE}, False), *lost_strings])
