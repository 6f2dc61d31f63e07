"""Sums up a day: how each device did beside its peers, and how far that can be trusted."""

from dataclasses import dataclass

import numpy as np

from sunwarden_kernels.arrays import (
    Floats,
    Integers,
    Mask,
    divide,
    fill,
    total,
    weighted_row_medians,
)
from sunwarden_kernels.detection.episodes import Pattern
from sunwarden_kernels.detection.expectation import Expectation
from sunwarden_kernels.detection.limits import clipped
from sunwarden_kernels.detection.memory import Memory
from sunwarden_kernels.devices import Devices
from sunwarden_kernels.glossary import HOUR
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.groups import Groups
from sunwarden_kernels.sums import row_sums, span_sums

# Of a day's ratio, until a device has shown its own.
FIRST_NOISE = 0.015
LEAST_BRIGHTNESS, LEAST_ELEVATION, LEAST_HOURS = 0.05, 6, 2
# Peers this far above the rest did not rise: the rest fell.
APART = 0.04
# One device alone must stand this far above the rest, for two days.
FAR_APART = 0.08
# By how much the meters of healthy devices differ.
CALIBRATION = 0.01
LOW_HOUR, FAINT = 0.93, 0.1
# Under a sun this low, rows shade each other: that shows as so many devices being so far off.
ROW_SHADE_ELEVATION, MANY_OFF, OFF = 22, 0.12, 0.04
# Sunshine from lower still meets the horizon and every fence, and adds this error to a day.
GRAZING_ELEVATION, GRAZING_ERROR = 14, 0.05
# Shade moves with the sun. A loss that changes by less than this through the day is something else.
STEADY = 0.015
# Of a clear sky.
SUNNY, SOME_SUN = 0.55, 0.35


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
    kw_per_unit: Floats
    # By device and hour, in its own unit. `day_expected` has the hours that were not judged too.
    by_hour: Floats
    expected_by_hour: Floats
    day_expected: Floats
    sunny: Mask
    # What a device would give over what it gives, were all below it healthy.
    restoring: Floats
    many_dipped: Mask
    # By hour.
    high_sun: Mask
    # By sample: where any inverter is clipped, and where the plant can be held against a sensor.
    held_back: Mask
    steady: Mask


