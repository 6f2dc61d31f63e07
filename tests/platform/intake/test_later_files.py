"""Saved mappings and kept files, when the next file is not quite like the first."""

from datetime import UTC, datetime

import pytest
from django.db import connection

from sunwarden.intake import jobs, kept_files, uploads
from sunwarden.intake.confirmed_mappings import save_confirmed
from sunwarden.intake.mappings import saved_mapping_for
from sunwarden.intake.new_columns import new_columns
from sunwarden.intake.undo import undo_import
from sunwarden.sources.mapping import Mapping
from sunwarden.utils.ids import public_id
from support.files import producing, table
from support.jobs import handle
from support.owner import eventually

NOON = "06-01 12:30"


def pac(watts, **options):
    return table({"Pac [W]": producing(watts)}, **options)


def send(owner, plant, name, text, confirmed=None):
    with owner.tenant():
        mapping = confirmed and Mapping(columns=confirmed)
        record = uploads.queue_upload(plant, name, [text.encode()], mapping)
        if mapping:
            save_confirmed([record], mapping, None, ())
        handle(owner, jobs.IMPORT, plant)
        record.refresh_from_db()
    return record


def at_noon(owner, plant, time=NOON):
    with owner.tenant():
        names = list(plant.channels.values_list("equipment__name", flat=True))
    return {name: owner.values(plant, f"{name}.ac_power").get(time) for name in names}


@pytest.mark.parametrize(
    ("files", "columns", "devices"),
    [
        (["INV1_2024-06", "INV2_2024-06"], "", ["INV1", "INV2"]),
        (["east", "west"], '"Pac" = "{device}.ac_power [W]"', ["east", "west"]),
    ],
)
def test_a_plant_files_files_go_to_the_devices_in_their_names(owner, files, columns, devices):
    for name, watts in zip(files, (5000, 6000), strict=True):
        (owner.folder / f"{name}.csv").write_text(pac(watts))
    plant = owner.load(f'[[source]]\nfile = "*.csv"\n[source.columns]\n{columns}').plant
    assert at_noon(owner, plant) == dict(zip(devices, (5, 6), strict=True))


def test_uploads_go_to_the_devices_in_their_titles(owner):
    plant = owner.plant(equipment=[{"name": "Barn", "kind": "inverter", "serial": "2110123456"}])
    send(owner, plant, "a.csv", f"Device name,Roof\n\n{pac(5000)}")
    send(owner, plant, "b.csv", f"Serial number,2110123456\n\n{pac(6000)}")
    assert at_noon(owner, plant) == {"Roof": 5, "Barn": 6}


def test_readings_keep_going_to_the_plant_if_earlier_ones_went_there(owner):
    send(owner, plant := owner.plant(), "May.csv", pac(5000, start="2024-05-31"))
    send(owner, plant, "inverter1.csv", pac(6000))
    assert at_noon(owner, plant) == {"plant": 6}


def test_a_second_run_reads_the_files_as_the_first_did(owner):
    (owner.folder / "INV1.csv").write_text(pac(5000))
    (owner.folder / "total.csv").write_text(pac(9000))
    for _ in range(2):
        loaded = owner.load('[[source]]\nfile = "*.csv"')
    assert [record.report["readings"]["unchanged"] for record in loaded.imports] == [96, 96]
    assert at_noon(owner, loaded.plant) == {"INV1": 5, "plant": 9}


def test_a_mapping_saved_for_one_inverter_serves_its_siblings(owner):
    send(owner, plant := owner.plant(), "a.csv", pac(5000), {"Pac [W]": "INV1.ac_power [W]"})
    assert "those of 'inv_2'" in send(owner, plant, "inv_2.csv", pac(6000)).report["warnings"][0]
    assert send(owner, plant, "inv_1.csv", pac(5000)).report["readings"]["unchanged"] == 96
    assert at_noon(owner, plant) == {"INV1": 5, "inv_2": 6}


