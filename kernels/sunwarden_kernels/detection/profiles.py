"""How a healthy device's ratio to its reference changes with the light and the sun's position.

A *profile* has a factor for each solar hour in sunshine, which holds the device's plane and its
shade, and a factor for each level of light under cloud, which holds its efficiency at low load.
Each factor has a variance, its *doubt*. The doubt grows as the sun's path moves with the seasons,
and shrinks when the hour is seen again. An hour in doubt counts for little.
"""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from pvlib.solarposition import declination_spencer71

from sunwarden_kernels.arrays import Floats, Integers, Mask, Singles, divide, fill
from sunwarden_kernels.detection import _profiles
from sunwarden_kernels.detection.baselines import MONTHS
from sunwarden_kernels.detection.day import Day
from sunwarden_kernels.detection.per_device import DeviceState, per_device
from sunwarden_kernels.detection.references import Reference
from sunwarden_kernels.glossary import DAY, HOUR
from sunwarden_kernels.sums import span_sums

# The solar hours from 04:00 to 20:00. Earlier and later ones share the first and the last.
FIRST_SLOT, SLOTS = 4, 16
# The brightness of each dull factor.
DULL_LEVELS = (0.05, 0.1, 0.2, 0.4)
FACTORS = SLOTS + len(DULL_LEVELS)
# Standard deviations: of a factor that has not been seen, and of one hour about its factor. [real]
FIRST_DOUBT, FIRST_SCATTER = 0.3, 0.03
# Diffuse light is at most this share of a clear sky's horizontal light, plus twilight. [physics]
MAX_DIFFUSE, TWILIGHT = 0.4, 0.015
# The share of direct light from which an hour is fully sunny. [physics]
CLEAR_BEAM = 0.55
# By the sun's elevation: how far shade may move a factor for each degree of declination. [real]
SHADE_ELEVATIONS, SHADE_PER_DEGREE = (6, 14, 22, 35), (0.1, 0.06, 0.02, 0.002)
# A device with a factor this low is known to be shaded. Others get this share of the above. [real]
SHADED_BY, UNSHADED_SHARE = 0.2, 0.3
# A device this dissimilar to its reference has a plane that is wholly its own. [physics]
WHOLLY_UNLIKE = 0.2
# The standard deviation that any factor gains in a day, as a share of the dissimilarity. [real]
DAILY_WANDER = 0.02
# Hours count towards the dissimilarity in full from the second elevation, and not under the first.
TELLING_ELEVATIONS = (8, 25)
# How much the dull factors count beside all the sunny ones. [real]
DULL_WEIGHTS = (0, 0.05, 0.15, 0.15)
# The dissimilarity for each radian between two declared planes, until more is seen. [physics]
DISSIMILARITY_PER_RADIAN = 0.4
# A month's factors are kept on this day of it, if their doubt is under this standard deviation.
MID_MONTH, MAX_KEPT_DOUBT = 15, 0.1
# Smaller changes from one month of last year to the next are noise. [real]
MIN_MONTHLY_CHANGE = 0.03
DAYS_A_MONTH = 30


@dataclass(frozen=True)
class Profile(DeviceState):
    """The sunny factors come first, then the dull ones."""

    factors: Singles = per_device(1, np.float32, FACTORS)
    doubts: Singles = per_device(FIRST_DOUBT**2, np.float32, FACTORS)
    # The variance of an hour about its factor, under cloud and in sunshine.
    scatter: Singles = per_device(FIRST_SCATTER**2, np.float32, 2, SLOTS)
    # The sunny factors at the middle of each month when it was last seen, and how they went on.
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


@dataclass(frozen=True)
class Prediction:
    """What each device's profile says of each hour. Variances are relative to the factor."""

    profile: Profile
    light: Light
    factor: Singles
    doubt: Singles
    scatter: Singles
    sunshine: Singles
    # The mean share by which its factors differ from each other. Seasons move its ratio as much.
    dissimilarity: Floats


def predict(profile: Profile, day: Day, reference: Reference, angle: Floats, by_day: Mask) -> Prediction:
    """Bring the profiles up to this day, and read them for its light.

    `angle` is in radians, between each device's plane and its reference's. A device that is
    compared `by_day` has one figure for all hours.
    """
    light = _light_of(day, reference)
    dissimilarity = np.fmax(_dissimilarity(profile, day, light.slots), DISSIMILARITY_PER_RADIAN * angle)
    profile = _moved_on(profile, day, light.slots, dissimilarity)
    figures = _profiles.predict(
        profile.factors, profile.doubts, profile.scatter, *vars(light).values()
    )
    sunshine = light.sunshine[light.groups]
    if by_day.any():
        noon = day.sun_by_hour.argmax()
        figures[:, by_day], sunshine[by_day] = figures[:, by_day, noon, None], sunshine[by_day, noon, None]
    factor, doubt, scatter = figures
    return Prediction(profile, light, factor, doubt, scatter, sunshine, dissimilarity)


def updated(prediction: Prediction, observed: Floats, held: Mask) -> Profile:
    """Learn from each hour's `observed` factor, which is NaN where there is none.

    Hours that are `held` teach only their scatter.
    """
    profile = prediction.profile
    factors, doubts, scatter = profile.factors.copy(), profile.doubts.copy(), profile.scatter.copy()
    _profiles.update(
        factors,
        doubts,
        scatter,
        *vars(prediction.light).values(),
        np.ascontiguousarray(observed, np.float32),
        np.ascontiguousarray(held).view(np.uint8),
    )
    return replace(profile, factors=factors, doubts=doubts, scatter=scatter)


