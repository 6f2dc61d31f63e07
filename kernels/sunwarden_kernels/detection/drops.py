"""Tests for a fall in a run of daily ratios. Days are the first axis, the newest first."""

from dataclasses import dataclass

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask, divide, fill

# In standard errors. High, because every device is tested every day at every length.
CERTAINTY = 5.0
# The least loss that counts, by the days that show it. Healthy ratios wander by a percent or so.
_DAYS, _LOSS = (1, 2, 3, 5, 8, 12), (0.10, 0.06, 0.04, 0.03, 0.02, 0.014)


@dataclass(frozen=True)
class Drops:
    """Each device's likeliest fall: over its newest `days` days, from `before` to `after`."""

    found: Mask
    days: Integers
    before: Floats
    after: Floats


def find_drops(
    ratio: Floats,
    weight: Floats,
    earlier: Floats,
    earlier_weight: Floats,
    longest: Integers,
    least_loss: Floats,
    factor: float,
) -> Drops:
    """Split the days in two at every point, and take the split that differs most surely.

    `earlier` is the mean of still older days. No fall reaches back more than `longest` days.
    `factor` scales the least loss that counts.
    """
    weight = weight.astype(np.float64)
    recent_weight, recent_sum = weight.cumsum(axis=0), (weight * fill(ratio, 0)).cumsum(axis=0)
    base_weight = earlier_weight + (recent_weight[-1] - recent_weight)
    before = divide(earlier * earlier_weight + (recent_sum[-1] - recent_sum), base_weight)
    after = divide(recent_sum, recent_weight)
    loss = 1 - divide(after, before)
    sureness = loss / np.sqrt(divide(1, recent_weight) + divide(1, base_weight))
    possible = (weight > 0) & (np.arange(len(ratio))[:, None] < longest)
    sureness = np.where(possible, fill(sureness, 0), 0)
    best = sureness.argmax(axis=0), np.arange(ratio.shape[1])
    judged_days = (weight > 0).cumsum(axis=0)[best]
    least = factor * np.maximum(np.interp(judged_days, _DAYS, _LOSS), least_loss)
    low_today = (weight[0] > 0) & (ratio[0] < (before[best] + after[best]) / 2)
    found = (
        (sureness[best] >= CERTAINTY * min(factor, 1) ** 0.5) & (loss[best] >= least) & low_today
    )
    return Drops(found, best[0] + 1, before[best], after[best])


def days_recovered(shares: Floats, weight: Floats, level: float, noise: float) -> int:
    """How many of the newest days show that a device at `level` is well again; 0 if it is not."""
    depth = 1 - level
    near_enough = min(depth / 2, max(0.03, 2 * noise))
    judged = np.flatnonzero(weight > 0)
    for count in range(1, len(judged) + 1):
        days = judged[:count]
        if 1 - shares[days[-1]] > 0.75 * depth:
            break
        loss = 1 - np.average(shares[days], weights=weight[days])
        sure = (depth - loss) * np.sqrt(weight[days].sum()) >= CERTAINTY or count >= 7
        if loss < near_enough and sure and (depth >= 0.05 or count >= 3):
            return int(days[-1]) + 1
    return 0
