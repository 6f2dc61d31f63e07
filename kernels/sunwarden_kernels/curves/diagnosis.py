"""From a curve's points, or its key points alone, to what is wrong."""

from dataclasses import dataclass, field
from math import isnan, log, nan

from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.curves import judging, resistance
from sunwarden_kernels.curves.circuit import KeyPoints
from sunwarden_kernels.curves.findings import Finding, Shape
from sunwarden_kernels.curves.fitting import Fit, fit_smooth, fit_stepped
from sunwarden_kernels.curves.key_points import find_key_points
from sunwarden_kernels.curves.reference import LEAST_IRRADIANCE, Reference, Setup, reference_for
from sunwarden_kernels.curves.steps import Outline, Step
from sunwarden_kernels.curves.sweep import NoCurveError, Sweep, tidy
from sunwarden_kernels.curves.translation import Translation

UNKNOWN = KeyPoints(nan, nan, nan, nan)
# Of the curve's size. A circuit that lies further from the points does not describe them.
_POOR_FIT = 0.012
_UNSTEADY = 0.03
# Of Voc. With this much across the resistance at short circuit, the cells are past their knee.
_CHOKED = 0.85
_WHOLE_RESISTANCES = {
    "series": "of the model",
    "by_slope": "by the slope",
    "by_slope_at_stc": "by the slope at STC",
    "analytic": "by the analytic formula",
}


@dataclass
class Resistances:
    """A curve's resistances in Ω. All are of the whole curve but `added`.

    `added` is the series resistance of each module above a new one's.
    """

    series: float = nan
    shunt: float = nan
    added: float = nan
    by_slope: float = nan
    by_slope_at_stc: float = nan
    by_increment: float = nan
    analytic: float = nan


@dataclass
class Diagnosis:
    """What a curve shows.

    NaN and None are what cannot be said. `notes` say why, and what was assumed.
    """

    key_points: KeyPoints = UNKNOWN
    resistances: Resistances = field(default_factory=Resistances)
    steps: list[Step] | None = None
    power_peaks: int | None = None
    substrings_bypassed: int | None = None
    findings: list[Finding] = field(default_factory=list)
    # The shapes that were looked for.
    judged: set[Shape] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    is_dim: bool = False
    reference: Reference | None = None
    translation: Translation | None = None

    def judge(self, shape: Shape, finding: Finding | None) -> None:
        """Record that a shape was looked for, and the finding if there is one."""
        self.judged.add(shape)
        self.findings += [finding] if finding else []
        self.findings.sort(key=lambda each: list(Shape).index(each.shape))


def diagnose(voltage: Floats, current: Floats, setup: Setup) -> Diagnosis:
    """Find the faults that a measured I-V curve shows.

    Parameters
    ----------
    voltage, current : (points,), V and A, in any order and with either sign
    setup : the module, the counts and the conditions, as far as they are known

    Returns
    -------
    The key points, resistances and findings. For points that are no curve, only `notes`.

    References
    ----------
    Urbanetz (2019) for the shapes and resistances, and IEC 60891 for the translation to STC.
    """
    try:
        sweep = tidy(voltage, current)
    except NoCurveError as error:
        return Diagnosis(notes=[str(error)])
    outline = Outline(sweep)
    steps = outline.steps()
    free = None if steps else _if_close(fit_smooth(sweep), sweep)
    points = find_key_points(sweep, outline, free.circuit if free else None)
    diagnosis = Diagnosis(points, steps=steps, power_peaks=outline.power_peaks())
    diagnosis.notes += _remarks(sweep, outline, points)
    reference = _reference(diagnosis, setup)
    fit = _fit_like(sweep, diagnosis, reference, free) if reference else free
    if fit:
        diagnosis.steps = fit.steps
        diagnosis.resistances.series = fit.circuit.series_resistance
        diagnosis.resistances.shunt = fit.circuit.shunt_resistance
    elif reference and steps and reference.live_strings > 1:
        diagnosis.notes.append(
            "Shade on strings in parallel hides their resistances. Trace one string at a time."
        )
    elif reference or not steps:
        diagnosis.notes.append("No circuit fits its shape, so its resistances are not judged.")
    if not steps:
        diagnosis.resistances.by_slope = resistance.by_slope(sweep, points.voc)
        diagnosis.resistances.analytic = resistance.analytic(points)
    if reference:
        _compare(diagnosis, setup, reference, fit, free)
    elif fit and setup.module is None and not diagnosis.is_dim:
        for finding in judging.unusual_shapes(fit, points):
            diagnosis.judge(finding.shape, finding)
    _judge_steps(diagnosis, sweep)
    _drop_negative_resistances(diagnosis)
    return diagnosis


