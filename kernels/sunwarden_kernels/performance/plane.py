"""The weather that a day's performance is held against, from a sensor, a service or a clear sky."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

import numpy as np

from sunwarden_kernels import pv_model
from sunwarden_kernels.arrays import Floats, divide, fill, row_medians
from sunwarden_kernels.glossary import DAY, LIGHTS, Quantity
from sunwarden_kernels.measurements import Measurements
from sunwarden_kernels.released_names import keep_released_names
from sunwarden_kernels.sun import Sky

# As in Ferrari (2021).
ALBEDO = 0.2


class SourceKind(StrEnum):
    """Where irradiance comes from. `MODELLED` is a weather service."""

    PLANE_SENSOR = "plane_sensor"
    HORIZONTAL_SENSOR = "horizontal_sensor"
    MODELLED = "modelled"
    CLEAR_SKY = "clear_sky"


@dataclass(frozen=True)
class Model:
    """A plant's parameters for expected output.

    `gamma_pdc` is the share of power gained per K, and `noct` is in °C. Their defaults are
    Sunwarden's own. `plane_factors`, by month, take horizontal irradiance to the plane in place of
    geometry.
    """

    gamma_pdc: float = -0.004
    noct: float = 45
    tracker: pv_model.Tracker | None = None
    plane_factors: Sequence[float] | None = None


@dataclass(frozen=True)
class Source:
    """A source of weather. `rows` are the devices that log it."""

    name: str
    kind: SourceKind
    rows: tuple[int, ...] = ()


class Weather:
    """One source's weather on one day. Irradiance is in kW/m²."""

    def __init__(self, measured: Measurements, source: Source, model: Model) -> None:
        self._measured, self.source, self._model = measured, source, model
        self.is_daily = False
        self._plane, self._ghi, self._dni, self._dhi = map(self._light, LIGHTS)
        if source.kind is SourceKind.HORIZONTAL_SENSOR:
            self._plane[:] = np.nan
        elif source.kind is SourceKind.PLANE_SENSOR:
            self._ghi[:] = np.nan
        elif source.kind is SourceKind.CLEAR_SKY:
            sky = measured.sky
            beam = sky.dni * np.sin(np.radians(sky.elevation))
            self._ghi, self._dni, self._dhi = sky.ghi, sky.dni, np.maximum(sky.ghi - beam, 0)

    @property
    def is_known(self) -> bool:
        return not (np.isnan(self._plane).all() and np.isnan(self._ghi).all())

    @property
    def needs_orientation(self) -> bool:
        model = self._model
        return bool(np.isnan(self._plane).all()) and not (model.tracker or model.plane_factors)

    def on_plane(self, tilt: float, azimuth: float) -> Floats:
        """Give the irradiance by sample on a plane, whose angles are in degrees."""
        return self.on_mount((tilt, azimuth), None)

    def on_mount(self, facing: tuple[float, float], tracker: pv_model.Tracker | None) -> Floats:
        """Give the irradiance by sample on that tracker, else the model's, else a fixed plane."""
        day, factors = self._measured.readings.day, self._model.plane_factors
        if not np.isnan(self._plane).all():
            return self._plane
        if factors and self.source.kind is not SourceKind.CLEAR_SKY:
            return self._ghi * factors[day.month - 1]
        parts = (self._ghi, self._dni, self._dhi)
        return transposed(*parts, self._measured.sky, day, facing, tracker or self._model.tracker)

    def warmth(self, light: Floats, on_site: Sequence[int]) -> Floats:
        """Give the modules' °C by sample: measured, else from the air's by NOCT, else NaN.

        `light` is the plane's irradiance, and `on_site` are the rows of real equipment.
        """
        air = fill(
            self._logged(Quantity.AIR_TEMPERATURE, on_site)[0],
            self._logged(Quantity.AIR_TEMPERATURE, self.source.rows)[0],
        )
        module, is_daily = self._logged(Quantity.MODULE_TEMPERATURE, on_site)
        heating = (self._model.noct - 20) / 0.8
        return pv_model.module_temperature(light, air, heating, None if is_daily else module)

    def _light(self, quantity: Quantity) -> Floats:
        values, is_daily = self._logged(quantity, self.source.rows)
        self.is_daily |= is_daily
        if is_daily:
            sky = self._measured.sky
            shapes = {Quantity.POA_IRRADIANCE: sky.clear, Quantity.DNI: sky.dni}
            shape = shapes.get(quantity, sky.ghi)
            values = values * fill(divide(shape, shape.mean()), 0)
        return np.maximum(values, 0) / 1000

    def _logged(self, quantity: Quantity, rows: Sequence[int]) -> tuple[Floats, bool]:
        """The median of those rows, and whether it is a daily mean, which is then held all day."""
        measurement = self._measured.by_quantity.get(quantity)
        if not measurement or not (chosen := np.isin(measurement.rows, rows)).any():
            return np.full(len(self._measured.times), np.nan), False
        values = row_medians(measurement.values[chosen].T).astype(np.float64)
        is_daily = bool((measurement.step[chosen] == DAY).all())
        return np.full(len(values), values.mean()) if is_daily else values, is_daily


def transposed(
    ghi: Floats,
    dni: Floats,
    dhi: Floats,
    sky: Sky,
    day: date,
    facing: tuple[float, float],
    tracker: pv_model.Tracker | None,
) -> Floats:
    """Transpose horizontal irradiance to the plane by Perez, with an albedo of 0.2.

    Parameters
    ----------
    ghi, dni, dhi : (samples,), kW/m². Where `dni` or `dhi` is NaN, `ghi` is split by Erbs.
    sky, day : the sun's position at those samples, and their date
    facing : the plane's tilt and azimuth in degrees, unless there is a `tracker`

    Returns
    -------
    (samples,), kW/m². It is 0 at night, and NaN where `ghi` is.

    References
    ----------
    Ferrari (2021).
    """
    plane = pv_model.plane_irradiance(
        1000 * ghi,
        sky,
        day.timetuple().tm_yday,
        tracker or facing,
        model="perez",
        albedo=ALBEDO,
        max_zenith=89,
        dni=1000 * dni,
        dhi=1000 * dhi,
    )
    return np.where(np.isnan(ghi), np.nan, np.where(sky.elevation > 0, fill(plane, 0) / 1000, 0))


keep_released_names(__name__)
