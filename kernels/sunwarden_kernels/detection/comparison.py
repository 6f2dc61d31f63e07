"""Stage 4, continued: how each device's day compares with its healthy self, and how surely."""

from dataclasses import dataclass

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask, divide, fill, weighted_row_medians
from sunwarden_kernels.detection.anchor import ROW_SHADE_NOON, SOME_SUN, find_anchor
from sunwarden_kernels.detection.baselines import Baseline
from sunwarden_kernels.detection.episodes import Episode, Pattern, remaining_shares, select
from sunwarden_kernels.detection.expected import Expected
from sunwarden_kernels.detection.features import FAINT, MIN_HOURS, Features
from sunwarden_kernels.devices import Devices
from sunwarden_kernels.glossary import HOUR, AlarmKind
from sunwarden_kernels.groups import Groups, families
from sunwarden_kernels.peers import peer_levels
from sunwarden_kernels.sums import group_sums

# Hours that are better known than this standard deviation all weigh by their energy. [real]
WELL_KNOWN = 0.02
# Hours that are known worse than this do not set their group's level, if others can. [sim]
VAGUE = 0.12
# The share of its weight that an hour of known shade keeps.
SHADED_WEIGHT = 0.01
# A child this far above its peers is measured wrongly, and is not restored to their level. [sim]
FAR_ABOVE = 0.08
# A new device this far above its peers in the winter sun may be in the front row. [sim]
FRONT_ROW_LEAD = 0.15
# By how much the meters of healthy devices differ. [sim]
CALIBRATION = 0.01
# A good day has this share of a clear day's energy. A duller one is noisier, up to this factor.
GOOD_DAY, MAX_DULLNESS = 0.6, 4
# The day's error: these shares of its hours' spread, and of their doubt above a floor. [real]
SPREAD_ERROR, DOUBT_ERROR, DOUBT_FLOOR = 0.6, 0.7, 0.004
# An hour has a ratio of its own from this length on.
MIN_PART_OF_HOUR = 0.4
# The bright ratio takes hours in full from the second brightness and elevation, and not at all
# under the first. [real]
BRIGHT, HIGH_SUN = (0.15, 0.4), (15, 25)
# Other hours keep this weight, so that a day with no good light has a ratio too.
POOR_LIGHT_WEIGHT = 0.001


@dataclass(frozen=True)
class Comparison:
    """A day's result for each device, with its children's shortfalls added back."""

    # Its output over its healthy output. NaN where it was not judged.
    share: Floats
    # The share's standard deviation is `dullness` times the device's noise, and `extra_error`.
    dullness: Floats
    extra_error: Floats
    # From 0 to 1: how much of the judged energy came in sunshine.
    sunshine: Floats
    # The same share, not corrected by the profile: in all light; in good light, and its hours of
    # full sun.
    plain_share: Floats
    bright_share: Floats
    bright_hours: Floats
    # It has a reference with no fault of its own.
    has_healthy_reference: Mask
    # It is one of two. Its hours are held against the mean of both, so show half of any change.
    is_pair: Mask
    is_high: Mask
    expected_kwh: Floats
    actual_kwh: Floats
    # Where its group's healthy members stood, beside the level of each hour.
    anchor: Floats
    # By device and hour: the share, its weight in hours of full sun, and the healthy output of the
    # judged samples in its own unit.
    by_hour: Floats
    weights: Floats
    expected_by_hour: Floats
    # The healthy output of the whole day, in its own unit.
    day_expected: Floats

    def error(self, baseline: Baseline) -> Floats:
        dull, sunny = baseline.variance
        variance = dull + self.sunshine * (sunny - dull)
        return np.sqrt(variance * self.dullness**2 + self.extra_error**2)


