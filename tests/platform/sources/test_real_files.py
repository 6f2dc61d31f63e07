"""Real exports, against totals worked out with the standard library alone."""

import csv
import math
import re
import zipfile
from datetime import date
from itertools import filterfalse
from pathlib import Path
from statistics import fmean
from string import ascii_uppercase
from xml.etree import ElementTree

import pytest

from sunwarden.readings import store
from sunwarden.sources.inspection import inspect_file

DATA = Path(__file__).resolve().parents[4] / "shared" / "data"
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="no shared/data beside the repository")

# The separator, the first row of readings, the time column, the step and the first stamp.
FILES = {
    "danfoss/details.txt": ("\t", 2, 0, 600, "2019-09-01T17:40:00"),
    "exports/campbell-toa5.dat": (",", 5, 0, 60, "2015-11-11T00:00:00"),
    "exports/eight-inverters.csv": (",", 2, 0, 300, "1990-10-09T00:00:00"),
    "exports/pvgis-hourly.csv": (",", 10, 0, 3600, "2016-01-01T00:10:00"),
    "exports/pvsyst-hourly.csv": (";", 14, 0, 3600, "1990-01-01T00:00:00"),
    "exports/sma-webui-5min.csv": (",", 10, 0, 300, "2025-06-30T00:00:00"),
    "exports/sma-webui-daily.csv": (",", 10, 0, 86_400, "2020-03-23T00:00:00"),
    "exports/solaredge-daily.csv": (",", 2, 0, 86_400, "2021-10-10T00:00:00"),
    "exports/solarman-daily.xlsx": (None, 2, 1, 86_400, "2024-05-01T00:00:00"),
    "exports/sungrow-5min.csv": (",", 2, 0, 300, "2023-06-21T00:00:00"),
    "exports/sungrow-daily.csv": (",", 2, 0, 86_400, "2024-09-01T00:00:00"),
    "huawei/Inverter_2025_02.xlsx": (None, 5, 3, 300, "2025-02-01T00:00:00"),
    "nevada/readings.csv": (",", 2, 0, 900, "2015-11-24T11:30:00"),
    "nist-curves/ivcurves-Ground-108-2015-07-01.csv": (",", 2, 0, 60, "2015-07-01T00:00:00"),
    "nist-curves/onemin-WS_1-2015-07-01.csv": (",", 2, 0, 60, "2015-07-01T00:00:00-05:00"),
    "nist-curves/onemin-WS_2-2015-07-01.csv": (",", 2, 0, 60, "2015-07-01T00:00:00-05:00"),
    "plant-a/daily.csv": (",", 2, 0, 86_400, "2014-10-12T00:00:00"),
    "snow/snow_data.csv": (",", 2, 0, 900, "2022-01-05T00:00:00"),
}
# Where the file states no unit, or has no measurements, the owner would map it.
MAPPINGS = {
    "exports/eight-inverters.csv": {f"inv{n}_power": f"{n}.ac_power [W]" for n in range(1, 9)},
    "exports/pvgis-hourly.csv": {"Gb(i)": "plant.poa_irradiance [W/m2]"},
    "exports/pvsyst-hourly.csv": {"E_Grid": "plant.ac_power [W]"},
    "nevada/readings.csv": {"power": "plant.ac_power [W]", "g_poa": "plant.poa_irradiance [W/m2]"},
}


def sheet_rows(path):
    with zipfile.ZipFile(path) as book:
        shared = ElementTree.fromstring(book.read("xl/sharedStrings.xml"))
        strings = ["".join(item.itertext()) for item in shared]
        sheet = book.read("xl/worksheets/sheet1.xml").decode()
    letters = [a + b for a in ("", *ascii_uppercase) for b in ascii_uppercase]
    places = {name: index for index, name in enumerate(letters)}
    for row in sheet.split("<row ")[1:]:
        found = re.findall(r'<c r="([A-Z]+)([^>]*)>(?:<v>|<is><t[^>]*>)([^<]*)', row)
        cells = {places[c]: strings[int(text)] if 't="s"' in t else text for c, t, text in found}
        yield [cells.get(index, "") for index in range(max(cells, default=-1) + 1)]


