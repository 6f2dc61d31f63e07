"""From the weather to an array's current and voltage. Arrays have the samples of daytime."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from pvlib import iam, irradiance, shading, snow, spectrum, temperature, tracking

from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.pv_model import Tracker
from sunwarden_kernels.simulation.look_alikes.scenario import STRING_AMPERES, Array, Obstacle
from sunwarden_kernels.simulation.look_alikes.weather import CLOUD_SECONDS, Weather, red_noise

ALBEDO, STANDARD_AIRMASS = 0.2, 1.5
# The share of diffuse light that passes the glass.
DIFFUSE_TRANSMISSION = 0.95
# The groups of cells, each with a bypass diode, from the bottom of a row to its top.
BYPASS_BLOCKS = 3
# The change in current, as a share for each kelvin.
ALPHA_CURRENT = 0.0004
# Shares of the output: lost each year, lost to dust each dry day, and the most that dust takes.
AGEING, SOILING_RATE, MAX_SOILING = 0.005, 0.0006, 0.03

# Standard deviations between arrays that were built alike. They are set so that two such arrays
# differ as neighbouring strings do at real plants: by 0.5 to 2.5 % on a bright day, by 1 to 8 %
# on a dull one, by 1 to 7 % in one sample, and by 0.3 to 1.6 % from month to month.
MISMATCH, MISALIGNMENT_DEGREES, VIEW_OF_SKY = 0.01, 0.7, 0.015
WANDER, WANDER_DAYS = 0.005, 30
BRIGHT_DAY_NOISE, DULL_DAY_NOISE = 0.003, 0.012
SAMPLE_NOISE, CLOUD_EDGE_NOISE = 0.008, 0.06


class Light(NamedTuple):
    """The irradiance on a plane in W/m², and the angle of incidence in degrees."""

    # With the bright sky around the sun, which is shaded when the sun is.
    direct: Floats
    diffuse: Floats
    incidence: Floats


def plane_light(weather: Weather, tilt: Floats | float, azimuth: Floats | float) -> Light:
    """Transpose the irradiance to a plane, by the model of Hay and Davies."""
    facing = irradiance.aoi_projection(tilt, azimuth, weather.zenith, weather.azimuth)
    ratio = np.maximum(facing, 0) / np.maximum(np.cos(np.radians(weather.zenith)), 0.035)
    sky = (tilt, azimuth, weather.dhi, weather.dni, weather.dni_extra)
    isotropic = irradiance.haydavies(*sky, projection_ratio=0)
    circumsolar = irradiance.haydavies(*sky, projection_ratio=ratio) - isotropic
    direct = weather.dni * np.maximum(facing, 0) + circumsolar
    ground = irradiance.get_ground_diffuse(tilt, weather.ghi, ALBEDO)
    return Light(direct, isotropic + ground, np.degrees(np.arccos(facing)))


def tracker_plane(weather: Weather, tracker: Tracker) -> tuple[Floats, Floats]:
    """Give the tilt and the azimuth of a tracker's modules."""
    angles = tracking.singleaxis(
        weather.zenith,
        weather.azimuth,
        axis_azimuth=tracker.axis_azimuth,
        max_angle=tracker.max_angle,
        backtrack=tracker.backtracks,
        gcr=tracker.ground_cover,
    )
    return angles["surface_tilt"], angles["surface_azimuth"]


def past_row(array: Array, zenith: Floats, azimuth: Floats) -> Floats:
    """Give the share of direct light that still counts behind another row.

    A shadow costs more than its area, since it takes whole bypass blocks out (Martínez-Moreno).
    """
    axis = (array.azimuth - 90) % 360
    shaded = shading.shaded_fraction1d(
        zenith, azimuth, axis, array.tilt, collector_width=array.ground_cover, pitch=1
    )
    return 1 - shading.direct_martinez(1, 1, shaded, shaded * BYPASS_BLOCKS, BYPASS_BLOCKS)


def past_obstacle(obstacle: Obstacle, zenith: Floats, azimuth: Floats) -> Floats:
    """Give the share of direct light that passes a rounded obstacle, whose edge is 2° wide."""
    aside = ((azimuth - obstacle.azimuth + 180) % 360 - 180) / obstacle.half_width
    outline = obstacle.height * np.sqrt(np.maximum(1 - aside**2, 0))
    return 1 - obstacle.opacity * np.clip((outline - (90 - zenith)) / 2, 0, 1)


