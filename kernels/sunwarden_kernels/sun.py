"""Where the sun stands, and what a clear sky would give."""

from dataclasses import dataclass
from datetime import tzinfo
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from pvlib import clearsky, irradiance, solarposition

from sunwarden_kernels.arrays import Floats, Integers
from sunwarden_kernels.devices import PLANT, Devices
from sunwarden_kernels.glossary import DAY

DAYS_A_YEAR = 365.2422
# Loggers sleep until their inverters wake, so blanks under a sun this low are normal.
DARK_ELEVATION = 3


@dataclass(frozen=True)
class Site:
    """A plant's place, time zone and orientation.

    Angles are in degrees. North and east are positive, and the azimuth runs clockwise from north.
    """

    latitude: float
    longitude: float
    zone: tzinfo
    tilt: float
    azimuth: float

    @classmethod
    def of(cls, latitude: float, longitude: float, zone: tzinfo, devices: Devices) -> Self:
        """Make a site that faces as the plant does, or else as most of its devices do.

        With no orientation declared, it faces the equator at a tilt of up to 30°.
        """

        def usual(angles: Floats, default: float) -> float:
            known, counts = np.unique(angles[~np.isnan(angles)], return_counts=True)
            if np.isnan(angles[PLANT]):
                return float(known[counts.argmax()]) if known.size else default
            return float(angles[PLANT])

        tilt = usual(devices.tilt, min(abs(latitude), 30))
        return cls(latitude, longitude, zone, tilt, usual(devices.azimuth, 180 * (latitude >= 0)))


@dataclass(frozen=True)
class Sky:
    """The sun's position and a clear sky's irradiance, each of shape (samples,).

    Angles are in degrees, and irradiance is in kW/m². `clear` is on the site's plane.
    """

    elevation: Floats
    azimuth: Floats
    clear: Floats
    dni: Floats
    ghi: Floats


class _Position(NamedTuple):
    """In radians, and in the order in which pvlib takes them."""

    latitude: float
    hour_angle: Floats
    declination: Floats
    zenith: Floats

    @property
    def elevation(self) -> Floats:
        return 90 - np.degrees(self.zenith)


def sun_elevation(site: Site, times: Integers) -> Floats:
    """Give `Sky.elevation` alone, in a quarter of the time."""
    return _position(site, times).elevation


def elevation_over(site: Site, start: int, end: int, step: int) -> Floats:
    """Give the elevation of `sky_over` alone."""
    return _position_over(site, start, end, step).elevation


@lru_cache(maxsize=256)
def sky_over(site: Site, start: int, end: int, step: int) -> Sky:
    """Give the `sky` at the middle of each step from `start` until `end`, all in epoch seconds.

    The result is cached and read-only, because every push analyses the same day again.
    """
    clear_sky = _sky_at(site, _position_over(site, start, end, step))
    for figures in vars(clear_sky).values():
        figures.flags.writeable = False
    return clear_sky


def sky(site: Site, times: Integers) -> Sky:
    """Give the sun's position and a clear sky's irradiance.

    It uses Spencer's series and the simplified Solis model from pvlib, which are quick, and good to
    half a degree.

    Parameters
    ----------
    site : the place, and the plane that `Sky.clear` is for
    times : (samples,), epoch seconds

    Returns
    -------
    Degrees and kW/m², each (samples,). The irradiance is 0 at night.
    """
    return _sky_at(site, _position(site, times))


@lru_cache(maxsize=256)
def _position_over(site: Site, start: int, end: int, step: int) -> _Position:
    return _position(site, np.arange(start, end, step) + step // 2)


def _position(site: Site, times: Integers) -> _Position:
    day_of_year = times / DAY % DAYS_A_YEAR + 1
    declination = solarposition.declination_spencer71(day_of_year)
    minutes_ahead = solarposition.equation_of_time_spencer71(day_of_year) + 4 * site.longitude
    hour_angle = np.radians((times % DAY / 240 + minutes_ahead / 4) % 360 - 180)
    latitude = np.radians(np.clip(site.latitude, -89.9, 89.9))
    zenith = solarposition.solar_zenith_analytical(latitude, hour_angle, declination)
    return _Position(latitude, hour_angle, declination, zenith)


def _sky_at(site: Site, sun: _Position) -> Sky:
    azimuth, elevation = solarposition.solar_azimuth_analytical(*sun), sun.elevation
    light = clearsky.simplified_solis(np.maximum(elevation, 0.01))
    facing = irradiance.aoi_projection(site.tilt, site.azimuth, 90 - elevation, np.degrees(azimuth))
    plane = light["dni"] * np.maximum(facing, 0) + irradiance.isotropic(site.tilt, light["dhi"])
    by_day = (np.where(elevation > 0, w / 1000, 0) for w in (plane, light["dni"], light["ghi"]))
    return Sky(elevation, np.degrees(azimuth), *by_day)
