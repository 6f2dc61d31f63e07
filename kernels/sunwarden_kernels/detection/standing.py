"""Devices that never fell, but stand below their peers: weak from the start, or by slow drift."""

from dataclasses import dataclass

import numpy as np

from sunwarden_kernels.arrays import (
    Floats,
    Mask,
    divide,
    fill,
    row_medians,
    weighted_row_medians,
)
from sunwarden_kernels.detection.comparison import ROW_SHADE_ELEVATION, noise
from sunwarden_kernels.detection.expectation import Expectation
from sunwarden_kernels.detection.memory import Memory
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.outputs import Basis

DAYS = 10
CERTAINTY = 4.0
# The least shortfall that counts, by the days that show it. Healthy devices differ a little.
_DAYS, _LEAST = (1, 2, 4, 8), (0.12, 0.07, 0.055, 0.035)
LEAST_AMONG_FEW = 0.04
# With this many of one kind, their own scatter says how far healthy ones differ.
MANY, DEVIATIONS = 12, 3.8
LARGEST_SAMPLE = 32
SETTLED_DAYS = 14
FAR_ABOVE = 0.1
LEAST_IN_DEEP_WINTER, LEAST_IF_STEADY, STEADY_ERROR = 0.15, 0.045, 0.03


@dataclass(frozen=True)
class Standing:
    """`reference` is the ratio that a weak device should have, and `ratio` the one it has."""

    weak: Mask
    drifted: Mask
    ratio: Floats
    reference: Floats


def assess_standing(expectation: Expectation, memory: Memory, factor: float) -> Standing:
    weight = np.where(memory.faulty, 0, memory.weight)[:DAYS]
    days = np.count_nonzero(weight, axis=0)
    ratio = weighted_row_medians(memory.ratio[:DAYS].T, weight.T).astype(np.float64)
    known = fill(ratio, np.where(memory.judged_days > 0, expectation.usual, np.nan))

    def standing_by(size: Floats) -> Floats:
        per_size = divide(known * expectation.sizes.size, size * memory.allowance)
        return divide(per_size, _healthy_level(expectation, per_size))

    plain = standing_by(expectation.sizes.size)
    kindest = np.fmax.reduce([plain, *map(standing_by, _other_sizes(expectation, memory))])
    least = np.maximum(np.interp(days, _DAYS, _LEAST), _least_by_scatter(expectation, kindest))
    # Devices differ more under cloud, by how much of the sky they see.
    sunny_days = np.count_nonzero(memory.sunny_hours[:DAYS] * (weight > 0), axis=0)
    least = np.where(
        (sunny_days < 3) & ~expectation.outputs.is_daily, np.maximum(least, _LEAST[1]), least
    )
    least = np.maximum(factor * least, CERTAINTY * np.sqrt(divide(1, weight.sum(axis=0))))
    sun_is_high = expectation.outputs.sky.elevation.max() > ROW_SHADE_ELEVATION
    # Under a low sun, only a loss that is the same in every hour cannot be the shade of a row.
    steady = (weight > STEADY_ERROR**-2).sum(axis=0) >= np.maximum(0.7 * days, 3)
    steady &= (sunny_days >= 3) & ~expectation.outputs.is_daily
    if not sun_is_high:
        least = np.maximum(least, np.where(steady, LEAST_IF_STEADY, LEAST_IN_DEEP_WINTER))
    wandering = factor * np.maximum(LEAST_AMONG_FEW, 0.03 + 2 * noise(memory))
    # What once stood well must have moved further, for the seasons move everything a little.
    least = np.where(memory.best_standing > 1 - least, np.maximum(least, wandering + 0.01), least)
    of_best = divide(plain, memory.best_standing)
    drifted = (of_best < 1 - np.maximum(least, wandering)) & ~(kindest < of_best - 0.02)
    share = np.where(drifted, of_best, kindest)
    reference = divide(ratio, share)
    low_today = (weight[0] > 0) & (memory.ratio[0] < (ratio + reference) / 2)
    settled = (memory.judged_days >= SETTLED_DAYS) & (days >= DAYS - 2) & sun_is_high
    memory.best_standing = np.fmax(memory.best_standing, np.where(settled, plain, np.nan))
    return Standing((share < 1 - least) & low_today, drifted, ratio, reference)


def _healthy_level(expectation: Expectation, per_size: Floats) -> Floats:
    """The median, unless sizes are declared and some agree on a level far above it."""
    groups = expectation.groups
    centre = groups.median(per_size)
    level = groups.spread(row_medians(_without_lowest(groups.table(per_size))))
    high = (per_size > centre * (1 + FAR_ABOVE)) & expectation.sizes.declared
    if not high.any():
        return level
    upper = groups.median(np.where(high, per_size, np.nan))
    agreeing = groups.count(high & (np.abs(per_size - upper) < 0.04 * upper))
    # Two strings on one input, which is no fault of the others.
    doubled = np.abs(upper / centre - 2) < 0.15
    enough = agreeing >= np.maximum(groups.count(~np.isnan(per_size)) / 5, 1)
    return np.where(enough & ~doubled, upper, level)


def _without_lowest(table: Floats) -> Floats:
    """A weak device must not lower the level that it is held against."""
    ordered = np.sort(table, axis=1)
    ordered[(~np.isnan(table)).sum(axis=1) > 1, 0] = np.nan
    return ordered


def _other_sizes(expectation: Expectation, memory: Memory) -> list[Floats]:
    """Other fair ways to size a device. It is weak only if it is so by all of them."""
    outputs, devices = expectation.outputs, expectation.outputs.devices
    # A longer string has more kWp but the same current.
    in_parallel = fill(devices.strings, np.where(devices.are(Kind.STRING), 1, np.nan))
    inputs_in_use = devices.sum_of_children((devices.declared | memory.has_produced) * 1.0)
    return [
        np.where(outputs.basis == Basis.CURRENT, in_parallel, np.nan),
        np.where(expectation.sizes.declared, np.nan, inputs_in_use),
    ]


def _least_by_scatter(expectation: Expectation, standing: Floats) -> Floats:
    """From the gaps between pairs of peers, which small groups show as truly as large ones."""
    groups, kinds = expectation.groups, expectation.outputs.devices.kind
    least = np.full(len(kinds), LEAST_AMONG_FEW)
    table = groups.table(np.where(expectation.trusted, standing, np.nan))[:, :LARGEST_SAMPLE]
    first, second = np.triu_indices(table.shape[1], 1)
    for kind in np.unique(kinds[groups.leaders]):
        alike = table[kinds[groups.leaders] == kind]
        gaps = np.abs(alike[:, first] - alike[:, second])
        gaps = gaps[gaps < FAR_ABOVE]
        if gaps.size and np.count_nonzero(~np.isnan(alike)) >= MANY:
            # For a normal scatter, four gaps in ten are under 0.74 deviations.
            least[kinds == kind] = min(DEVIATIONS * np.quantile(gaps, 0.4) / 0.74, 0.08)
    return least
