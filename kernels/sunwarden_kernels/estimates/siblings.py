"""Makes the estimates of one plant agree with each other, and with the figures that are stated.

Detection compares siblings by their sizes, and only if they face alike. So like devices must get
the very same figures, and not each its own noise.
"""

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask, divide, fill
from sunwarden_kernels.devices import Devices

# Sizes within this share of each other are one size: modules' tolerance and mismatch.
SAME_SIZE = 0.04
# A stated size corrects the estimates around it by at most this factor. Beyond it, some of the
# equipment is probably not logged.
MAX_CORRECTION = 1.3
# Amperes of one string of crystalline modules at STC, from small old cells to the largest.
MIN_STRING_AMPERES, MAX_STRING_AMPERES = 5, 19
# Inputs with more strings than this cannot be counted, and may be this far from a whole number.
MAX_STRINGS, COUNT_TOLERANCE = 4, 0.12


def shared_planes(misfit: Floats, plausible: Mask) -> Integers:
    """Choose few planes that suit all devices, the most widely plausible first.

    Both arguments are (devices, planes). A device with no plausible plane gets -1.
    """
    chosen = np.full(len(misfit), -1)
    while (left := (chosen < 0) & plausible.any(axis=1)).any():
        members = left & plausible[:, plausible[left].sum(axis=0).argmax()]
        suits_all = plausible[members].all(axis=0)
        chosen[members] = np.where(suits_all, misfit[members].sum(axis=0), np.inf).argmin()
    return chosen


def consistent_sizes(fitted: Floats, devices: Devices, candidates: Mask) -> Floats:
    """Return kWp for each device: alike for like devices, and adding up to their parent's.

    `candidates` are the devices that give power, whether or not a size was `fitted` for them.
    """
    sizes = fitted.copy()
    for rows in devices.levels:
        sizes[rows] = _pooled(sizes[rows])
        for parent in np.unique(devices.parent[rows]):
            family = rows[(devices.parent[rows] == parent) & candidates[rows]]
            stated, whole = devices.dc_kw[family], fill(devices.dc_kw, sizes)[parent]
            factors = divide(stated, sizes[family])
            if not np.isnan(factors).all():
                factor = float(np.nanmedian(factors))
            else:
                unstated = sizes[family][np.isnan(stated)].sum()
                factor = float(divide(whole - np.nansum(stated), unstated))
            if 1 / MAX_CORRECTION < factor < MAX_CORRECTION:
                sizes[family] *= factor
    return sizes


def string_counts(amperes: Floats) -> Floats:
    """Count the parallel strings of sibling inputs from their currents at STC. NaN is unknown."""
    if not (known := amperes[amperes > 0]).size:
        return np.full(len(amperes), np.nan)
    units = np.sort(np.concatenate([known / count for count in range(1, MAX_STRINGS)]))[::-1]
    # Thin film gives less, so inputs that are all alike may have a single string of any current.
    is_large_enough = units >= min(MIN_STRING_AMPERES, 0.75 * np.median(known))
    units = units[is_large_enough & (units <= MAX_STRING_AMPERES), None]
    counts = np.clip(np.round(amperes / units), 1, MAX_STRINGS)
    is_whole = np.abs(amperes / units / counts - 1) <= COUNT_TOLERANCE / np.sqrt(counts)
    if not units.size or is_whole.sum(axis=1).max() <= len(known) / 2:
        return np.full(len(amperes), np.nan)
    best = is_whole.sum(axis=1).argmax()
    return np.where(is_whole[best], counts[best], np.nan)


def _pooled(sizes: Floats) -> Floats:
    """Give each cluster of sizes its median, the largest cluster first."""
    pooled = np.full(len(sizes), np.nan)
    while (left := np.isnan(pooled) & (sizes > 0)).any():
        ordered = np.sort(sizes[left])
        ends = np.searchsorted(ordered, ordered * (1 + 2 * SAME_SIZE), side="right")
        first = (ends - np.arange(len(ordered))).argmax()
        cluster = ordered[first : ends[first]]
        pooled[left & (sizes >= cluster[0]) & (sizes <= cluster[-1])] = np.median(cluster)
    return pooled
