"""Measured against expected I-V and P-V, as a picture."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from sunwarden.curves.files.traces import Trace
from sunwarden.curves.results import CurveResult
from sunwarden.errors import InputError
from sunwarden_kernels.arrays import Floats

FORMATS = (".png", ".svg", ".pdf")
MAX_CURVES = 6
# Okabe and Ito's, which the colour-blind can tell apart.
MEASURED, EXPECTED, MARKED = "#0072B2", "#777777", "#D55E00"


def save_plot(path: Path, curves: list[tuple[str, Trace, CurveResult]]) -> None:
    """Draw the curves into a file. Of many, those with the most findings and power are drawn."""
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"The plot's name must end in {', '.join(FORMATS)}.", field="plot")
    ranked = sorted(curves, key=lambda curve: (len(curve[2].findings), curve[2].pmp or 0))
    shown = [curve for curve in curves if any(curve is best for best in ranked[-MAX_CURVES:])]
    figure = Figure(figsize=(11, 4.4 * len(shown)), layout="constrained")
    for part, curve in zip(figure.subfigures(len(shown), squeeze=False)[:, 0], shown, strict=True):
        _draw(part, *curve)
    if len(shown) < len(curves):
        figure.suptitle(f"{len(shown)} of {len(curves):,} curves", color=EXPECTED)
    try:
        figure.savefig(path, dpi=120)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.", field="plot") from None


def _draw(part: SubFigure, title: str, trace: Trace, result: CurveResult) -> None:
    verdict = textwrap.shorten(f"{title}. {result.verdict()}", 130)
    part.suptitle(f"{verdict}\n{result.setting()}", x=0.01, ha="left", parse_math=False)
    voltage, current = _upright(trace)
    expected = result.expected_curve()
    for axes, is_power in zip(part.subplots(1, 2), (False, True), strict=True):
        if expected:
            heights = expected[1] * (expected[0] if is_power else 1)
            axes.plot(expected[0], heights, "--", color=EXPECTED, label="Expected")
        heights = current * (voltage if is_power else 1)
        axes.plot(voltage, heights, ".", color=MEASURED, markersize=4, label="Measured")
        if result.vmp and result.imp and result.pmp:
            top = result.pmp if is_power else result.imp
            axes.plot(result.vmp, top, "D", color=MARKED, label=f"Maximum: {result.pmp:,.1f} W")
        for step in result.each_step:
            axes.axvline(step.voltage or 0, color=MARKED, linestyle=":", linewidth=1)
        _frame(axes, is_power)


def _upright(trace: Trace) -> tuple[Floats, Floats]:
    if points := trace.key_points:
        return np.array([0, points.vmp, points.voc]), np.array([points.isc, points.imp, 0])
    return trace.tidied()


def _frame(axes: Axes, is_power: bool) -> None:
    axes.set(xlabel="Voltage (V)", ylabel="Power (W)" if is_power else "Current (A)")
    axes.set_xlim(left=0)
    axes.set_ylim(0, axes.get_ylim()[1] * 1.04)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    if is_power:
        axes.legend(loc="upper left", frameon=False)
