"""What a curve's diagnosis holds."""

from typing import Any, Self

import strawberry

from sunwarden.curves import results
from sunwarden_api.graphql.core.fields import described
from sunwarden_kernels.curves.findings import Shape


@strawberry.type(description="The corners of an I-V curve. Null for what a sweep does not show.")
class KeyPoints:
    isc: float | None = described("The short-circuit current, in A.")
    voc: float | None = described("The open-circuit voltage, in V.")
    imp: float | None = described("The current at the maximum of power, in A.")
    vmp: float | None = described("The voltage at the maximum of power, in V.")
    pmp: float | None = described("The maximum of power, in W.")
    fill_factor: float | None = described("Pmp over Isc times Voc.")

    @classmethod
    def of(cls, points: results.Points) -> Self:
        return cls(**{name: getattr(points, name) for name in results.Points.model_fields})


@strawberry.type(description="One way in which a curve differs from a healthy one.")
class CurveFinding:
    shape: Shape = described("Which way.")
    evidence: str = described("The figures behind it, in a sentence whose wording may change.")
    causes: list[str] = described("The likely causes.")
    check: str = described("What to check.")


@strawberry.type(description="Where a curve levels out again, as bypass diodes stop conducting.")
class CurveStep:
    voltage: float | None = described("Where it lies, in V.")
    current: float | None = described("What the weak substrings carry, in A.")
    share: float | None = described("Their share of all substrings, from 0 to 1.")


@strawberry.type(description="Series resistance in the published ways, of the whole curve, in Ω.")
class ResistanceWays:
    slope: float | None = described("−dV/dI just before Voc, which includes the diode's own.")
    slope_at_stc: float | None = described("That slope as it would be at STC.")
    increment: float | None = described("Only what was added, from the voltage lost at Imp.")
    analytic: float | None = described("The slope at Voc, from the key points.")


@strawberry.type(description="What a curve shows. Null is what cannot be said; `notes` say why.")
class CurveDiagnosis:
    measured: KeyPoints = described("As traced.")
    expected: KeyPoints | None = described("Of new modules in the same conditions.")
    at_stc: KeyPoints | None = described("Translated by IEC 60891.")
    findings: list[CurveFinding] = described("Empty if it has none of the shapes in `judged`.")
    judged: list[Shape] = described("The shapes that could be looked for.")
    notes: list[str] = described("What was assumed, and what could not be judged.")
    series_resistance: float | None = described("Of the whole, by a full fit, in Ω.")
    added_resistance: float | None = described("Above a new module's, in Ω per module.")
    shunt_resistance: float | None = described("Of the whole, in Ω. Null if it is too high to see.")
    resistance_ways: ResistanceWays = described("The simpler estimates.")
    steps: list[CurveStep] | None = described("Empty when it is smooth.")
    shaded_fraction: float | None = described("Of the substrings, those behind steps: 0 to 1.")
    substrings_bypassed: int | None = described("Those behind steps, and those that give nothing.")
    power_peaks: int | None = described("How many maxima the P-V curve has.")
    share_of_nameplate: float | None = described("The power at STC over the rated power.")
    warranted_share: float | None = described("What the warranty promises at its age, 0 to 1.")
    meets_warranty: bool | None = described("False if it falls short by more than 5 %.")
    module: str | None = described("The module type that it was judged by.")
    modules: int | None = described("In series: as stated, else as its voltage shows.")
    strings: int | None = described("In parallel: as stated, else as its current shows.")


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