def compare(
    expected: Expected, features: Features, baseline: Baseline, episodes: list[Episode]
) -> Comparison:
    """Judge the devices from the bottom up. `episodes` are those that are open."""
    day, prediction, groups = expected.day, expected.prediction, expected.compared.groups
    devices = day.devices
    own, reference = features.judged_output, features.judged_reference * prediction.factor
    hours = features.judged_hours
    if expected.by_day.any():
        own, reference, hours = (_at_noon(x, expected) for x in (own, reference, hours))
    precision = WELL_KNOWN**2 / (WELL_KNOWN**2 + prediction.doubt + prediction.scatter)
    shaded = _shaded_hours(expected, episodes)
    weights = (
        features.judged_reference if not expected.by_day.any() else reference / prediction.factor
    )
    weights = weights * precision
    weights[shaded] *= SHADED_WEIGHT
    has_enough = (hours * ~shaded).sum(axis=1) >= MIN_HOURS - 1e-4

    levels = _Levels(expected, features, baseline, episodes, own, reference, weights, has_enough)
    for rows in [*reversed(devices.levels), np.zeros(1, np.intp)]:
        levels.judge(rows)
    relative, anchor, restoring = levels.relative, levels.anchor, levels.restoring
    is_compared = (groups.count(~np.isnan(relative)) > 1) | (relative < FAINT) | levels.is_external
    share = np.where(is_compared, relative / anchor, np.nan)
    by_hour = levels.by_hour / anchor[:, None].astype(np.float32)
    weights = np.where(np.isnan(by_hour), 0, weights)
    whole = weights.sum(axis=1)

    def mean(figures: Floats) -> Floats:
        return divide(np.einsum("dh,dh->d", figures, weights), whole)

    spread = weighted_row_medians(np.abs(by_hour - share[:, None].astype(np.float32)), weights)
    sunshine = mean(prediction.sunshine)
    if day.sun.max() < ROW_SHADE_NOON:
        # A front row would take its lead in the winter sun for its size.
        has_front_row = (groups.maximum(share) > 1 + FRONT_ROW_LEAD) & (sunshine > SOME_SUN)
        share[expected.is_new & has_front_row & ~levels.is_external] = np.nan
    doubt = np.maximum(mean(np.sqrt(prediction.doubt)) - DOUBT_FLOOR, 0)
    rating, is_judged = expected.compared.rating, expected.trusted & ~np.isnan(relative)
    is_member = levels.is_member & ~np.isnan(relative)
    is_pair = is_member & (groups.count(is_member) == 2)
    good_day = GOOD_DAY * day.outputs.sky.clear.sum() * (day.outputs.step / HOUR) * rating
    effective = divide(whole, np.where(weights > 0, precision, 0).max(axis=1))
    healthy = levels.healthy * prediction.factor
    bright = _bright_hours(expected, reference / prediction.factor, hours) * ~(
        np.isnan(by_hour) | shaded
    )
    bright_hours = bright.sum(axis=1)
    uncorrected = fill(by_hour, 0) * prediction.factor
    has_own_ratio = (hours >= MIN_PART_OF_HOUR) & ~levels.is_bounded[:, None]
    return Comparison(
        share=share,
        dullness=np.sqrt(np.clip(divide(good_day, effective), 1, MAX_DULLNESS**2)),
        extra_error=np.hypot(SPREAD_ERROR * spread, DOUBT_ERROR * doubt) * (1 + is_pair),
        is_pair=is_pair,
        anchor=anchor,
        weights=weights / np.maximum(fill(rating, 1), 1e-9)[:, None],
        sunshine=sunshine,
        plain_share=share * mean(prediction.factor),
        bright_share=np.where(
            is_compared, divide(np.einsum("dh,dh->d", uncorrected, bright), bright_hours), np.nan
        ),
        bright_hours=bright_hours,
        has_healthy_reference=levels.is_external | (groups.count(is_judged) > expected.trusted),
        is_high=levels.is_high,
        expected_kwh=np.einsum("dh,dh->d", features.counted_reference, healthy)
        * expected.kw_per_unit,
        actual_kwh=np.einsum("dh,dh->d", features.counted_output, restoring) * expected.kw_per_unit,
        by_hour=np.where(has_own_ratio, by_hour, np.float32(np.nan)),
        expected_by_hour=features.judged_reference * healthy,
        day_expected=np.einsum("dh,dh->d", features.reference, healthy),
    )


