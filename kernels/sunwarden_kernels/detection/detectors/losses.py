"""What finding and following underperformance share: a loss's start, cost and credibility."""

import numpy as np

from sunwarden_kernels.arrays import weighted_row_medians
from sunwarden_kernels.detection.baselines import RECENT_DAYS, Baseline, History, hours_in
from sunwarden_kernels.detection.detectors.weak_inputs import weak_inputs
from sunwarden_kernels.detection.episodes import Episode, Pattern
from sunwarden_kernels.detection.expected import Expected
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import HOUR, AlarmKind

# The loss that the seasons can feign on a device that is unlike its reference. [real]
MAX_SEASONAL_LOSS = 0.12
# A loss is a step if the days on either side of its start differ by this much, by this part of it
# and by so many standard errors. [real]
STEP_DAYS, MIN_STEP, STEP_PART, STEP_DEVIATIONS = 3, 0.035, 0.6, 3
# Any other may be the season's, up to these losses when the noon sun is this low or this high, in
# degrees. Under a high sun that holds only for inverters, whose modules may differ. [real]
SEASONAL_LOSSES, LOW_SUN, HIGH_SUN = (0.2, 0.1), 20, 35
# Daily totals show nothing of an undeclared plane, which the seasons may move this far. [physics]
SEASONAL_LOSS_OF_ANY_PLANE = 0.45
# Healthy devices of equal rating can differ by this much, with their modules, cables and meters.
BUILT_UNEQUAL = 0.085
# A new unit may give this much less than the old one did: 4 % by its efficiency, and as much again
# by the meter of each. [physics]
REPLACED_UNEQUAL = 0.12
# A new unit is held against the old one from the first of these judged days to the second.
NEW_UNIT_DAYS = (3, 14)
# So many hours of full sun disprove a loss, if they show under this part of it. [real]
TELLING_HOURS, PART_IN_GOOD_LIGHT = 8, 0.25
# While a profile that is far from flat is first learnt, the ratio can sink by half with no loss.
# For so many judged days, that outweighs what the seasons do to the ratio in good light. [real]
PROFILE_LEARNING_DAYS = 2 * RECENT_DAYS
# A loss must be this deep for its hours to show when it began and ended. [sim]
VISIBLE_BY_THE_HOUR = 0.1


