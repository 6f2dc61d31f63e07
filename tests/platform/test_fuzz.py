"""Spoilt copies of good files end in a result or in a clear refusal, never in a crash.

The seeds are fixed. `FUZZ_ROUNDS=2000` tries more of them.
"""

import gzip
import io
import os
import random
import re
from contextlib import suppress
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest

from sunwarden.assets.equipment_list import read_equipment_list
from sunwarden.assets.plant_file import read_plant_file
from sunwarden.curves.files.reader import CurveOptions, read_curves
from sunwarden.errors import InputError
from sunwarden.readings.gridding import to_blocks
from sunwarden.readings.uneven_rows import split_uneven
from sunwarden.sources.event_logs import EventLogReader, EventMapping
from sunwarden.sources.inspection import inspect_file
from sunwarden.sources.mapping import Mapping
from sunwarden.sources.reader import SourceReader
from sunwarden.sources.timestamps.steps import standard_step
from sunwarden.sources.weather_files import read_weather_file
from sunwarden.tables.options import TableOptions
from support.curves import as_csv, traced
from support.files import CASES, producing, table

from .performance.test_weather import nsrdb, power, pvgis, weather

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "25"))
ONCE_CRASHED = {"changes": [223], "units": [276], "headerless": [96], "nsrdb": [386]}
ODD_CELLS = [
    *("", " ", "-", "NaN", "inf", "-1", "0", "1e308", "1e-320", "9" * 30, "1,5", "1.2.3", "٣", "²"),
    *('"', "'", "\0", "\ufeff", "\\", "=1+1", "[", "{device}", "x" * 300, "true", "MWh", "°F"),
    *("0000-00-00", "9999-12-31 23:59", "1970-01-01", "2024-02-30", "24:00", "25:61", "+99:00"),
]


def head(text, lines=60):
    return "\n".join(text.split("\n")[:lines]) + "\n"


def case(name, first=1, lines=60):
    header, *rows = (CASES / name).read_text().split("\n")
    return head("\n".join([header, *rows[first - 1 :]]), lines)


def spoil_text(text, draw):
    lines = text.split("\n")
    # Half of the harm is done near the top, where the header is.
    at = draw.randrange(min(len(lines), draw.choice([6, len(lines)])))
    parts = re.split(r"([,;\t=:]| = )", lines[at])
    place = draw.randrange(0, len(parts), 2)
    match draw.randrange(8):
        case 0:
            del lines[at : at + draw.choice([1, 1, 5, 1000])]
        case 1:
            lines.insert(draw.randrange(len(lines)), lines[at])
        case 2:
            lines[at:] = draw.sample(lines[at:], len(lines) - at)
        case 3:
            lines[at] = "".join(parts[:place] + parts[place + 2 :])
        case 4:
            return text.replace(draw.choice(",.-: \n0"), draw.choice([*",.;\t/\r", ""]))
        case 5:
            odd, column = draw.choice(ODD_CELLS), draw.randrange(4)
            rows = (line.split(",") for line in lines[at:])
            lines[at:] = [",".join([*row[:column], odd, *row[column + 1 :]]) for row in rows]
        case _:
            lines[at] = "".join([*parts[:place], draw.choice(ODD_CELLS), *parts[place + 1 :]])
    return "\n".join(lines)


def spoil_bytes(content, draw):
    at = draw.randrange(len(content) + 1)
    return content[:at] + draw.choice([b"", draw.randbytes(3) + content[at + 3 :]])


def spoilt(good, draw):
    if isinstance(good, bytes):
        return spoil_bytes(good, draw)
    for _ in range(draw.randint(1, 3)):
        good = spoil_text(good, draw)
    content = good.encode(draw.choice([*["utf-8"] * 8, "utf-16", "cp1252"]), "replace")
    return spoil_bytes(content, draw) if draw.random() < 0.15 else content


def readings(**mapping):
    def read(path):
        reader = SourceReader(path, Mapping(**mapping), "Europe/Berlin", past_only=True)
        step, count = standard_step(reader.step_seconds), 0
        for frame in reader.frames():
            steady, evened = split_uneven(frame, step)
            for part in (part for part in (steady, *evened) if part.channels):
                ids = np.arange(len(part.channels))
                count += len(list(to_blocks(part, ids, step, ZoneInfo("Europe/Berlin"))))
        return count

    return read


