"""How a healthy device's ratio to its reference changes with the light and the sun's position.

A *profile* has a factor for each solar hour in sunshine, which holds the device's plane and its
shade, and a factor for each level of light under cloud, which holds its efficiency at low load.
Each factor has a variance, its *doubt*. The doubt grows as the sun's path moves with the seasons,
and shrinks when the hour is seen again. An hour in doubt counts for little.
"""

from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

import numpy as np
from pvlib.solarposition import declination_spencer71

from sunwarden_kernels.arrays import Floats, Integers, Mask, Singles, divide, fill
from sunwarden_kernels.detection import _profiles
from sunwarden_kernels.detection.baselines import MONTHS
from sunwarden_kernels.detection.day import Day
from sunwarden_kernels.detection.per_device import DeviceState, per_device
from sunwarden_kernels.detection.references import Reference, padded
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import DAY, HOUR
from sunwarden_kernels.groups import Groups
from sunwarden_kernels.peers import peer_levels
from sunwarden_kernels.sums import span_sums

# The solar hours from 04:00 to 20:00. Earlier and later ones share the first and the last.
FIRST_SLOT, SLOTS = 4, 16
# The brightness of each dull factor.
DULL_LEVELS = (0.05, 0.1, 0.2, 0.4)
FACTORS = SLOTS + len(DULL_LEVELS)
# Standard deviations: of a factor that has not been seen, and of one hour about its factor. [real]
FIRST_DOUBT, FIRST_SCATTER = 0.3, 0.03
# A day's total has no shape to tell a plane from a fault. Among this many peers, a factor is taken
# to be within this standard deviation of theirs. [real]
CROWD, DOUBT_IN_A_CROWD = 4, 0.02
# Diffuse light is at most this share of a clear sky's horizontal light, plus twilight. [physics]
MAX_DIFFUSE, TWILIGHT = 0.4, 0.015
# The share of direct light from which an hour is fully sunny, unless a clear sky gives more. [physics]
CLEAR_BEAM = 0.55
# By the sun's elevation: how far shade may move a factor for each degree of declination. [real]
SHADE_ELEVATIONS, SHADE_PER_DEGREE = (6, 14, 22, 35), (0.1, 0.06, 0.02, 0.002)
# At the same elevations: the standard deviation that shade leaves, as it changes with the haze.
MIN_SHADE_DOUBT = (0.09, 0.04, 0.005, 0)
# A group whose factors differ by this much is known to be shaded. Others get this share. [real]
SHADED_BY, UNSHADED_SHARE = 0.3, 0.3
# Up to the first dissimilarity a device is like its reference. From the second its plane is taken
# to be its own, and moves its factors as at these elevations in degrees, or between them. [real]
ALIKE_TO_UNLIKE, PLANE_ELEVATIONS = (0.015, 0.06), (14, 45)
# The share of a dissimilarity that is kept for a day: if hardly any is left to see, and otherwise.
DISSIMILARITY_KEPT = (0.97, 0.995)
# The share of a factor's usage that is kept for a day.
USAGE_KEPT = 0.96
# A factor that moves by under this share for a degree of declination is stable. Stable factors
# hold the others in place if they have well over this share of the usage. [real]
STABLE_MOVEMENT, MIN_PINNED = 0.003, 0.03
# On a sunny day an hour with no direct light is in shade, not under cloud. It may be off the dull
# factors by this standard deviation. [real]
SHADE_NOT_CLOUD = 0.1
# The standard deviation that any factor gains in a day, as a share of the dissimilarity,
# and at least. [real]
DAILY_WANDER, MIN_WANDER = 0.02, 0.0007
# Hours count towards the dissimilarity in full from the second elevation, and not under the first.
TELLING_ELEVATIONS = (15, 25)
# How much each dull factor counts. In poor light it is inverters that differ, not planes. [real]
DULL_WEIGHTS = (0, 0.2, 1, 1)
# The dissimilarity for each radian between two declared planes, until more is seen. [physics]
DISSIMILARITY_PER_RADIAN = 0.4
# A month's factors are kept on this day of it, if their doubt is under this standard deviation.
MID_MONTH, MAX_KEPT_DOUBT = 15, 0.1
# Smaller changes from one month of last year to the next are noise. [real]
MIN_MONTHLY_CHANGE = 0.03
DAYS_A_MONTH = 30
# A level may move by this standard deviation in a day. By this many, it has jumped. [sim]
LEVEL_WANDER, MAX_MISS, MIN_LEVEL = 0.005, 3, 1e-3