def sunny_peaks(profile: Profile) -> Floats:
    """Give each device's second highest factor among the sunny hours that it was seen in."""
    seen = np.where(profile.doubts[:SLOTS] < MAX_KEPT_DOUBT**2, profile.factors[:SLOTS], 0)
    return np.sort(seen, axis=0)[-2]


def _light_of(day: Day, reference: Reference) -> Light:
    edges, brightness = day.hour_edges, reference.brightness
    diffuse = (MAX_DIFFUSE * day.outputs.sky.ghi + TWILIGHT).astype(np.float32)
    beam = np.maximum(brightness - diffuse, 0)
    energy, squares, direct = (
        span_sums(figures, edges)[:, :-1] for figures in (brightness, brightness**2, beam)
    )
    sunshine = fill(np.minimum(divide(direct, CLEAR_BEAM * energy), 1), 0)
    # By energy, since the bright minutes of an hour make most of it.
    level = np.clip(fill(divide(squares, energy), 0), DULL_LEVELS[0], DULL_LEVELS[-1])
    places = np.log2(level / DULL_LEVELS[0])
    middles = day.readings.start + HOUR * (day.hours + 0.5)
    solar_hours = (middles / HOUR + day.site.longitude / 15) % (DAY // HOUR)
    slots = np.clip(solar_hours.astype(np.intp) - FIRST_SLOT, 0, SLOTS - 1)
    return Light(reference.groups.of, slots, sunshine.astype(np.float32), places.astype(np.float32))


def _dissimilarity(profile: Profile, day: Day, slots: Integers) -> Floats:
    telling = np.interp(day.sun_by_hour, TELLING_ELEVATIONS, (0, 1)) + 0.01
    by_slot = np.bincount(slots, telling * day.hourly_mean(day.outputs.sky.ghi), SLOTS)
    weights = np.append(by_slot / (by_slot.sum() or 1), DULL_WEIGHTS).astype(np.float32)
    seen = weights[:, None] * (profile.doubts < FIRST_DOUBT**2 / 2)
    whole = seen.sum(axis=0)
    mean = divide((seen * profile.factors).sum(axis=0), whole)
    return fill(divide((seen * np.abs(profile.factors - mean)).sum(axis=0), whole * mean), 0)


def _moved_on(profile: Profile, day: Day, slots: Integers, dissimilarity: Floats) -> Profile:
    """Let the factors move as they did last year, and their doubts grow."""
    today = day.date.toordinal()
    if not profile.day:
        return replace(profile, day=today)
    days, before = today - profile.day, date.fromordinal(profile.day)
    declinations = declination_spencer71(np.array([d.timetuple().tm_yday for d in (before, day.date)]))
    radians = abs(declinations[1] - declinations[0])
    elevation = np.zeros(SLOTS)
    elevation[slots] = day.sun_by_hour
    by_shade = np.degrees(radians) * np.interp(elevation, SHADE_ELEVATIONS, SHADE_PER_DEGREE)
    # The direct light on two planes differs by up to the cotangent of the sun's elevation.
    by_plane = radians / np.tan(np.radians(np.clip(elevation, SHADE_ELEVATIONS[1], 45)))
    sunny = profile.factors[:SLOTS]
    shaded = np.clip((1 - sunny.min(axis=0)) / SHADED_BY, UNSHADED_SHARE, 1)
    unlike = np.minimum(dissimilarity / WHOLLY_UNLIKE, 1)
    change = profile.daily_change * np.float32(min(days, DAYS_A_MONTH))

    deviations, factors = np.sqrt(profile.doubts), profile.factors.copy()
    growth = np.array([by_shade, by_plane], np.float32).T @ np.array([shaded, unlike], np.float32)
    deviations[:SLOTS] += growth * sunny + np.abs(change) / 2
    wander = DAILY_WANDER**2 * days * dissimilarity.astype(np.float32) ** 2
    doubts = np.minimum(deviations**2 + wander, np.float32(FIRST_DOUBT**2))
    factors[:SLOTS] = np.maximum(sunny + change, sunny / 2)
    moved = replace(profile, factors=factors, doubts=doubts, day=today)
    return moved if _month_of(before) == _month_of(day.date) else _at_mid_month(moved, day.date)


def _month_of(day: date) -> int:
    """Count the months by their middles."""
    return MONTHS * day.year + day.month - (day.day < MID_MONTH)


def _at_mid_month(profile: Profile, day: date) -> Profile:
    month = (_month_of(day) - 1) % MONTHS
    this, following = profile.last_year[[month, (month + 1) % MONTHS]].astype(np.float32)
    change = fill(following - this, 0)
    change -= np.clip(change, -MIN_MONTHLY_CHANGE, MIN_MONTHLY_CHANGE)
    last_year, is_known = profile.last_year.copy(), profile.doubts[:SLOTS] < MAX_KEPT_DOUBT**2
    last_year[month] = np.where(is_known, profile.factors[:SLOTS], this)
    return replace(profile, last_year=last_year, daily_change=change / DAYS_A_MONTH)
