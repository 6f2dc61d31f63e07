"""A diagnosis in the form in which it is printed and stored."""

from dataclasses import astuple
from math import isfinite
from typing import Annotated, Self

from pydantic import BaseModel, BeforeValidator

from sunwarden.curves.files.traces import Trace
from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.curves.circuit import Circuit, KeyPoints
from sunwarden_kernels.curves.diagnosis import Diagnosis, diagnose, diagnose_key_points
from sunwarden_kernels.curves.findings import Shape
from sunwarden_kernels.curves.reference import Setup
from sunwarden_kernels.curves.translation import Translation

# Of the power at STC, from a tracer and its sensors in the field.
POWER_UNCERTAINTY = 0.05


def _known(value: float | None) -> float | None:
    return None if value is None or not isfinite(value) else float(f"{value:.6g}")


Figure = Annotated[float | None, BeforeValidator(_known)]


class Points(BaseModel):
    """A curve's key points, in A, V and W."""

    isc: Figure = None
    voc: Figure = None
    imp: Figure = None
    vmp: Figure = None
    pmp: Figure = None
    fill_factor: Figure = None


class Detail(BaseModel):
    """A finding with its evidence, its likely causes and what to check."""

    finding: Shape
    evidence: str
    causes: list[str]
    check: str


class StepFigures(BaseModel):
    """Where a step in the curve is, and the share of the substrings behind it."""

    voltage: Figure
    current: Figure
    share: Figure


class Ways(BaseModel):
    """The series resistance in ohms, by each method of estimating it."""

    slope: Figure
    slope_at_stc: Figure
    increment: Figure
    analytic: Figure


class CurveResult(Points):
    """The diagnosis of a curve. New fields need defaults, since stored results lack them."""

    series_resistance: Figure
    added_resistance: Figure
    shunt_resistance: Figure
    resistance_ways: Ways
    steps: int | None
    each_step: list[StepFigures]
    shaded_fraction: Figure
    substrings_bypassed: int | None
    power_peaks: int | None
    findings: list[Shape]
    details: list[Detail]
    judged: list[Shape]
    notes: list[str]
    is_dim: bool
    missing_strings: int | None = None
    module: str | None = None
    modules: int | None = None
    strings: int | None = None
    irradiance: Figure = None
    temperature: Figure = None
    expected: Points | None = None
    stc: Points | None = None
    share_of_nameplate: Figure = None
    warranted_share: Figure = None
    meets_warranty: bool | None = None
    # The fields of the kernels' `Circuit` and `Translation`, from which curves are drawn.
    expected_circuit: list[Figure] | None = None
    translation: list[Figure] | None = None

    @classmethod
    def of(cls, trace: Trace, setup: Setup, notes: list[str]) -> Self:
        if trace.key_points:
            diagnosis = diagnose_key_points(trace.key_points, setup)
        else:
            diagnosis = diagnose(trace.voltage, trace.current, setup)
        ohms, steps = diagnosis.resistances, diagnosis.steps
        return cls.model_validate(
            {
                **_points(diagnosis.key_points),
                "series_resistance": ohms.series,
                "added_resistance": ohms.added,
                "shunt_resistance": ohms.shunt,
                "resistance_ways": {
                    "slope": ohms.by_slope,
                    "slope_at_stc": ohms.by_slope_at_stc,
                    "increment": ohms.by_increment,
                    "analytic": ohms.analytic,
                },
                "steps": None if steps is None else len(steps),
                "each_step": [vars(step) for step in steps or ()],
                "shaded_fraction": None if steps is None else sum(step.share for step in steps),
                "substrings_bypassed": diagnosis.substrings_bypassed,
                "power_peaks": diagnosis.power_peaks,
                "findings": [finding.shape for finding in diagnosis.findings],
                "details": [
                    Detail(finding=f.shape, evidence=f.evidence, causes=f.causes, check=f.check)
                    for f in diagnosis.findings
                ],
                "judged": [shape for shape in Shape if shape in diagnosis.judged],
                "notes": [*trace.conditions.notes, *notes, *diagnosis.notes],
                "is_dim": diagnosis.is_dim,
                "module": setup.module and setup.module.name,
                "irradiance": setup.irradiance,
                "temperature": setup.temperature,
                **_against_the_module(diagnosis, setup),
            }
        )

    def verdict(self) -> str:
        if self.findings:
            return f"{', '.join(finding.title_text for finding in self.findings).capitalize()}."
        if len(self.judged) == len(Shape):
            return "No findings."
        looked_for = ", ".join(shape.title_text.lower() for shape in self.judged)
        return f"No findings among: {looked_for}." if self.judged else "Not judged."

    def setting(self) -> str:
        """Describe the module and the weather, as in "14 × REC275PE, 812 W/m², 47 °C"."""
        counts = [f"{count} × " for count in (self.strings, self.modules) if count and count > 1]
        parts = (
            self.module and "".join(counts) + self.module,
            self.irradiance is not None and f"{self.irradiance:,.0f} W/m²",
            self.temperature is not None and f"{self.temperature:.1f} °C",
        )
        return ", ".join(part for part in parts if part)

    def expected_curve(self) -> tuple[Floats, Floats] | None:
        if self.expected_circuit is None:
            return None
        return Circuit(*(float("inf") if v is None else v for v in self.expected_circuit)).trace()

    def at_stc(self, voltage: Floats, current: Floats) -> tuple[Floats, Floats] | None:
        if self.translation is None:
            return None
        return Translation(*(value or 0 for value in self.translation)).point(voltage, current)


def _points(points: KeyPoints) -> dict[str, float]:
    return points._asdict() | {"pmp": points.pmp, "fill_factor": points.fill_factor}


def _against_the_module(diagnosis: Diagnosis, setup: Setup) -> dict[str, object]:
    if not (reference := diagnosis.reference):
        return {"modules": setup.modules, "strings": setup.strings}
    figures: dict[str, object] = {
        "modules": reference.modules,
        "strings": reference.strings,
        "missing_strings": reference.missing_strings or None,
        "expected": _points(reference.expected.key_points),
        "expected_circuit": astuple(reference.expected),
    }
    if diagnosis.translation:
        stc = diagnosis.translation.key_points(diagnosis.key_points)
        warranted = setup.warranted_share
        share = stc.pmp / (reference.module.rated.pmp * reference.modules * reference.strings)
        # The warranty is of the modules, and says nothing of those that are not connected.
        of_live = share * reference.strings / reference.live_strings
        figures |= {
            "stc": _points(stc),
            "translation": astuple(diagnosis.translation),
            "share_of_nameplate": share,
            "warranted_share": warranted,
            "meets_warranty": None
            if warranted is None
            else of_live >= warranted * (1 - POWER_UNCERTAINTY),
        }
    return figures