def packed(write):
    getattr(pl.read_csv(WIDE.encode(), try_parse_dates=True), write)(content := io.BytesIO())
    return content.getvalue()


def events(path):
    return list(EventLogReader(path, EventMapping(), "Europe/Berlin", None).batches())


def weather_file(path):
    return read_weather_file(path, path.name)


def curves(path):
    return read_curves(path, CurveOptions())


WIDE = table({"A.ac_power [kW]": producing(8), "B.energy [kWh]": producing(2)}, days=2, minutes=60)
LONG = "Datum;Uhrzeit;Inverter;Pac (W)\n" + "".join(
    f"13.06.2024;{hour}:00;{name};{hour}00,5\n" for hour in range(6, 20) for name in "AB"
)
LOG = "time,device,code,message\n" + "".join(f"2024-06-02 1{n}:05,A,{n},fan\n" for n in range(9))
LIST = "name,kind,parent,dc_kw,installed\nA,inverter,,10,2020-05-13\nS1,string,A,5,2020-05-13\n"
PLANT = (CASES / "rows-only-on-change.toml").read_text().replace("rows-only-on-change", "good")
STATES = {"time": "last_changed", "columns": {"sensor.pv_power": "A.ac_power [W]"}}
TOTALS = {"columns": {"Total Yield": "A.energy_total [kWh]"}}
FILES = {
    "wide": (lambda: WIDE, readings()),
    "long": (lambda: LONG, readings()),
    "changes": (lambda: case("rows-only-on-change.csv"), readings(**STATES)),
    "units": (lambda: case("kwh-to-mwh-unit-column.csv", 300), readings(**TOTALS)),
    "gzip": (lambda: gzip.compress(WIDE.encode(), mtime=0), readings()),
    "parquet": (lambda: packed("write_parquet"), readings()),
    "workbook": (lambda: packed("write_excel"), readings()),
    "inspected": (lambda: LONG, inspect_file),
    "headerless": (lambda: case("headerless-daily.csv"), inspect_file),
    "nsrdb": (lambda: head(nsrdb(weather())), weather_file),
    "pvgis": (lambda: head(pvgis(None), 40) + "\nG(i): Global irradiance\n", weather_file),
    "power": (lambda: head(power(weather())), weather_file),
    "events": (lambda: LOG, events),
    "equipment": (lambda: LIST, lambda path: read_equipment_list(path, TableOptions())),
    "plant": (lambda: PLANT, read_plant_file),
    "curve": (lambda: as_csv(traced(), "Irradiance,800\nDate,2024-06-13 12:00\n"), curves),
}


@pytest.mark.parametrize("kind", FILES)
def test_a_spoilt_file_is_read_or_clearly_refused(tmp_path, kind):
    make, read = FILES[kind]
    good, path, crashes = make(), tmp_path / "spoilt.csv", {}
    (tmp_path / "good.csv").write_text(WIDE)
    path.write_bytes(good if isinstance(good, bytes) else good.encode())
    assert read(path)
    for seed in (*range(ROUNDS), *ONCE_CRASHED.get(kind, ())):
        path.write_bytes(spoilt(good, random.Random(f"{kind} {seed}")))
        try:
            read(path)
        except InputError as error:
            if len(str(error).split()) < 3 or "Traceback" in str(error):
                crashes[f"unclear: {error}"] = seed
        except (Exception, pl.exceptions.PanicException) as error:
            where = pytest.ExceptionInfo.from_current().traceback
            ours = [entry for entry in where if "sunwarden" in str(entry.path)][-1]
            crashes[f"{type(error).__name__} at {ours.path.name}:{ours.lineno + 1}"] = seed
    assert not crashes, "\n".join(f"seed {seed}: {crash}" for crash, seed in crashes.items())


def test_a_spoilt_file_that_is_stored_is_analysed_too(owner):
    columns = {
        "A.energy_total [kWh]": lambda t: 900 + 24 * t.day + t.hour,
        "A.ac_power [kW]": producing(8),
        "A.energy_today [kWh]": lambda t: t.hour,
        "B.energy [kWh]": producing(2),
    }
    good, plant, stored = table(columns, days=3, minutes=60), owner.plant(dc_kw=20), 0
    for seed in range(ROUNDS):
        with suppress(InputError):
            owner.upload(plant, spoil_text(good, random.Random(seed)))
            owner.wait(plant)
            stored += 1
    assert stored > ROUNDS / 3
