"""Compares devices' output with each mount's under a clear sky, and leaves out what is not clear.

Output is a size times a mount's curve. Haze, dirt and heat change a day's level more than its
shape, so a day's level counts for less.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask, Singles, divide, fill, row_medians

# How much a day's level counts, beside its shape.
LEVEL_WEIGHT = 0.3
# Shares of a device's peak: a reading further than this from the curve is cloud, shade or a limit.
# The first rounds are lenient, since they start from a curve that such readings have bent.
TOLERANCES = (0.2, 0.1, 0.06, 0.05, 0.05)
# A day is clear if this share of its readings lie on the curve, and it has so many of those.
MIN_SHARE_ON_CURVE, MIN_READINGS = 0.6, 4
# And if its level is within this share of the clearest days'.
MAX_HAZE = 0.15
# Neighbouring readings that differ by less than this share are on a plateau.
FLAT = 0.004
# Totals are taken from days with this share of the best day's light, and need so many such days.
LONG_DAY, MIN_TOTALS = 0.7, 10


@dataclass(frozen=True)
class Fit:
    """How well each mount explains each device."""

    # (devices, mounts): the mean squared misfit, as a share of the device's mean squared output.
    misfit: Floats
    # (devices, mounts): the output at STC that it implies, in the device's own unit.
    size: Floats
    # (devices, days)
    is_clear: Mask

    @classmethod
    def blank(cls, devices: int, mounts: int, days: int) -> Self:
        misfit, size = np.ones((2, devices, mounts))
        return cls(misfit, size, np.zeros((devices, days), np.bool_))

    def put(self, places: Integers, part: "Fit") -> None:
        """Take over the fit of some of the devices."""
        self.misfit[places], self.size[places] = part.misfit, part.size
        self.is_clear[places] = part.is_clear


def fit_shapes(values: Singles, curves: Singles, allowed: Mask) -> Fit:
    """Fit devices that are read within the day.

    Parameters
    ----------
    values : (devices, days, slots). NaN where a reading is missing or the sun is low.
    curves : (mounts, days, slots), the output under a clear sky as a share of that at STC
    allowed : (devices, mounts), the mounts that each may have
    """
    peak = np.quantile(fill(values, 0).max(axis=2), 0.9, axis=1)
    shares = divide(values, peak[:, None, None]).astype(np.float32)
    usable = (shares > 0) & ~_held_down(shares)
    weights = usable * _smoothness(shares)
    shares = fill(shares, 0)
    for tolerance in TOLERANCES:
        misfit, _ = _least_squares(shares, weights, curves)
        curve = curves[np.where(allowed, misfit, np.inf).argmin(axis=1)]
        weights = _clear_weights(shares, usable, curve, tolerance)
    misfit, size = _least_squares(shares, weights, curves)
    return Fit(np.where(allowed, misfit, np.inf), size * peak[:, None], weights.sum(axis=2) > 0)


def misfit_on(days: Mask, values: Singles, curves: Singles) -> Floats:
    """Return each device's misfit to its best curve on those days, with no reading left out."""
    peaks = fill(values, 0).max(axis=(1, 2), keepdims=True)
    shares = fill(divide(values, peaks), 0).astype(np.float32)
    weights = ((shares > 0) & days[:, None]).astype(np.float32)
    misfit = _least_squares(shares, weights, curves)[0].min(axis=1)
    return np.where(weights.any(axis=(1, 2)), misfit, 0)


def fit_totals(values: Singles, curves: Singles, allowed: Mask) -> Fit:
    """Fit devices by their daily totals alone, which tell no mount from another.

    The arguments are those of `fit_shapes`. All allowed mounts fit, and that with the median size
    counts as the best.
    """
    fit, expected = Fit.blank(len(values), *curves.shape[:2]), curves.sum(axis=2)
    totals = np.where(np.isnan(values).mean(axis=2) < 0.5, fill(values, 0).sum(axis=2), 0)
    for place, mounts in enumerate(map(np.flatnonzero, allowed)):
        usual = expected[mounts].mean(axis=0)
        # The plane matters least when the days are long.
        days = (totals[place] > 0) & (usual >= LONG_DAY * usual.max())
        if days.sum() < MIN_TOTALS:
            continue
        level = divide(totals[place], usual)
        clearest = np.quantile(level[days], 0.85)
        fit.is_clear[place] = clear = days & (np.abs(level - clearest) <= MAX_HAZE / 2 * clearest)
        sizes = divide(totals[place, clear].sum(), expected[mounts][:, clear].sum(axis=1))
        fit.size[place, mounts], fit.misfit[place, mounts] = sizes, 1e-9
        fit.misfit[place, mounts[np.argsort(sizes)[len(sizes) // 2]]] = 0
    return fit


def _held_down(shares: Singles) -> Mask:
    """Mark the readings on a plateau, as when an inverter clips or is curtailed."""
    is_flat = np.abs(np.diff(shares)) <= FLAT * shares[..., 1:]
    held = np.zeros(shares.shape, np.bool_)
    held[..., 1:] |= is_flat
    held[..., :-1] |= is_flat
    return held


def _smoothness(shares: Singles) -> Singles:
    """Return (devices, days, 1): a first weight, high for bright days with one rise and fall."""
    peak = fill(shares, 0).max(axis=2)
    bends = fill(np.abs(np.diff(shares, 2)), 0).sum(axis=2)
    roughness = fill(divide(bends, peak), np.inf)
    weights = peak**2 / (0.3 + roughness) ** 4
    return (weights[..., None]).astype(np.float32)


def _least_squares(shares: Singles, weights: Singles, curves: Singles) -> tuple[Floats, Floats]:
    """Return each device's misfit and size for each mount."""
    cross, square, by_day = np.zeros((3, len(shares), len(curves)))
    for day in range(shares.shape[1]):
        curve = curves[:, day].T
        day_cross, day_square = (weights * shares)[:, day] @ curve, weights[:, day] @ curve**2
        by_day += day_cross**2 / np.maximum(day_square, 1e-12)
        cross += day_cross
        square += day_square
    size = cross / np.maximum(square, 1e-12)
    explained = (1 - LEVEL_WEIGHT) * by_day + LEVEL_WEIGHT * size * cross
    whole = (weights * shares**2).sum(axis=(1, 2), dtype=np.float64)
    return 1 - explained / np.maximum(whole, 1e-12)[:, None], size


def _clear_weights(shares: Singles, usable: Mask, curve: Singles, tolerance: float) -> Singles:
    """Weigh each reading by how near it is to the curve at its day's level, by Tukey's biweight."""
    ratios = np.where(usable, divide(shares, curve), np.nan)
    level = row_medians(ratios.reshape(-1, shares.shape[2])).reshape(shares.shape[:2])
    distance = fill(np.abs(shares - level[..., None] * curve) / tolerance, 1)
    near = usable & (distance < 1)
    needed = np.maximum(MIN_SHARE_ON_CURVE * usable.sum(axis=2), MIN_READINGS)
    is_clear = near.sum(axis=2) >= needed
    levels = np.where(is_clear, level, np.nan)
    brighter = np.where(levels >= row_medians(levels)[:, None], levels, np.nan)
    clearest = row_medians(brighter)[:, None]
    is_clear &= np.abs(level - clearest) <= max(MAX_HAZE, 2 * tolerance) * clearest
    return (near * is_clear[..., None] * (1 - np.minimum(distance, 1) ** 2) ** 2).astype(np.float32)
