"""Where a difference from the healthy curve becomes a finding: beyond the sensors' errors."""

from dataclasses import replace

from sunwarden_kernels.curves.circuit import KeyPoints
from sunwarden_kernels.curves.findings import Finding, Shape
from sunwarden_kernels.curves.fitting import Fit
from sunwarden_kernels.curves.reference import (
    CURRENT_LOSS,
    LEAST_VOLTAGE_LOSS,
    SENSOR_ERROR,
    Reference,
)
from sunwarden_kernels.curves.steps import Step

# Of the expected Voc: half a substring, from LEAST_VOLTAGE_LOSS up to this.
MOST_VOLTAGE_LOSS = 0.05
# Of the power, beyond what a new module loses.
SERIES_LOSS, SHUNT_LOSS = 0.04, 0.025
# A model's series resistance only serves its fit, and sound modules differ from it by up to this.
# Below it, the fill factor must have fallen by all of its loss, and above it by half.
CERTAIN_SERIES_LOSS, FILL_FACTOR_LOSS = 0.06, 0.03
# With no module to compare with: what hardly any crystalline module of the CEC library loses.
UNUSUAL_SERIES_LOSS, UNUSUAL_SHUNT_LOSS = 0.18, 0.12
_STANDARD_ERRORS = 3
_OPEN_STRING = ("a blown string fuse", "an open connector, switch or cable")
_CHECK_STRINGS = "Check each string's fuse and connectors, and measure its current with a clamp."


def low_current(points: KeyPoints, reference: Reference) -> Finding | None:
    """Report an Isc that is well under the expected one, and whether whole strings explain it."""
    expected = reference.expected.key_points.isc
    if not (loss := 1 - points.isc / expected) > CURRENT_LOSS:
        return None
    text = f"Isc is {points.isc:.2f} A, {100 * loss:.0f} % under the expected {expected:.2f} A"
    strings = reference.strings
    if missing := reference.missing_strings:
        text += (
            f": the current of {strings - missing} of its {strings} strings. "
            f"{_counted(missing, 'string')} {'is' if missing == 1 else 'are'} missing."
        )
        return Finding(Shape.LOW_CURRENT, text, (_OPEN_STRING, _CHECK_STRINGS))
    if strings > 1 and loss + SENSOR_ERROR > 1 / strings:
        is_whole = abs(loss - round(loss * strings) / strings) < SENSOR_ERROR
        usual = Shape.LOW_CURRENT.causes
        causes = (*_OPEN_STRING, *usual) if is_whole else (*usual, *_OPEN_STRING)
        check = f"{_CHECK_STRINGS} If all are alike, align the sensor and clean the modules."
        text += f", which is as much as {loss * strings:.1f} of its {strings} strings give."
        return Finding(Shape.LOW_CURRENT, text, (causes, check))
    return Finding(Shape.LOW_CURRENT, f"{text}.")


def substrings_lost(working: float, reference: Reference) -> int:
    """Count the substrings whose voltage is missing, or return -1 if Voc is not low.

    `working` is the share of the healthy Voc that the curve has.
    """
    substrings = reference.modules * reference.module.bypass_diodes
    limit = min(max(0.5 / substrings, LEAST_VOLTAGE_LOSS), MOST_VOLTAGE_LOSS)
    return round((1 - working) * substrings) if 1 - working > limit else -1


def low_voltage(working: float, reference: Reference, is_measured: bool) -> Finding | None:
    """Report a low Voc. `is_measured` says whether the temperature was measured."""
    if (lost := substrings_lost(working, reference)) < 0:
        return None
    expected, diodes = reference.matched.key_points.voc, reference.module.bypass_diodes
    text = (
        f"Voc is {(1 - working) * expected:.1f} V ({100 * (1 - working):.1f} %) under the expected "
        f"{expected:.1f} V"
    )
    if not is_measured:
        return Finding(Shape.LOW_VOLTAGE, f"{text}, which is more than heat can explain.")
    whole = f", or {_counted(lost // diodes, 'module')}" if lost and not lost % diodes else ""
    size = _counted(lost, "substring") + whole if lost else "less than a substring"
    return Finding(Shape.LOW_VOLTAGE, f"{text}: the voltage of {size}.")