@dataclass(frozen=True)
class Profile(DeviceState):
    """The sunny factors come first, then the dull ones."""

    factors: Singles = per_device(1, np.float32, FACTORS)
    doubts: Singles = per_device(FIRST_DOUBT**2, np.float32, FACTORS)
    # The variance of an hour about its factor, under cloud and in sunshine.
    scatter: Singles = per_device(FIRST_SCATTER**2, np.float32, 2, SLOTS)
    # The weight that each factor has lately had in the days' ratios.
    usage: Singles = per_device(0, np.float32, FACTORS)
    dissimilarity: Floats = per_device(0)
    # The ratio of the last few days, faulty or not, which the factors are relative to.
    level: Floats = per_device(np.nan)
    level_variance: Floats = per_device(0)
    # The sunny factors at the middle of each month when it was last seen, and how fast they moved.
    last_year: Floats = per_device(np.nan, np.float16, MONTHS, SLOTS)
    daily_change: Singles = per_device(0, np.float32, SLOTS)
    # The day that it stands for, as an ordinal.
    day: int = 0


@dataclass(frozen=True)
class Light:
    """The light on each group in each hour, as profiles are looked up by it."""

    groups: Integers
    slots: Integers
    # From 0 under cloud to 1 in clear sunshine.
    sunshine: Singles
    # Between the dull factors: 1.5 is half-way from the second to the third.
    places: Singles
    extra_scatter: Singles


@dataclass(frozen=True)
class Prediction:
    """What each device's profile says of each hour. Variances are relative to the factor."""

    profile: Profile
    light: Light
    movement: Singles
    factor: Singles
    doubt: Singles
    scatter: Singles
    sunshine: Singles
    # The mean share by which its factors differ from each other. Seasons move its ratio as much.
    dissimilarity: Floats
    # From 0 for a device that is like its reference, to 1 for one with a plane of its own.
    unlikeness: Floats

    @property
    def is_unlike(self) -> Mask:
        return self.unlikeness >= 1 / 2


def predict(
    profile: Profile, day: Day, reference: Reference, trusted: Mask, angle: Floats, by_day: Mask
) -> Prediction:
    """Bring the profiles up to this day, and read them for its light.

    `angle` is in radians, between each device's plane and its reference's. A device that is
    compared `by_day` has one figure for all hours.
    """
    light, groups = _light_of(day, reference), reference.groups
    profile = _centred(profile, groups, trusted)
    elevation = np.zeros(SLOTS)
    elevation[light.slots] = day.sun_by_hour
    telling = np.append(np.interp(elevation, TELLING_ELEVATIONS, (0, 1)), DULL_WEIGHTS)
    # Each of two has half of their difference.
    seen = _dissimilarity(profile, telling) * (1 + (trusted & (groups.count(trusted) == 2)))
    seen *= day.sun.max() > TELLING_ELEVATIONS[0]
    kept = np.where(seen < profile.dissimilarity / 4, *DISSIMILARITY_KEPT) * profile.dissimilarity
    profile = replace(profile, dissimilarity=np.maximum(seen, kept))
    # Where most of a group are unlike, so is its level, even to the one in the middle.
    dissimilarity = np.fmax(profile.dissimilarity, groups.median(profile.dissimilarity))
    dissimilarity = np.fmax(dissimilarity, DISSIMILARITY_PER_RADIAN * angle)
    unlikeness = np.interp(dissimilarity, ALIKE_TO_UNLIKE, (0, 1))
    shaded = _shadedness(profile, groups)
    movement = _movement(elevation, shaded, unlikeness)
    profile = _moved_on(profile, day, movement, dissimilarity)
    min_doubt = np.interp(elevation, SHADE_ELEVATIONS, MIN_SHADE_DOUBT)[:, None] * shaded
    doubts = profile.doubts.copy()
    if by_day.any():
        is_in_crowd = by_day & (groups.count(trusted) >= CROWD) & (angle == 0)
        doubts[:, is_in_crowd] = np.minimum(doubts[:, is_in_crowd], DOUBT_IN_A_CROWD**2)
    np.maximum(doubts[:SLOTS], min_doubt**2, out=doubts[:SLOTS])
    profile = replace(profile, doubts=doubts)
    figures = _profiles.predict(
        profile.factors,
        profile.doubts,
        profile.scatter,
        light.groups,
        light.slots,
        light.sunshine,
        light.places,
    )
    sunshine = light.sunshine[light.groups]
    if by_day.any():
        noon = day.sun_by_hour.argmax()
        figures[:, by_day] = figures[:, by_day, noon, None]
        sunshine[by_day] = sunshine[by_day, noon, None]
    factor, doubt, scatter = figures
    scatter += light.extra_scatter[light.groups]
    return Prediction(
        profile, light, movement, factor, doubt, scatter, sunshine, dissimilarity, unlikeness
    )


