"""The irradiance on a fixed or tracking plane, and the temperature of the modules on it.

Detection and the performance figures both use this model, each with its own parameters. The sun's
position comes from `sun.sky`.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pvlib import irradiance, tracking

from sunwarden_kernels.arrays import Floats, fill
from sunwarden_kernels.sun import Sky


@dataclass(frozen=True)
class Tracker:
    """A tracker with one horizontal axis.

    Angles are in degrees, and `ground_cover` is the modules' width over the rows' pitch. The
    defaults of ±45° with backtracking are those of Ferrari (2021).
    """

    max_angle: float = 45
    backtracks: bool = True
    ground_cover: float = 0.35
    axis_azimuth: float = 180


def plane_irradiance(
    ghi: Floats,
    sky: Sky,
    day_of_year: int,
    mount: tuple[float, float] | Tracker,
    *,
    model: Literal["isotropic", "perez"],
    albedo: float,
    max_zenith: float = 180,
    dni: Floats | float = np.nan,
    dhi: Floats | float = np.nan,
) -> Floats:
    """Transpose horizontal irradiance to the modules' plane, with pvlib.

    Parameters
    ----------
    ghi : (samples,), W/m²
    sky : the sun's position at those samples
    day_of_year : from 1
    mount : a fixed plane's tilt and azimuth in degrees, or a tracker, which lies flat at night
    model : how the sky's diffuse light is spread
    albedo : the share of light that the ground reflects
    max_zenith : degrees. A lower sun is taken to stand here.
    dni, dhi : (samples,), W/m². Where either is NaN, both are split from `ghi` by Erbs.

    Returns
    -------
    (samples,), W/m². NaN where `ghi` is NaN, or the model has no answer.
    """
    zenith = np.minimum(90 - sky.elevation, max_zenith)
    if isinstance(mount, Tracker):
        angles = tracking.singleaxis(
            zenith,
            sky.azimuth,
            axis_azimuth=mount.axis_azimuth,
            max_angle=mount.max_angle,
            backtrack=mount.backtracks,
            gcr=mount.ground_cover,
        )
        mount = np.nan_to_num(angles["surface_tilt"]), np.nan_to_num(angles["surface_azimuth"])
    split, is_split = irradiance.erbs(ghi, zenith, day_of_year), np.isnan(dni + dhi)
    dni, dhi = np.where(is_split, split["dni"], dni), np.where(is_split, split["dhi"], dhi)
    dni_extra = irradiance.get_extra_radiation(day_of_year)
    with np.errstate(invalid="ignore", divide="ignore"):
        return irradiance.get_total_irradiance(
            *mount, zenith, sky.azimuth, dni, ghi, dhi, dni_extra, albedo=albedo, model=model
        )["poa_global"]


def module_temperature(
    poa: Floats, air: Floats | float, heating: float, measured: Floats | None = None
) -> Floats:
    """Give the modules' temperature: as measured, else from the air's and the irradiance.

    Parameters
    ----------
    poa : (samples,), kW/m² on the plane
    air : (samples,) or one figure, °C
    heating : K above the air at 1 kW/m². From a datasheet, it is (NOCT − 20) / 0.8.
    measured : (samples,), °C, with NaN for no reading

    Returns
    -------
    (samples,), °C
    """
    modelled = air + heating * poa
    return modelled if measured is None else fill(measured, modelled)


def temperature_factor(temperature: Floats, gamma_pdc: float) -> Floats:
    """Give the power at `temperature` (°C) over that at 25 °C. `gamma_pdc` is a share per K."""
    return 1 + gamma_pdc * (temperature - 25)
