import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime

import pytest
from django.db import connection

from sunwarden.analysis.jobs import ANALYSES
from sunwarden.assets.models import Equipment
from sunwarden.errors import InputError
from sunwarden.intake.models import Import
from support.database import sql
from support.files import table
from support.jobs import waiting

POWER = "A.ac_power [kW]"


def rows(*lines, header=POWER):
    return "\n".join([f"time,{header}", *(f"2024-{line}" for line in lines)]) + "\n"


def test_the_readings_table_is_a_hypertable(stack):
    if stack.home.config.database_server != "timescaledb":
        assert os.environ.get("SUNWARDEN_DATABASE_SERVER") != "timescaledb"
        pytest.skip("This is the plain PostgreSQL fallback.")
    with connection.cursor() as cursor:
        cursor.execute("SELECT hypertable_name FROM timescaledb_information.hypertables")
        assert ("readings_block",) in cursor.fetchall()


@pytest.mark.parametrize("minutes", [1, 2.5, 5, 7, 10, 15, 60, 180, 1440])
def test_readings_come_back_at_any_step(owner, minutes):
    plant = owner.plant(timezone="Asia/Kolkata", latitude=20, longitude=78)
    start = datetime.fromisoformat("2024-06-01T00:00+05:30").timestamp()
    stamps = [start + 60 * minutes * n for n in range(int(3 * 1440 / minutes))]
    lines = [
        f"{datetime.fromtimestamp(t, plant.zone).isoformat()},{n / 4}" for n, t in enumerate(stamps)
    ]
    owner.upload(plant, "\n".join([f"time,{POWER}", *lines]))
    found = owner.readings(plant, "A.ac_power")
    assert [(r.time.timestamp(), r.value) for r in found] == [
        (t, n / 4) for n, t in enumerate(stamps)
    ]
    assert {r.step_seconds for r in found} == {60 * minutes}


def test_columns_of_one_file_may_differ_in_step(owner):
    plant = owner.plant()
    columns = {POWER: lambda t: 1, "B.ac_power [kW]": lambda t: None if t.minute % 15 else 2}
    owner.upload(plant, table(columns, minutes=5))
    steps = [{r.step_seconds for r in owner.readings(plant, f"{n}.ac_power")} for n in "AB"]
    assert steps == [{300}, {900}]
    assert owner.count(plant) == 288 + 96


def test_a_logger_may_change_its_step(owner):
    plant = owner.plant()
    later = table({POWER: lambda t: 2}, "2024-06-03", minutes=5).split("\n", 1)[1]
    owner.upload(plant, table({POWER: lambda t: 1}, days=2) + later)
    assert {(r.value, r.step_seconds) for r in owner.readings(plant, "A.ac_power")} == {
        (1, 900),
        (2, 300),
    }


def test_a_row_per_device_gives_the_same_as_a_column_per_device(owner):
    plant = owner.plant()
    text = rows("06-01 10:00,A,1", "06-01 10:00,B/1,2", "06-01 10:05,A,3", header="unit,P")
    owner.upload(plant, text, device="unit", columns={"P": "{device}.ac_power [W]"})
    assert owner.values(plant, "A.ac_power") == {"06-01 10:00": 0.001, "06-01 10:05": 0.003}
    with owner.tenant():
        assert plant.equipment.get(name="B/1").kind == "inverter"


def test_importing_twice_changes_nothing(owner):
    plant, text = owner.plant(), table({POWER: lambda t: t.hour})
    owner.upload(plant, text)
    owner.wait(plant)
    with owner.tenant(), connection.cursor() as cursor:
        cursor.execute("SELECT xmin::text FROM readings_block")
        before = cursor.fetchall()
        again = owner.upload(plant, text)
        cursor.execute("SELECT xmin::text FROM readings_block")
        assert cursor.fetchall() == before
        assert not waiting(plant, *ANALYSES).exists()
    assert again.report["readings"] == {"added": 0, "replaced": 0, "unchanged": 96}


def test_a_later_value_replaces_an_earlier_one_but_a_blank_does_not(owner):
    plant = owner.plant()
    owner.upload(plant, rows("06-01 10:00,1", "06-01 10:05,2", "06-01 10:10,3"))
    later = owner.upload(plant, rows("06-01 10:05,7", "06-01 10:10,", "06-01 10:15,8"))
    assert list(owner.values(plant, "A.ac_power").values()) == [1, 7, 3, 8]
    assert later.report["readings"] == {"added": 1, "replaced": 1, "unchanged": 0}


def test_a_later_value_wins_at_another_step_too(owner):
    plant = owner.plant()
    owner.upload(plant, table({POWER: lambda t: 1}, minutes=5))
    owner.upload(plant, table({POWER: lambda t: 2}, minutes=15))
    assert list(owner.values(plant, "A.ac_power").values()) == [2, 1, 1] * 96


