"""Underperformance: a device that works, but gives less than its peers say it should."""

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask, divide, fill, row_medians
from sunwarden_kernels.detection.comparison import Comparison, noise
from sunwarden_kernels.detection.drops import days_recovered, find_drops
from sunwarden_kernels.detection.episodes import Episode, Pattern
from sunwarden_kernels.detection.expectation import Expectation
from sunwarden_kernels.detection.inputs import weak_inputs
from sunwarden_kernels.detection.memory import RECENT_DAYS, Memory, hours_in
from sunwarden_kernels.detection.outside import Outside
from sunwarden_kernels.detection.standing import DAYS as STANDING_DAYS
from sunwarden_kernels.detection.standing import assess_standing
from sunwarden_kernels.glossary import HOUR, AlarmKind

KIND = AlarmKind.UNDERPERFORMANCE
LEAST_NOISE = 0.003
# The usual ratio rests on about this many days before the recent ones.
USUAL_DAYS = 30
# Daily totals cannot tell a small fault from the seasons of shade.
LEAST_DAILY_LOSS = 0.035
LEAST_FURTHER_LOSS = 0.045
# A loss must be this deep for its hours to show when it began and ended.
VISIBLE_BY_THE_HOUR = 0.1
# A loss against a sensor or neighbours must last this long, and follow twice as many good days.
OUTSIDE_DAYS = 3
# A loss that a warm spell could explain must last this many.
OUTLASTS_WEATHER = 8


def retire_oldest_day(memory: Memory) -> None:
    """Move the day that is about to leave the recent ones into the usual ratio."""
    weight = np.where(memory.faulty[-1], 0, memory.weight[-1])
    total = memory.usual_weight + weight
    pull = np.divide(weight, total, out=np.zeros_like(total), where=total > 0)
    memory.usual += pull * (fill(memory.ratio[-1], 0) - memory.usual)
    memory.usual_weight = np.minimum(total, USUAL_DAYS / noise(memory) ** 2)


def _by_quantiles(memory: Memory) -> Mask:
    keys = [episode.device for episode in memory.open if episode.pattern is Pattern.QUANTILES]
    return np.isin(memory.keys, keys) if keys else np.zeros(len(memory.keys), np.bool_)


