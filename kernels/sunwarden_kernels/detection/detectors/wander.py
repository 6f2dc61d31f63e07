"""How far healthy inputs stray from their peers by themselves.

A day's error leaves out what lasts for weeks, such as dust or a meter's drift, and that does not
average out. Some plants' strings wander ten times as far as others', so it is measured for each
group. An inverter is the mean of its inputs, and wanders less.
"""

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask, divide, fill, weighted_row_medians
from sunwarden_kernels.detection.baselines import RECENT_DAYS, History
from sunwarden_kernels.detection.expected import Expected
from sunwarden_kernels.devices import PLANT

# Days up to this far apart are compared.
MAX_LAG_DAYS = 7
# For a normal scatter, the median gap between two days is so many standard deviations.
MEDIAN_GAP = 0.954
# A few days may agree by chance. The wander is raised by this over the days after the first. [sim]
FEW_DAYS = 3

_NEWER, _OLDER = np.nonzero(np.triu(np.tri(RECENT_DAYS, k=MAX_LAG_DAYS), 1))


def input_wander(expected: Expected, history: History, wanted: Mask) -> Floats:
    """Give the standard deviation of a day's ratio in each `wanted` input's group, and else 0.

    Medians over the days and over the group keep a fault from raising it.
    """
    groups, own = expected.compared.groups, np.full(len(wanted), np.nan)
    wanted = wanted & (expected.day.devices.parent > PLANT)
    if not wanted.any():
        return np.zeros(len(wanted))
    rows = np.flatnonzero(groups.count(wanted) > 0)
    ratio, weight = history.ratio.T[rows], history.weight.T[rows]
    gaps = np.abs(divide(ratio[:, _NEWER], ratio[:, _OLDER]) - 1)
    gap = weighted_row_medians(gaps, np.minimum(weight[:, _NEWER], weight[:, _OLDER]))
    own[rows] = gap / MEDIAN_GAP * (1 + divide(FEW_DAYS, np.count_nonzero(weight, axis=1) - 1))
    return fill(groups.median(own), 0) * wanted
