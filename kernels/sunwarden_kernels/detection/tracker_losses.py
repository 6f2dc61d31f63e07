"""Stage 6, for trackers: a stuck one takes the place of the findings that it feigned."""

import numpy as np

from sunwarden_kernels.arrays import Mask, divide, weighted_row_medians
from sunwarden_kernels.detection.comparison import Comparison
from sunwarden_kernels.detection.day import Day
from sunwarden_kernels.detection.detectors.tracker_stands import (
    Stands,
    host_of,
    lowered_by,
    turned_from_the_sun,
)
from sunwarden_kernels.detection.episodes import Episode, Pattern, select
from sunwarden_kernels.detection.resolve import without
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import DAY, AlarmKind
from sunwarden_kernels.records import replace

# A stand may lower output for this many seconds before a day is clear enough to show its shape.
# An angle shows it at once, but a loss is dated by whole hours or days. [sim]
SEEN_WITHIN = {Pattern.STUCK_BY_SHAPE: 10 * DAY, Pattern.STUCK_BY_ANGLE: DAY}
# Shares of the healthy output: a low day, and a half that is not. Then the share of the hours of
# daylight under which few were judged. [sim]
LOW, AT_ITS_LEVEL, FEW_HOURS = 0.9, 0.97, 0.6
# What modules can give at noon, over their inverter's rating. [physics]
MAX_OVERSHOOT = 1.5


def without_a_trackers_losses(
    episodes: list[Episode], stands: Stands, day: Day
) -> tuple[list[Episode], Mask]:
    """Withdraw what the stuck trackers explain. Also mark the devices that they were found on."""
    devices, feigned = day.devices, list[Episode]()
    losses = select(episodes, AlarmKind.UNDERPERFORMANCE, Pattern.RECURRING, Pattern.CLOCK_SHIFT)
    for stand in stands.explained:
        if stand.details.get("is_unseen") or stand.details.get("has_explained"):
            continue
        host, since = host_of(stand, devices), stand.started_at - SEEN_WITHIN[stand.pattern]
        keys = (devices.keys[host], devices.keys[PLANT])
        own = [loss for loss in losses if loss.device in keys and loss.started_at >= since]
        feigned += own
        if any(stand is finding for finding in episodes):
            its_own = [loss for loss in own if loss.device == stand.device]
            episodes = [*without(episodes, [stand]), _with_earlier_days(stand, its_own)]
    return without(episodes, feigned), lowered_by(stands.explained, devices)


def _with_earlier_days(stand: Episode, losses: list[Episode]) -> Episode:
    """A drop that came before the shape was seen tells when the stand began."""
    stand = stand.with_details(has_explained=True)
    drops = select(losses, Pattern.DROP)
    if stand.pattern is Pattern.STUCK_BY_ANGLE or not drops:
        return stand
    earlier = {day: kwh for day, kwh in drops[0].lost_kwh.items() if day not in stand.lost_kwh}
    healthy = sum(filter(None, earlier.values())) / max(1 - stand.share, 0.01)
    start = min(stand.started_at, drops[0].started_at)
    stand = stand.with_details(healthy_kwh=stand.details["healthy_kwh"] + healthy)
    return replace(stand, started_at=start, lost_kwh=earlier | stand.lost_kwh)


def without_outages_in_own_shadow(
    episodes: list[Episode], stands: list[Episode], day: Day
) -> list[Episode]:
    """Modules that face away from the sun give a twentieth of their peers', and are not dead."""
    turned, times = turned_from_the_sun(stands, day), day.outputs.times
    feigned = [
        outage
        for outage in select(episodes, AlarmKind.OUTAGE)
        if outage.started_at >= times[0]
        and turned[
            day.devices.rows[outage.device], np.searchsorted(times, outage.started_at, "right") - 1
        ]
    ]
    return without(episodes, feigned)


def with_better_halves(comparison: Comparison, day: Day) -> Comparison:
    """Take a tracked device to be at its level if its morning or its afternoon is.

    It clips for most of a clear day, so a shaded morning can be most of the hours that are judged.
    """
    rows = np.flatnonzero(day.devices.is_tracked & (comparison.share < LOW))
    if not rows.size:
        return comparison
    is_morning = np.arange(len(day.hours)) <= day.sun_by_hour.argmax()
    by_hour, weights = comparison.by_hour[rows], comparison.weights[rows]
    halves = [
        weighted_row_medians(np.where(half, by_hour, np.nan), weights * half)
        for half in (is_morning, ~is_morning)
    ]
    better, share = np.fmax(*halves), comparison.share.copy()
    is_short = (weights > 0).sum(axis=1) < FEW_HOURS * len(day.hours)
    share[rows] = np.where(is_short & (better > AT_ITS_LEVEL), np.minimum(better, 1), share[rows])
    # Clipping hides only so much of a loss that is the same all day.
    of_energy = divide(comparison.actual_kwh, comparison.expected_kwh)[rows]
    is_uneven = share[rows] * MAX_OVERSHOOT < of_energy
    share[rows[is_uneven]] = np.minimum(np.fmax(better, of_energy), 1)[is_uneven]
    return replace(comparison, share=share)
