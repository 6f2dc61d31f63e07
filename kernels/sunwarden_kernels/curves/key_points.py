"""Key points from noisy points: each from a small fit to those around it, as in ASTM E1036."""

from math import nan

import numpy as np

from sunwarden_kernels.curves._shapes import line
from sunwarden_kernels.curves.circuit import Circuit, KeyPoints
from sunwarden_kernels.curves.steps import Outline
from sunwarden_kernels.curves.sweep import Sweep

# A sweep that starts or stops further than this from an end does not show that end.
FURTHEST_FROM_ISC, FURTHEST_FROM_VOC = 0.75, 0.75
_AROUND_PEAK, _NEAR_VMP = np.linspace(-1, 1, 201), np.linspace(0.95, 1.05, 11)
_POWERS_AROUND_PEAK = np.vander(_AROUND_PEAK, 5)


def find_key_points(sweep: Sweep, outline: Outline, fitted: Circuit | None) -> KeyPoints:
    """Find Isc, Voc and the maximum power point, in A and V.

    A smooth curve's `fitted` circuit stands in where points are few or missing.
    """
    model = fitted.key_points if fitted else None
    x, y = sweep.x, sweep.y
    first_dent = outline.x[outline.dents[0]] if outline.dents else 1
    near = x < x[0] + min(0.25, 0.6 * first_dent)
    if x[0] > FURTHEST_FROM_ISC:
        isc = nan
    elif model and (x[0] > 0.15 or np.count_nonzero(near) < 4):
        isc = model.isc
    else:
        near[:2] = True
        isc = line(x[near], y[near])[0] * sweep.amps
    last_level = outline.y[outline.dents[-1]] if outline.dents else 1
    near = y < max(y[-1], 0) + 0.3 * last_level
    if y[-1] > FURTHEST_FROM_VOC * last_level:
        voc = nan
    elif model and y[-1] > 0.1:
        voc = model.voc
    elif fitted and np.count_nonzero(near) < 3:
        voc = x[-1] * sweep.volts + fitted.key_points.voc - fitted.voltage_at(y[-1] * sweep.amps)
    elif last_level < 0.1:
        # So low a step ends within the noise, where a line could point anywhere.
        voc = sweep.volts
    else:
        near[-2:] = True
        voc = line(y[near], x[near])[0] * sweep.volts
    return KeyPoints(isc, voc, *_peak(sweep, outline, model))


def _peak(sweep: Sweep, outline: Outline, model: KeyPoints | None) -> tuple[float, float]:
    power = outline.x * outline.y
    top = int(power.argmax())
    if top in (0, len(power) - 1):
        return nan, nan
    first = max([0, *(dent for dent in outline.dents if dent < top)])
    last = min([len(power) - 1, *(dent for dent in outline.dents if dent > top)])
    # Shade can make a peak so sharp that a polynomial follows only its tip.
    near = first + np.flatnonzero(power[first : last + 1] > (0.9 if model else 0.96) * power[top])
    x = sweep.x[near]
    has_gap = model and any(dip.covers(model.vmp * _NEAR_VMP).any() for dip in sweep.dips)
    if has_gap or len(near) < 8 or not near[1] < top < near[-2] or x[-1] - x[0] < 1e-3:
        return model[2:] if model else (outline.y[top] * sweep.amps, outline.x[top] * sweep.volts)
    middle, half = (x[-1] + x[0]) / 2, (x[-1] - x[0]) / 2
    terms = np.vander((x - middle) / half, 5)
    normal = terms.T @ terms + 1e-12 * np.eye(5)
    smooth = _POWERS_AROUND_PEAK @ np.linalg.solve(normal, terms.T @ (x * sweep.y[near]))
    at = middle + half * _AROUND_PEAK[smooth.argmax()]
    return float(smooth.max() / at * sweep.amps), float(at * sweep.volts)
