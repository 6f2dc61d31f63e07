"""Reads the files of weather services, which state their own clocks and units."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from pvlib import iotools

from sunwarden.errors import InputError
from sunwarden.sources.frames import ChannelName, Frame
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
# To Wh/m² in the interval, by how POWER's header begins a unit.
_WATT_HOURS = {"wh/": 1, "kw-hr/": 1000, "kwh/": 1000, "mj/": 1e6 / HOUR}


@dataclass(frozen=True)
class WeatherFile:
    """A weather service's readings, and the place that they are for."""

    service: str
    frame: Frame
    step_seconds: int
    latitude: float
    longitude: float


def read_weather_file(path: Path, name: str) -> WeatherFile | None:
    """Read a CSV file of NSRDB, NASA POWER or PVGIS. Return None for any other file."""
    try:
        with path.open("rb") as file:
            head = file.read(HEAD).decode("utf-8-sig", "replace").lstrip('"')
    except OSError:
        return None
    readers = {
        "Source,Location ID": _nsrdb,
        "-BEGIN HEADER-": _power,
        "Latitude (decimal degrees)": _pvgis,
    }
    reader = next((read for start, read in readers.items() if head.startswith(start)), None)
    if reader is None:
        return None
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{name} is over {MAX_FILE_BYTES >> 20} MB, too large for a weather file.")
    try:
        return reader(path.read_text("utf-8-sig", "replace"))
    except (ValueError, LookupError, TypeError, OverflowError, StopIteration, csv.Error) as error:
        raise InputError(
            f"{name} begins as a weather service's file, but cannot be read: {error}"
        ) from error


def _nsrdb(text: str) -> WeatherFile:
    about = next(csv.DictReader(text.splitlines()[:2]))
    table = pd.read_csv(io.StringIO(text), skiprows=2).dropna(subset="Year")
    clock = table[[part for part in ("Year", "Month", "Day", "Hour", "Minute") if part in table]]
    times = pd.to_datetime(clock) - pd.Timedelta(hours=float(about["Time Zone"]))
    table = table.rename(columns=iotools.psm4.VARIABLE_MAP).set_index(times)
    latitude, longitude = float(about["Latitude"]), float(about["Longitude"])
    return _file("NSRDB", _pvlib_columns(table), latitude, longitude, instants="Minute" in clock)


def _pvgis(text: str) -> WeatherFile:
    """Its hourly series is on the plane that was asked for, or horizontal if that was level."""
    if "month,year" in text[:HEAD]:
        raise ValueError("a typical year is not the weather of real days. Take the hourly series.")
    table, about = iotools.read_pvgis_hourly(io.StringIO(text), pvgis_format="csv")
    about = about["inputs"]
    parts = table.filter(["poa_global", "poa_direct", "poa_sky_diffuse", "poa_ground_diffuse"])
    is_level = str(about.get("Slope", "")).split()[:1] == ["0"]
    light = parts.get("poa_global", parts.sum(axis=1, min_count=3))
    columns = _pvlib_columns(table) | {Quantity.GHI if is_level else Quantity.POA_IRRADIANCE: light}
    return _file("PVGIS", columns, about["latitude"], about["longitude"], instants=True)


def _pvlib_columns(table: pd.DataFrame) -> dict[Quantity, "pd.Series[float]"]:
    return {quantity: table[name] for name, quantity in _PVLIB.items() if name in table}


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
    columns = {
        quantity: table[name]
        * (_to_watts(name, header, is_hourly) if quantity.unit == "W/m2" else 1)
        for name, quantity in _POWER.items()
        if name in table
    }
    return _file(
        "NASA POWER", columns, float(place[1]), float(place[2]), step=HOUR if is_hourly else DAY
    )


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
    columns: dict[Quantity, "pd.Series[float]"],
    latitude: float,
    longitude: float,
    instants: bool = False,
    step: int = 0,
) -> WeatherFile:
    """A satellite's instant stands for the interval around it."""
    if not columns.keys() & {Quantity.GHI, Quantity.POA_IRRADIANCE}:
        raise ValueError("it has no global irradiance")
    table = pd.DataFrame(
        {quantity: column.groupby(level=0).last() for quantity, column in columns.items()}
    )
    times = pd.DatetimeIndex(table.index).as_unit("s").asi8.astype(np.int64)
    if len(times) < 2:
        raise ValueError("it has fewer than two rows")
    step = step or int(np.median(np.diff(times)))
    channels = [ChannelName((service,), quantity, is_modelled=True) for quantity in columns]
    values = np.ascontiguousarray(table.to_numpy(np.float64).T)
    frame = Frame(channels, times - instants * (step // 120 * 60), values, dates_only=step == DAY)
    return WeatherFile(service, frame, step, latitude, longitude)