def test_a_files_own_day_outranks_a_saved_one(owner):
    plant = owner.load("[[source]]\ndate = 2024-06-01").plant
    for name, watts in (("log.csv", 5000), ("log_20240602.csv", 6000)):
        send(owner, plant, name, pac(watts).replace("2024-06-01 ", ""))
    assert [at_noon(owner, plant, f"06-0{day} 12:30")["plant"] for day in (1, 2)] == [5, 6]


@pytest.mark.parametrize(
    ("mapped", "new", "proposed"),
    [
        ({"Pac 02": "INV02.ac_power [W]"}, "Pac 03", "INV03.ac_power [W]"),
        ({"WR1 I1": "INV1/S1.dc_current"}, "WR3 I1", "INV3/S1.dc_current"),
        ({"Roof (kW)": "Roof.ac_power"}, "Barn (kW)", "Barn.ac_power"),
        ({"2100443 Pac": "Roof.ac_power"}, "2107781 Pac", ".ac_power"),
        ({"Roof (kW)": "Roof.ac_power"}, "Total (kW)", "None"),
    ],
)
def test_a_new_column_is_proposed_like_its_kind(mapped, new, proposed):
    found = new_columns(Mapping(columns=mapped), ["Remark", new], ["Remark"])
    assert {name: str(pattern) for name, pattern in found.items()} == {new: proposed}


def test_a_new_column_is_pointed_out_every_time_and_an_old_one_never(owner, client):
    plant = owner.load('[[source]]\n[source.columns]\n"East" = "A.ac_power [kW]"').plant
    old = {"East": producing(5), "Hz": producing(50)}
    assert send(owner, plant, "a.csv", table(old)).report["warnings"] == []
    grown = table(old | {"Barn": producing(5)})
    pushed = client.request("POST", f"/plants/{public_id(plant)}/readings", content=grown).json()
    for report in (pushed, *(send(owner, plant, "b.csv", grown).report for _ in range(2))):
        [warning] = report["warnings"]
        assert warning.startswith("Left out, since the mapping lacks them: 'Barn'.")


def test_a_file_that_has_lost_a_column_is_still_proposed_its_mapping(owner):
    old = {"SN11 Pac": "Roof.ac_power [W]", "SN12 Pac": "Barn.ac_power [W]"}
    send(owner, plant := owner.plant(), "a.csv", table(dict.fromkeys(old, producing(5000))), old)
    path = owner.folder / "b.csv"
    path.write_text(table(dict.fromkeys(["SN11 Pac", "SN13 Pac"], producing(5000))))
    with owner.tenant():
        mapping, source = saved_mapping_for(plant, path, path.name)
        assert mapping.columns == {"SN11 Pac": "Roof.ac_power [W]"}
        new = mapping.columns | {"SN13 Pac": "Barn.ac_power [W]"}
        save_confirmed([plant.imports.get()], Mapping(columns=new), source, [])
        assert [each.mapping["columns"] for each in plant.sources.order_by("position")] == [
            old,
            new,
        ]


def test_a_device_with_a_name_is_read_beside_numbered_ones(owner):
    columns = {"Barn Pac [W]": producing(4000), "WR 2 Pac [W]": producing(5000)}
    send(owner, plant := owner.plant(), "a.csv", table(columns | {"Pump Pac [W]": lambda t: 900}))
    assert at_noon(owner, plant) == {"Barn": 4, "WR 2": 5}


def saved(owner, plant):
    with owner.tenant():
        return [source.mapping["columns"]["Pac [W]"] for source in plant.sources.all()]


@pytest.mark.parametrize("order", [(2, 1, 0), (1, 2, 0)])
def test_undoing_imports_puts_back_the_mappings_before_them(owner, order):
    plant, units = owner.plant(), ("W", "0.1 W", "10 W")
    imports = [
        send(owner, plant, "a.csv", pac(5000), {"Pac [W]": f"A.ac_power [{unit}]"})
        for unit in units
    ]
    for count, number in enumerate(order, 1):
        with owner.tenant():
            undo_import(imports[number])
        standing = [units[n] for n in range(3) if n not in order[:count]]
        assert saved(owner, plant) == [f"A.ac_power [{unit}]" for unit in standing[-1:]]


