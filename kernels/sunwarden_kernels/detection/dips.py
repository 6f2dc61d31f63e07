"""Losses of a few hours. One that comes back in the same sunny hours is shade."""

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask, divide, fill
from sunwarden_kernels.detection.comparison import Comparison
from sunwarden_kernels.detection.episodes import Episode, Pattern
from sunwarden_kernels.detection.memory import Memory, hours_in
from sunwarden_kernels.glossary import HOUR, AlarmKind

# Of the day's own level: an hour that dips, and one that dips deeply.
DIP, DEEP = 0.88, 0.7
MAKES_UP = 1.06
# Of the day's energy.
LEAST_SHADE, LEAST_SINGLE_DIP = 0.02, 0.06
DAYS_TO_OPEN, DAYS_TO_CLOSE = 3, 6


def shaded_hours(memory: Memory) -> Integers:
    bits = np.zeros(len(memory.keys), np.int64)
    for episode in memory.open:
        if episode.pattern is Pattern.RECURRING:
            bits[memory.rows[episode.device]] = episode.details["latest_hours"]
    return bits


def follow_dips(
    comparison: Comparison, memory: Memory, judged: Mask, known_at: int | None, factor: float
) -> list[Episode]:
    """Only the devices that were `judged` today. `factor` scales the least loss that counts."""
    shaded = shaded_hours(memory) > 0
    _record(comparison, memory, judged, factor * np.where(shaded, 0.4, 1))
    ended = []
    # A derated device falls furthest behind at noon, which is the same fault and no shade.
    weak = memory.with_open(AlarmKind.UNDERPERFORMANCE)
    for row in np.flatnonzero(
        judged & (shaded | ~weak) & (memory.dip_hours.any(axis=0) | shaded)
    ).tolist():
        if shaded[row]:
            ended += _follow_shade(memory, row)
        elif not _open_shade(memory, row, known_at):
            ended += _single_dips(memory, row, known_at)
    return ended


def _record(comparison: Comparison, memory: Memory, judged: Mask, factor: Floats) -> None:
    level, expected = comparison.share[:, None], comparison.expected_by_hour
    relative = np.where(comparison.high_sun, divide(comparison.by_hour, level), np.nan)
    shortfall = fill((1 - relative) * expected, 0)
    dips = relative < DIP
    lost = np.where(dips, shortfall, 0).sum(axis=1)
    # A device that faces another way makes up for its low hours at the other end of the day.
    made_up = 1.5 * np.where(relative > MAKES_UP, shortfall, 0).sum(axis=1)
    share = divide(lost + made_up, comparison.day_expected)
    counts = judged & (share >= LEAST_SHADE * factor)
    deep = relative < DEEP
    is_deep = (deep[:, 1:] & deep[:, :-1]).any(axis=1) & (share >= LEAST_SINGLE_DIP * factor)
    bits = 1 << np.arange(dips.shape[1])
    memory.dip_hours[0] = (dips @ bits) * counts
    memory.sunny_hours[0] = ((comparison.sunny & ~np.isnan(relative)) @ bits) * judged
    memory.dip_share[0] = np.where(counts, share, 0)
    memory.dip_kwh[0] = np.where(counts, lost * level[:, 0] * comparison.kw_per_unit, 0)
    # When many dip at once they were curtailed, or a cloud lay on them.
    memory.dip_waits[0] = counts & is_deep & ~comparison.many_dipped


def _widened(bits: int) -> int:
    """Shade moves with the seasons, and clocks change."""
    return bits | bits << 1 | bits >> 1


def _open_shade(memory: Memory, row: int, known_at: int | None) -> bool:
    dips, sunny = memory.dip_hours[:, row], memory.sunny_hours[:, row]
    if not (today := int(dips[0] & sunny[0])):
        return False
    again = dips & sunny & _widened(today) > 0
    clean = (sunny & today == today) & ~again
    days = np.flatnonzero(again & (clean.cumsum() <= again.cumsum() // 3))
    is_slight = memory.dip_share[days, row].mean() < 2 * LEAST_SHADE
    if len(days) < DAYS_TO_OPEN + 2 * is_slight:
        return False
    started_at = memory.days[days[-1]][1] + HOUR * hours_in(dips[days[-1]])[0]
    episode = Episode(memory.keys[row], AlarmKind.SHADING, Pattern.RECURRING, started_at, known_at)
    for day in range(days[-1], -1, -1):
        if dips[day] & _widened(today):
            _count_shade(episode, memory, row, day)
    memory.open.append(episode)
    return True


def _count_shade(episode: Episode, memory: Memory, row: int, day: int) -> None:
    details, bits = episode.details, int(memory.dip_hours[day, row])
    episode.add_loss(memory.days[day][0], float(memory.dip_kwh[day, row]))
    counts = details.setdefault("days_by_hour", [0] * 25)
    for hour in hours_in(bits):
        counts[hour] += 1
    details["days"] = details.get("days", 0) + 1
    details["latest_hours"] = bits
    details["last_seen"] = memory.days[day][1] + HOUR * (hours_in(bits)[-1] + 1)
    details["clean_days"] = 0
    episode.share += (1 - float(memory.dip_share[day, row]) - episode.share) / details["days"]
    memory.dip_waits[day, row] = False


def _follow_shade(memory: Memory, row: int) -> list[Episode]:
    [episode] = [
        e for e in memory.open_on(row, AlarmKind.SHADING) if e.pattern is Pattern.RECURRING
    ]
    details = episode.details
    if memory.dip_hours[0, row]:
        _count_shade(episode, memory, row, 0)
    elif memory.sunny_hours[0, row] & details["latest_hours"]:
        details["clean_days"] += 1
    is_over = details["clean_days"] >= DAYS_TO_CLOSE
    return [memory.close(episode, details["last_seen"])] if is_over else []


def _single_dips(memory: Memory, row: int, known_at: int | None) -> list[Episode]:
    """A deep dip is told once its hours have been seen in the sun without it."""
    found = []
    for day in (np.flatnonzero(memory.dip_waits[1:, row]) + 1)[::-1].tolist():
        bits = int(memory.dip_hours[day, row])
        if memory.faulty[max(day - 1, 0) : day + 2, row].any():
            memory.dip_waits[day, row] = False
        elif memory.sunny_hours[0, row] & bits == bits and not memory.dip_hours[0, row] & _widened(
            bits
        ):
            memory.dip_waits[day, row] = False
            name, start, _ = memory.days[day]
            first, last = (start + HOUR * hours_in(bits)[end] for end in (0, -1))
            key, kind = memory.keys[row], AlarmKind.UNDERPERFORMANCE
            episode = Episode(key, kind, Pattern.DIP, first, known_at, last + HOUR)
            episode.share = 1 - float(memory.dip_share[day, row])
            episode.add_loss(name, float(memory.dip_kwh[day, row]))
            found.append(episode)
    return found