def compare(
    expectation: Expectation, memory: Memory, excused: Mask, shaded: Integers, until: int
) -> Comparison:
    """Judge by the samples before `until`, without those `excused` or in `shaded` hours."""
    outputs, devices, groups = expectation.outputs, expectation.outputs.devices, expectation.groups
    values, by_peers = outputs.values, expectation.by_peers

    def hourly(figures: Floats | Mask, where: Mask | None = None) -> Floats:
        return span_sums(figures, outputs.hour_starts, where) * (outputs.step / HOUR)

    present = ~np.isnan(values) & expectation.in_use
    counted = present & ~excused & expectation.has_peers
    # A device too weak to count as live is judged against one that is.
    counted &= (expectation.live_peers > 1) | (values < FAINT * by_peers)
    counted[devices.are_units] = False
    held_back, sun = clipped(expectation, memory, until), outputs.sky.elevation
    in_time = (sun > LEAST_ELEVATION) & (np.arange(len(sun)) < until)
    judged = _judged_samples(expectation, counted, in_time, held_back)
    own, peers = hourly(values, judged), hourly(by_peers, judged)
    clear = hourly(outputs.sky.clear.astype(np.float32) * expectation.full, judged)
    sunny = peers > SUNNY * clear
    direct = (peers > 0) & (own > SOME_SUN * clear)[expectation.leaves].any(axis=0)
    elevation = sun[np.minimum(outputs.hour_starts + HOUR // outputs.step // 2, len(sun) - 1)]
    ratios = divide(own, peers)
    restless = _restlessness(ratios, peers, outputs.is_daily)
    contested = _row_shade(expectation, ratios, direct, restless)
    contested &= elevation < ROW_SHADE_ELEVATION
    own[:, contested] = peers[:, contested] = 0
    bits = 1 << np.arange(own.shape[1])
    weights = np.where(shaded[:, None] & bits, peers / 100, peers)
    unrestored = weighted_row_medians(divide(own, peers), weights)
    unrestored[groups.count(~np.isnan(unrestored)) < 2] = np.nan
    present &= ~np.isnan(expectation.expected)
    all_own, all_expected = hourly(values, present), hourly(expectation.expected, present)

    lengths = hourly(judged)
    enough = (lengths * (weights == peers))[:, ~contested].sum(axis=1) >= LEAST_HOURS - 1e-6
    was_high, known_share = memory.was_high.copy(), memory.shares()[:, None]
    # A child with no reading is taken to do as it last did.
    unheard = hourly(by_peers, np.isnan(values) & expectation.in_use)
    relative, anchor = np.full(len(devices), np.nan), np.ones(len(devices))
    restoring: Floats = np.ones(own.shape)
    below: Floats = np.zeros(own.shape)
    was_whole = _was_whole(expectation, memory)
    for rows in reversed(devices.levels):
        restored = own[rows] * restoring[rows]
        ratios = divide(restored, peers[rows])
        relative[rows] = np.where(enough[rows], weighted_row_medians(ratios, weights[rows]), np.nan)
        plain, of_parent = np.full((2, len(devices)), np.nan)
        plain[rows] = relative[rows] * divide(own[rows].sum(axis=1), restored.sum(axis=1))
        # A child's failed sensor must not lift its parent above every peer. A true loss may:
        # it leaves the parent in the same proportion to its children as its peers are.
        of_parent[rows] = weighted_row_medians(divide(below[rows], all_own[rows]), weights[rows])
        borne_out = relative * (divide(of_parent, groups.maximum(of_parent)) - CALIBRATION)
        ceiling = np.fmax(groups.maximum(plain), np.where(was_whole, borne_out, np.nan))
        relative[rows] = np.fmin(relative, np.fmax(plain, ceiling))[rows]
        relative[rows] = np.where(enough[rows], relative[rows], np.nan)
        found, high = _anchor(expectation, memory, relative, unrestored[devices.parent], was_high)
        # A device too faint to count as live has only the one that is to go by.
        anchor[rows] = np.where(found > FAINT, found, 1)[rows]
        memory.was_high[rows] = np.where(np.isnan(relative), was_high, high)[rows]
        healthy = all_expected[rows] * anchor[rows, None]
        unjudged = np.fmax(healthy, divide(all_own[rows] * restoring[rows], known_share[rows]))
        unjudged = np.where(
            devices.are_units[rows, None], all_own[rows] * restoring[rows], unjudged
        )
        as_it_is = ~(relative[rows] < anchor[rows] * (1 + FAR_APART))
        healthy = np.where(as_it_is[:, None], unjudged, healthy)
        above = _by_parent(healthy + unheard[rows], rows, devices)
        below = _by_parent(all_own[rows] + unheard[rows] * known_share[rows], rows, devices)
        np.divide(above, below, out=restoring, where=(below > 0) & ~np.isnan(above))

    by_hour = divide(own * restoring, peers * anchor[:, None])
    compared = (groups.count(~np.isnan(relative)) > 1) | (relative < FAINT)
    share = np.where(compared, relative / anchor, np.nan)
    spread = weighted_row_medians(np.abs(by_hour - share[:, None]), weights)
    good_day = 0.6 * outputs.sky.clear.sum() * (outputs.step / HOUR) * expectation.full[:, -1]
    healthy_peers = groups.count(expectation.trusted & ~np.isnan(relative)) - expectation.trusted
    grazing = divide(
        (peers * (direct & (elevation < GRAZING_ELEVATION))).sum(axis=1), peers.sum(axis=1)
    )
    dipped = (by_hour < 0.8 * share[:, None]).sum(axis=1) >= 2
    inverters = np.unique(devices.inverter[1:])
    any_held_back = held_back[inverters].any(axis=0)
    return Comparison(
        share=share,
        dullness=np.sqrt(np.clip(divide(good_day, peers.sum(axis=1)), 1, 16)),
        unevenness=np.hypot(
            0.6 * spread, np.minimum(2 * restless, GRAZING_ERROR) * fill(grazing, 0)
        ),
        against_healthy=healthy_peers > 0,
        expected_kwh=row_sums(by_peers, counted)
        * (outputs.step / HOUR)
        * anchor
        * expectation.kw_per_unit,
        actual_kwh=(hourly(values, counted) * restoring).sum(axis=1) * expectation.kw_per_unit,
        judged_hours=(peers > 0) @ bits,
        low_hours=(by_hour < LOW_HOUR) @ bits,
        kw_per_unit=expectation.kw_per_unit,
        by_hour=np.where(lengths >= 0.4, by_hour, np.nan),
        expected_by_hour=peers * anchor[:, None],
        day_expected=all_expected.sum(axis=1) * anchor,
        sunny=sunny,
        restoring=restoring,
        many_dipped=groups.count(dipped) >= np.maximum(groups.count(~np.isnan(share)) / 3, 2),
        high_sun=elevation > 12,
        held_back=any_held_back,
        steady=in_time & ~any_held_back & (sun > min(ROW_SHADE_ELEVATION, 0.8 * sun.max())),
    )


def noise(memory: Memory) -> Floats:
    return fill(np.sqrt(memory.variance), FIRST_NOISE)


def _by_parent(hours: Floats, rows: Integers, devices: Devices) -> Floats:
    """For every device, the sum of the `hours` of its children among `rows`."""
    width = hours.shape[1]
    cells = devices.parent[rows, None] * width + np.arange(width)
    sums = np.bincount(cells.ravel(), hours.ravel(), len(devices) * width)
    return sums.reshape(-1, width).astype(np.float64, copy=False)


def _was_whole(expectation: Expectation, memory: Memory) -> Mask:
    """False above an input that was always low: it may only be smaller than its siblings."""
    whole = memory.judged_days > 0
    for episode in memory.open:
        if episode.pattern is Pattern.FROM_THE_START:
            whole[expectation.outputs.devices.line_of(memory.rows[episode.device])] = False
    return whole


def _restlessness(ratios: Floats, weights: Floats, daily: Mask) -> Floats:
    """How far each device's hours lie from its day, on average. Infinite where none can tell."""
    off = np.abs(ratios - weighted_row_medians(ratios, weights)[:, None])
    mean = divide(total(off * weights), weights.sum(axis=1))
    return np.where(daily | ((weights > 0).sum(axis=1) < 3), np.inf, mean)


def _row_shade(expectation: Expectation, ratios: Floats, sunny: Mask, restless: Floats) -> Mask:
    """The hours in which many devices are off their usual level."""
    rows = np.flatnonzero(expectation.leaves & expectation.trusted)
    seen = sunny[rows] & ~np.isnan(ratios[rows])
    off = seen & (np.abs(ratios[rows] - 1) > OFF) & (restless[rows, None] > STEADY)
    return off.sum(axis=0) >= np.maximum(MANY_OFF * seen.sum(axis=0), 2)


def _judged_samples(expectation: Expectation, counted: Mask, in_time: Mask, clipped: Mask) -> Mask:
    outputs = expectation.outputs
    daily = outputs.is_daily
    judged = counted & in_time & (expectation.brightness >= LEAST_BRIGHTNESS)
    judged[daily] = counted[daily] & (outputs.sky.elevation.max() > GRAZING_ELEVATION)
    unclipped = judged & ~clipped
    # A day that is flat throughout is better judged as it is than not at all.
    keep = row_sums(unclipped) >= np.maximum(
        row_sums(judged) / 4, LEAST_HOURS * HOUR / outputs.step
    )
    # Inverters may each be held at a level of their own, which says nothing of their health.
    keep |= outputs.devices.are(Kind.INVERTER)
    unclipped[~keep] = judged[~keep]
    return unclipped


def _anchor(
    expectation: Expectation, memory: Memory, relative: Floats, parent: Floats, was_high: Mask
) -> tuple[Floats, Mask]:
    """Where the healthy members of each group stand: their median, unless most fell together.

    `parent` is each device's parent beside its own peers. Also return who stands above the median.
    """
    groups: Groups = expectation.groups
    healthy = np.where(expectation.trusted, relative, np.nan)
    # A last healthy member that sinks below a faulty one has a fault too.
    alone = groups.count(~np.isnan(healthy)) < 2
    centre = np.where(alone, groups.maximum(relative), groups.median(healthy))
    high = (memory.judged_days >= 3) & (
        healthy > centre * (1 + np.maximum(APART, 3 * noise(memory)))
    )
    if high.any():
        centre = _after_a_fall(expectation, healthy, centre, high, was_high, parent)
    # The mean of the others is steadier than a median, and a small loss does not pull it down.
    near = np.abs(healthy - centre) < APART * centre
    others = groups.count(near) - near
    sums = groups.spread(total(groups.table(np.where(near, healthy, np.nan)))) - np.where(
        near, healthy, 0
    )
    return np.where(others >= 2, divide(sums, others), centre), high


def _after_a_fall(
    expectation: Expectation,
    healthy: Floats,
    centre: Floats,
    high: Mask,
    was_high: Mask,
    parent: Floats,
) -> Floats:
    """The level of those that stand `high` where the rest fell together, and else the `centre`."""
    groups = expectation.groups
    upper = groups.median(np.where(high, healthy, np.nan))
    agreeing = groups.count(high & (np.abs(healthy - upper) < APART * upper))
    # One alone could be a sensor's fault, or a daily total that caught up.
    again = groups.count(high & was_high) > 0
    few = (groups.count(~np.isnan(healthy)) <= 4) & (again | ~expectation.outputs.is_daily)
    lasting = groups.count(high & was_high & (healthy > centre * (1 + FAR_APART))) > 0
    fell = (agreeing >= np.where(few, 1, 2)) | lasting
    # If they fell, so did their parent.
    fall = 1 - divide(groups.mean(healthy), upper)
    fell = np.where(np.isnan(parent), fell, (parent < 1 - fall / 2) & (agreeing > 0))
    return np.where(fell, upper, centre)
