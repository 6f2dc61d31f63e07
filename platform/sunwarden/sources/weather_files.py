"""Reads the files of weather services, which state their own clocks and units."""

import csv
import io
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from pvlib import iotools

from sunwarden.errors import InputError
from sunwarden.sources.frames import ChannelName, Frame
from sunwarden.sources.weather_services import NASA_POWER, NSRDB, PVGIS, weather_service
from sunwarden.tables.encodings import whole_text
from sunwarden_kernels.glossary import DAY, HOUR, Quantity

MAX_FILE_BYTES, HEAD = 256 * 2**20, 8192
_PVLIB = {
    "ghi": Quantity.GHI,
    "dni": Quantity.DNI,
    "dhi": Quantity.DHI,
    "temp_air": Quantity.AIR_TEMPERATURE,
    "wind_speed": Quantity.WIND_SPEED,
}
_POWER = {
    "ALLSKY_SFC_SW_DWN": Quantity.GHI,
    "ALLSKY_SFC_SW_DNI": Quantity.DNI,
    "ALLSKY_SFC_SW_DIFF": Quantity.DHI,
    "T2M": Quantity.AIR_TEMPERATURE,
    "WS10M": Quantity.WIND_SPEED,
}
_PVGIS = {"T2m": Quantity.AIR_TEMPERATURE, "WS10m": Quantity.WIND_SPEED}
# The global irradiance, or its direct, diffuse and reflected parts.
_PVGIS_LIGHT = (("G(i)",), ("Gb(i)", "Gd(i)", "Gr(i)"))
# To Wh/m² in the interval, by how POWER's header begins a unit.
_WATT_HOURS = {"wh/": 1, "kw-hr/": 1000, "kwh/": 1000, "mj/": 1e6 / HOUR}


@dataclass(frozen=True)
class WeatherFile:
    """A weather service's readings, and the place that they are for.

    `columns` has the quantity of each column that was read. `plane` is the tilt and the azimuth of
    a fixed plane on which the irradiance is given.
    """

    service: str
    frame: Frame
    step_seconds: int
    latitude: float
    longitude: float
    columns: dict[str, Quantity]
    plane: tuple[float, float] | None = None


def read_weather_file(path: Path, name: str) -> WeatherFile | None:
    """Read a CSV file of NSRDB, NASA POWER or PVGIS. Return None for any other file."""
    if not (found := weather_service(path, name)):
        return None
    service, content = found
    if content.size > MAX_FILE_BYTES:
        raise InputError(f"{name} is over {MAX_FILE_BYTES >> 20} MB, too large for a weather file.")
    text = whole_text(content, None)
    try:
        return {NSRDB: _nsrdb, NASA_POWER: _power, PVGIS: _pvgis}[service](text)
    except (ValueError, LookupError, TypeError, OverflowError, StopIteration, csv.Error) as error:
        raise InputError(
            f"{name} begins as a weather service's file, but cannot be read: {error}"
        ) from error


def _nsrdb(text: str) -> WeatherFile:
    about = next(csv.DictReader(text.splitlines()[:2]))
    table = pd.read_csv(io.StringIO(text), skiprows=2).dropna(subset="Year")
    clock = table[[part for part in ("Year", "Month", "Day", "Hour", "Minute") if part in table]]
    times = pd.to_datetime(clock) - pd.Timedelta(hours=float(about["Time Zone"]))
    names = {
        str(name): _PVLIB[n]
        for name in table
        if (n := iotools.psm4.VARIABLE_MAP.get(name)) in _PVLIB
    }
    latitude, longitude = float(about["Latitude"]), float(about["Longitude"])
    return _file(NSRDB, table.set_index(times), names, latitude, longitude, "Minute" in clock)


