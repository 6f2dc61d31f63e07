"""A curve's irradiance and temperature from the plant's own sensors."""

from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from typing import NamedTuple, TypedDict

import numpy as np

from sunwarden.assets.layout import Layout
from sunwarden.assets.models import ROOT_NAME
from sunwarden.curves.models import Curve
from sunwarden.readings.windows import Windows
from sunwarden_kernels.devices import Devices
from sunwarden_kernels.glossary import AlarmKind, Quantity
from sunwarden_kernels.quality import screened
from sunwarden_kernels.series import Series

# In degrees: planes this close get the same light, within a sensor's error.
_SAME_TILT, _SAME_AZIMUTH = 3, 5
_MAX_STEP_MINUTES, _MAX_NAMED = 15, 3


class _Condition(NamedTuple):
    """Readings that stray by over `share` of their value plus `amount` are too unsure to use."""

    quantity: Quantity
    unit: str
    share: float
    amount: float


# Each stays well under the error that would make a finding, since a mean hides passing clouds.
WEATHER = {
    "irradiance": _Condition(Quantity.POA_IRRADIANCE, "W/m²", 0.02, 5),
    "temperature": _Condition(Quantity.MODULE_TEMPERATURE, "°C", 0, 3),
}


class Sensed(TypedDict):
    """What sensors say of one of a curve's conditions. With no `value`, the `note` says why."""

    value: float | None
    sensors: str
    note: str


class _Reading(NamedTuple):
    """`unsteadiness` is how far the logged value is from the mean of those before and after it."""

    row: int
    value: float
    unsteadiness: float
    step: int


class Sensors:
    """A plant's on-site sensors of plane irradiance and module temperature."""

    def __init__(self, layout: Layout) -> None:
        quantities = [condition.quantity for condition in WEATHER.values()]
        channels = layout.plant.channels.filter(
            quantity__in=quantities, equipment__is_modelled=False, equipment__in=layout.rows
        )
        self._layout, self._windows = layout, Windows(layout, channels)
        self._quantities = {channel.quantity for channel in channels}
        self._faults = list(layout.plant.episodes.filter(kind=AlarmKind.SENSOR))
        self._day = lru_cache(maxsize=32)(self._load)

    def at(self, curve: Curve) -> dict[str, Sensed]:
        """Return what they say of the conditions that the curve lacks, by their names."""
        plant = self._layout.plant
        day = curve.measured_at.astimezone(plant.zone).date()
        lacking = [name for name in WEATHER if curve.takes_from_sensors(name)]
        if day < plant.kept_from:
            # Its readings have been deleted, but what they said still holds.
            return {name: curve.sensed[name] for name in lacking if name in curve.sensed}
        measured = (name for name in lacking if WEATHER[name].quantity in self._quantities)
        return {name: self._sensed(name, curve, day) for name in measured}

    def _sensed(self, name: str, curve: Curve, day: date) -> Sensed:
        if not curve.has_time_of_day:
            return unused(f"Give the time at which it was traced, to take the {name} from sensors.")
        condition, devices = WEATHER[name], self._layout.on(day)
        traced = self._layout.rows[curve.equipment_id]
        logged = list(self._readings(condition.quantity, curve, day))
        if not logged:
            return unused(
                f"The plant's sensors have no good reading of the {name} at that time, in steps of "
                f"{_MAX_STEP_MINUTES} min or less."
            )
        if not (facing := [r for r in logged if _face_alike(devices, r.row, traced)]):
            return unused(f"No sensor of the {name} is known to lie in these modules' plane.")
        depths = [devices.depth[_host(devices, reading.row, traced)] for reading in facing]
        nearest = [r for r, depth in zip(facing, depths, strict=True) if depth == max(depths)]
        value = float(np.median([reading.value for reading in nearest]))
        error = np.median([max(r.unsteadiness, abs(r.value - value)) for r in nearest])
        sensors = self._named(nearest)
        if error > condition.share * abs(value) + condition.amount:
            return unused(
                f"The {name} at {sensors} was about {value:,.0f} {condition.unit}, but varied too "
                "much around that time to be used."
            )
        minutes = max(reading.step for reading in nearest) // 60
        note = f"The {name} is from {sensors}, logged every {minutes} min."
        return Sensed(value=round(value, 1), sensors=sensors, note=note)

    def _readings(self, quantity: Quantity, curve: Curve, day: date) -> Iterator[_Reading]:
        time = curve.measured_at
        faulty = {
            self._layout.rows.get(fault.equipment_id)
            for fault in self._faults
            if fault.details.get("quantity") == quantity
            and fault.started_at <= time <= (fault.ended_at or time)
        }
        for series in self._day(day):
            if series.quantity is quantity and series.step <= _MAX_STEP_MINUTES * 60:
                yield from (r for r in _read_at(series, time.timestamp()) if r.row not in faulty)

    def _load(self, day: date) -> list[Series]:
        [readings] = self._windows.days(day, day)
        return screened(readings, self._layout.on(day), self._layout.site(day), {})[0].series

    def _named(self, readings: list[_Reading]) -> str:
        rows = sorted({reading.row for reading in readings})
        if len(rows) > _MAX_NAMED:
            return f"{len(rows)} sensors"
        names = (self._layout.equipment[row].name for row in rows)
        return " and ".join(
            "the plant's sensor" if name == ROOT_NAME else f"the sensor {name}" for name in names
        )


def unused(why: str) -> Sensed:
    return Sensed(value=None, sensors="", note=why)


def _read_at(series: Series, time: float) -> Iterator[_Reading]:
    """A reading is the mean of its interval, so it stands for the middle of it."""
    slot, within = divmod((time - series.start) / series.step, 1)
    if not 0 <= slot < series.values.shape[1]:
        return
    padded = np.pad(series.unflagged, ((0, 0), (1, 1)), constant_values=np.nan)
    around = padded[:, int(slot) : int(slot) + 3].tolist()
    for row, (before, own, after) in zip(series.devices.tolist(), around, strict=True):
        if not np.isnan(own):
            before, after = (own if np.isnan(other) else other for other in (before, after))
            value = float(np.interp(within, (-0.5, 0.5, 1.5), (before, own, after)))
            yield _Reading(row, value, abs(own - (before + after) / 2), series.step)


def _face_alike(devices: Devices, sensor: int, traced: int) -> bool:
    """Without the angles of both, only if all the modules around the sensor face one way."""
    tilt, azimuth = devices.tilt[[sensor, traced]], devices.azimuth[[sensor, traced]]
    if np.isnan(tilt + azimuth).any():
        host = np.arange(len(devices)) == _host(devices, sensor, traced)
        modules = devices.inherited(host) & devices.produces & (devices.children == 0)
        return len(set(devices.orientation[modules])) <= 1
    turn = abs((azimuth[0] - azimuth[1] + 180) % 360 - 180)
    return bool(np.ptp(tilt) <= _SAME_TILT and (turn <= _SAME_AZIMUTH or tilt.max() <= _SAME_TILT))


def _host(devices: Devices, sensor: int, traced: int) -> int:
    """The lowest equipment that has both in it."""
    return next(row for row in devices.line_of(traced) if row in devices.line_of(sensor))
