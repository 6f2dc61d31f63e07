"""The performance indicator, output over installed power, and its 95 % rule (Jorge, 2015)."""

from enum import StrEnum

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask, divide
from sunwarden_kernels.groups import Groups
from sunwarden_kernels.sums import group_sums, row_sums


class Standing(StrEnum):
    NORMAL = "normal"
    LOW = "low"
    FAILED = "failed"


def mean_output(values: Floats, within: Mask, dark: Mask) -> Floats:
    """Each row's mean over the samples `within`. A blank is zero in the dark, and else left out."""
    known = ~np.isnan(values) & within
    counts = row_sums(known | (dark & within))
    return np.where((known & ~dark).any(axis=1), divide(row_sums(values, known), counts), np.nan)


def share_of_peers(values: Floats, size: Floats, groups: Groups) -> Floats:
    """Each device's output over the mean of those of its group, itself too, that are not at zero.

    Only the samples that the device has are compared, so a gap does not lower its share.
    """
    if not len(groups):
        return np.full(len(values), np.nan)
    outputs = divide(values, size[:, None].astype(np.float32))
    sums, known = row_sums(outputs), ~np.isnan(outputs)
    outputs[~(sums > 0)] = np.nan
    means = divide(*group_sums(outputs, np.ones(len(outputs)), groups)).astype(np.float32)
    peers = row_sums(groups.spread(means), known)
    has_peer = groups.count(row_sums(known) > 0) > 1
    return np.where(has_peer, divide(np.maximum(sums, 0), peers), np.nan)


def share_of_working(figures: Floats) -> Floats:
    """Each row's figure over its column's mean among the rows that are not at zero."""
    working = figures > 0
    mean = divide(np.where(working, figures, 0).sum(axis=0), working.sum(axis=0))
    return np.where((~np.isnan(figures)).sum(axis=0) > 1, np.maximum(figures, 0) / mean, np.nan)


def standing(share: float | None, low_ratio: float = 0.95) -> Standing | None:
    if share is None or np.isnan(share):
        return None
    if share <= 0:
        return Standing.FAILED
    return Standing.LOW if share < low_ratio else Standing.NORMAL


def monthly_mean(daily: Floats) -> float:
    """The days at zero are left out."""
    working = daily[daily > 0]
    return float(working.mean()) if working.size else 0.0 if (daily <= 0).any() else np.nan


def strings_lost(share: float, strings: int, tolerance: float = 0.04) -> int | None:
    """k, if a constant share is (n − k)/n of n strings."""
    lost = round((1 - share) * strings)
    matches = abs(1 - lost / strings - share) <= min(tolerance, 0.3 / strings)
    return lost if matches and 0 < lost < strings else None
