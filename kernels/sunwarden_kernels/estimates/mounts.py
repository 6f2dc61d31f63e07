"""The ways in which modules may be mounted, and what each would give under a clear sky."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from pvlib import atmosphere, clearsky, iam, irradiance, location, tracking

from sunwarden_kernels.arrays import Floats, Integers, Mask, Singles, fill
from sunwarden_kernels.glossary import DAY
from sunwarden_kernels.pv_model import Tracker, module_temperature, temperature_factor
from sunwarden_kernels.sun import DAYS_A_YEAR, Site, sky

# Degrees between the planes that are tried. The flattest have fewer azimuths.
ANGLE_STEP = 5
# pvlib's default for the ground, and a usual share of the diffuse light that passes the glass.
ALBEDO, DIFFUSE_TRANSMISSION = 0.25, 0.95
# K above the air at 1 kW/m², for a NOCT of 45 °C.
HEATING = 31
# Of the haze on a month's average cloudless day, the share that is left on its brightest days.
CLEAREST_HAZE = 0.6
# A bifacial module's back, as a share of its front.
BIFACIALITY = 0.8

PLANES = np.array(
    [
        (tilt, azimuth)
        for tilt in range(0, 91, ANGLE_STEP)
        for azimuth in range(0, 360, {0: 360, 5: 30, 10: 15, 15: 10}.get(tilt, ANGLE_STEP))
    ],
    np.float64,
)
_ROWS = {(tilt, azimuth): row for row, (tilt, azimuth) in enumerate(PLANES.tolist())}
# Two opposite planes, and the share of the rated power on each: gabled roofs, and bifacial fences.
_PAIRS = [
    (_ROWS[tilt, azimuth], _ROWS[tilt, (azimuth + 180) % 360], front, back)
    for tilt, front, back in ((20, 0.5, 0.5), (30, 0.5, 0.5), (45, 0.5, 0.5), (90, 1, BIFACIALITY))
    for azimuth in range(0, 360, 15)
]
_TRACKERS = [Tracker(angle, backtracks) for angle in (45, 60) for backtracks in (True, False)]
# The mounts are the planes, then the pairs, then the trackers.
_NUMBERS = np.arange(len(PLANES) + len(_PAIRS) + len(_TRACKERS))
IS_PLANE: Mask = len(PLANES) > _NUMBERS
IS_TRACKER: Mask = len(PLANES) + len(_PAIRS) <= _NUMBERS


def mounts_like(tilt: Floats, azimuth: Floats, is_tracked: Mask) -> Mask:
    """Return (devices, mounts): the mounts that agree with each device's stated angles, or NaN."""
    turns = np.abs((PLANES[:, 1] - azimuth[:, None] + 180) % 360 - 180)
    # A turn changes a flat plane less.
    distance = np.hypot(
        fill(PLANES[:, 0] - tilt[:, None], 0), fill(turns * np.sin(np.radians(PLANES[:, 0])), 0)
    )
    allowed = np.tile(np.isnan(tilt) & np.isnan(azimuth), (len(IS_PLANE), 1)).T
    allowed[:, IS_PLANE] = distance <= distance.min(axis=1, keepdims=True) + ANGLE_STEP / 2
    allowed[is_tracked] = IS_TRACKER
    return allowed


def mounts_usual_at(site: Site) -> Mask:
    """Mark the planes that most plants have: 10° to 40°, and within 45° of facing the equator."""
    turns = np.abs((PLANES[:, 1] - 180 * (site.latitude >= 0) + 180) % 360 - 180)
    usual = IS_PLANE.copy()
    usual[IS_PLANE] = (np.abs(PLANES[:, 0] - 25) <= 15) & (turns <= 45)
    return usual


@dataclass(frozen=True)
class ClearSky:
    """The light on each mount in some intervals, and the sun's elevation in them."""

    # (mounts, days, slots), kW/m² that reach the cells.
    light: Singles
    # (days, slots), °C and degrees.
    air: Floats
    elevation: Floats

    @classmethod
    def over(cls, site: Site, starts: Integers, step: int, parts: int) -> Self:
        """Average the intervals of `step` seconds from `starts`, each over so many `parts`."""
        light = np.zeros((len(IS_PLANE), *starts.shape), np.float32)
        for part in range(parts):
            times = starts + round(step * (part + 0.5) / parts)
            is_day = _elevation(site, times) > 0
            if is_day.any():
                light[:, is_day] += _light(site, times[is_day]) / parts
        middle = starts + step // 2
        return cls(light, _usual_air(site, middle), _elevation(site, middle))

    def output(self, gamma_pdc: float) -> Singles:
        """Return (mounts, days, slots): the output as a share of that at STC, before losses."""
        temperature = module_temperature(self.light, self.air, HEATING)
        return (self.light * temperature_factor(temperature, gamma_pdc)).astype(np.float32)


def _elevation(site: Site, times: Integers) -> Floats:
    return sky(site, times.ravel()).elevation.reshape(times.shape)


def _light(site: Site, times: Integers) -> Singles:
    """Use Ineichen's clear sky with pvlib's maps of haze and altitude, and Hay and Davies's sky."""
    sun, index = sky(site, times), pd.to_datetime(times, unit="s", utc=True)
    zenith = 90 - np.maximum(sun.elevation, 0.1)
    place = site.latitude, site.longitude
    altitude = location.lookup_altitude(*place)
    haze = clearsky.lookup_linke_turbidity(index, *place, interp_turbidity=False).to_numpy()
    haze = 1 + CLEAREST_HAZE * (haze - 1)
    pressure = atmosphere.alt2pres(altitude)
    extra = irradiance.get_extra_radiation(index.day_of_year.to_numpy())
    airmass = atmosphere.get_absolute_airmass(atmosphere.get_relative_airmass(zenith), pressure)
    clear = clearsky.ineichen(zenith, airmass, haze, altitude, extra)
    ghi, dni, dhi = (clear[name] for name in ("ghi", "dni", "dhi"))

    def on(tilt: Floats, azimuth: Floats) -> Floats:
        facing = np.maximum(irradiance.aoi_projection(tilt, azimuth, zenith, sun.azimuth), 0)
        ratio = facing / np.cos(np.radians(np.minimum(zenith, 89)))
        diffuse = irradiance.haydavies(tilt, azimuth, dhi, dni, extra, projection_ratio=ratio)
        diffuse += irradiance.get_ground_diffuse(tilt, ghi, ALBEDO)
        direct = dni * facing * iam.ashrae(np.degrees(np.arccos(facing)))
        return (direct + DIFFUSE_TRANSMISSION * diffuse) / 1000

    planes = on(PLANES[:, :1], PLANES[:, 1:])
    others = [front * planes[one] + back * planes[other] for one, other, front, back in _PAIRS]
    for tracker in _TRACKERS:
        turn = {"max_angle": tracker.max_angle, "backtrack": tracker.backtracks}
        angles = tracking.singleaxis(zenith, sun.azimuth, gcr=tracker.ground_cover, **turn)
        others.append(on(*np.nan_to_num([angles["surface_tilt"], angles["surface_azimuth"]])))
    return np.vstack([planes, others], dtype=np.float32)


def _usual_air(site: Site, times: Integers) -> Floats:
    """Return a rough daytime temperature in °C: cooler and more seasonal towards the poles."""
    # The north is warmest on the year's 200th day.
    summer = np.cos(2 * np.pi * (times / DAY - 200) / DAYS_A_YEAR)
    return 29 - 0.5 * max(abs(site.latitude) - 18, 0) + 0.22 * site.latitude * summer