class Losses:
    """The recent days of a plant's devices, read as losses."""

    def __init__(self, expected: Expected, history: History, baseline: Baseline) -> None:
        self._expected, self._history, self._baseline = expected, history, baseline
        self._day, self._external = expected.day, expected.external
        self._factor = expected.day.conditions.rules.sensitivity.factor

    def _open(
        self, row: int, pattern: Pattern, days: int, reference: float, ratio: float
    ) -> Episode:
        day, keys, external = self._day, self._day.devices.keys, self._external
        share, first = float(ratio / reference), days - 1
        started_at = self._edge(row, first, share, last=False)
        if pattern is Pattern.DROP and (earlier := self._spill(row, first + 1, share, last=True)):
            first, started_at = first + 1, earlier
        details = {
            "size_declared": bool(self._expected.sizes.declared[row]),
            "inputs": [keys[low] for low in weak_inputs(self._expected, row)],
        }
        if pattern is Pattern.FROM_THE_START:
            details["is_tentative"] = share > 1 - self._factor * BUILT_UNEQUAL
        else:
            details["is_tentative"] = self._may_be_seasonal(row, days, share)
        known_at = day.known_at(row)
        if external and row == external.row:
            details["witness"] = external.source.value
            known_at = day.readings.end - 1 if self._expected.by_day[row] else known_at
        elif self._expected.pairing.angle[row]:
            details["witness"] = "siblings"
        episode = Episode(
            keys[row],
            AlarmKind.UNDERPERFORMANCE,
            pattern,
            started_at,
            known_at,
            share=share,
            reference=float(reference),
            daily_data=bool(day.is_daily[row]),
            details=details,
        )
        for age in range(first, -1, -1):
            episode = episode.with_loss(self._history.days[age][0], self._lost(row, age, episode))
        return episode

    def _may_be_seasonal(self, row: int, days: int, share: float) -> bool:
        """Whether a loss came gradually, where a plane, a kind of module or shade may cause it."""
        day, history = self._day, self._history
        is_input = day.devices.parent[row] > PLANT
        if share < 1 - self._max_seasonal_loss(row) or (is_input and day.sun.max() > HIGH_SUN):
            return False
        weights, ratios = history.weight[:, row], history.ratio[:, row]
        judged = np.flatnonzero(weights)
        after, before = judged[judged < days][-STEP_DAYS:], judged[judged >= days][:STEP_DAYS]
        if not before.size:
            return True
        first, last = (np.average(ratios[some], weights=weights[some]) for some in (after, before))
        error = np.sqrt(1 / weights[after].sum() + 1 / weights[before].sum())
        return bool(
            1 - first / last < max(MIN_STEP, STEP_PART * (1 - share), STEP_DEVIATIONS * error)
        )

    def _max_seasonal_loss(self, row: int) -> float:
        day = self._day
        if day.is_daily[row] and np.isnan(day.devices.tilt[row]) and row not in day.whole_plant:
            return SEASONAL_LOSS_OF_ANY_PLANE
        loss = np.interp(day.noon_elevation, (LOW_SUN, HIGH_SUN), SEASONAL_LOSSES)
        return self._factor * float(loss)

    def _is_well_in_good_light(self, row: int, days: int, share: float) -> bool:
        """Whether the newest `days` disprove a loss. Snow or shade may have misled the profile."""
        history, baseline, expected = self._history, self._baseline, self._expected
        is_unlike = expected.prediction.is_unlike[row]
        if self._external and row == self._external.row:
            is_unlike &= baseline.judged_days[row] > PROFILE_LEARNING_DAYS
        if is_unlike or expected.by_day[row]:
            return False
        is_new = np.arange(RECENT_DAYS) < days
        weights = np.array([history.weight[:, row], history.healthy_weight[:, row]])
        hours = history.bright_hours[:, row] * (weights * [is_new, ~is_new] > 0)
        now, before = weighted_row_medians(np.tile(history.bright_ratio[:, row], (2, 1)), hours)
        hours_now, hours_before = hours.sum(axis=1)
        if hours_before < TELLING_HOURS:
            before = baseline.earlier_bright_ratio[row]
            hours_before = baseline.earlier_bright_hours[row]
        is_known = min(hours_now, hours_before) >= TELLING_HOURS
        return bool(is_known and now > before * (1 - PART_IN_GOOD_LIGHT * (1 - share)))

    def _lost(self, row: int, age: int, episode: Episode) -> float:
        """No loss is booked against a size that nobody stated."""
        if episode.pattern is Pattern.FROM_THE_START and not episode.details["size_declared"]:
            return np.nan
        nominal, actual = self._history.nominal_kwh[age, row], self._history.actual_kwh[age, row]
        return float(np.maximum(episode.reference * nominal - actual, 0))

    def _edge(self, row: int, age: int, share: float, last: bool) -> int:
        """When, in one of the recent days, the loss began, or with `last` when it ended."""
        _, start, end = self._history.days[age]
        low, judged = self._hours(row, age)
        hours = (low if share < 1 - VISIBLE_BY_THE_HOUR else []) or judged
        if self._expected.by_day[row] or not hours:
            return end if last else start
        return start + HOUR * (hours[-1] + 1 if last else hours[0])

    def _spill(self, row: int, age: int, share: float, last: bool) -> int | None:
        """Where a day that passed as a whole has the loss in its `last` or its first hours."""
        history = self._history
        if (
            age >= len(history.days)
            or self._expected.by_day[row]
            or share > 1 - VISIBLE_BY_THE_HOUR
        ):
            return None
        low, judged = self._hours(row, age)
        run = []
        for hour in reversed(judged) if last else judged:
            if hour not in low:
                break
            run.append(hour)
        if len(run) < 2 or (last and history.faulty[age, row]):
            return None
        return history.days[age][1] + HOUR * (run[-1] if last else run[-1] + 1)

    def _hours(self, row: int, age: int) -> tuple[list[int], list[int]]:
        low, judged = self._history.low_hours[age, row], self._history.judged_hours[age, row]
        return hours_in(low), hours_in(judged)
