"""Underperformance: a device that works, but gives less than its reference says it should."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask, divide, fill, weighted_row_medians
from sunwarden_kernels.detection.baselines import RECENT_DAYS, Baseline, History, hours_in
from sunwarden_kernels.detection.detectors import standing
from sunwarden_kernels.detection.detectors.drops import days_recovered, find_drops
from sunwarden_kernels.detection.detectors.wander import input_wander
from sunwarden_kernels.detection.detectors.weak_inputs import weak_inputs
from sunwarden_kernels.detection.episodes import Episode, Pattern, by_row
from sunwarden_kernels.detection.expected import Expected
from sunwarden_kernels.detection.external import ReferenceSource
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import DAY, HOUR, AlarmKind

PATTERNS = (Pattern.DROP, Pattern.FURTHER_DROP, Pattern.FROM_THE_START, Pattern.DRIFT)
# Daily totals cannot tell a smaller fault from the seasons, unless it is 4 times their noise. [sim]
MIN_DAILY_LOSS, DAILY_DEVIATIONS = 0.035, 4
# An input's drop must be so many times its group's wander, or else this loss. [sim]
WANDER_DEVIATIONS, MAX_BY_WANDER = 4, 0.045
# Trackers point a little differently, and what that costs moves with the sun's path. [sim]
MIN_TRACKED_LOSS = 0.035
# The credit for a child's fault is never exact: this share of it, up to a limit, is no loss. [sim]
CHILD_FAULT_ERROR, MAX_CHILD_FAULT_ERROR = 0.5, 0.035
# The loss that the seasons can feign on a device that is unlike its reference. [real]
MAX_SEASONAL_LOSS = 0.12
# The loss of a device that is unlike its reference must last this many days. [real]
DAYS_IF_UNLIKE = 3
# After a gap that stretches the recent days over this long, a smaller loss may be the season's.
LONG_SPAN_SECONDS, MIN_LOSS_AFTER_GAP = 75 * DAY, 0.06
# A slow fall is held against the fall of last year over this many days.
LAST_YEAR_SPAN = 45
# The smallest loss against each outside reference. [sim]
MIN_EXTERNAL_LOSSES = {
    ReferenceSource.SENSOR: 0.035,
    ReferenceSource.SENSOR_WITHOUT_TEMPERATURE: 0.04,
    ReferenceSource.HORIZONTAL_SENSOR: 0.12,
    ReferenceSource.NEIGHBOURS: 0.1,
}
# Where inverters have peers, only a large loss is the whole plant's and not dust or weather.
MIN_LOSS_OF_A_PLANT = 0.1
# A curtailed plant's smallest loss is this many times larger against an outside reference. [sim]
OUTSIDE_FACTOR = 3
# Where that smallest loss is under this, the plant is judged as any other. [sim]
SLIGHTLY_HELD = 0.005
# A loss against an outside reference must last this many days, after twice as many good ones.
EXTERNAL_DAYS = 3
# With no temperature, a warm spell can feign this loss for under this many days. [sim]
WARM_SPELL_LOSS, WARM_SPELL_DAYS = 0.07, 8
# A weak device has fallen further by this much, and by so many times its daily change. [sim]
MIN_FURTHER_LOSS, FURTHER_DEVIATIONS = 0.045, 4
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
# An unsure reference widens that margin, up to this. [sim]
MAX_REPLACED_MARGIN = 0.21
# It is held against the old one from the first of these numbers of judged days to the second.
NEW_UNIT_DAYS = (3, 14)
# A fall that took this many days to show is a slow one. [sim]
SLOW_DAYS = 12
# So many hours of full sun disprove a loss, if they show under this part of it. [real]
TELLING_HOURS, PART_IN_GOOD_LIGHT = 8, 0.25
# A level has settled after this many judged days.
SETTLING_DAYS = 5
# A loss must be this deep for its hours to show when it began and ended. [sim]
VISIBLE_BY_THE_HOUR = 0.1


def step(
    episodes: list[Episode],
    expected: Expected,
    history: History,
    baseline: Baseline,
    decline: float | None,
    has_dips: Mask,
    min_loss: float = 0,
) -> list[Episode]:
    """Judge the newest day of the `history`.

    `decline` is the whole plant's share of what it first gave, if its sensor shows that to be low.
    A device that `has_dips` may stand low because of shade, which is a fault of its own.
    No new loss under `min_loss` is reported.
    """
    detector = _UnderperformanceDetector(expected, history, baseline)
    weak = by_row(episodes, expected.day.devices)
    findings = [found for row, own in weak.items() for found in detector.follow(row, own)]
    candidates = np.ones(len(expected.trusted), np.bool_)
    candidates[list(weak)] = False
    new = detector.find_new(candidates, decline, has_dips)
    return findings + [loss for loss in new if _shows_despite_limits(loss, expected, min_loss)]


def _shows_despite_limits(loss: Episode, expected: Expected, min_loss: float) -> bool:
    """A curtailed plant leaves few hours to judge, and too few to learn an unlike roof's year."""
    if min_loss < SLIGHTLY_HELD:
        return True
    row = expected.day.devices.rows[loss.device]
    if row in expected.day.whole_plant:
        min_loss = min(OUTSIDE_FACTOR * min_loss, MAX_SEASONAL_LOSS)
    elif loss.pattern is Pattern.DRIFT and expected.prediction.is_unlike[row]:
        return False
    return loss.share <= 1 - min_loss


