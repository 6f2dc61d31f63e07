"""What a curve's diagnosis holds."""

from typing import Any, Self

import strawberry

from sunwarden.curves import results
from sunwarden_kernels.curves.findings import Shape


@strawberry.type
class KeyPoints:
    """The key points of an I-V curve. A point that the sweep does not show is null."""

    isc: float | None
    """The short-circuit current, in A."""
    voc: float | None
    """The open-circuit voltage, in V."""
    imp: float | None
    """The current at the maximum power point, in A."""
    vmp: float | None
    """The voltage at the maximum power point, in V."""
    pmp: float | None
    """The maximum power, in W."""
    fill_factor: float | None
    """The fill factor: Pmp divided by the product of Isc and Voc."""

    @classmethod
    def of(cls, points: results.Points) -> Self:
        return cls(**{name: getattr(points, name) for name in results.Points.model_fields})


@strawberry.type
class CurveFinding:
    """One way in which a curve differs from a healthy one."""

    shape: Shape
    """The kind of deviation."""
    evidence: str
    """The figures behind the finding, in a sentence whose wording may change."""
    causes: list[str]
    """The likely causes of the deviation."""
    check: str
    """What a technician should check."""


@strawberry.type
class CurveStep:
    """A step in a curve: it levels out again where bypass diodes stop conducting."""

    voltage: float | None
    """The voltage at the step, in V."""
    current: float | None
    """The current that the weak substrings carry, in A."""
    share: float | None
    """The weak substrings' share of all substrings, from 0 to 1."""


@strawberry.type
class ResistanceWays:
    """The whole curve's series resistance by several published methods, in Ω."""

    slope: float | None
    """The slope −dV/dI just before Voc. It includes the diode's own resistance."""
    slope_at_stc: float | None
    """The slope just before Voc, translated to STC."""
    increment: float | None
    """Only the added resistance, from the voltage lost at Imp."""
    analytic: float | None
    """The slope at Voc, calculated from the key points."""


@strawberry.type
class CurveDiagnosis:
    """The diagnosis of an I-V curve. What cannot be determined is null, and `notes` say why."""

    measured: KeyPoints
    """The key points as traced."""
    expected: KeyPoints | None
    """The key points of new modules in the same conditions."""
    at_stc: KeyPoints | None
    """The key points translated to STC by IEC 60891."""
    findings: list[CurveFinding]
    """The deviations found. Empty if the curve has none of the shapes in `judged`."""
    judged: list[Shape]
    """The shapes that the curve could be checked for."""
    notes: list[str]
    """What was assumed, and what could not be judged."""
    series_resistance: float | None
    """The series resistance of all that was traced, from a full fit, in Ω."""
    added_resistance: float | None
    """The series resistance above a new module's, in Ω per module."""
    shunt_resistance: float | None
    """The shunt resistance of all that was traced, in Ω. Null if it is too high to measure."""
    resistance_ways: ResistanceWays
    """Simpler estimates of the series resistance."""
    steps: list[CurveStep] | None
    """The steps in the curve. Empty for a smooth curve."""
    shaded_fraction: float | None
    """The share of substrings that cause steps, from 0 to 1."""
    substrings_bypassed: int | None
    """The number of substrings that cause steps or produce nothing."""
    power_peaks: int | None
    """The number of maxima in the P-V curve."""
    share_of_nameplate: float | None
    """The power at STC divided by the rated power."""
    warranted_share: float | None
    """The share of rated power that the warranty promises at this age, from 0 to 1."""
    meets_warranty: bool | None
    """False if the power is more than 5 % below what the warranty promises."""
    module: str | None
    """The module type that the curve was compared with."""
    modules: int | None
    """The number of modules in series: as stated, or else inferred from the voltage."""
    strings: int | None
    """The number of strings in parallel: as stated, or else inferred from the current."""
    missing_strings: int | None
    """How many of `strings` give no current. Null unless the current is that of the rest."""


def curve_diagnosis(result: results.CurveResult) -> CurveDiagnosis:
    nested: dict[str, Any] = {
        "measured": KeyPoints.of(result),
        "expected": result.expected and KeyPoints.of(result.expected),
        "at_stc": result.stc and KeyPoints.of(result.stc),
        "findings": [
            CurveFinding(shape=d.finding, evidence=d.evidence, causes=d.causes, check=d.check)
            for d in result.details
        ],
        "resistance_ways": ResistanceWays(**dict(result.resistance_ways)),
        "steps": None if result.steps is None else [CurveStep(**dict(s)) for s in result.each_step],
    }
    plain = {name: value for name, value in result if name in CurveDiagnosis.__annotations__}
    return CurveDiagnosis(**plain | nested)
