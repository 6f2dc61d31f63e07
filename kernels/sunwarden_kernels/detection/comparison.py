"""Stage 4, continued: how each device's day compares with its healthy self, and how surely."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask, divide, fill, weighted_row_medians
from sunwarden_kernels.detection import _comparison
from sunwarden_kernels.detection.anchor import ROW_SHADE_NOON, SOME_SUN, find_anchor
from sunwarden_kernels.detection.baselines import Baseline
from sunwarden_kernels.detection.episodes import Episode, Pattern, remaining_shares, select
from sunwarden_kernels.detection.expected import Expected
from sunwarden_kernels.detection.features import FAINT, MIN_HOURS, Features
from sunwarden_kernels.devices import PLANT, Devices
from sunwarden_kernels.glossary import HOUR, AlarmKind
from sunwarden_kernels.groups import Groups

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

_LIMITS = {
    "well_known": WELL_KNOWN,
    "vague": VAGUE,
    "shaded_weight": SHADED_WEIGHT,
    "faint": FAINT,
    "far_above": FAR_ABOVE,
    # However the hours were rounded.
    "min_hours": MIN_HOURS - 1e-4,
    "min_part_of_hour": MIN_PART_OF_HOUR,
    "dim": BRIGHT[0],
    "bright": BRIGHT[1],
    "poor_light_weight": POOR_LIGHT_WEIGHT,
}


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
    own, reference, length = (
        _at_noon(figures, expected)
        for figures in (features.judged_output, features.judged_reference, features.judged_hours)
    )
    shaded = _shaded_hours(expected, episodes)
    hours = _comparison.Hours(features, prediction, own, reference, length, shaded, _LIMITS)
    levels = _Levels(expected, baseline, episodes, hours)
    for rows in [*reversed(day.devices.levels), np.array([PLANT])]:
        levels.judge(rows)

    relative, rating = levels.relative, expected.compared.rating
    is_judged = ~np.isnan(relative)
    is_compared = (groups.count(is_judged) > 1) | (relative < FAINT) | levels.is_external
    share = np.where(is_compared, relative / levels.anchor, np.nan)
    sun_is_high = np.interp(day.sun_by_hour, HIGH_SUN, (0, 1)).astype(np.float32)
    figures, tables = hours.sum_up(share, rating, sun_is_high, levels.is_bounded)
    sums, (by_hour, weights, misses, expected_by_hour) = _Sums(*figures), tables
    if day.noon_elevation < ROW_SHADE_NOON:
        # A front row would take its lead in the winter sun for its size.
        has_front_row = (groups.maximum(share) > 1 + FRONT_ROW_LEAD) & (sums.sunshine > SOME_SUN)
        share[expected.is_new & has_front_row & ~levels.is_external] = np.nan
    spread, doubt = weighted_row_medians(misses, weights), np.maximum(sums.doubt - DOUBT_FLOOR, 0)
    is_member = levels.is_member & is_judged
    is_pair = is_member & (groups.count(is_member) == 2)
    good_day = GOOD_DAY * float(day.outputs.sky.clear.sum()) * (day.outputs.step / HOUR) * rating
    dullness = divide(good_day * sums.best_precision, sums.weight)
    has_healthy_peer = groups.count(expected.trusted & is_judged) > expected.trusted
    return Comparison(
        share=share,
        dullness=np.sqrt(np.minimum(np.maximum(dullness, 1), MAX_DULLNESS**2)),
        extra_error=np.sqrt((SPREAD_ERROR * spread) ** 2 + (DOUBT_ERROR * doubt) ** 2)
        * (1 + is_pair),
        is_pair=is_pair,
        anchor=levels.anchor,
        weights=weights,
        sunshine=sums.sunshine,
        plain_share=share * sums.factor,
        bright_share=np.where(is_compared, sums.bright_share, np.nan),
        bright_hours=sums.bright_hours,
        has_healthy_reference=levels.is_external | has_healthy_peer,
        is_high=np.where(is_judged, levels.is_high, baseline.was_high),
        expected_kwh=sums.expected * expected.kw_per_unit,
        actual_kwh=sums.actual * expected.kw_per_unit,
        by_hour=by_hour,
        expected_by_hour=expected_by_hour,
        day_expected=sums.day_expected,
    )


class _Sums(NamedTuple):
    """By device, of the day's hours."""

    # The whole weight of those that were compared, and the precision of the best known.
    weight: Floats
    best_precision: Floats
    # Their means by weight. The doubt is a standard deviation.
    sunshine: Floats
    doubt: Floats
    factor: Floats
    bright_share: Floats
    bright_hours: Floats
    # In its own unit: the healthy and the restored output of the counted samples, and the healthy
    # output of all.
    expected: Floats
    actual: Floats
    day_expected: Floats