def diagnose_key_points(points: KeyPoints, setup: Setup) -> Diagnosis:
    """Find the faults that a curve's key points show, as `diagnose` does for a whole curve."""
    if not (0 < points.imp < points.isc and 0 < points.vmp < points.voc):
        return Diagnosis(notes=["Key points need 0 < Imp < Isc and 0 < Vmp < Voc."])
    diagnosis = Diagnosis(points, Resistances(analytic=resistance.analytic(points)))
    diagnosis.notes.append(
        "Key points do not show steps or a low shunt resistance, and either would pass for "
        "series resistance."
    )
    if reference := _reference(diagnosis, setup):
        working = _compare(diagnosis, setup, reference, None, None)
        healthy = reference.matched.wired(working)
        added = resistance.by_increment(points, healthy)
        diagnosis.resistances.series = healthy.series_resistance + added
        _judge_series(diagnosis, reference, added, 0, None)
        _translate(diagnosis, setup, reference, working)
    _drop_negative_resistances(diagnosis)
    return diagnosis


def _reference(diagnosis: Diagnosis, setup: Setup) -> Reference | None:
    """The healthy curve, if this one can be judged against it."""
    points, irradiance = diagnosis.key_points, setup.irradiance
    if setup.module is None:
        diagnosis.notes.append(
            "The module is not known, so there is no healthy curve to compare with."
        )
    elif not isnan(points.isc + points.pmp):
        diagnosis.reference = reference_for(points, setup, setup.module)
        diagnosis.notes += diagnosis.reference.notes
        irradiance = diagnosis.reference.irradiance
    diagnosis.is_dim = irradiance is not None and irradiance < LEAST_IRRADIANCE
    if diagnosis.is_dim:
        source = "" if setup.irradiance is not None else ", by its own current,"
        diagnosis.notes.append(
            f"The irradiance{source} is under {LEAST_IRRADIANCE} W/m², which is too low to judge "
            "anything but steps."
        )
    if diagnosis.is_dim or not (diagnosis.reference and diagnosis.reference.is_consistent):
        return None
    if setup.irradiance is None:
        diagnosis.notes.append("The irradiance is not known, so current and power are not judged.")
    if setup.temperature is None:
        diagnosis.notes.append(
            "The temperature is not known, so only a large loss of voltage can be seen, and "
            "power is not judged."
        )
    return diagnosis.reference


def _fit_like(
    sweep: Sweep, diagnosis: Diagnosis, reference: Reference, free: Fit | None
) -> Fit | None:
    """Fit with the module's own diode, so that the series resistance compares with a new one's."""
    if diagnosis.steps and reference.live_strings > 1:
        return None
    if diagnosis.steps:
        return _if_close(fit_stepped(sweep, diagnosis.steps, reference.matched), sweep)
    healthy = reference.matched.wired(_working(diagnosis.key_points, [], reference, free))
    return _if_close(fit_smooth(sweep, healthy.thermal_voltage), sweep)


def _if_close(fit: Fit | None, sweep: Sweep) -> Fit | None:
    return fit if fit and fit.scatter < _POOR_FIT + 1.5 * max(sweep.noise) else None


def _working(points: KeyPoints, steps: list[Step], reference: Reference, fit: Fit | None) -> float:
    """The share of the cells that give voltage. Shade and a leak lower Voc a little too."""
    healthy = reference.matched
    if isnan(points.voc):
        return 1
    dimmed = sum(step.share * log(max(step.current / points.isc, 1e-3)) for step in steps)
    if fit:
        leaks = (points.voc / c.shunt_resistance / points.isc for c in (fit.circuit, healthy))
        now, new = (log(max(1 - leak, 0.05)) for leak in leaks)
        dimmed += now - new
    return points.voc / (healthy.key_points.voc + healthy.thermal_voltage * dimmed)


def _compare(
    diagnosis: Diagnosis, setup: Setup, reference: Reference, fit: Fit | None, free: Fit | None
) -> float:
    points, ohms = diagnosis.key_points, diagnosis.resistances
    working = _working(points, diagnosis.steps or [], reference, fit)
    if points.isc * ohms.series > _CHOKED * points.voc:
        diagnosis.notes.append(
            "Its series resistance holds Isc down, so the current is not judged."
        )
    elif setup.irradiance is not None:
        diagnosis.judge(Shape.LOW_CURRENT, judging.low_current(points, reference))
    is_measured = setup.temperature is not None
    low = judging.low_voltage(working, reference, is_measured)
    if low or (is_measured and not isnan(points.voc)):
        diagnosis.judge(Shape.LOW_VOLTAGE, low)
        diagnosis.substrings_bypassed = max(judging.substrings_lost(working, reference), 0)
    if low and setup.irradiance is None and setup.strings is None:
        diagnosis.notes.append(
            "More strings in parallel, in less light, have a lower Voc too. Give the irradiance "
            "or the count of strings."
        )
    if not diagnosis.steps:
        ohms.by_increment = resistance.by_increment(points, reference.modelled)
        stc = reference.at_stc.wired(1, reference.live_strings / reference.strings)
        ohms.by_slope_at_stc = resistance.at_stc(
            ohms.by_slope, stc, reference.irradiance, reference.temperature
        )
    if fit:
        when_new = reference.matched.series_resistance * (working if low else 1)
        added = fit.circuit.series_resistance - when_new
        _judge_series(diagnosis, reference, added, fit.series_error, free)
        diagnosis.judge(Shape.LOW_SHUNT_RESISTANCE, judging.low_shunt(fit, reference, working))
    _translate(diagnosis, setup, reference, working)
    return working