def current_and_voltage(
    array: Array,
    weather: Weather,
    plane: tuple[Floats | float, Floats | float],
    scatter: float,
    random: np.random.Generator,
    unshaded: Floats | float = 1,
) -> tuple[Floats, Floats]:
    """Give a healthy array's amperes and kilovolts, with a share of the direct light `unshaded`."""

    def around_one(deviation: float) -> float:
        return float(random.normal(1, deviation * scatter))

    tilt, azimuth = (a + random.normal(0, MISALIGNMENT_DEGREES * scatter) for a in plane)
    light, technology = plane_light(weather, tilt, azimuth), array.technology
    direct = light.direct * iam.martin_ruiz(light.incidence) * unshaded
    diffuse = light.diffuse * DIFFUSE_TRANSMISSION * around_one(VIEW_OF_SKY)
    if array.ground_cover:
        direct *= past_row(array, weather.zenith, weather.azimuth)
        masked = shading.masking_angle(array.tilt, array.ground_cover, 0)
        diffuse *= 1 - shading.sky_diffuse_passias(masked)
    if array.obstacle:
        direct *= past_obstacle(array.obstacle, weather.zenith, weather.azimuth)
    on_plane = light.direct + light.diffuse
    # A low sun reddens the direct light alone.
    direct_share = light.direct / np.maximum(on_plane, 1)
    airmass = STANDARD_AIRMASS + (np.minimum(weather.airmass, 6) - STANDARD_AIRMASS) * direct_share
    water = np.clip(weather.precipitable_water, 0.2, 6)
    colour = spectrum.spectral_factor_firstsolar(water, airmass, technology.cell_type)
    suns = (direct + diffuse) / 1000 * colour * (1 + technology.annealing * weather.warmth)
    suns *= _through_dust(weather, around_one(0.25)) * around_one(MISMATCH)
    suns *= 1 - AGEING * around_one(0.25) * weather.day / 365
    suns *= np.exp(scatter * _unexplained(weather, random))
    if weather.snowfall.any():
        suns *= _through_snow(array, weather, on_plane, random)
    air = weather.air_temperature[weather.is_day]
    kelvin = temperature.faiman(on_plane, air, weather.wind_speed, 25 * around_one(0.06)) - 25
    amperes = STRING_AMPERES * array.strings * suns * (1 + ALPHA_CURRENT * kelvin)
    dimmed = technology.low_light_slope * around_one(0.15) * np.log(np.maximum(suns, 1e-3))
    rated_kilovolts = array.dc_kw / (STRING_AMPERES * array.strings)
    heated = (technology.gamma_pdc - ALPHA_CURRENT) * kelvin
    return amperes, rated_kilovolts * (1 + heated) * (1 + dimmed)


def _through_dust(weather: Weather, rate: float) -> Floats:
    last_rain = np.maximum.accumulate(np.where(weather.is_raining, weather.day, 0))
    return 1 - rate * np.minimum(SOILING_RATE * (weather.day - last_rain), MAX_SOILING)


def _unexplained(weather: Weather, random: np.random.Generator) -> Floats:
    """What no model accounts for, as a logarithm. Odd days are far more common than is normal."""
    days, samples = weather.day[-1] + 1, len(weather.day)
    wander = WANDER * red_noise(random, days, WANDER_DAYS)[weather.day]
    by_day = BRIGHT_DAY_NOISE + DULL_DAY_NOISE * np.exp(-weather.ghi / 150)
    by_day *= np.clip(random.standard_t(3, days), -6, 6)[weather.day]
    edges = 4 * weather.sunshine * (1 - weather.sunshine) * np.sqrt(300 / weather.step)
    by_sample = SAMPLE_NOISE + CLOUD_EDGE_NOISE * edges
    return wander + by_day + by_sample * red_noise(random, samples, CLOUD_SECONDS / weather.step)


def _through_snow(
    array: Array, weather: Weather, on_plane: Floats, random: np.random.Generator
) -> Floats:
    """Snow slides off when it is warm or bright enough, and sooner from a steep plane (Marion)."""
    stamps = pd.to_datetime(weather.times, unit="s")
    inputs = (weather.snowfall * weather.step / 3600, weather.with_nights(on_plane))
    snowfall, light, air = (pd.Series(v, stamps) for v in (*inputs, weather.air_temperature))
    slides = random.uniform(0.07, 0.2)
    covered = snow.coverage_nrel(snowfall, light, air, array.tilt, slide_amount_coefficient=slides)
    blocked = np.ceil(covered.to_numpy()[weather.is_day] * BYPASS_BLOCKS) / BYPASS_BLOCKS
    return 1 - blocked * random.choice([1, 0.98, 0.93])