def test_an_undo_leaves_the_mapping_that_pushes_need(owner, client):
    plant = owner.plant()
    record = send(owner, plant, "a.csv", pac(5000), {"Pac [W]": "A.ac_power [W]"})
    client.request("POST", f"/plants/{public_id(plant)}/readings", content=pac(5000))
    client.change("undoImport", id=public_id(record))
    assert saved(owner, plant) == ["A.ac_power [W]"]


def peak_hours(owner, plant):
    peaks = [
        r.time.astimezone(UTC) for r in owner.readings(plant, "plant.ac_power") if r.value == 5
    ]
    return [f"{time:%d %H:%M}" for time in peaks]


def shifted(client, plant):
    found = client.read(public_id(plant), "Plant", "shiftedImports { name canReread }")
    return {each["name"]: each["canReread"] for each in found["shiftedImports"]}


def test_files_are_read_again_in_a_corrected_zone(owner, client, monkeypatch):
    monkeypatch.setattr(kept_files, "MAX_KEPT_FILES", 3)
    plant, texts = owner.plant(), [pac(5000, start=f"2024-06-0{day}") for day in (1, 2, 3, 5)]
    texts[3] = texts[3].replace("time,", "time (UTC),")
    for name, text in zip("abcd", texts, strict=True):
        send(owner, plant, name, text)
    client.change("savePlant", id=public_id(plant), timezone="Atlantic/Reykjavik")
    assert shifted(client, plant) == {}
    client.change("savePlant", id=public_id(plant), timezone="Europe/Rome")
    assert shifted(client, plant) == {"a": False, "b": True, "c": True}
    queued = [
        client.change("rereadShiftedImports", "imports { name }", plant=public_id(plant))["imports"]
        for _ in range(2)
    ]
    assert queued == [[{"name": "b"}, {"name": "c"}], []]
    send(owner, plant, "a", texts[0])
    eventually(lambda: not client.query("{ jobs { totalCount } }")["jobs"]["totalCount"])
    assert peak_hours(owner, plant) == ["01 10:30", "02 10:30", "03 10:30", "05 12:30"]
    assert (owner.count(plant), shifted(client, plant)) == (4 * 96, {})


def test_readings_may_be_left_in_the_former_zone(owner, client):
    send(owner, plant := owner.plant(), "a", pac(5000))
    client.change("savePlant", id=public_id(plant), timezone="Europe/Rome")
    client.change("rereadShiftedImports", plant=public_id(plant), keep=True)
    assert (shifted(client, plant), peak_hours(owner, plant)) == ({}, ["01 12:30"])


def test_a_file_that_fails_when_read_again_keeps_its_readings_and_its_file(owner, client):
    plant, text = owner.plant(), "time,inverter,Pac [W]\n2024-06-01 12:30,A,5000\n"
    id = public_id(send(owner, plant, "a", text))
    again = client.change("rereadImport", "import { id }", id=id, equipment="B")["import"]["id"]
    assert "leave `equipment` out" in eventually(
        lambda: client.read(again, "Import", "error")["error"]
    )
    assert client.read(id, "Import", "status canReread") == {"status": "DONE", "canReread": True}
    assert at_noon(owner, plant) == {"A": 5}


@pytest.mark.parametrize(
    ("written", "stored", "midnight"),
    [("UTC+5:30", "UTC+05:30", (5, 31, 18, 30)), ("-03:30", "UTC-03:30", (6, 1, 3, 30))],
)
def test_a_plant_at_a_fixed_offset(owner, written, stored, midnight):
    plant = owner.plant(timezone=written)
    owner.upload(plant, "date,A.energy [kWh]\n2024-06-01,30\n")
    owner.rated(plant)
    with owner.tenant(), connection.cursor() as cursor:
        cursor.execute("SELECT time FROM readings")
        assert (plant.timezone, cursor.fetchall()) == (
            stored,
            [(datetime(2024, *midnight, tzinfo=UTC),)],
        )
