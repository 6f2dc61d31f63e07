import os
import time

import pytest

from sunwarden.intake import jobs
from sunwarden.intake.imports import run_import
from sunwarden.intake.models import Import
from sunwarden.intake.questions import UnconfirmedError
from sunwarden.utils.ids import public_id
from support.commands import sunwarden
from support.files import producing, table
from support.jobs import handle
from support.owner import eventually

A = "A.ac_power [kW]"
SOURCE = '[[source]]\nfile = "*.csv"\n'


def asked(owner, plant, text):
    (path := owner.folder / "next.txt").write_text(text)
    try:
        with owner.tenant():
            run_import(Import(plant=plant, name=path.name, ask=True), path)
    except UnconfirmedError as error:
        return str(error)
    return None


def test_another_devices_file_is_stopped_before_it_is_stored(owner):
    owner.upload(plant := owner.plant(), table({A: producing(5)}))
    # The sun is up for 13 hours, so 51 of the quarter hours have output.
    assert asked(owner, plant, table({A: producing(6)}, days=9)).startswith(
        "next.txt would replace 51 stored readings of 'A' from readings-0.csv with other values."
    )
    assert owner.count(plant) == 96
    assert owner.values(plant, "A.ac_power")["06-01 12:30"] == 5


def test_a_week_of_other_daily_totals_is_stopped(owner):
    first, other = (
        table({"A.energy [kWh]": lambda t, kwh=kwh: kwh + t.day}, days=7, minutes=1440)
        for kwh in (30, 40)
    )
    owner.upload(plant := owner.plant(), first)
    assert "replace 7 stored readings" in asked(owner, plant, other)


@pytest.mark.parametrize(
    "again",
    [
        pytest.param(table({A: producing(5)}), id="the same"),
        pytest.param(table({A: producing(5)}, days=3), id="grown"),
        pytest.param(table({A: lambda t: round(producing(5)(t), 2)}), id="rounded"),
        pytest.param(table({A: producing(5)}, minutes=5), id="finer"),
        pytest.param(table({A: producing(5, ("06-01 10", "06-01 11", 0.5))}), id="one hour mended"),
    ],
)
def test_the_same_readings_again_raise_no_question(owner, again):
    owner.upload(plant := owner.plant(), table({A: producing(5)}))
    assert asked(owner, plant, again) is None


def test_a_growing_file_may_complete_the_last_row_of_many_devices(owner):
    def so_far(days, today):
        column = lambda t: today if t.day == days else 30  # noqa: E731
        return table({f"I{n}.energy [kWh]": column for n in range(20)}, days=days, minutes=1440)

    owner.upload(plant := owner.plant(), so_far(3, 10))
    assert asked(owner, plant, so_far(4, 12)) is None


def import_file(client, plant, name, text, **more):
    file = {"name": name, "text": text}
    made = client.change("importFile", "import { id }", plant=public_id(plant), file=file, **more)
    return settled(client, made["import"]["id"])


def settled(client, id):
    eventually(lambda: client.read(id, "Import", "status")["status"] != "QUEUED")
    return client.read(id, "Import", "id status canRetry questions { reason }")


def test_the_api_asks_those_who_want_it_and_takes_their_answer(owner, client):
    owner.upload(plant := owner.plant(), table({A: producing(5)}))
    assert import_file(client, plant, "b.csv", table({A: producing(6)}))["status"] == "DONE"
    held, unwanted = (
        import_file(client, plant, "c.csv", table({A: producing(kw)}), ask=True) for kw in (7, 8)
    )
    assert (held["status"], held["canRetry"]) == ("FAILED", False)
    assert held["questions"] == [{"reason": "REPLACES_READINGS"}]
    assert owner.values(plant, "A.ac_power")["06-01 12:30"] == 6
    assert client.refusal("retryImport", id=held["id"]) == ("invalid", "id")
    for _ in range(2):
        client.change("confirmImport", id=held["id"])
        client.change("discardImport", id=unwanted["id"])
    assert settled(client, held["id"]) == held | {"status": "DONE", "questions": []}
    assert client.refusal("confirmImport", id=unwanted["id"]) == ("invalid", "id")
    assert owner.values(plant, "A.ac_power")["06-01 12:30"] == 7


