from datetime import date

import pytest

from sunwarden.sources.file_devices import guessed_device, known_device, stated_device
from sunwarden.sources.timestamps.titles import date_in_name


@pytest.mark.parametrize(
    ("name", "order"),
    [
        *((n, None) for n in ("log_20260902", "2026-09-02", "2026_9_2", "day20260902235500")),
        *((n, None) for n in ("INV1 02.09.2026", "2 Sep 2026", "September 2, 2026", "min260902")),
        ("log 02-09-2026", "day_first"),
        ("09022026", "month_first"),
        ("log260902", "year_first"),
    ],
)
def test_the_day_in_a_name(name, order):
    assert date_in_name(f"{name}.csv", order) == date(2026, 9, 2)


@pytest.mark.parametrize(
    "name", ["02-09-2026", "log260902", "2026-09", "20260901-20260902", "20261345", "2110123456"]
)
def test_a_name_that_gives_no_one_day(name):
    assert date_in_name(f"{name}.csv") is None


@pytest.mark.parametrize(
    ("title", "name", "stated", "guessed"),
    [
        ([], "INV2_2024-06-01.csv", "INV2", "INV2"),
        ([], "Hillside Wechselrichter 3 Juni.csv.gz", "Wechselrichter 3", "Wechselrichter 3"),
        ([], "inverter-b.xlsx", "inverter-b", "inverter-b"),
        ([["Device name", "Roof"]], "export.csv", "Roof", "Roof"),
        ([["Inverter SN: 2110123456", ""]], "a.csv", "2110123456", "2110123456"),
        ([["Serial number:", "A123"]], "export.csv", None, "A123"),
        ([["Daily report of Inverter 4"]], "export.csv", "Inverter 4", "Inverter 4"),
        ([], "east_export_2024-06.csv", None, "east"),
        ([], "2110123456_20240601.csv", None, "2110123456"),
        ([["Inverter: INV1, INV2"]], "June 2024.csv", None, None),
        ([], "inverter_01_06_2024.csv", None, "inverter"),
        ([], "inverter_5min.csv", None, "inverter"),
        ([], "inverter-a-lot.csv", None, "inverter-a-lot"),
        ([], "export (1).csv", None, None),
        ([], "data_02.csv", None, None),
    ],
)
def test_the_device_in_a_title_or_a_name(title, name, stated, guessed):
    assert (stated_device(title, name), guessed_device(title, name)) == (stated, guessed)


@pytest.mark.parametrize(
    ("name", "device"),
    [
        ("wr_01 June", "Roof"),
        ("roof east", "Roof East"),
        ("a", "A"),
        ("a day", None),
        ("wr12", None),
    ],
)
def test_a_known_name_in_a_files_name(name, device):
    devices = {"WR 1": "Roof", "Roof": "Roof", "Roof East": "Roof East", "A": "A"}
    assert known_device([], f"{name}.csv", devices) == device
