import os
from datetime import date
from pathlib import Path

import pytest
import xlsxwriter

from sunwarden.assets.layout import Layout
from sunwarden.assets.plant_file import read_plant_file
from sunwarden.errors import InputError
from sunwarden.intake.jobs import SCAN
from sunwarden.intake.uploads import import_or_fail
from sunwarden.services.roles import ServiceRole
from support.files import producing, real_file, table
from support.jobs import handle
from support.owner import eventually

SOURCE = '[[source]]\nfile = "*.csv"\n'


def names(owner, plant):
    with owner.tenant():
        return sorted(plant.equipment.exclude(parent=None).values_list("name", flat=True))


def test_one_file_settles_the_order_of_dates_for_the_others(owner):
    for name, day in (("a", "01/06/2024"), ("b", "13/06/2024")):
        (owner.folder / f"{name}.csv").write_text(
            f"time,A.ac_power [kW]\n{day} 10:00,1\n{day} 10:05,2\n"
        )
    plant = owner.load(SOURCE).plant
    assert list(owner.values(plant, "A.ac_power")) == [
        "06-01 10:00",
        "06-01 10:05",
        "06-13 10:00",
        "06-13 10:05",
    ]


def test_one_file_shows_that_the_logger_ignores_daylight_saving_in_all(owner):
    (owner.folder / "1.csv").write_text(
        table({"A.ac_power [kW]": lambda t: t.hour}, "2024-07-01", minutes=60)
    )
    (owner.folder / "2.csv").write_text(
        table({"A.ac_power [kW]": lambda t: 1}, "2025-03-29", days=3)
    )
    plant = owner.load(SOURCE, timezone="Europe/Lisbon").plant
    assert owner.values(plant, "A.ac_power")["07-01 13:00"] == 12


def test_a_corrected_plant_file_leaves_nothing_of_the_mistake(owner):
    (owner.folder / "a.csv").write_text(table({"P1": producing(5), "P2": producing(5)}, days=2))
    columns = SOURCE + '[source.columns]\nP1 = "INV1.ac_power [kW]"\nP2 = "{}.ac_power [kW]"\n'
    owner.load(columns.format("IVN2"), timezone="Asia/Tokyo")
    loaded = owner.load(columns.format("INV2"))
    assert names(owner, loaded.plant) == ["INV1", "INV2"]
    assert owner.count(loaded.plant) == 2 * 192
    assert "was undone" in loaded.remarks[0]
    assert owner.load(columns.format("INV2")).remarks == []