class _Levels:
    """Works through the tree's levels. Each level's healthy output restores the one above it."""

    def __init__(
        self,
        expected: Expected,
        features: Features,
        baseline: Baseline,
        episodes: list[Episode],
        own: Floats,
        reference: Floats,
        weights: Floats,
        has_enough: Mask,
    ) -> None:
        self._expected, self._features, self._baseline = expected, features, baseline
        self._devices, self._groups = expected.day.devices, expected.compared.groups
        self._own, self._weights, self._has_enough = own, weights, has_enough
        self._ratios = divide(own, reference)
        self._known_share = remaining_shares(episodes, self._devices).astype(np.float32)[:, None]
        # A last healthy device is held against the weak ones, so that its own dips show.
        is_last = self._groups.count(expected.trusted) < 2
        self.is_member = expected.trusted | (expected.is_weak & is_last)
        losses = select(episodes, AlarmKind.UNDERPERFORMANCE)
        self._health = np.maximum(remaining_shares(losses, self._devices), FAINT)
        self._was_whole = _was_whole(self._devices, baseline, episodes)
        self._is_vague = expected.prediction.doubt + expected.prediction.scatter > VAGUE**2
        count = len(own)
        self.is_external = np.arange(count) == (expected.external.row if expected.external else -1)
        self.relative, self.anchor = np.full(count, np.nan), np.ones(count)
        self.is_high = baseline.was_high.copy()
        # Its children were restored too far, so its hours tell nothing.
        self.is_bounded = np.zeros(count, np.bool_)
        self.by_hour = np.full(own.shape, np.nan, np.float32)
        # What a device would give over what it gives, were all below it healthy; and what it should
        # give over its reference.
        self.restoring, self.healthy = np.ones((2, *own.shape), np.float32)
        self._below = np.zeros(own.shape, np.float32)
        parents = np.flatnonzero(self._devices.children > 0)
        self._unrestored = np.full(count, np.nan)
        self._unrestored[parents] = weighted_row_medians(self._ratios[parents], weights[parents])
        self._unrestored[self._groups.count(~np.isnan(self._unrestored)) < 2] = np.nan

    def judge(self, rows: Integers) -> None:
        expected, groups = self._expected, self._groups.among(rows)
        ratios = self._ratios[rows] * self.restoring[rows]
        is_external = self.is_external[rows]
        # Which members make a sample's level changes from day to day, and so do their factors.
        members, health = self.is_member[rows], self._health[rows]
        level, _ = peer_levels(ratios, health, members, groups)
        if (is_vague := self._is_vague[rows] & ~np.isnan(ratios)).any():
            known = np.where(is_vague, np.float32(np.nan), ratios)
            better, count = peer_levels(known, health, members, groups)
            level = np.where(count > 1, better, level)
        level = np.where(is_external[:, None], np.float32(1), groups.spread(level))
        _, present = group_sums(ratios, np.ones(len(rows)), groups)
        is_compared = (groups.spread(present) > 1) | (ratios < FAINT) | is_external[:, None]
        level = np.where((level > FAINT) & is_compared, level, np.float32(1))
        self.by_hour[rows] = by_hour = np.where(is_compared, ratios / level, np.float32(np.nan))
        relative = weighted_row_medians(by_hour, self._weights[rows])
        relative[~self._has_enough[rows]] = np.nan
        if self._devices.children[rows].any():
            bounded = np.where(is_external, relative, self._bounded(rows, groups, relative))
            self.is_bounded[rows], relative = bounded < relative - FAR_ABOVE / 2, bounded
        self.relative[rows] = relative
        if groups.count(~np.isnan(relative)).max(initial=0, where=groups.of >= 0) > 1:
            parent = self._unrestored[self._devices.parent[rows]]
            anchor, is_high = find_anchor(expected, self._baseline, rows, groups, relative, parent)
            # A device too faint to count as live has only the one that is to go by.
            self.anchor[rows] = np.where((anchor > FAINT) & ~is_external, anchor, 1)
            self.is_high[rows] = np.where(np.isnan(relative), self.is_high[rows], is_high)
        anchor = self.anchor[rows, None].astype(np.float32)
        self.healthy[rows] = level * anchor
        is_alike = members & ~expected.prediction.is_unlike[rows]
        if (pairs := np.flatnonzero(is_alike & (groups.count(members) == 2))).size:
            # Where one of two dips, their mean is no healthy level.
            better = 1 + np.abs(by_hour[pairs] / health[pairs, None] - 1)
            has_dip = better > (1 + FAR_ABOVE) * anchor[pairs]
            self.healthy[rows[pairs]] = level[pairs] * np.where(has_dip, better, anchor[pairs])
        if rows[0]:
            self._restore_parents(rows)

    def _bounded(self, rows: Integers, groups: Groups, relative: Floats) -> Floats:
        """A child's failed sensor must not lift its parent above every peer.

        A true loss may: it leaves the parent in the same proportion to its children as its peers.
        """
        own = self._own[rows]
        plain = relative * divide(own.sum(axis=1), (own * self.restoring[rows]).sum(axis=1))
        of_parent = divide(self._below[rows], self._features.output[rows])
        proportion = weighted_row_medians(of_parent, self._weights[rows])
        borne_out = relative * (divide(proportion, groups.maximum(proportion)) - CALIBRATION)
        ceiling = np.fmax(groups.maximum(plain), np.where(self._was_whole[rows], borne_out, np.nan))
        return np.minimum(relative, fill(np.fmax(plain, ceiling), relative))

    def _restore_parents(self, rows: Integers) -> None:
        features, devices = self._features, self._devices
        anchor, known_share = self.anchor[rows], self._known_share[rows]
        scale = self._expected.prediction.factor[rows] * self.healthy[rows]
        unheard, output = features.unheard[rows] * scale, features.output[rows]
        healthy = features.reference[rows] * scale - unheard
        if (as_it_is := np.flatnonzero(~(self.relative[rows] < anchor * (1 + FAR_ABOVE)))).size:
            restored = output[as_it_is] * self.restoring[rows[as_it_is]]
            unjudged = np.fmax(healthy[as_it_is], divide(restored, known_share[as_it_is]))
            healthy[as_it_is] = np.where(
                devices.are_units[rows[as_it_is], None], restored, unjudged
            )
        if self.is_external[rows].any():
            return
        # A child with no reading is taken to do as it last did.
        siblings, weights = families(devices, rows).among(rows), devices.produces[rows] * 1.0
        parents = devices.parent[rows[siblings.leaders]]
        above, _ = group_sums((healthy + unheard) * weights[:, None], weights, siblings)
        below, _ = group_sums(
            (output + unheard * known_share) * weights[:, None], weights, siblings
        )
        self._below[parents], self.restoring[parents] = below, fill(divide(above, below), 1)