def separate_calculation(name, by_minute=False):
    separator, first_row, time, _, _ = FILES[name]
    if separator:
        lines = (DATA / name).read_text("latin-1").split("\n")
        rows = list(csv.reader(lines, delimiter=separator))
    else:
        rows = list(sheet_rows(DATA / name))
    rows = [row for row in rows[first_row - 1 :] if row and row[time][:1].isdigit()]
    columns = {}
    for number, row in enumerate(rows):
        slot = row[time][:16] if by_minute else number
        for index, cell in enumerate(row[:time] + row[time + 1 :]):
            if re.fullmatch(r"-?[\d.]+([eE][-+]?\d+)?", cell):
                columns.setdefault(index, {}).setdefault(slot, []).append(float(cell))
    return len(rows), {index: list(map(fmean, slots.values())) for index, slots in columns.items()}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.long
def test_totals_match_a_separate_calculation(name):
    rows, numbers = separate_calculation(name)

    inspection = inspect_file(DATA / name)

    assert (inspection.rows, inspection.step_seconds, inspection.first) == (rows, *FILES[name][3:])
    assert len(inspection.columns) > max(numbers)
    for index, column in enumerate(inspection.columns):
        assert column.count == len(numbers.get(index, [])), column.name
        assert column.sum == pytest.approx(math.fsum(numbers.get(index, []))), column.name


@pytest.mark.parametrize("name", [name for name in FILES if "ivcurves" not in name])
@pytest.mark.long
def test_what_is_stored_matches_it_too(name, owner):
    # On two days Nevada's logger wrote bursts of rows 3 s apart, which are stored as their mean.
    _, numbers = separate_calculation(name, by_minute="nevada" in name)
    inspection = inspect_file(DATA / name)
    columns = MAPPINGS.get(name) or inspection.proposal.channels
    mapping = "".join(f'"{column}" = "{channel}"\n' for column, channel in columns.items())

    plant = owner.load(f'[[source]]\nfile = "{DATA / name}"\n[source.columns]\n{mapping}').plant

    with owner.tenant():
        names = {c.id: f"{c.equipment.name}.{c.quantity}" for c in plant.channels.all()}
        stored = {channel: [] for channel in names.values()}
        for blocks in store.read(list(names), date.min, date.max):
            for channel, values in zip(blocks.channels, blocks.values.tolist(), strict=True):
                stored[names[channel]] += filterfalse(math.isnan, values)
    assert stored
    for index, column in enumerate(inspection.columns):
        if column.name in columns and index in numbers:
            channel, _, unit = columns[column.name].removesuffix("]").partition(" [")
            pattern = re.escape(channel).replace(r"\{device\}", ".+")
            values = [v for c in stored if re.fullmatch(pattern, c) for v in stored[c]]
            scale = {"W": 1000, "Wh": 1000, "Ω": 1000, "-1 W": -1000}.get(unit, 1)
            assert len(values) == len(numbers[index]), column.name
            assert math.fsum(values) * scale == pytest.approx(math.fsum(numbers[index]))


def test_only_the_inputs_with_strings_are_proposed():
    channels = inspect_file(DATA / "huawei/Inverter_2025_02.xlsx").proposal.channels.values()
    # One inverter has its four strings on 1, 3, 5 and 7, and the other on 1 to 4.
    assert set(re.findall(r"/PV(\d+)", " ".join(channels))) == set("123457")


def test_a_simulations_months_add_up_to_its_hours():
    budget = inspect_file(DATA / "exports/pvsyst-hourly.csv").proposal.budget_kwh
    watts = separate_calculation("exports/pvsyst-hourly.csv")[1][11]
    assert (budget[0], sum(budget)) == pytest.approx((sum(watts[:744]) / 1e3, sum(watts) / 1e3))