def test_equipment_from_a_spreadsheet(owner):
    with xlsxwriter.Workbook(owner.folder / "list.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(
            0, 0, ["Name", "Type", "Parent", "DC power [Wp]", "Modules", "Installed", "Serial"]
        )
        sheet.write_row(1, 0, [1, "Inverter", None, None, None, None, "X1"])
        sheet.write_row(2, 0, ["S1", "String", 1, 5390, 22])
        sheet.write_datetime(2, 5, date(2024, 3, 1), book.add_format({"num_format": "dd/mm/yyyy"}))
    loaded = owner.load('[[equipment_source]]\nfile = "list.xlsx"')
    with owner.tenant():
        layout = Layout(loaded.plant)
    devices = layout.on(date(2024, 3, 1))
    assert [item.name for item in layout.equipment] == ["plant", "1", "S1"]
    assert (list(devices.dc_kw), devices.own_modules[2]) == ([pytest.approx(5.39)] * 3, 22)
    assert layout.equipment[2].installed_on == date(2024, 3, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name;kind;dc_kw\nA;inverter;10,5\nB;inverter;lots\n", "row 3: 'lots' under 'dc_kw'"),
        ("name,kind,dc_kw\nA,inverter,10\nB,toaster,3\n", "row 3: `kind` is 'toaster'"),
        ("name,kind,DC power\nA,inverter,10\n", "give the unit of 'DC power'"),
        ("label,kind,dc_kw\nA,inverter,10\n", "no column `name`"),
    ],
)
def test_a_bad_equipment_list_names_the_row(owner, text, message):
    (owner.folder / "list.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        owner.load('[[equipment_source]]\nfile = "list.csv"')


@pytest.mark.long
def test_a_watched_folder_is_imported_unattended(owner):
    def drop(name, text, settled=True):
        (path := owner.folder / name).write_text(text)
        os.utime(path, (1e9 + len(text),) * 2) if settled else None

    def imports():
        with owner.tenant():
            return sorted(plant.imports.values_list("name", "status"))

    drop("0.csv", table({"A.ac_power [kW]": producing(5)}, "2024-05-31"))
    plant = owner.load('[[source]]\nfile = "*.csv*"\nwatch = true').plant
    drop("1.csv", table({"A.ac_power [kW]": producing(5)}, days=0.5))
    drop("2.csv", "no readings here")
    drop("3.csv.part", table({"A.ac_power [kW]": producing(5)}, "2024-06-03"))
    eventually(lambda: len(imports()) == 3)
    drop("1.csv", table({"A.ac_power [kW]": producing(5)}))
    eventually(lambda: len(imports()) == 4)
    assert imports() == [
        ("0.csv", "done"),
        ("1.csv", "done"),
        ("1.csv", "done"),
        ("2.csv", "failed"),
    ]
    assert owner.count(plant) == 2 * 96


WATCHED = '[[source]]\nfile = "*.csv"\nwatch = true'


def drop_a_day(owner, name, day):
    (path := owner.folder / name).write_text(table({"A.ac_power [kW]": producing(5)}, day))
    os.utime(path, (1e9 + int(path.stem),) * 2)


def test_a_watched_file_that_kills_its_worker_is_given_up_and_the_next_is_read(
    owner, paused, monkeypatch
):
    def dying(record, path, source):
        if path.name == "1.csv":
            raise SystemExit
        import_or_fail(record, path, source)

    paused(ServiceRole.BACKFILL)
    drop_a_day(owner, "0.csv", "2024-05-31")
    plant = owner.load(WATCHED).plant
    drop_a_day(owner, "1.csv", "2024-06-01")
    drop_a_day(owner, "2.csv", "2024-06-02")
    monkeypatch.setattr("sunwarden.intake.folders.import_or_fail", dying)
    for attempt in range(1, 9):
        with pytest.raises(SystemExit):
            handle(owner, SCAN, plant, attempts=attempt)
    for attempt in (9, 1):
        handle(owner, SCAN, plant, attempts=attempt)
    with owner.tenant():
        imports = sorted(plant.imports.values_list("name", "status"))
        assert imports == [("0.csv", "done"), ("1.csv", "failed"), ("2.csv", "done")]
        assert "cut off again and again" in plant.imports.get(name="1.csv").error


def test_a_watched_file_without_permission_is_told_once_and_read_later(owner, paused, monkeypatch):
    def refusing(path, *mode, opening=Path.open):
        if path.name == "1.csv":
            raise PermissionError(13, "Permission denied")
        return opening(path, *mode)

    paused(ServiceRole.BACKFILL)
    drop_a_day(owner, "0.csv", "2024-05-31")
    plant = owner.load(WATCHED).plant
    drop_a_day(owner, "1.csv", "2024-06-01")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", refusing)
        for _ in range(10):
            handle(owner, SCAN, plant)
    handle(owner, SCAN, plant)
    with owner.tenant():
        refused, read = plant.imports.filter(name="1.csv").order_by("created_at")
    assert ("Permission denied" in refused.error, read.status) == (True, "done")


def test_a_watched_folder_that_is_not_there_is_told_once_and_holds_up_no_other(owner, paused):
    paused(ServiceRole.BACKFILL)
    plant = owner.load(f'[[source]]\nfile = "dorp/*/*.csv"\nwatch = true\n{WATCHED}').plant
    missing, empty = read_plant_file(owner.folder / "plant.toml").warnings
    problem = f"Cannot read the folder {owner.folder / 'dorp'}: No such file or directory."
    assert missing.endswith(problem)
    assert empty == "No file matches the watched '*.csv' yet."
    drop_a_day(owner, "1.csv", "2024-06-01")
    for _ in range(2):
        handle(owner, SCAN, plant)
    with owner.tenant():
        listed = sorted(plant.imports.values_list("name", "error"))
    assert listed == [("1.csv", ""), ("dorp/*/*.csv", problem)]


def test_the_danfoss_event_log(owner):
    loaded = owner.load(
        '[[equipment]]\nname = "1"\nkind = "inverter"\n'
        f'[[event_source]]\nfile = "{real_file("danfoss/events.txt")}"\n'
        'device_names = { "101902N182" = "1" }'
    )
    lines = set(real_file("danfoss/events.txt").read_text("latin-1").splitlines()[1:])
    with owner.tenant():
        assert loaded.plant.events.count() == len(lines)
        grid = loaded.plant.events.filter(category="grid")
        assert (grid.count(), grid.filter(equipment__name="1").count()) == (8, 5)
