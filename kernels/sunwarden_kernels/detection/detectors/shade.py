"""Losses of a few hours. One that comes back in the same sunny hours is shade.

Shade that was always there, or that comes gradually with the seasons, is in the device's profile.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sunwarden_kernels.arrays import Integers, Mask, Singles, divide, fill
from sunwarden_kernels.detection.baselines import RECENT_DAYS, History, hours_in, shifted
from sunwarden_kernels.detection.comparison import Comparison
from sunwarden_kernels.detection.episodes import Episode, Pattern, affected, by_row
from sunwarden_kernels.detection.expected import Expected
from sunwarden_kernels.detection.per_device import DeviceState, per_device
from sunwarden_kernels.glossary import HOUR, AlarmKind

# Shares of the day's own level: an hour that dips, dips deeply, or makes up for a dip. [sim]
DIP, DEEP, MAKES_UP = 0.88, 0.7, 1.06
# A dip must also be this many of its hour's standard deviations, in an hour whose factor has
# under this doubt. [real]
DEVIATIONS, MAX_DOUBT = 3, 0.1
# An hour that makes up counts this many times against the dips. [sim]
MAKING_UP_WEIGHT = 1.5
# Shares of the day's energy: the smallest shade, the smallest single dip. [sim]
MIN_SHADE, MIN_SINGLE_DIP = 0.02, 0.06
# Known shade goes on at this share of the smallest.
GOES_ON = 0.4
DAYS_TO_OPEN, DAYS_TO_OPEN_IF_SLIGHT, DAYS_TO_CLOSE = 3, 5, 6
# Elevations in degrees: from which dips are looked for, and under which shade is the season's.
MIN_ELEVATION, SEASONAL_ELEVATION = 12, 25
# An hour is sunny from this much sunshine. [sim]
SUNNY = 0.45
# When this share of a group dips to this level for two hours, it was curtailed or under a cloud.
MANY, MANY_DIP = 1 / 3, 0.8


@dataclass(frozen=True)
class ShadeState(DeviceState):
    """The recent days, the newest first. Hours are bits."""

    sunny_hours: Integers = per_device(0, np.int32, RECENT_DAYS)
    dip_hours: Integers = per_device(0, np.int32, RECENT_DAYS)
    dip_share: Singles = per_device(0, np.float32, RECENT_DAYS)
    dip_kwh: Singles = per_device(0, np.float32, RECENT_DAYS)
    # A deep dip that may yet turn out to be shade.
    dip_waits: Mask = per_device(False, np.bool_, RECENT_DAYS)

    @property
    def recent_dips(self) -> Integers:
        """The hours that may be turning into shade, which a profile must not take for normal."""
        return np.bitwise_or.reduce(self.dip_hours[:DAYS_TO_CLOSE])

    def without_dips(self, row: int) -> Self:
        dip_hours = self.dip_hours.copy()
        dip_hours[:, row] = 0
        return replace(self, dip_hours=dip_hours)


def step(
    state: ShadeState,
    episodes: list[Episode],
    expected: Expected,
    comparison: Comparison,
    history: History,
    judged: Mask,
    weak: Mask,
    snow_may_lie: bool,
) -> tuple[ShadeState, list[Episode]]:
    """Look at the devices that were `judged` today. Those that are `weak` have a loss already."""
    devices = expected.day.devices
    shaded = by_row(episodes, devices)
    state = _with_day(state, expected, comparison, judged, affected(episodes, devices))
    if snow_may_lie:
        # Snow that slides off in the morning is a single dip.
        state = replace(state, dip_waits=np.zeros_like(state.dip_waits))
    detector, findings = _ShadeDetector(state, expected, history), []
    for row, [episode] in shaded.items():
        findings.append(detector.followed(row, episode) if judged[row] else episode)
    # A derated device falls furthest behind at noon, which is the same fault and no shade.
    has_dips = judged & ~weak & ((state.dip_hours[0] > 0) | state.dip_waits.any(axis=0))
    for row in np.flatnonzero(has_dips).tolist():
        if row not in shaded:
            findings += detector.new_shade(row) or detector.single_dips(row)
    return replace(state, dip_waits=detector.waits), findings


def _with_day(
    state: ShadeState, expected: Expected, comparison: Comparison, judged: Mask, shaded: Mask
) -> ShadeState:
    day, prediction, groups = expected.day, expected.prediction, expected.compared.groups
    is_seen = ~np.isnan(comparison.by_hour) & (day.sun_by_hour > MIN_ELEVATION) & judged[:, None]
    sunny_hours = day.as_bits(is_seen & (prediction.sunshine >= SUNNY))
    is_low = is_seen & (comparison.by_hour < (1 + DIP) / 2 * comparison.share[:, None])
    if not (rows := np.flatnonzero(is_low.any(axis=1))).size:
        return shifted(state, sunny_hours=sunny_hours)

    level = comparison.share[rows, None]
    relative = np.where(is_seen[rows], divide(comparison.by_hour[rows], level), np.nan)
    is_pair = comparison.is_pair
    relative = np.where(is_pair[rows, None], relative / np.maximum(2 - relative, 0.1), relative)
    shortfall = fill((1 - relative) * comparison.expected_by_hour[rows], 0)
    deviation = np.sqrt(prediction.doubt[rows] + prediction.scatter[rows]) * (
        1 + is_pair[rows, None]
    )
    # An unlike device's hours move with the seasons and the weather.
    is_sure = (relative < 1 - DEVIATIONS * deviation) & ~prediction.is_unlike[rows, None]
    is_sure &= prediction.doubt[rows] < MAX_DOUBT**2
    dips = (relative < DIP) & (is_sure | shaded[rows, None])
    # The hours on either side hold the edges of a dip.
    edges = (np.roll(dips, 1, axis=1) | np.roll(dips, -1, axis=1)) & (relative < 1)
    lost = (shortfall * (dips | edges)).sum(axis=1)
    # A device that faces another way makes up for its low hours at the other end of the day.
    made_up = MAKING_UP_WEIGHT * (shortfall * (relative > MAKES_UP)).sum(axis=1)
    share = divide(lost + made_up, comparison.day_expected[rows])
    factor = day.conditions.rules.sensitivity.factor * np.where(shaded[rows], GOES_ON, 1)
    counts = share >= MIN_SHADE * factor

    deep = dips & (relative < DEEP)
    is_deep = (deep[:, 1:] & deep[:, :-1]).any(axis=1) & (share >= MIN_SINGLE_DIP * factor)
    dip_hours, dip_share, dip_kwh, waits, dipped = np.zeros((5, len(judged)))
    dipped[rows] = (relative < MANY_DIP).sum(axis=1) >= 2
    many_dipped = groups.total(dipped) >= np.maximum(MANY * groups.count(judged), 2)
    dip_hours[rows], dip_share[rows] = day.as_bits(dips) * counts, np.where(counts, share, 0)
    # The whole day's shortfall holds the clipped hours too, which are not judged.
    whole_day = comparison.share * comparison.expected_kwh - comparison.actual_kwh
    kwh = np.maximum(lost * level[:, 0] * expected.kw_per_unit[rows], fill(whole_day[rows], 0))
    dip_kwh[rows] = np.where(counts, kwh, 0)
    waits[rows] = counts & is_deep & ~many_dipped[rows]
    return shifted(
        state,
        sunny_hours=sunny_hours,
        dip_hours=dip_hours,
        dip_share=dip_share,
        dip_kwh=dip_kwh,
        dip_waits=waits,
    )


def _widened(bits: int) -> int:
    """Shade moves with the seasons, and clocks change."""
    return bits | bits << 1 | bits >> 1


class _ShadeDetector:
    def __init__(self, state: ShadeState, expected: Expected, history: History) -> None:
        self._state, self._day, self._history = state, expected.day, history
        self.waits = state.dip_waits.copy()

    def new_shade(self, row: int) -> list[Episode]:
        dips, sunny = self._state.dip_hours[:, row], self._state.sunny_hours[:, row]
        if not (today := int(dips[0] & sunny[0])):
            return []
        again = dips & sunny & _widened(today) > 0
        clean = (sunny & today == today) & ~again
        ages = np.flatnonzero(again & (clean.cumsum() <= again.cumsum() // 3))
        is_slight = self._state.dip_share[ages, row].mean() < 2 * MIN_SHADE
        if len(ages) < (DAYS_TO_OPEN_IF_SLIGHT if is_slight else DAYS_TO_OPEN):
            return []
        started_at = self._history.days[ages[-1]][1] + HOUR * hours_in(dips[ages[-1]])[0]
        key, known_at = self._day.devices.keys[row], self._day.closed_at
        episode = Episode(key, AlarmKind.SHADING, Pattern.RECURRING, started_at, known_at)
        for age in range(ages[-1], -1, -1):
            if dips[age] & _widened(today):
                episode = self._with_dip(episode, row, age)
        return [episode]

    def followed(self, row: int, episode: Episode) -> Episode:
        if self._state.dip_hours[0, row]:
            return self._with_dip(episode, row, 0)
        if self._state.sunny_hours[0, row] & episode.details["latest_hours"]:
            episode = episode.with_details(clean_days=episode.details["clean_days"] + 1)
        is_over = episode.details["clean_days"] >= DAYS_TO_CLOSE
        return episode.ended(episode.details["last_seen"]) if is_over else episode

    def _with_dip(self, episode: Episode, row: int, age: int) -> Episode:
        state, details, (name, start, _) = self._state, episode.details, self._history.days[age]
        bits, days = int(state.dip_hours[age, row]), details.get("days", 0) + 1
        by_hour = details.get("days_by_hour", [0] * 25)
        elevation = self._day.sun_by_hour.max(initial=0, where=bits >> self._day.hours & 1 > 0)
        share = episode.share + (1 - float(state.dip_share[age, row]) - episode.share) / days
        self.waits[age, row] = False
        episode = replace(episode, share=share).with_loss(name, float(state.dip_kwh[age, row]))
        return episode.with_details(
            days=days,
            days_by_hour=[count + (bits >> hour & 1) for hour, count in enumerate(by_hour)],
            latest_hours=bits,
            last_seen=start + HOUR * (hours_in(bits)[-1] + 1),
            clean_days=0,
            low_sun=details.get("low_sun", True) and bool(elevation < SEASONAL_ELEVATION),
        )

    def single_dips(self, row: int) -> list[Episode]:
        """A deep dip is told once its hours have been seen in the sun without it."""
        state, found = self._state, []
        for age in (np.flatnonzero(self.waits[1:, row]) + 1)[::-1].tolist():
            bits = int(state.dip_hours[age, row])
            is_clear = state.sunny_hours[0, row] & bits == bits
            if not bits or self._history.faulty[age - 1 : age + 2, row].any():
                self.waits[age, row] = False
            elif is_clear and not state.dip_hours[0, row] & _widened(bits):
                self.waits[age, row] = False
                name, start, _ = self._history.days[age]
                first, last = (start + HOUR * hours_in(bits)[end] for end in (0, -1))
                episode = Episode(
                    self._day.devices.keys[row],
                    AlarmKind.UNDERPERFORMANCE,
                    Pattern.DIP,
                    first,
                    self._day.closed_at,
                    last + HOUR,
                    share=1 - float(state.dip_share[age, row]),
                )
                found.append(episode.with_loss(name, float(state.dip_kwh[age, row])))
        return found