class Judge:
    """Judges one day. `detected_at` gives, for each device, when its day was known.

    `factor` scales the least loss that counts.
    """

    def __init__(
        self,
        expectation: Expectation,
        memory: Memory,
        detected_at: list[int | None],
        factor: float,
        outside: Outside | None,
    ) -> None:
        self._expectation, self._memory, self._detected_at = expectation, memory, detected_at
        self._factor, self._outside = factor, outside
        self._daily = expectation.outputs.is_daily
        self._ended: list[Episode] = []
        # For what is judged from outside: its share of what it gave at first, once that is low.
        self.decline: float | None = None

    def judge(self, comparison: Comparison, snowed: Mask) -> list[Episode]:
        """The day of a `snowed` device is noted, but counts only if its loss outlasts the snow."""
        memory = self._memory
        was_weak = memory.with_open(KIND) & ~_by_quantiles(memory)
        comparison.share[snowed & (was_weak | (comparison.share > 1))] = np.nan
        self._record(comparison)
        memory.snowed_weight[0, snowed], memory.weight[0, snowed] = memory.weight[0, snowed], 0
        memory.judged_days -= memory.snowed_weight[0] > 0
        for row in np.flatnonzero(was_weak):
            self._follow(int(row))
        self._open_drops(~was_weak & ~memory.with_open(KIND))
        self._open_weak(~was_weak & ~memory.with_open(KIND))
        self._open_decline()
        self._learn_noise(comparison)
        return self._ended

    def _record(self, comparison: Comparison) -> None:
        memory, usual = self._memory, self._expectation.usual
        share = comparison.share
        error = np.hypot(noise(memory) * comparison.dullness, comparison.unevenness)
        # Nothing makes a device better overnight, so a leap is learnt only slowly.
        highest = np.where(memory.judged_days >= 3, 1 + np.maximum(0.05, 4 * noise(memory)), np.inf)
        telling = ~np.isnan(share + error)
        telling &= comparison.against_healthy | (share < 1) | memory.with_open(KIND)
        memory.ratio[0] = np.where(telling, np.minimum(share, highest) * usual, np.nan)
        memory.weight[0] = np.where(telling, 1 / error**2, 0)
        memory.judged_days += telling
        memory.nominal_kwh[0] = comparison.expected_kwh / usual
        memory.actual_kwh[0] = comparison.actual_kwh
        memory.judged_hours[0], memory.low_hours[0] = comparison.judged_hours, comparison.low_hours

    def _learn_noise(self, comparison: Comparison) -> None:
        memory = self._memory
        healthy = (memory.weight[0] > 0) & ~memory.faulty[0] & (memory.judged_days > 1)
        now = noise(memory)
        # A shortfall counts only by its change since the last day, or a small fault would pass for
        # noise. So does all of what is judged from outside, whose level follows the seasons.
        last = (memory.weight[1:] > 0).argmax(axis=0) + 1, np.arange(len(now))
        change = fill(np.abs(divide(memory.ratio[0], memory.ratio[last]) - 1) / np.sqrt(2), now)
        by_level = comparison.share > 1
        if self._outside:
            by_level[self._outside.row] = False
        miss = np.where(by_level, comparison.share - 1, change)
        miss = np.minimum(miss / comparison.dullness, 3 * now)
        rate = np.maximum(1 / (memory.judged_days + 2), 0.03)
        variance = np.maximum(now**2 + rate * (miss**2 - now**2), LEAST_NOISE**2)
        memory.variance = np.where(healthy, variance, memory.variance)

    def _open_drops(self, candidates: Mask) -> None:
        memory = self._memory
        weight = np.where(memory.faulty, 0, memory.weight)
        longest = np.where(memory.faulty.any(axis=0), memory.faulty.argmax(axis=0), RECENT_DAYS)
        least = np.where(self._daily, np.minimum(4 * noise(memory), LEAST_DAILY_LOSS), 0)
        # The credit for a child's fault is never exact.
        devices, flawed = self._expectation.outputs.devices, 1 - memory.shares()
        for rows in reversed(devices.levels):
            above = devices.parent[rows]
            np.add.at(flawed, above, flawed[rows] / np.maximum(devices.children[above], 1))
        least = np.maximum(least, np.minimum(flawed / 2, LEAST_DAILY_LOSS))
        if outside := self._outside:
            # The seasons move it, so it is held only against the last weeks.
            memory.usual_weight[outside.row], least[outside.row] = 0, outside.least_loss
        drops = find_drops(
            memory.ratio, weight, memory.usual, memory.usual_weight, longest, least, self._factor
        )
        if outside:
            after, before = np.split(weight[:, outside.row] > 0, [drops.days[outside.row]])
            drops.found[outside.row] &= after.sum() >= OUTSIDE_DAYS <= before.sum() / 2
            if drops.after[outside.row] > (1 - outside.by_weather) * drops.before[outside.row]:
                drops.found[outside.row] &= after.sum() >= OUTLASTS_WEATHER
        for row in np.flatnonzero(drops.found & candidates).tolist():
            self._open(row, Pattern.DROP, drops.days[row], drops.before[row], drops.after[row])

    def _open_weak(self, candidates: Mask) -> None:
        memory = self._memory
        standing = assess_standing(self._expectation, memory, self._factor)
        for row in np.flatnonzero(standing.weak & candidates).tolist():
            judged = (memory.weight[:, row] > 0) & ~np.logical_or.accumulate(memory.faulty[:, row])
            from_the_start = memory.judged_days[row] == judged.sum() and not standing.drifted[row]
            days = np.flatnonzero(judged[: None if from_the_start else STANDING_DAYS])[-1] + 1
            pattern = Pattern.FROM_THE_START if from_the_start else Pattern.DRIFT
            self._open(row, pattern, days, standing.reference[row], standing.ratio[row])
            # What was learnt as usual was the fault itself.
            memory.faulty[:, row] = True
            memory.usual[row], memory.usual_weight[row] = standing.reference[row], 0
            memory.best_standing[row] = np.nan

    def _open_decline(self) -> None:
        memory, outside = self._memory, self._outside
        if not outside or not self.decline or memory.open_on(outside.row, KIND):
            return
        judged = np.flatnonzero(memory.weight[:STANDING_DAYS, outside.row])
        if len(judged) > OUTSIDE_DAYS and not memory.faulty[judged, outside.row].any():
            ratio = float(np.median(memory.ratio[judged, outside.row]))
            self._open(outside.row, Pattern.DRIFT, judged[-1] + 1, ratio / self.decline, ratio)

    def _open(self, row: int, pattern: Pattern, days: int, reference: float, ratio: float) -> None:
        memory = self._memory
        above = memory.open_on(row, KIND)[-1:]
        share, first = float(ratio / reference), days - 1
        started_at = self._edge(row, first, share, last=False)
        if pattern is Pattern.DROP and (earlier := self._spill(row, first + 1, share, last=True)):
            first, started_at = first + 1, earlier
        episode = Episode(
            memory.keys[row],
            KIND,
            pattern,
            started_at,
            self._detected_at[row],
            share=share,
            reference=float(reference),
            daily_data=bool(self._daily[row]),
            details={
                "size_declared": bool(self._expectation.sizes.declared[row]),
                "inputs": [memory.keys[low] for low in weak_inputs(self._expectation, row)],
            },
        )
        if self._outside and row == self._outside.row:
            episode.details["witness"] = self._outside.witness.value
        for day in range(first, -1, -1):
            episode.add_loss(memory.days[day][0], lost := self._lost(row, day, reference))
            for older in above:
                older.add_loss(memory.days[day][0], -lost)
        memory.faulty[: first + 1, row] = True
        memory.open.append(episode)

    def _follow(self, row: int) -> None:
        """A device that fell twice has two episodes, and each counts its own step of the loss."""
        memory = self._memory
        memory.faulty[0, row] = True
        episodes = memory.open_on(row, KIND)
        counted = 0.0
        for episode in reversed(episodes):
            lost = self._lost(row, 0, episode.reference)
            episode.add_loss(memory.days[0][0], lost - counted)
            counted = lost
        if not memory.weight[0, row]:
            return
        while episodes and self._close_if_recovered(row, episodes[-1], len(episodes) == 1):
            ended = episodes.pop()
            if episodes:
                episodes[-1].details["steady_since"] = ended.ended_at
        if episodes:
            self._look_for_further_drop(row, episodes[-1])

    def _weights_since(self, row: int, episode: Episode, whole: bool = False) -> Floats:
        memory = self._memory
        since = (
            episode.details.get("steady_since", episode.started_at) if whole else episode.started_at
        )
        days = sum((start if whole else end) > since for _, start, end in memory.days)
        return np.where(np.arange(RECENT_DAYS) < days, memory.weight[:, row], 0)

    def _close_if_recovered(self, row: int, episode: Episode, is_last: bool) -> bool:
        memory = self._memory
        weights = self._weights_since(row, episode)
        shares = memory.ratio[:, row] / episode.reference
        days = days_recovered(shares, weights, episode.share, float(noise(memory)[row]))
        if not days:
            return False
        spill = self._spill(row, days - 1, episode.share, last=False)
        low_day = min(days, len(memory.days) - 1)
        ended_at = spill or self._edge(row, low_day, episode.share, last=True)
        for day in range(days - bool(spill)):
            episode.lost_kwh.pop(memory.days[day][0], None)
        memory.faulty[: days - bool(spill), row] = not is_last
        self._ended.append(memory.close(episode, ended_at))
        return True

    def _look_for_further_drop(self, row: int, episode: Episode) -> None:
        memory = self._memory
        # Without the first day, which may have been well for half of its hours.
        weights, ratios = self._weights_since(row, episode, whole=True), memory.ratio[:, row]
        judged = np.flatnonzero(weights)
        if len(judged) >= 5:
            none = np.zeros(1)
            is_outside = self._outside and row == self._outside.row
            # What a derated device loses changes with the weather.
            restless = divide(np.abs(np.diff(ratios[judged])), ratios[judged[1:]])
            least = np.fmax(
                [LEAST_FURTHER_LOSS * (3 if is_outside else 1)], 4 * np.median(restless)
            )
            # The next three days set the level; and one bad day is no new fault.
            drop = find_drops(
                ratios[:, None], weights[:, None], none, none, judged[-3:-2], least, self._factor
            )
            if drop.found[0] and drop.days[0] > judged[1]:
                self._open(row, Pattern.FURTHER_DROP, drop.days[0], drop.before[0], drop.after[0])
                return
        low = judged[ratios[judged] / episode.reference < (1 + episode.share) / 2]
        # A fault that is partly mended settles at its new level.
        if 0 not in low[:1] and not np.isin(judged[:5], low).any() and len(judged) >= 5:
            low = judged[:5]
        if low.size:
            episode.share = min(float(row_medians(ratios[None, low])[0] / episode.reference), 0.99)

    def _lost(self, row: int, day: int, reference: float) -> float:
        memory = self._memory
        return float(
            np.maximum(reference * memory.nominal_kwh[day, row] - memory.actual_kwh[day, row], 0)
        )

    def _edge(self, row: int, day: int, share: float, last: bool) -> int:
        """When, in one of the recent days, the loss began, or with `last` when it ended."""
        _, start, end = self._memory.days[day]
        low, judged = self._hours(row, day)
        hours = (low if share < 1 - VISIBLE_BY_THE_HOUR else []) or judged
        if self._daily[row] or not hours:
            return end if last else start
        return start + HOUR * (hours[-1] + 1 if last else hours[0])

    def _spill(self, row: int, day: int, share: float, last: bool) -> int | None:
        """Where a day that passed as a whole has the loss in its `last` or its first hours."""
        memory = self._memory
        if day >= len(memory.days) or self._daily[row] or share > 1 - VISIBLE_BY_THE_HOUR:
            return None
        low, judged = self._hours(row, day)
        run = []
        for hour in reversed(judged) if last else judged:
            if hour not in low:
                break
            run.append(hour)
        if len(run) < 2 or (last and memory.faulty[day, row]):
            return None
        return memory.days[day][1] + HOUR * (run[-1] if last else run[-1] + 1)

    def _hours(self, row: int, day: int) -> tuple[list[int], list[int]]:
        low, judged = self._memory.low_hours[day, row], self._memory.judged_hours[day, row]
        return hours_in(low), hours_in(judged)