def _judge_series(
    diagnosis: Diagnosis, reference: Reference, added: float, error: float, free: Fit | None
) -> None:
    each = reference.live_strings / reference.modules
    diagnosis.resistances.added = added * each
    finding = judging.high_series(added * each, error * each, diagnosis.key_points, reference, free)
    diagnosis.judge(Shape.HIGH_SERIES_RESISTANCE, finding)
    if finding and reference.live_strings > 1:
        diagnosis.notes.append(
            "In parallel, a shaded or short string can pass for series resistance. Trace one "
            "string at a time."
        )


def _translate(diagnosis: Diagnosis, setup: Setup, reference: Reference, working: float) -> None:
    if setup.irradiance is not None and setup.temperature is not None:
        live = reference.live_strings / reference.strings
        healthy, stc = (c.wired(1, live) for c in (reference.expected, reference.at_stc))
        series = diagnosis.resistances.series
        series = healthy.series_resistance if isnan(series) else series
        diagnosis.translation = Translation.between(healthy, stc, working, series)


def _judge_steps(diagnosis: Diagnosis, sweep: Sweep) -> None:
    if not diagnosis.steps:
        diagnosis.judged.add(Shape.STEPS)
        return
    reference, substrings = diagnosis.reference, None
    if reference and reference.is_consistent and reference.live_strings == 1:
        substrings = reference.modules * reference.module.bypass_diodes
        shaded = sum(max(round(step.share * substrings), 1) for step in diagnosis.steps)
        diagnosis.substrings_bypassed = min(
            (diagnosis.substrings_bypassed or 0) + shaded, substrings
        )
    isc = sweep.amps if isnan(diagnosis.key_points.isc) else diagnosis.key_points.isc
    diagnosis.judge(
        Shape.STEPS, judging.stepped(diagnosis.steps, isc, substrings, diagnosis.power_peaks or 1)
    )


def _drop_negative_resistances(diagnosis: Diagnosis) -> None:
    """`added` and `by_increment` are differences from a new module, and may well be negative."""
    ohms = vars(diagnosis.resistances)
    if negative := [name for name in _WHOLE_RESISTANCES if ohms[name] < 0]:
        ohms.update(dict.fromkeys(negative, nan))
        diagnosis.notes.append(
            f"The series resistance {' and '.join(map(_WHOLE_RESISTANCES.__getitem__, negative))} "
            "comes out negative, and is left out. The true one is too small for these points to "
            "show, or the sweep was too fast or unsteady."
        )


def _remarks(sweep: Sweep, outline: Outline, points: KeyPoints) -> list[str]:
    remarks = [f"Stray points were left out: {sweep.strays}."] if sweep.strays else []
    if dips := sweep.dips:
        remarks.append(
            "The light or the tracer was unsteady: the current dips by up to "
            f"{100 * max(dip.depth for dip in dips):.0f} % and comes back. Those points, "
            f"between {dips[0].start:.1f} and {dips[-1].end:.1f} V, were left out. "
            "Trace it again in steady light."
        )
    if any(dip.start < points.vmp < dip.end for dip in sweep.dips):
        remarks.append("The maximum of power lies among them, and is an estimate.")
    for name, value, gap in (("Isc", points.isc, sweep.x[0]), ("Voc", points.voc, sweep.y[-1])):
        if isnan(value):
            remarks.append(f"The sweep stays too far from {name} to tell it.")
        elif gap > 0.1:
            remarks.append(f"The sweep stops short of {name}, which is extrapolated.")
    if isnan(points.pmp):
        remarks.append("The sweep does not cross the maximum of power.")
    if sweep.is_sparse:
        remarks.append(
            "It has so few points that a step can hide between them, and pass for series or "
            "shunt resistance."
        )
    if outline.unsteadiness > _UNSTEADY + 4 * sweep.noise[1]:
        remarks.append("Its current rises in places: the light or the tracer was unsteady.")
    return remarks
