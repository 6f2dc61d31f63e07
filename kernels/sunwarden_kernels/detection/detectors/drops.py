"""Tests for a fall in a run of daily ratios. Days are the first axis, the newest first."""

from dataclasses import dataclass

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask, divide
from sunwarden_kernels.detection import _features

# In standard errors. High, because every device is tested every day at every length. [sim]
CERTAINTY = 5.0
# Outside winter, this loss for this many days is seldom chance: it takes fewer of them. [real]
DEEP_LOSS, DEEP_DAYS, DEEP_CERTAINTY = 0.14, 4, 4.0
# Errors last for days, so however long a loss is, it must be this many of one day's error. [real]
PER_DAY_CERTAINTY = 1.2
# A day that is judged by a few hours strays further than its error says. On its own, it needs this
# many standard errors, or this loss. [real]
ONE_DAY_CERTAINTY, PLAIN_LOSS = 12, 0.17
# The smallest loss that counts, by the days that show it. Healthy ratios wander by 1 % or so. [sim]
DAYS, MIN_LOSSES = (1, 2, 3, 5, 8, 12), (0.10, 0.06, 0.04, 0.03, 0.02, 0.014)
# A device has recovered within this share of its healthy level, or within twice its noise. [sim]
NEAR_ENOUGH = 0.03
# A day that has won back under this share of the loss is still faulty. [sim]
STILL_FAULTY = 0.25
# Recovery from a loss under this size takes this many days. Any takes at most the last. [sim]
SLIGHT_LOSS, DAYS_IF_SLIGHT, MAX_DAYS_TO_RECOVER = 0.05, 3, 7
# A slight loss is also over once it has been under this size for this many days. [real]
NEGLIGIBLE, DAYS_IF_NEGLIGIBLE = 0.011, 14


@dataclass(frozen=True)
class Drops:
    """Each device's likeliest fall: over its newest `days` days, from `before` to `after`."""

    found: Mask
    days: Integers
    judged_days: Floats
    before: Floats
    after: Floats


def find_drops(
    ratio: Floats,
    weight: Floats,
    earlier: tuple[Floats, Floats],
    longest: Integers,
    min_loss: Floats,
    factor: float,
    by_day: Mask | bool = False,
    sun_is_high: bool = False,
) -> Drops:
    """Split the days in two at every point, and take the split that differs most surely.

    `earlier` is the mean of still older days, and its weight. No fall reaches back more than
    `longest` days. `factor` scales the smallest loss that counts.
    """
    ratio, weight = (np.ascontiguousarray(days, np.float32) for days in (ratio, weight))
    longest = np.minimum(longest, len(ratio))
    score, days, judged_days, new_weight, before, after = _features.likeliest_drops(
        ratio, weight, *earlier, longest
    )
    min_loss = factor * np.maximum(np.interp(judged_days, DAYS, MIN_LOSSES), min_loss)
    is_low_today = (weight[0] > 0) & (ratio[0] < (before + after) / 2)
    loss = 1 - divide(after, before)
    is_deep = (loss >= DEEP_LOSS) & (judged_days >= DEEP_DAYS) & sun_is_high
    found = score >= np.where(is_deep, DEEP_CERTAINTY, CERTAINTY) ** 2 * min(factor, 1)
    found &= loss**2 * new_weight >= PER_DAY_CERTAINTY**2 * judged_days * min(factor, 1)
    found &= (loss >= min_loss) & (
        (judged_days > 1) | by_day | (score >= ONE_DAY_CERTAINTY**2) | (loss > PLAIN_LOSS)
    )
    return Drops(found & is_low_today, days.astype(np.intp), judged_days, before, after)


def days_recovered(
    shares: Floats, weight: Floats, level: float, noise: float, factor: float = 1
) -> int:
    """Count the newest days that show that a device at `level` is well again; 0 if it is not."""
    depth = 1 - level
    near_enough = min(max(depth, min(factor, 1) * MIN_LOSSES[-1]) / 2, max(NEAR_ENOUGH, 2 * noise))
    judged = np.flatnonzero(weight > 0)
    if len(judged) >= DAYS_IF_NEGLIGIBLE:
        days = judged[:DAYS_IF_NEGLIGIBLE]
        loss = 1 - np.average(shares[days], weights=weight[days])
        if depth < SLIGHT_LOSS and loss < factor * NEGLIGIBLE:
            return int(days[-1]) + 1
    for count in range(1, len(judged) + 1):
        days = judged[:count]
        if 1 - shares[days[-1]] > (1 - STILL_FAULTY) * depth:
            break
        loss = 1 - np.average(shares[days], weights=weight[days])
        is_sure = (depth - loss) * np.sqrt(weight[days].sum()) >= CERTAINTY
        is_sure |= count >= MAX_DAYS_TO_RECOVER
        if loss < near_enough and is_sure and (depth >= SLIGHT_LOSS or count >= DAYS_IF_SLIGHT):
            return int(days[-1]) + 1
    return 0