def high_series(
    added: float, error: float, points: KeyPoints, reference: Reference, free: Fit | None
) -> Finding | None:
    """Report a series resistance that costs enough power to be a fault.

    `added` and its `error` are in Ω per module. The `free` fit has found its own diode.
    """
    if not added > max(_STANDARD_ERRORS * error, 0):
        return None
    loss = _cost(added, reference)
    bluntness = 1 - points.fill_factor / reference.matched.key_points.fill_factor
    is_certain = loss > CERTAIN_SERIES_LOSS and not bluntness < FILL_FACTOR_LOSS / 2
    is_likely = loss > SERIES_LOSS and bluntness > FILL_FACTOR_LOSS
    if not (is_certain or (is_likely and not (free and _is_a_soft_diode(free, reference)))):
        return None
    whole = added * reference.modules / reference.live_strings
    in_all = f", {whole:.2f} Ω in all," if reference.modules > 1 else ""
    return Finding(
        Shape.HIGH_SERIES_RESISTANCE,
        f"Series resistance is {added:.2f} Ω a module{in_all} above a new one's, which costs "
        f"about {100 * loss:.0f} % of the power in full sun.",
    )


def _cost(added: float, reference: Reference) -> float:
    """The share of a module's power at STC. The peak moves, so it is not in proportion."""
    new = reference.module.standard.at_stc
    worn = replace(new, series_resistance=new.series_resistance + max(added, 0))
    return 1 - worn.key_points.pmp / new.key_points.pmp


def _is_a_soft_diode(free: Fit, reference: Reference) -> bool:
    """A knee rounder than the model's passes for resistance while the model's diode is held."""
    max_series = free.circuit.series_resistance + _STANDARD_ERRORS * free.series_error
    each = reference.live_strings / reference.modules
    added = (max_series - reference.matched.series_resistance) * each
    return _cost(added, reference) < SERIES_LOSS


def low_shunt(fit: Fit, reference: Reference, working: float) -> Finding | None:
    """Report a shunt resistance that leaks clearly more than a new module's."""
    healthy, measured = reference.matched.wired(working), fit.circuit.shunt_resistance
    excess = 1 / measured - 1 / healthy.shunt_resistance
    loss = excess * healthy.key_points.vmp / healthy.key_points.imp
    is_clear = excess > _STANDARD_ERRORS * fit.leak_error
    if not (loss > SHUNT_LOSS and is_clear and measured < healthy.shunt_resistance / 1.5):
        return None
    return Finding(
        Shape.LOW_SHUNT_RESISTANCE,
        f"Shunt resistance is {measured:,.0f} Ω, and leaks about {100 * min(loss, 1):.0f} % "
        "more of the current than in new modules.",
    )


def unusual_shapes(fit: Fit, points: KeyPoints) -> list[Finding]:
    """Report resistances that no healthy crystalline module has, when the module is unknown."""
    ohms, circuit = points.voc / points.isc, fit.circuit
    caveat = "which is beyond what healthy crystalline modules show; thin film can."
    findings = []
    leak = 1 / circuit.shunt_resistance - _STANDARD_ERRORS * fit.leak_error
    if leak * ohms > UNUSUAL_SHUNT_LOSS:
        text = f"Shunt resistance is {circuit.shunt_resistance:,.0f} Ω, {caveat}"
        findings.append(Finding(Shape.LOW_SHUNT_RESISTANCE, text))
    series = circuit.series_resistance - _STANDARD_ERRORS * fit.series_error
    if series / ohms > UNUSUAL_SERIES_LOSS:
        text = f"Series resistance is {circuit.series_resistance:.2f} Ω, {caveat}"
        findings.append(Finding(Shape.HIGH_SERIES_RESISTANCE, text))
    return findings


def stepped(steps: list[Step], isc: float, substrings: int | None, peaks: int) -> Finding:
    """Describe a curve's steps as a finding."""
    parts = []
    for step in steps:
        count = substrings and max(round(step.share * substrings), 1)
        who = f"{count} of {substrings}" if count else f"about {100 * step.share:.0f} % of the"
        loss = f"{100 * (1 - step.current / isc):.0f} % less current"
        parts.append(f"{who} substrings {'gives' if count == 1 else 'give'} {loss}")
    more = f" Power has {peaks} peaks, and a tracker may settle on a lower one." * (peaks > 1)
    text = f"The curve has {_counted(len(steps), 'step')}: {'; '.join(parts)}.{more}"
    return Finding(Shape.STEPS, text)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
