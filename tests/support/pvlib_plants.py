"""Output made by pvlib, with other models than the estimates use: Perez, Sandia's heat, PVWatts."""

from functools import cache

import numpy as np
import pandas as pd
from pvlib import clearsky, iam, irradiance, location, pvsystem, temperature, tracking

SEVILLE, MUNICH, PERTH = (37.4, -6.0), (48.1, 11.6), (-31.9, 115.9)


@cache
def weather(place, start="2023-01-01", days=365, every=7, cloudy=0.4):
    """Every quarter of an hour of every so-manyth day, in UTC. That share of the days is cloudy."""
    random, site = np.random.default_rng(1), location.Location(*place)
    midnight = pd.Timestamp(start, tz="UTC") - pd.Timedelta(hours=round(place[1] / 15))
    firsts = pd.date_range(midnight, periods=len(range(0, days, every)), freq=f"{every}D")
    times = pd.DatetimeIndex(
        [day + pd.Timedelta(minutes=15 * n) for day in firsts for n in range(96)]
    )
    middles = times + pd.Timedelta(minutes=7.5)
    sun = site.get_solarposition(middles)
    haze = np.repeat(random.uniform(0.03, 0.15, len(firsts)), 96)
    sky = clearsky.simplified_solis(sun["apparent_elevation"], haze, precipitable_water=1.5)
    is_cloudy = np.repeat(random.random(len(firsts)) < cloudy, 96)
    clouds = np.repeat(random.uniform(0.1, 1, len(times) // 3), 3) * is_cloudy
    sky["dni"] *= 1 - clouds
    sky["dhi"] *= 1 + clouds / 2
    sky["ghi"] = sky["dhi"] + sky["dni"] * np.cos(np.radians(sun["apparent_zenith"])).clip(lower=0)
    summer = np.sign(place[0]) * np.cos(2 * np.pi * (times.day_of_year - 205) / 365)
    sky["air"] = 17 + 9 * summer + np.repeat(random.normal(0, 3, len(firsts)), 96)
    return sky.join(sun).set_axis(times)


def dc_power(sky, kwp, tilt=None, azimuth=None, gamma=-0.0038):
    """In kW. Without a plane, it tracks the sun."""
    sun = sky["apparent_zenith"], sky["azimuth"]
    if tilt is None:
        turned = tracking.singleaxis(*sun, max_angle=55, gcr=0.33).fillna(0)
        tilt, azimuth = turned["surface_tilt"], turned["surface_azimuth"]
    extra = irradiance.get_extra_radiation(sky.index.day_of_year.to_numpy())
    light = irradiance.get_total_irradiance(
        tilt, azimuth, *sun, sky["dni"], sky["ghi"], sky["dhi"], extra, albedo=0.2, model="perez"
    ).fillna(0)
    direct = light["poa_direct"] * iam.physical(irradiance.aoi(tilt, azimuth, *sun))
    cells = temperature.sapm_cell(light["poa_global"], sky["air"], 2, -3.47, -0.0594, 3)
    return 0.95 * pvsystem.pvwatts_dc(direct + light["poa_diffuse"], cells, kwp, gamma)


def ac_power(sky, *array):
    return 0.97 * dc_power(sky, *array)