def _pvgis(text: str) -> WeatherFile:
    """Its hourly series is on the plane that was asked for, or horizontal if that was level."""
    if "month,year" in text[:HEAD]:
        raise ValueError("a typical year is not the weather of real days. Take the hourly series.")
    table, about = iotools.read_pvgis_hourly(io.StringIO(text), "csv", map_variables=False)
    about = about["inputs"]
    tilt, from_south = (_degrees(about.get(angle)) for angle in ("Slope", "Azimuth"))
    parts = next((parts for parts in _PVGIS_LIGHT if set(parts) <= set(table)), ())
    light = Quantity.GHI if tilt == 0 else Quantity.POA_IRRADIANCE
    names = dict.fromkeys(parts, light)
    names |= {name: quantity for name, quantity in _PVGIS.items() if name in table}
    file = _file(PVGIS, table, names, about["latitude"], about["longitude"], instants=True)
    if tilt and from_south is not None:
        return replace(file, plane=(tilt, (from_south + 180) % 360))
    return file


def _degrees(stated: str | None) -> float | None:
    """An angle that follows the sun is given as a dash."""
    number = re.match(r"\s*(-?\d+(?:\.\d+)?)", str(stated))
    return float(number[1]) if number else None


def _power(text: str) -> WeatherFile:
    header, _, body = text.partition("-END HEADER-")
    table = pd.read_csv(
        io.StringIO(body.partition("\n")[2]), na_values=["-999", "-999.0", "-999.00"]
    )
    place = re.search(r"latitude\s+(\S+)\s+longitude\s+([-\d.]+)", header, re.IGNORECASE)
    if not place or not {"DY", "DOY"} & set(table):
        raise ValueError("it must be the hourly or daily series of a single point")
    if "DOY" in table:
        times = pd.to_datetime(
            (table["YEAR"] * 1000 + table["DOY"]).astype(int).astype(str), format="%Y%j"
        )
    else:
        times = pd.to_datetime(
            table[["YEAR", "MO", "DY"]].set_axis(["year", "month", "day"], axis=1)
        )
    if is_hourly := "HR" in table:
        # Its local solar time is the whole hour of the nearest meridian.
        ahead = 0 if "UTC" in header else round(float(place[2]) / 15)
        times += pd.to_timedelta(table["HR"] - ahead, unit="h")
    table = table.set_index(times)
    names = {name: quantity for name, quantity in _POWER.items() if name in table}
    for name in (name for name, quantity in names.items() if quantity.unit == "W/m2"):
        table[name] = table[name] * _to_watts(name, header, is_hourly)
    step = HOUR if is_hourly else DAY
    return _file(NASA_POWER, table, names, float(place[1]), float(place[2]), step=step)


def _to_watts(name: str, header: str, is_hourly: bool) -> float:
    stated = re.search(rf"^{name}\s.*\((.+)\)", header, re.MULTILINE)
    unit = stated[1].lower() if stated else ""
    if unit.startswith("w/"):
        return 1
    if not (factor := next((f for start, f in _WATT_HOURS.items() if unit.startswith(start)), 0)):
        raise ValueError(f"its header gives no known unit for {name}")
    return factor / (1 if is_hourly else 24)


def _file(
    service: str,
    read: pd.DataFrame,
    names: dict[str, Quantity],
    latitude: float,
    longitude: float,
    instants: bool = False,
    step: int = 0,
) -> WeatherFile:
    """Columns of one quantity are summed. A satellite's instant stands for the time around it."""
    columns = {q: [name for name in names if names[name] is q] for q in names.values()}
    if not columns.keys() & {Quantity.GHI, Quantity.POA_IRRADIANCE}:
        raise ValueError("it has no global irradiance")
    sums = {q: read[parts].astype(float).sum(axis=1, skipna=False) for q, parts in columns.items()}
    table = pd.DataFrame({q: column.groupby(level=0).last() for q, column in sums.items()})
    times = pd.DatetimeIndex(table.index).as_unit("s").asi8.astype(np.int64)
    if len(times) < 2:
        raise ValueError("it has fewer than two rows")
    step = step or int(np.median(np.diff(times)))
    channels = [ChannelName((service,), quantity, is_modelled=True) for quantity in columns]
    values = np.ascontiguousarray(table.to_numpy(np.float64).T)
    frame = Frame(channels, times - instants * (step // 120 * 60), values, dates_only=step == DAY)
    return WeatherFile(service, frame, step, latitude, longitude, names)
