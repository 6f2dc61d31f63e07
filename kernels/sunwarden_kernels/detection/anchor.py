"""Where the healthy members of a group stand on one day: at their median, unless most fell."""

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask, divide
from sunwarden_kernels.detection.baselines import Baseline
from sunwarden_kernels.detection.expected import Expected
from sunwarden_kernels.groups import Groups

# Peers this far above the rest, and this many standard deviations, did not rise: the rest fell.
APART, APART_DEVIATIONS = 0.04, 3
# One device alone must stand this far above the rest, for two days. [sim]
FAR_APART = 0.08
# In a group of up to this many, one that stands apart is enough. [sim]
FEW = 4
# A device under this share of its peers, for its size, may have had a fault all along. [real]
WAS_LOW = 0.9
# While the noon sun is lower, in degrees, rows shade each other all day, from this much sunshine on.
ROW_SHADE_NOON, SOME_SUN = 20, 0.3


def find_anchor(
    expected: Expected,
    baseline: Baseline,
    rows: Integers,
    groups: Groups,
    relative: Floats,
    parent: Floats,
) -> tuple[Floats, Mask]:
    """Give the healthy level for each of the `rows`, and whether it stands above the median.

    `groups`, `relative` and `parent` are of those rows alone. `relative` is each device's day beside
    its group, and `parent` its parent's day beside the parent's own group.
    """
    trusted = expected.trusted[rows] & ~_has_caught_up(expected, rows, groups, relative)
    healthy = np.where(trusted, relative, np.nan)
    # A last healthy member that sinks below a faulty one has a fault too.
    is_alone = groups.count(~np.isnan(healthy)) < 2
    is_reference = trusted | expected.is_weak[rows]
    best = groups.maximum(np.where(is_reference, relative, np.nan))
    centre = np.where(is_alone, best, groups.median(healthy))
    margin = np.maximum(APART, APART_DEVIATIONS * baseline.noise[rows])
    is_high = (healthy > centre * (1 + margin)) & ~expected.is_new[rows]
    # Unlike devices can rise by themselves.
    is_high &= ~expected.prediction.is_unlike[rows]
    if expected.day.sun.max() < ROW_SHADE_NOON:
        # So can a front row. Only the parent could show that the others fell.
        is_high &= (expected.prediction.sunshine[rows].max(axis=1) < SOME_SUN) | ~np.isnan(parent)
    if is_high.any():
        again = is_high & baseline.was_high[rows]
        daily = expected.by_day[rows]
        centre = _after_a_fall(groups, healthy, centre, is_high, again, daily, parent)
    # The mean of the others is steadier than a median, and a small loss does not pull it down.
    near = np.abs(healthy - centre) < APART * centre
    own, others = np.where(near, healthy, 0), groups.count(near) - near
    anchor = np.where(others >= 2, divide(groups.total(own) - own, others), centre)
    if (is_unlike := expected.prediction.is_unlike[rows]).any():
        # Either of two unlike devices may well rise beside the other.
        is_pair = is_unlike & trusted & (groups.count(~np.isnan(healthy)) == 2)
        anchor = np.where(is_pair, groups.total(healthy) - healthy, anchor)
    return anchor, is_high


def _has_caught_up(expected: Expected, rows: Integers, groups: Groups, relative: Floats) -> Mask:
    """Devices that were always low for their size, and now rise towards their peers: mended."""
    usual = expected.baseline_ratio[rows]
    standing = usual / groups.median(usual)
    if not (is_low := (standing < WAS_LOW) & ~expected.prediction.is_unlike[rows]).any():
        return is_low
    rise = relative / groups.median(np.where(is_low, np.nan, relative))
    # Without a size it may only be small, unless it now stands level with them.
    lowest = np.where(expected.sizes.declared[rows], standing * (1 + APART), 1 - 2 * APART)
    return is_low & (lowest < standing * rise) & (standing * rise < 1 + 2 * APART)


def _after_a_fall(
    groups: Groups,
    healthy: Floats,
    centre: Floats,
    is_high: Mask,
    high_again: Mask,
    daily: Mask,
    parent: Floats,
) -> Floats:
    """The level of those that stand high where the rest fell together, and else the `centre`."""
    upper = groups.median(np.where(is_high, healthy, np.nan))
    agreeing = groups.count(is_high & (np.abs(healthy - upper) < APART * upper))
    # One alone could be a sensor's fault, or a daily total that caught up.
    few = (groups.count(~np.isnan(healthy)) <= FEW) & ((groups.count(high_again) > 0) | ~daily)
    lasting = groups.count(high_again & (healthy > centre * (1 + FAR_APART))) > 0
    fell = (agreeing >= np.where(few, 1, 2)) | lasting
    # If they fell, so did their parent.
    fall = 1 - divide(groups.mean(healthy), upper)
    fell = np.where(np.isnan(parent), fell, (parent < 1 - fall / 2) & (agreeing > 0))
    return np.where(fell, upper, centre)
