"""Inverters whose clock is whole hours off their peers', or whose dates are a day off."""

from dataclasses import dataclass, replace

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask
from sunwarden_kernels.detection.episodes import Episode, Pattern, by_row
from sunwarden_kernels.detection.expected import Expected
from sunwarden_kernels.detection.features import Features
from sunwarden_kernels.detection.per_device import DeviceState, per_device
from sunwarden_kernels.glossary import DAY, HOUR, AlarmKind
from sunwarden_kernels.groups import Groups

# Changes of energy from one day to the next, as logarithms: two that differ, and two alike. [real]
DIFFERENT, ALIKE = 0.12, 0.03
# Large changes are alike within this part of them, too. [real]
ALIKE_PART = 0.06
# Dates are a day off after this many days that show it.
DAYS_TO_PROVE = 2
# A day is whole if under this share of its reference has no reading.
MAX_UNHEARD = 0.02
# A device is awake from this brightness. [real]
AWAKE = 0.004
# In seconds. Both ends of its day must be this near the same whole hours off.
EDGE_TOLERANCE = 1500
# Moved by those hours, it must follow its peers within this share, and twice as well as before.
MAX_MISFIT = 0.12


@dataclass(frozen=True)
class ClockState(DeviceState):
    # The seconds by which its stamps are late.
    offset: Integers = per_device(0, np.int64)
    # On the last day: its energy, how that had changed, and how its peers' had.
    energy: Floats = per_device(np.nan)
    change: Floats = per_device(np.nan)
    peers_change: Floats = per_device(np.nan)
    # The days that have shown its dates to be a day off, since the last that showed otherwise.
    days_shifted: Integers = per_device(0, np.int64)
    day: int = 0

    @property
    def is_misdated(self) -> Mask:
        return self.days_shifted >= DAYS_TO_PROVE


@dataclass(frozen=True)
class Shifts:
    findings: list[Episode]
    # The devices whose day cannot be judged, and those that have only today been seen to be off.
    unjudged: Mask
    suspected: Mask


def step(
    state: ClockState, episodes: list[Episode], expected: Expected, features: Features
) -> tuple[ClockState, Shifts]:
    day, none = expected.day, np.zeros(len(state.offset), np.bool_)
    rows = day.devices.levels[0] if day.devices.levels else np.zeros(0, np.intp)
    groups = expected.compared.groups.among(rows)
    if len(groups) == len(groups.members):
        return state, Shifts(
            [episode.ended(day.readings.start) for episode in episodes], none, none
        )
    after = _with_dates(state, expected, features, rows, groups)
    if day.conditions.is_over:
        offset = state.offset.copy()
        offset[rows] += _hours_late(expected, rows, groups) * HOUR
        after = replace(after, offset=offset)

    is_dated_wrongly = after.is_misdated
    seconds = np.where(is_dated_wrongly, DAY, after.offset)
    findings = {row: own[0] for row, own in by_row(episodes, day.devices).items()}
    for row in np.flatnonzero(seconds).tolist():
        times = day.readings.start, day.readings.end - 1
        new = Episode(day.devices.keys[row], AlarmKind.SENSOR, Pattern.CLOCK_SHIFT, *times)
        findings[row] = findings.get(row, new).with_details(seconds=int(seconds[row]))
    mentions = [e if seconds[row] else e.ended(day.readings.start) for row, e in findings.items()]
    # A one-day fault can look like a shift by chance, so one day counts only for a new device.
    suspected = (after.days_shifted > state.days_shifted) & (is_dated_wrongly | expected.is_new)
    suspected |= after.offset != state.offset
    unjudged = suspected | is_dated_wrongly
    suspected &= ~state.is_misdated
    if not unjudged.any():
        return after, Shifts(mentions, none, none)
    # Of two, the one is as far off as the other.
    all_groups = expected.compared.groups
    is_pair = all_groups.count(all_groups.of >= 0) == 2
    unjudged, suspected = (m | is_pair & (all_groups.count(m) > 0) for m in (unjudged, suspected))
    return after, Shifts(mentions, unjudged, suspected)