def updated(
    prediction: Prediction,
    ratio: Floats,
    error: Floats,
    by_hour: Floats,
    weights: Floats,
    held: Mask,
) -> Profile:
    """Learn from a day's ratio, with its error, and from each hour's. NaN teaches nothing.

    `weights` are those that the hours had in the day's ratio. Hours that are `held` teach only
    their scatter. A day that is far off the last ones is a fault, a repair or an accident: it sets
    a new level, and teaches nothing else.
    """
    profile, light = prediction.profile, prediction.light
    variance = profile.level_variance + LEVEL_WANDER**2
    has_jumped = (ratio / profile.level - 1) ** 2 > MAX_MISS**2 * (variance + error**2)
    starts = has_jumped | np.isnan(profile.level)
    level = np.where(starts, np.maximum(ratio, MIN_LEVEL), profile.level)
    divisor = np.where(has_jumped, np.nan, level).astype(np.float32)
    variance = np.where(has_jumped, error**2, variance)
    factors, doubts, scatter = profile.factors.copy(), profile.doubts.copy(), profile.scatter.copy()
    kept = np.where(np.isnan(ratio), 1, USAGE_KEPT).astype(np.float32)
    usage = profile.usage * kept
    change = _profiles.update(
        factors,
        doubts,
        scatter,
        light.groups,
        light.slots,
        light.sunshine,
        light.places,
        light.extra_scatter,
        by_hour * prediction.factor / divisor[:, None],
        weights,
        held.view(np.uint8),
        variance,
        usage,
    )
    shift = _common_shift(prediction, factors)
    return replace(
        profile,
        factors=factors / shift,
        doubts=doubts,
        scatter=scatter,
        usage=usage,
        level=level * (1 + change) * shift,
        level_variance=np.where(np.isnan(ratio), profile.level_variance, variance),
    )


def _common_shift(prediction: Prediction, factors: Singles) -> Singles:
    """How far the factors that the seasons do not move have moved together.

    That is taken out of all factors again, so that earlier days' ratios stay comparable.
    """
    before = prediction.profile
    pins = before.usage.copy()
    pins[:SLOTS] /= 1 + (prediction.movement / STABLE_MOVEMENT) ** 2
    whole = np.einsum("fd,fd->d", pins, before.factors) + MIN_PINNED * before.usage.sum(axis=0)
    return 1 + np.einsum("fd,fd->d", pins, factors - before.factors) / np.maximum(whole, 1e-9)


def unevenness(profile: Profile) -> Floats:
    """Give the mean share by which each device's factors differ, those of a low sun included."""
    return _dissimilarity(profile, np.ones(FACTORS))


def mean_factor(profile: Profile) -> Floats:
    """Give each device's mean factor, by usage. It takes the profile out of a ratio again."""
    return fill(divide((profile.usage * profile.factors).sum(axis=0), profile.usage.sum(axis=0)), 1)


def peaks(profile: Profile) -> Floats:
    """Give each device's second highest factor among those that are known."""
    seen = np.where(profile.doubts < MAX_KEPT_DOUBT**2, profile.factors, 0)
    return np.sort(seen, axis=0)[-2]