class _UnderperformanceDetector:
    def __init__(self, expected: Expected, history: History, baseline: Baseline) -> None:
        self._expected, self._history, self._baseline = expected, history, baseline
        self._day, self._external = expected.day, expected.external
        self._factor = expected.day.conditions.rules.sensitivity.factor

    def find_new(self, candidates: Mask, decline: float | None, has_dips: Mask) -> list[Episode]:
        given = (self._expected, self._history, self._baseline, self._factor)
        found = self._weak_new_units(candidates) | self._drops(candidates)
        candidates = candidates.copy()
        candidates[list(found)] = False
        if self._external:
            row = self._external.row
            if candidates[row] and decline:
                found |= self._decline(row, decline)
            candidates[row] = False
        for pattern, shares in (
            (Pattern.FROM_THE_START, standing.weak_from_the_start(*given)),
            (Pattern.DRIFT, standing.drifted(*given)),
        ):
            for row, share in shares.items():
                if (
                    candidates[row]
                    and row not in found
                    and not (has_dips[row] and pattern is Pattern.DRIFT)
                ):
                    found |= self._low_standing(row, pattern, share)
        return list(found.values())

    def _drops(self, candidates: Mask) -> dict[int, Episode]:
        expected, history, baseline = self._expected, self._history, self._baseline
        longest = np.full(len(candidates), RECENT_DAYS)
        if (rows := np.flatnonzero(history.faulty.any(axis=0))).size:
            longest[rows] = history.faulty[:, rows].argmax(axis=0)
        weight, earlier = history.healthy_weight, (baseline.earlier_ratio, baseline.earlier_weight)
        drops = find_drops(
            history.ratio,
            weight,
            earlier,
            longest,
            self._min_loss(),
            self._factor,
            expected.by_day,
            sun_is_high=self._day.sun.max() > HIGH_SUN,
        )
        found = drops.found & candidates & ~(expected.is_unknown & expected.by_day)
        found &= (drops.judged_days >= DAYS_IF_UNLIKE) | ~expected.prediction.is_unlike
        by_wander = WANDER_DEVIATIONS * input_wander(expected, history, found)
        by_wander = self._factor * np.minimum(by_wander, MAX_BY_WANDER)
        found &= drops.after <= drops.before * (1 - by_wander)
        if (external := self._external) and found[row := external.row]:
            days, good = drops.judged_days[row], np.count_nonzero(weight[drops.days[row] :, row])
            is_slight = drops.after[row] > (1 - WARM_SPELL_LOSS) * drops.before[row]
            may_be_warmth = (
                is_slight and external.source is ReferenceSource.SENSOR_WITHOUT_TEMPERATURE
            )
            found[row] = days >= (WARM_SPELL_DAYS if may_be_warmth else EXTERNAL_DAYS)
            found[row] &= good >= 2 * EXTERNAL_DAYS
        # A slow fall has already lowered the days just before it.
        is_slow = (drops.judged_days > SLOW_DAYS) & (baseline.earlier_weight > 0)
        before = np.where(is_slow, np.maximum(drops.before, baseline.earlier_ratio), drops.before)
        return {
            row: self._open(row, Pattern.DROP, drops.days[row], before[row], drops.after[row])
            for row in np.flatnonzero(found).tolist()
            if not self._is_well_in_good_light(row, drops.days[row], drops.after[row] / before[row])
        }

    def _weak_new_units(self, candidates: Mask) -> dict[int, Episode]:
        """Find the new units that give far less than the old ones did when they were healthy."""
        history, baseline, (first, last) = self._history, self._baseline, NEW_UNIT_DAYS
        former, days = baseline.former_ratio * baseline.accepted_share, baseline.judged_days
        is_due = candidates & (former > 0) & (days >= first) & (days <= last)
        if not is_due.any():
            return {}
        weights = history.healthy_weight
        ratio = weighted_row_medians(history.ratio.T, weights.T)
        margin = np.minimum(REPLACED_UNEQUAL + self._min_loss(), MAX_REPLACED_MARGIN)
        least = former * (1 - self._factor * margin)
        is_due &= (ratio < least) & (history.ratio[0] < least) & (weights[0] > 0)
        return {
            row: self._open(
                row, Pattern.DROP, np.flatnonzero(weights[:, row])[-1] + 1, former[row], ratio[row]
            )
            for row in np.flatnonzero(is_due).tolist()
        }

    def _is_well_in_good_light(self, row: int, days: int, share: float) -> bool:
        """Whether the newest `days` disprove a loss. Snow or shade may have misled the profile."""
        history, baseline, expected = self._history, self._baseline, self._expected
        if expected.prediction.is_unlike[row] or expected.by_day[row]:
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

    def _min_loss(self) -> Floats:
        expected, baseline, days = self._expected, self._baseline, self._history.days
        by_noise = np.minimum(DAILY_DEVIATIONS * baseline.noise, MIN_DAILY_LOSS) * expected.by_day
        by_children = np.minimum(CHILD_FAULT_ERROR * (1 - expected.intact), MAX_CHILD_FAULT_ERROR)
        by_season = MAX_SEASONAL_LOSS * expected.prediction.unlikeness
        if baseline.judged_days.max() > standing.LAST_YEAR_DAYS / 2:
            now, before = (
                standing.last_years_ratio(expected, baseline, n) for n in (0, LAST_YEAR_SPAN)
            )
            change = now / before
            by_season = np.fmax(
                by_season, 2 * (1 - change / expected.compared.groups.median(change))
            )
        min_loss = np.maximum(
            np.maximum(by_noise, by_children), np.minimum(by_season, MAX_SEASONAL_LOSS)
        )
        min_loss = np.maximum(min_loss, MIN_TRACKED_LOSS * self._day.devices.is_tracked)
        if days[0][1] - days[-1][1] > LONG_SPAN_SECONDS:
            min_loss = np.maximum(min_loss, MIN_LOSS_AFTER_GAP)
        if external := self._external:
            has_inverters = external.row == PLANT and self._day.devices.children[PLANT] > 1
            floor = max(MIN_EXTERNAL_LOSSES[external.source], MIN_LOSS_OF_A_PLANT * has_inverters)
            min_loss[external.row] = max(floor, by_children[external.row])
        return min_loss

    def _low_standing(self, row: int, pattern: Pattern, share: float) -> dict[int, Episode]:
        history = self._history
        weights = history.weight[:, row] * ~np.logical_or.accumulate(history.faulty[:, row])
        recent = slice(standing.DAYS)
        ratio = weighted_row_medians(history.ratio[None, recent, row], weights[None, recent])[0]
        if not history.ratio[0, row] < ratio * (1 + 1 / share) / 2:
            return {}
        days = np.flatnonzero(weights if pattern is Pattern.FROM_THE_START else weights[recent])
        return {row: self._open(row, pattern, days[-1] + 1, ratio / share, ratio)}

    def _decline(self, row: int, share: float) -> dict[int, Episode]:
        judged = np.flatnonzero(self._history.weight[: standing.DAYS, row])
        if len(judged) <= EXTERNAL_DAYS or self._history.faulty[judged, row].any():
            return {}
        ratio = float(np.median(self._history.ratio[judged, row]))
        return {row: self._open(row, Pattern.DRIFT, judged[-1] + 1, ratio / share, ratio)}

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

    def follow(self, row: int, episodes: list[Episode]) -> list[Episode]:
        """A device that fell twice has two episodes, and each counts its own step of the loss."""
        losses = [*(self._lost(row, 0, episode) for episode in episodes), 0]
        episodes = [
            episode.with_loss(self._day.name, lost - later)
            for episode, lost, later in zip(episodes, losses, losses[1:], strict=False)
        ]
        if not self._history.weight[0, row]:
            return episodes
        ended = []
        while episodes and (recovered := self._recovered(row, episodes[-1])):
            ended.append(recovered)
            episodes.pop()
            if episodes:
                episodes[-1] = episodes[-1].with_details(steady_since=recovered.ended_at)
        return ended + episodes[:-1] + (self._at_its_level(row, episodes[-1]) if episodes else [])

    def _weights_since(self, row: int, since: int, whole_days: bool = False) -> Floats:
        days = sum((start if whole_days else end) > since for _, start, end in self._history.days)
        return np.where(np.arange(RECENT_DAYS) < days, self._history.weight[:, row], 0)

    def _recovered(self, row: int, episode: Episode) -> Episode | None:
        history, weights = self._history, self._weights_since(row, episode.started_at)
        shares = history.ratio[:, row] / episode.reference
        noise = self._baseline.noise[row]
        days = days_recovered(shares, weights, episode.share, noise, self._factor)
        days = days or self._days_of_a_sound_unit(row, episode)
        if not days and episode.pattern is Pattern.DROP and weights[standing.DAYS :].any():
            days = standing.DAYS * self._is_well_in_good_light(row, standing.DAYS, episode.share)
            episode = episode.with_details(is_disproved=True)
        if not days:
            return None
        spill = self._spill(row, days - 1, episode.share, last=False)
        low_day = min(days, len(history.days) - 1)
        healthy = {name for name, _, _ in history.days[: days - bool(spill)]}
        lost_kwh = {name: kwh for name, kwh in episode.lost_kwh.items() if name not in healthy}
        ended_at = spill or self._edge(row, low_day, episode.share, last=True)
        return replace(episode, lost_kwh=lost_kwh).ended(ended_at)

    def _days_of_a_sound_unit(self, row: int, episode: Episode) -> int:
        """Count a new unit's days, if they show that the loss went with the old one; else 0."""
        history, replaced_on = self._history, self._day.devices.part_replaced_on[row]
        began = datetime.fromtimestamp(episode.started_at, self._day.site.zone).toordinal()
        judged = np.flatnonzero(history.weight[:, row])
        if began > replaced_on or not NEW_UNIT_DAYS[0] <= len(judged) <= NEW_UNIT_DAYS[1]:
            return 0
        share = np.median(history.ratio[judged, row]) / episode.reference
        is_sound = share > max(1 - self._factor * REPLACED_UNEQUAL, (1 + episode.share) / 2)
        return int(judged[-1] + 1) if is_sound else 0

    def _at_its_level(self, row: int, episode: Episode) -> list[Episode]:
        """Bring the episode's share up to date, or open another if the device has fallen again."""
        # Without the first day, which may have been well for half of its hours.
        since = episode.details.get("steady_since", episode.started_at)
        weights, ratios = self._weights_since(row, since, True), self._history.ratio[:, row]
        judged = np.flatnonzero(weights)
        is_settled = len(judged) >= SETTLING_DAYS
        if is_settled and (further := self._further_drop(row, ratios, weights)):
            for name, kwh in further.lost_kwh.items():
                episode = episode.with_loss(name, -(kwh or 0))
            return [episode, further]
        is_low = ratios[judged] / episode.reference < (1 + episode.share) / 2
        # A fault that is partly mended settles at its new level.
        is_mending = is_settled and not is_low[:SETTLING_DAYS].any()
        if not (low := judged[:SETTLING_DAYS] if is_mending else judged[is_low]).size:
            return [episode]
        ratio = weighted_row_medians(ratios[None, low], weights[None, low])[0]
        episode = replace(episode, share=min(float(ratio / episode.reference), 0.99))
        if episode.pattern is Pattern.FROM_THE_START and is_settled:
            episode = episode.with_details(
                is_tentative=episode.share > 1 - self._factor * BUILT_UNEQUAL
            )
        elif episode.share < 1 - self._max_seasonal_loss(row):
            episode = episode.with_details(is_tentative=False)
        return [episode]

    def _further_drop(self, row: int, ratios: Floats, weights: Floats) -> Episode | None:
        judged, dissimilarity = (
            np.flatnonzero(weights),
            self._expected.prediction.dissimilarity[row],
        )
        is_external = bool(self._external and row == self._external.row)
        floor = max(
            MIN_FURTHER_LOSS * (3 if is_external else 1),
            min(2 * dissimilarity, 2 * MAX_SEASONAL_LOSS),
        )
        if not ratios[0] < ratios[judged].max() * (1 - self._factor * floor / 2):
            return None
        # What a derated device loses changes with the weather.
        changes = fill(divide(np.abs(np.diff(ratios[judged])), ratios[judged[1:]]), 0)
        min_loss = np.array([max(floor, FURTHER_DEVIATIONS * np.median(changes))])
        # The first three days set the level; and one bad day is no new fault.
        drop = find_drops(
            ratios[:, None],
            weights[:, None],
            (np.zeros(1),) * 2,
            judged[-3:-2],
            min_loss,
            self._factor,
        )
        if not (drop.found[0] and drop.days[0] > judged[1]):
            return None
        return self._open(row, Pattern.FURTHER_DROP, drop.days[0], drop.before[0], drop.after[0])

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