def _of_others(figures: Floats, groups: Groups) -> Floats:
    count = groups.count(~np.isnan(figures))
    others = np.where(count == 2, groups.total(figures) - figures, groups.median(figures))
    return np.where(count >= 2, others, np.nan)


def _with_dates(
    state: ClockState, expected: Expected, features: Features, rows: Integers, groups: Groups
) -> ClockState:
    """A device is a day off if its energy rises and falls as its peers' did a day before or after."""
    today = expected.day.date.toordinal()
    energy, change, peers_change = np.full((3, len(state.offset)), np.nan)
    own, unheard = features.output[rows].sum(axis=1), features.unheard[rows].sum(axis=1)
    energy[rows] = np.where((own > 0) & (unheard <= MAX_UNHEARD * own), own, np.nan)
    if today == state.day + 1:
        change[rows] = np.log(energy[rows] / state.energy[rows])
        peers_change[rows] = _of_others(change[rows], groups)
    now, peers = change[rows], peers_change[rows]
    before, peers_before = state.change[rows], state.peers_change[rows]
    is_late = (np.abs(now - peers_before) < ALIKE + ALIKE_PART * np.abs(now)) & (
        np.abs(now) > DIFFERENT
    )
    is_early = (np.abs(before - peers) < ALIKE + ALIKE_PART * np.abs(peers)) & (
        np.abs(peers) > DIFFERENT
    )
    # Of two, the late one is named.
    is_early &= groups.count(~np.isnan(now)) > 2
    shows_shift = (is_late | is_early) & (np.abs(now - peers) > DIFFERENT)
    is_telling = (np.minimum(np.abs(now), np.abs(peers)) > DIFFERENT) & ~np.isnan(
        before + peers_before
    )
    shows_none = is_telling & ~is_late & ~is_early
    days = state.days_shifted.copy()
    # A proved shift outlasts a day or two that speak against it.
    days[rows] = np.clip(days[rows] + shows_shift - shows_none, 0, 2 * DAYS_TO_PROVE)
    return replace(
        state, energy=energy, change=change, peers_change=peers_change, days_shifted=days, day=today
    )


def _hours_late(expected: Expected, rows: Integers, groups: Groups) -> Integers:
    """A device's clock is off if it both wakes and sleeps that much later than its peers."""
    day, step_seconds = expected.day, expected.day.outputs.step
    brightness = day.outputs.values[rows] / expected.peers.rating[rows, None]
    is_awake = brightness > AWAKE
    is_known = is_awake.any(axis=1) & ~day.is_daily[rows]
    first, last = is_awake.argmax(axis=1), len(day.sun) - 1 - is_awake[:, ::-1].argmax(axis=1)
    edges = [np.where(is_known, samples * step_seconds, np.nan) for samples in (first, last)]
    wakes, sleeps = (edge - _of_others(edge, groups) for edge in edges)
    hours = np.round((wakes + sleeps) / (2 * HOUR))
    is_off = (hours != 0) & (
        np.fmax(np.abs(wakes - hours * HOUR), np.abs(sleeps - hours * HOUR)) <= EDGE_TOLERANCE
    )
    late = np.zeros(len(rows), np.int64)
    for place in np.flatnonzero(is_off).tolist():
        others = (groups.of == groups.of[place]) & is_known & (np.arange(len(rows)) != place)
        peers, own = (
            np.nan_to_num(brightness[others]).mean(axis=0),
            np.nan_to_num(brightness[place]),
        )
        moved = np.roll(own, -int(hours[place]) * HOUR // step_seconds)
        as_moved, as_logged = (
            np.abs(x / own.sum() - peers / peers.sum()).sum() for x in (moved, own)
        )
        # The one that is right has its day nearer the sun's.
        middles = (first + last) / 2 - day.sun.argmax()
        is_farther = abs(middles[place]) > np.abs(middles[others]).min()
        late[place] = hours[place] * (is_farther and as_moved < min(MAX_MISFIT, as_logged / 2))
    return late