def _at_noon(figures: Floats, expected: Expected) -> Floats:
    """Gather into one hour the days of the devices that are compared by the day."""
    rows, gathered = expected.by_day, figures.copy()
    gathered[rows] = 0
    gathered[rows, expected.day.sun_by_hour.argmax()] = figures[rows].sum(axis=1)
    return gathered


def _shaded_hours(expected: Expected, episodes: list[Episode]) -> Mask:
    day = expected.day
    shaded = np.zeros(expected.prediction.factor.shape, np.bool_)
    for episode in select(episodes, Pattern.RECURRING):
        shaded[day.devices.rows[episode.device]] = episode.details["latest_hours"] >> day.hours & 1
    return shaded


def _bright_hours(expected: Expected, reference: Floats, hours: Floats) -> Floats:
    """Weigh each hour by its energy, in hours of full sun, if it was bright and the sun high."""
    full_sun = reference / fill(expected.compared.rating, np.inf)[:, None]
    brightness = full_sun / np.maximum(hours, np.float32(1e-6))
    is_bright = np.clip((brightness - BRIGHT[0]) / (BRIGHT[1] - BRIGHT[0]), 0, 1)
    is_high = np.interp(expected.day.sun_by_hour, HIGH_SUN, (0, 1)).astype(np.float32)
    return fill(full_sun * (is_bright * is_high + POOR_LIGHT_WEIGHT), 0)


def _was_whole(devices: Devices, baseline: Baseline, episodes: list[Episode]) -> Mask:
    """False above an input that was always low: it may only be smaller than its siblings."""
    whole = baseline.judged_days > 0
    for episode in select(episodes, Pattern.FROM_THE_START):
        whole[devices.line_of(devices.rows[episode.device])] = False
    return whole