def test_energy_at_another_step_is_not_counted_twice(owner):
    plant = owner.plant()
    owner.upload(plant, table({"A.energy [kWh]": lambda t: 1}, minutes=5))
    owner.upload(plant, table({"A.energy [kWh]": lambda t: 3}, minutes=15))
    assert sum(owner.values(plant, "A.energy").values()) == 288


def test_stamps_off_the_grid_go_to_their_slots(owner):
    plant = owner.plant()
    stamps = ["23:50:04", "23:55:07"], ["00:00:01", "00:04:58", "00:10:09"]
    lines = [f"06-0{day} {stamp},{day}" for day in (1, 2) for stamp in stamps[day - 1]]
    owner.upload(plant, rows(*lines))
    expected = ["06-01 23:50", "06-01 23:55", "06-02 00:00", "06-02 00:05", "06-02 00:10"]
    assert list(owner.values(plant, "A.ac_power")) == expected


def test_readings_finer_than_a_minute_are_averaged_or_summed(owner):
    plant = owner.plant()
    lines = [f"06-01 10:0{n // 3}:{20 * (n % 3):02},{n},{n}" for n in range(6)]
    owner.upload(plant, rows(*lines, header=f"{POWER},A.energy [kWh]"))
    assert owner.values(plant, "A.ac_power") == {"06-01 10:00": 1, "06-01 10:01": 4}
    assert owner.values(plant, "A.energy") == {"06-01 10:00": 3, "06-01 10:01": 12}


def test_a_failed_import_stores_nothing(owner):
    plant = owner.plant(equipment=[{"name": "M", "kind": "meter"}])
    columns = {POWER: lambda t: 1, "M/X.dc_current [A]": lambda t: 1}
    with pytest.raises(InputError, match="cannot be part of the meter"):
        owner.upload(plant, table(columns))
    with owner.tenant():
        assert (Import.objects.count(), Equipment.objects.count()) == (0, 2)
    assert owner.count(plant) == 0


def test_the_sql_view_has_a_row_for_each_reading(owner):
    plant = owner.plant()
    lines = ["06-01 10:00,-0.013,123456789.125", "06-01 10:05,,0", "06-01 10:10,1234.5,"]
    owner.upload(plant, rows(*lines, header=f"{POWER},A.energy_total [kWh]"))
    with owner.tenant(), connection.cursor() as cursor:
        cursor.execute("SELECT quantity, time, value FROM readings ORDER BY 1, 2")
        found = cursor.fetchall()
    at = [datetime(2024, 6, 1, 10, minute, tzinfo=UTC) for minute in (0, 5, 10)]
    assert found == [
        ("ac_power", at[0], -0.013),
        ("ac_power", at[2], 1234.5),
        ("energy_total", at[0], 123456789.125),
        ("energy_total", at[1], 0),
    ]


def test_a_burst_of_rows_does_not_change_the_step_of_its_day(owner):
    plant = owner.plant()
    burst = "".join(
        f"2024-06-02 12:{minute}:{second:02},7\n"
        for minute in (15, 30, 45)
        for second in range(1, 60)
    )
    owner.upload(plant, table({"A.ac_power [kW]": lambda time: 7}, days=4) + burst)
    readings = owner.readings(plant, "A.ac_power")
    assert sum(reading.value * reading.step_seconds for reading in readings) == 7 * 4 * 86_400


def test_one_long_import_keeps_nobody_from_writing_a_new_month(owner, outsider):
    ours, theirs, columns = owner.plant(), outsider.plant(), {"A.ac_power [kW]": lambda t: 1}

    def upload():
        with closing(connection), outsider.tenant():
            sql("SET LOCAL lock_timeout = '20s'")
            outsider.upload(theirs, table(columns, "1992-06-01 00:00"))

    with ThreadPoolExecutor(1) as other, owner.tenant():
        owner.upload(ours, table(columns, "1991-06-01 00:00"))
        other.submit(upload).result()
    assert owner.count(ours) == outsider.count(theirs) > 0


def test_a_transaction_that_had_to_make_a_chunk_does_not_wait_for_itself(owner, monkeypatch):
    plant, columns = owner.plant(), {"A.ac_power [kW]": lambda t: 1}
    with owner.tenant():
        with monkeypatch.context() as patched:
            patched.setattr("sunwarden.readings.store.ensure_chunk", lambda day: None)
            owner.upload(plant, table(columns, "1993-06-01 00:00"))
        # Waiting would end in this, which it otherwise passes over.
        monkeypatch.setattr("sunwarden.readings.store.LockNotAvailable", KeyError)
        owner.upload(plant, table(columns, "1994-06-01 00:00"))
    assert owner.count(plant) == 2 * 96