def test_a_program_is_stopped_by_twin_files_that_name_no_device(owner, client):
    plant = owner.plant()
    first, second, third = (table({"Pac [W]": producing(w)}) for w in (5000, 6000, 7000))
    import_file(client, plant, "export.csv", first)
    assert import_file(client, plant, "export (1).csv", second)["questions"]
    assert import_file(client, plant, "export (1).csv", second, ask=False)["status"] == "DONE"
    assert import_file(client, plant, "export (1).csv", third)["status"] == "DONE"


def test_a_plant_file_asks_once_about_all_its_twin_files(owner):
    for name, watts in (("a", 5000), ("b", 6000), ("c", 7000)):
        (owner.folder / f"{name}.csv").write_text(table({"Pac [W]": producing(watts)}))
    with pytest.raises(UnconfirmedError) as stopped:
        owner.load(SOURCE)
    assert [q.message.split()[0] for q in stopped.value.questions] == ["b.csv", "c.csv"]


def test_a_plant_file_may_list_a_file_and_its_corrections(owner):
    (owner.folder / "a.csv").write_text(table({"Pac [W]": producing(5000)}, days=5))
    (owner.folder / "b.csv").write_text(table({"Pac [W]": producing(6000)}))
    assert owner.values(owner.load(SOURCE).plant, "plant.ac_power")["06-01 12:30"] == 6


def test_a_watched_folder_holds_another_file_but_not_a_rewritten_one(owner, client, signed_in):
    def drop(name, kw):
        (path := owner.folder / f"{name}.new").write_text(table({"Pac": producing(kw)}))
        os.utime(path, (past := time.time() - 100 + kw, past))
        path.rename(owner.folder / f"{name}.csv")
        handle(owner, jobs.SCAN, plant)
        return owner.values(plant, "A.ac_power")["06-01 12:30"]

    plant = owner.load(f'{SOURCE}watch = true\ncolumns = {{ Pac = "{A}" }}').plant
    assert [drop("a", 5), drop("a", 6), drop("b", 7), drop("b", 8)] == [5, 6, 6, 6]
    with owner.tenant():
        held = public_id(plant.imports.exclude(questions=[]).get())
    assert signed_in.get(f"/plants/{public_id(plant)}").text.count("waits for an answer") == 1
    client.change("confirmImport", id=held)
    assert settled(client, held)["status"] == "DONE"
    assert owner.values(plant, "A.ac_power")["06-01 12:30"] == 8


def test_a_watched_folder_goes_on_past_revised_readings_and_a_wrong_nameplate(owner):
    plant = owner.load(f"{SOURCE}watch = true", dc_kw=0.5).plant
    for day, kw in ((1, 5), (2, 6)):
        path = owner.folder / f"{day}.csv"
        path.write_text(table({A: producing(kw)}, f"2024-06-0{day}", days=2))
        os.utime(path, (past := time.time() - 100 + day, past))
        handle(owner, jobs.SCAN, plant)
    noons = [owner.values(plant, "A.ac_power")[f"06-0{day} 12:30"] for day in (1, 2, 3)]
    assert noons == [5, 6, 6]
    with owner.tenant():
        warnings = " ".join(plant.imports.get(name="2.csv").report["warnings"])
    assert "too large" in warnings
    assert "were replaced" in warnings


@pytest.mark.long
def test_the_command_line_stops_and_is_answered(owner, client):
    organization = f"--organization={owner.organization.name}"
    (owner.folder / "a.csv").write_text(table({A: producing(5)}))
    plant, command = owner.load(SOURCE).plant, ("analyze", str(owner.folder / "plant.toml"))
    (owner.folder / "a.csv").write_text(table({A: producing(6)}))
    stopped = sunwarden(*command, organization, "--ask")
    assert stopped.returncode == 1
    assert "a.csv would replace 51 stored readings" in stopped.stderr
    assert owner.values(plant, "A.ac_power")["06-01 12:30"] == 5
    assert sunwarden(*command, organization).returncode == 0
    held = import_file(client, plant, "b.csv", table({A: producing(7)}), ask=True)["id"]
    assert "b.csv: not stored yet" in sunwarden("imports", "hillside", organization).stdout
    assert sunwarden("confirm", held, organization).returncode == 0
    assert settled(client, held)["status"] == "DONE"
