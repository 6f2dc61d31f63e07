"""Underperformance: a device that works, but gives less than its reference says it should."""

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask, divide, weighted_row_medians
from sunwarden_kernels.detection.baselines import RECENT_DAYS, Baseline, History
from sunwarden_kernels.detection.detectors import standing
from sunwarden_kernels.detection.detectors.drops import find_drops
from sunwarden_kernels.detection.detectors.losses import (
    HIGH_SUN,
    MAX_SEASONAL_LOSS,
    NEW_UNIT_DAYS,
    REPLACED_UNEQUAL,
    Losses,
)
from sunwarden_kernels.detection.detectors.open_losses import LossFollower
from sunwarden_kernels.detection.detectors.wander import input_wander
from sunwarden_kernels.detection.episodes import Episode, Pattern, by_row
from sunwarden_kernels.detection.expected import Expected
from sunwarden_kernels.detection.external import ReferenceSource
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import DAY

PATTERNS = (Pattern.DROP, Pattern.FURTHER_DROP, Pattern.FROM_THE_START, Pattern.DRIFT)
# Daily totals cannot tell a smaller fault from the seasons, unless it is 4 times their noise. [sim]
MIN_DAILY_LOSS, DAILY_DEVIATIONS = 0.035, 4
# An input's drop must be so many times its group's wander, or else this loss. [sim]
WANDER_DEVIATIONS, MAX_BY_WANDER = 4, 0.045
# Trackers point a little differently, and what that costs moves with the sun's path. [sim]
MIN_TRACKED_LOSS = 0.035
# The credit for a child's fault is never exact: this share of it, up to a limit, is no loss. [sim]
CHILD_FAULT_ERROR, MAX_CHILD_FAULT_ERROR = 0.5, 0.035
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
# An input's meter may be off by this share of its rating, as unused ones show. [real]
METER_OFFSET = 0.02
# Where that smallest loss is under this, the plant is judged as any other. [sim]
SLIGHTLY_HELD = 0.005
# A loss against an outside reference must last this many days, after twice as many good ones.
EXTERNAL_DAYS = 3
# With no temperature, a warm spell can feign this loss for under this many days. [sim]
WARM_SPELL_LOSS, WARM_SPELL_DAYS = 0.07, 8
# An unsure reference widens a new unit's margin, up to this. [sim]
MAX_REPLACED_MARGIN = 0.21
# A fall that took this many days to show is a slow one. [sim]
SLOW_DAYS = 12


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
    follower = LossFollower(expected, history, baseline)
    weak = by_row(episodes, expected.day.devices)
    findings = [found for row, own in weak.items() for found in follower.follow(row, own)]
    candidates = np.ones(len(expected.trusted), np.bool_)
    candidates[list(weak)] = False
    new = _LossFinder(expected, history, baseline).find_new(candidates, decline, has_dips)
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
    elif expected.day.devices.parent[row] > PLANT:
        # The offset is a large part of a throttled trickle. The mean brightness is by energy.
        brightness = expected.compared.brightness_of(row)
        by_offset = METER_OFFSET * divide(np.nansum(brightness), np.nansum(brightness**2))
        min_loss = max(min_loss, float(by_offset))
    return loss.share <= 1 - min_loss


class _LossFinder(Losses):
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