def _light_of(day: Day, reference: Reference) -> Light:
    edges, brightness = day.hour_edges, reference.brightness
    diffuse = (MAX_DIFFUSE * day.outputs.sky.ghi + TWILIGHT).astype(np.float32)
    # Most of a group may be in shade, or face away, while the sun shines on another inverter.
    top = day.devices.levels[0] if day.devices.levels else [PLANT]
    best = np.fmax.reduce(day.outputs.values[top] / reference.rating[top, None])
    brightest = np.fmax(brightness, best)
    tables = (brightness, brightness**2, brightest, np.maximum(brightest - diffuse, 0))
    energy, squares, best_energy, direct = (span_sums(table, edges)[:, :-1] for table in tables)
    clear_beam = 1 - divide(day.hourly_mean(diffuse), day.hourly_mean(day.outputs.sky.clear))
    sunshine = fill(np.minimum(divide(direct, np.fmax(clear_beam, CLEAR_BEAM) * best_energy), 1), 0)
    # By energy, since the bright minutes of an hour make most of it.
    level = np.clip(fill(divide(squares, energy), 0), DULL_LEVELS[0], DULL_LEVELS[-1])
    places = np.log2(level / DULL_LEVELS[0])
    middles = day.readings.start + HOUR * (day.hours + 0.5)
    solar_hours = (middles / HOUR + day.site.longitude / 15) % (DAY // HOUR)
    slots = np.clip(solar_hours.astype(np.intp) - FIRST_SLOT, 0, SLOTS - 1)
    of_the_day = fill(divide((sunshine * energy).sum(axis=1), energy.sum(axis=1)), 0)
    in_shade = of_the_day[:, None] * (1 - sunshine) * np.interp(day.sun_by_hour, (25, 40), (1, 0))
    tables = (sunshine, places, (SHADE_NOT_CLOUD * in_shade) ** 2)
    return Light(reference.groups.of, slots, *(table.astype(np.float32) for table in tables))


def _dissimilarity(profile: Profile, telling: Floats) -> Floats:
    """The mean share by which the factors differ, by their usage and how `telling` each is."""
    weights = profile.usage * telling[:, None].astype(np.float32)
    whole = weights.sum(axis=0) + 1e-9
    mean = np.einsum("fd,fd->d", weights, profile.factors) / whole
    beyond_doubt = np.maximum(np.abs(profile.factors - mean) - np.sqrt(profile.doubts) / 2, 0)
    return np.einsum("fd,fd->d", weights, beyond_doubt) / np.maximum(whole * mean, 1e-6)


def _centred(profile: Profile, groups: Groups, trusted: Mask) -> Profile:
    """Only the differences within a group tell anything, so keep its median factors at 1."""
    medians, _ = peer_levels(profile.factors.T, np.ones(len(trusted)), trusted, groups)
    medians[np.diff(groups.starts) == 1] = 1
    return replace(profile, factors=profile.factors / padded(medians, 1).T.take(groups.of, axis=1))


def _shadedness(profile: Profile, groups: Groups) -> Floats:
    """How well shade is known in a device's group, whose level it moves too."""
    spread = np.ptp(profile.factors[:SLOTS], axis=0)
    shaded = np.clip(np.fmax(groups.maximum(spread), spread) / SHADED_BY, UNSHADED_SHARE, 1)
    # A sensor is seldom in the shade that lies on a plant's rows.
    return np.where(np.diff(groups.starts, append=0)[groups.of] == 1, 1, shaded)


def _movement(elevation: Floats, shaded: Floats, unlikeness: Floats) -> Singles:
    """The share by which each sunny factor may move for each degree of the sun's declination."""
    by_shade = np.interp(elevation, SHADE_ELEVATIONS, SHADE_PER_DEGREE)
    # The direct light on two planes differs by up to the cotangent of the sun's elevation.
    by_plane = np.radians(1) / np.tan(np.radians(np.clip(elevation, *PLANE_ELEVATIONS)))
    return np.array([by_shade, by_plane], np.float32).T @ np.array([shaded, unlikeness], np.float32)


def _moved_on(profile: Profile, day: Day, movement: Singles, dissimilarity: Floats) -> Profile:
    """Let the doubts grow: with the sun's path, and by as much as the factors moved last year."""
    today = day.date.toordinal()
    if not profile.day:
        return replace(profile, day=today)
    days, before = today - profile.day, date.fromordinal(profile.day)
    degrees = abs(_declination(day.date) - _declination(before))
    deviations = np.sqrt(profile.doubts)
    deviations[:SLOTS] += degrees * movement * profile.factors[:SLOTS] + days * profile.daily_change
    wander = days * (DAILY_WANDER * dissimilarity.astype(np.float32) + MIN_WANDER) ** 2
    doubts = np.minimum(deviations**2 + wander, FIRST_DOUBT**2)
    moved = replace(profile, doubts=doubts, day=today)
    return moved if _month_of(before) == _month_of(day.date) else _at_mid_month(moved, day.date)


@lru_cache(maxsize=512)
def _declination(day: date) -> float:
    return float(np.degrees(declination_spencer71(day.timetuple().tm_yday)))


def _month_of(day: date) -> int:
    """Count the months by their middles."""
    return MONTHS * day.year + day.month - (day.day < MID_MONTH)


def _at_mid_month(profile: Profile, day: date) -> Profile:
    month = (_month_of(day) - 1) % MONTHS
    this, following = profile.last_year[[month, (month + 1) % MONTHS]].astype(np.float32)
    change = np.fmax(np.abs(following - this) - MIN_MONTHLY_CHANGE, 0)
    last_year, is_known = profile.last_year.copy(), profile.doubts[:SLOTS] < MAX_KEPT_DOUBT**2
    last_year[month] = np.where(is_known, profile.factors[:SLOTS], this)
    return replace(profile, last_year=last_year, daily_change=change / DAYS_A_MONTH)
