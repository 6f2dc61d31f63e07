"""Sums up a day: how each device did beside its peers, and how far that can be trusted."""

from dataclasses import dataclass

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask, divide, fill, weighted_row_medians
from sunwarden_kernels.detection.expectation import Expectation
from sunwarden_kernels.detection.limits import clipped
from sunwarden_kernels.detection.memory import Memory
from sunwarden_kernels.glossary import HOUR
from sunwarden_kernels.groups import Groups

# Of a day's ratio, until a device has shown its own.
FIRST_NOISE = 0.015
LEAST_BRIGHTNESS, LEAST_ELEVATION, LEAST_HOURS = 0.05, 6, 2
# Peers this far above the rest did not rise: the rest fell.
APART = 0.04
LOW_HOUR = 0.93


@dataclass(frozen=True)
class Comparison:
    """`share` is the day's output over the device's healthy one; NaN where it was not judged."""

    share: Floats
    # How many times noisier than a good day this one is, and the noise that its hours add.
    dullness: Floats
    unevenness: Floats
    # False where every peer has a fault of its own.
    against_healthy: Mask
    expected_kwh: Floats
    actual_kwh: Floats
    judged_hours: Integers
    low_hours: Integers


def compare(
    expectation: Expectation, memory: Memory, excused: Mask, ordered: Mask, until: int
) -> Comparison:
    """Judge by the samples before `until`, without those `excused` or `ordered` down."""
    outputs, devices, groups = expectation.outputs, expectation.outputs.devices, expectation.groups
    values, by_peers = outputs.values, expectation.by_peers

    def hourly(figures: Floats, where: Mask) -> Floats:
        sums = np.add.reduceat(np.where(where, figures, 0), outputs.hour_starts, axis=1)
        return sums.astype(np.float64) * (outputs.step / HOUR)

    present = ~np.isnan(values) & expectation.in_use
    counted = present & ~excused & ~ordered & expectation.has_peers
    # A device too weak to count as live is judged against one that is.
    counted &= (expectation.live_peers > 1) | (values < 0.1 * by_peers)
    counted &= ~devices.are_units[:, None]
    judged = _judged_samples(expectation, memory, counted, until)
    own, peers = hourly(values, judged), hourly(by_peers, judged)
    present &= ~np.isnan(expectation.expected)
    all_own, all_expected = hourly(values, present), hourly(expectation.expected, present)

    enough = judged.sum(axis=1) * outputs.step >= LEAST_HOURS * HOUR
    relative, anchor = np.full(len(devices), np.nan), np.ones(len(devices))
    # By hour, what a device would give over what it gives, were all below it healthy.
    restoring: Floats = np.ones(own.shape)
    for rows in reversed(devices.levels):
        ratios = divide(own[rows] * restoring[rows], peers[rows])
        relative[rows] = np.where(enough[rows], weighted_row_medians(ratios, peers[rows]), np.nan)
        plain = relative * divide(own.sum(axis=1), (own * restoring).sum(axis=1))
        # A child's failed sensor must not lift its parent above every peer.
        relative[rows] = np.fmin(relative, np.fmax(plain, groups.maximum(plain)))[rows]
        relative[rows] = np.where(enough[rows], relative[rows], np.nan)
        anchor[rows] = fill(_anchor(expectation, memory, relative), 1)[rows]
        healthy = all_expected[rows] * anchor[rows, None]
        unjudged = np.maximum(healthy, all_own[rows] * restoring[rows])
        unjudged = np.where(
            devices.are_units[rows, None], all_own[rows] * restoring[rows], unjudged
        )
        healthy = np.where(np.isnan(relative[rows, None]), unjudged, healthy)
        above, below = np.zeros(own.shape), np.zeros(own.shape)
        np.add.at(above, devices.parent[rows], healthy)
        np.add.at(below, devices.parent[rows], all_own[rows])
        restoring = fill(divide(above, below), restoring)

    by_hour = divide(own * restoring, peers * anchor[:, None])
    share = np.where(groups.count(~np.isnan(relative)) > 1, relative / anchor, np.nan)
    spread = weighted_row_medians(np.abs(by_hour - share[:, None]), peers)
    good_day = 0.6 * outputs.sky.clear.sum() * (outputs.step / HOUR) * expectation.full[:, -1]
    healthy_peers = groups.count(expectation.trusted & ~np.isnan(relative)) - expectation.trusted
    bits = 1 << np.arange(own.shape[1])
    return Comparison(
        share=share,
        dullness=np.sqrt(np.clip(divide(good_day, peers.sum(axis=1)), 1, 16)),
        unevenness=0.6 * spread,
        against_healthy=healthy_peers > 0,
        expected_kwh=hourly(by_peers, counted).sum(axis=1) * anchor * expectation.kw_per_unit,
        actual_kwh=(hourly(values, counted) * restoring).sum(axis=1) * expectation.kw_per_unit,
        judged_hours=(peers > 0) @ bits,
        low_hours=(by_hour < LOW_HOUR) @ bits,
    )


def noise(memory: Memory) -> Floats:
    return fill(np.sqrt(memory.variance), FIRST_NOISE)


def _judged_samples(expectation: Expectation, memory: Memory, counted: Mask, until: int) -> Mask:
    outputs = expectation.outputs
    daily = outputs.is_daily[:, None]
    in_time = (outputs.sky.elevation > LEAST_ELEVATION) & (np.arange(len(outputs.times)) < until)
    judged = counted & (daily | (in_time & (expectation.brightness >= LEAST_BRIGHTNESS)))
    unclipped = judged & ~clipped(expectation, memory)
    # A day that is flat throughout is better judged as it is than not at all.
    keep = unclipped.sum(axis=1) >= np.maximum(
        judged.sum(axis=1) / 4, LEAST_HOURS * HOUR / outputs.step
    )
    return np.where(keep[:, None], unclipped, judged)


def _anchor(expectation: Expectation, memory: Memory, relative: Floats) -> Floats:
    """Where the healthy members of each group stand: their median, unless most fell together."""
    groups: Groups = expectation.groups
    healthy = np.where(expectation.trusted, relative, np.nan)
    # A last healthy member that sinks below a faulty one has a fault too.
    alone = groups.count(~np.isnan(healthy)) < 2
    centre = np.where(alone, groups.maximum(relative), groups.median(healthy))
    high = (memory.judged_days >= 3) & (
        healthy > centre * (1 + np.maximum(APART, 4 * noise(memory)))
    )
    upper = groups.median(np.where(high, healthy, np.nan))
    agreeing = groups.count(high & (np.abs(healthy - upper) < APART * upper))
    # One alone could be a sensor's fault, or a daily total that caught up.
    few = (groups.count(~np.isnan(healthy)) <= 4) & ~expectation.outputs.is_daily
    return np.where(agreeing >= np.where(few, 1, 2), upper, centre)