class _Levels:
    """Works through the tree's levels. Each level's healthy output restores the one above it."""

    def __init__(
        self,
        expected: Expected,
        baseline: Baseline,
        episodes: list[Episode],
        hours: _comparison.Hours,
    ) -> None:
        self._expected, self._baseline, self._hours = expected, baseline, hours
        devices, groups = expected.day.devices, expected.compared.groups
        self._devices, self._groups = devices, groups
        self._known_share = remaining_shares(episodes, devices)
        # A last healthy device is held against the weak ones, so that its own dips show.
        is_last = groups.count(expected.trusted) < 2
        self.is_member = expected.trusted | (expected.is_weak & is_last)
        is_alike = self.is_member & ~expected.prediction.is_unlike
        self._is_like_pair = is_alike & (groups.count(self.is_member) == 2)
        losses = select(episodes, AlarmKind.UNDERPERFORMANCE)
        self._health = np.maximum(remaining_shares(losses, devices), FAINT).astype(np.float32)
        self._was_whole = _was_whole(devices, baseline, episodes)
        self._external = expected.external.row if expected.external else -1
        self.is_external = np.arange(len(devices)) == self._external
        self.relative, self._unrestored = np.full((2, len(devices)), np.nan)
        self.anchor, self.is_high = np.ones(len(devices)), baseline.was_high.copy()
        # Its children were restored too far, so its hours tell nothing.
        self.is_bounded = np.zeros(len(devices), np.bool_)
        parents = devices.children.nonzero()[0]
        self._unrestored[parents] = hours.unrestored(parents)
        self._unrestored[groups.count(~np.isnan(self._unrestored)) < 2] = np.nan

    def judge(self, rows: Integers) -> None:
        devices, hours, groups = self._devices, self._hours, self._groups.among(rows)
        # Which members make a sample's level changes from day to day, and so do their factors.
        members, health = self.is_member[rows], self._health[rows]
        relative = hours.beside_peers(rows, groups, health, members, self._external)
        is_judged, is_external = ~np.isnan(relative), self.is_external[rows]
        if np.count_nonzero(is_judged) and np.count_nonzero(devices.children[rows]):
            bounded = np.where(is_external, relative, self._bounded(rows, groups, relative))
            self.is_bounded[rows], relative = bounded < relative - FAR_ABOVE / 2, bounded
        self.relative[rows] = relative
        if groups.have_peers and np.count_nonzero(groups.count(is_judged) > 1):
            given = (rows, groups, relative, self._unrestored[devices.parent[rows]])
            anchor, self.is_high[rows] = find_anchor(self._expected, self._baseline, *given)
            # A device too faint to count as live has only the one that is to go by.
            self.anchor[rows] = np.where((anchor > FAINT) & ~is_external, anchor, 1)
        anchor = self.anchor[rows]
        hours.anchor_at(rows, anchor, health, self._is_like_pair[rows])
        if rows[0] != PLANT and not np.count_nonzero(is_external):
            is_restored = relative < anchor * (1 + FAR_ABOVE)
            hours.restore_parents(rows, is_restored, self._known_share, devices)

    def _bounded(self, rows: Integers, groups: Groups, relative: Floats) -> Floats:
        """A child's failed sensor must not lift its parent above every peer.

        A true loss may: it leaves the parent in the same proportion to its children as its peers.
        """
        unrestored, proportion = self._hours.beside_children(rows)
        plain = relative * unrestored
        borne_out = relative * (divide(proportion, groups.maximum(proportion)) - CALIBRATION)
        ceiling = np.fmax(groups.maximum(plain), np.where(self._was_whole[rows], borne_out, np.nan))
        return np.minimum(relative, fill(np.fmax(plain, ceiling), relative))


def _at_noon(figures: Floats, expected: Expected) -> Floats:
    """Gather into one hour the days of the devices that are compared by the day."""
    if not np.count_nonzero(rows := expected.by_day):
        return figures
    gathered = figures.copy()
    gathered[rows] = 0
    gathered[rows, expected.day.sun_by_hour.argmax()] = figures[rows].sum(axis=1)
    return gathered


def _shaded_hours(expected: Expected, episodes: list[Episode]) -> Mask:
    day = expected.day
    shaded = np.zeros(expected.prediction.factor.shape, np.bool_)
    for episode in select(episodes, Pattern.RECURRING):
        shaded[day.devices.rows[episode.device]] = episode.details["latest_hours"] >> day.hours & 1
    return shaded


def _was_whole(devices: Devices, baseline: Baseline, episodes: list[Episode]) -> Mask:
    """False above an input that was always low: it may only be smaller than its siblings."""
    whole = baseline.judged_days > 0
    for episode in select(episodes, Pattern.FROM_THE_START):
        whole[devices.line_of(devices.rows[episode.device])] = False
    return whole
