"""Pushes that continue a feed: their cache, the open day, and the analysis that they put off."""

import random
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import chain
from unittest.mock import patch

import pytest
from django.db import transaction

from sunwarden.analysis.jobs import ANALYSES, REFRESH
from sunwarden.analysis.status import status_of
from sunwarden.assets.equipment_edits import delete_equipment
from sunwarden.data_lifecycle.jobs import PLANT_RETENTION
from sunwarden.intake import push_cache
from sunwarden.intake.batches import ChannelReadings, push_batch
from sunwarden.intake.deletions import delete_readings
from sunwarden.intake.pushes import push_file
from sunwarden.intake.undo import undo_import
from sunwarden.readings import store
from sunwarden.readings.jobs import SEALING
from sunwarden.sources.plain_rows import RowFormat
from sunwarden.utils.ids import public_id
from sunwarden.utils.temporary import on_disk
from sunwarden_kernels.detection.screening import Screen
from support.database import sql
from support.files import producing, table
from support.jobs import handle, waiting
from support.owner import eventually

STEP = timedelta(minutes=15)
NAMES = ["A.ac_power [W]", "B.ac_power [kW]", "A.energy_total [kWh]", "A.status"]
VIEW = """SELECT equipment, quantity, time, step_seconds, value, flag FROM readings
          WHERE plant = %s ORDER BY 1, 2, 3"""


def push(plant, *lines):
    with on_disk(["\n".join(lines).encode()]) as path:
        return push_file(plant, path)


def as_csv(plant, rows):
    lines = [
        ";".join([f"{time:%Y-%m-%d %H:%M:%S}", *("" if v is None else f"{v}" for v in values)])
        for time, values in rows
    ]
    return push(plant, ";".join(["time", *NAMES]), *(line.replace(".", ",") for line in lines))


def as_lists(plant, rows):
    times, by_channel = [time for time, _ in rows], zip(*(v for _, v in rows), strict=True)
    batch = [ChannelReadings(n, times, v) for n, v in zip(NAMES, by_channel, strict=True)]
    return push_batch(plant, batch)


def untidy_pushes(seed):
    """Across a midnight, with blanks, sentinels, jitter, repeats, gaps and a wild value."""
    chance, time, pushes = random.Random(seed), datetime(2024, 6, 2, 14, tzinfo=UTC), []
    for number in range(45):
        rows = []
        for _ in range(chance.choice([1, 1, 1, 3])):
            values = [chance.randrange(9000), chance.randrange(900) / 100, 100.25 + number, 7]
            values[chance.randrange(4)] = chance.choice([None, None, 65535, 90_000, *[1] * 20])
            # From here on, B reports only every third step.
            values[1] = values[1] if number < 15 or time.timestamp() % 2700 == 0 else None
            rows.append((time + timedelta(seconds=chance.choice([0, 0, 7, -20])), values))
            time += STEP * chance.choice([*[1] * 30, 2])
        pushes += [rows] * chance.choice([*[1] * 15, 2])
    return pushes


def with_history(owner, name="Hillside", columns=None, days=1.5):
    sizes = [{"name": each, "kind": "inverter", "dc_kw": 10} for each in "AB"]
    plant = owner.plant(name=name, equipment=sizes)
    columns = columns or dict.fromkeys(NAMES, lambda _: 1)
    return plant, owner.upload(plant, table(columns, days=days))


@pytest.mark.parametrize(("seed", "send"), [(1, as_csv), (2, as_lists)])
def test_the_cache_changes_no_reading_and_no_answer(owner, seed, send):
    def run(name):
        plant, _ = with_history(owner, name)
        with owner.tenant():
            answers = [send(plant, rows) for rows in untidy_pushes(seed)]
            readings = sql(VIEW, name)
            transaction.set_rollback(True)
        return answers, readings

    with patch.object(push_cache, "store", wraps=push_cache.store) as stored:
        cached = run("Cached")
    with patch.object(push_cache, "load", lambda _: {}):
        uncached = run("Uncached")
    for with_cache, without in zip(chain(*cached), chain(*uncached), strict=True):
        assert with_cache == without
    assert sum(len(call.args[0]) for call in stored.call_args_list) >= 15


POWERS = {"A.ac_power [kW]": producing(9), "B.ac_power [kW]": producing(8)}
HEADER, *SECOND_DAY = table(POWERS, start="2024-06-02").splitlines()


@pytest.fixture
def fed(owner):
    """A plant with an import until noon of 2 June, and then six pushes."""
    plant, imported = with_history(owner, columns=POWERS)
    with owner.tenant():
        for row in SECOND_DAY[48:54]:
            push(plant, HEADER, row)
        assert plant.open_day_rows.count() == 6
    return plant, imported


def test_the_open_day_reads_the_same_before_and_after_it_is_sealed(owner, fed):
    plant, _ = fed

    def seen():
        with owner.tenant():
            view = sql(VIEW, plant.name)
        return view, owner.values(plant, "A.ac_power"), owner.count(plant)

    view, values, count = before = seen()
    assert len(view) == count == 2 * (96 + 54)
    assert values["06-02 12:30"] == 9
    assert ("A", "ac_power", datetime(2024, 6, 2, 12, 30, tzinfo=UTC), 900, 9, 0) in view
    handle(owner, SEALING)
    assert seen() == before
    with owner.tenant():
        assert not plant.open_day_rows.exists()
        assert push(plant, HEADER, SECOND_DAY[54])["readings"]["added"] == 2


def test_a_correction_a_deletion_and_an_undo_reach_the_open_day(owner, fed):
    plant, imported = fed
    with owner.tenant():
        assert push(plant, HEADER, "2024-06-02 12:30,5,8")["readings"]["replaced"] == 1
        for row in SECOND_DAY[54:57]:
            push(plant, HEADER, row)
        start = datetime(2024, 6, 2, 13, 45, tzinfo=UTC)
        delete_readings(plant, start, start + STEP)
        push(plant, HEADER, SECOND_DAY[57])
        undo_import(imported)
    values = owner.values(plant, "A.ac_power")
    clocks = ["12:00", "12:15", "12:30", "12:45", "13:00", "13:15", "13:30", "14:00", "14:15"]
    assert list(values) == [f"06-02 {clock}" for clock in clocks]
    assert values["06-02 12:30"] == 5


def test_a_push_follows_a_change_of_the_equipment(owner, fed):
    plant, _ = fed
    with owner.tenant():
        delete_equipment(plant.equipment.get(name="B"))
        assert store.count_readings(plant) == 96 + 54
        push(plant, HEADER, SECOND_DAY[54])
        push(plant, HEADER, SECOND_DAY[55])
        plant.equipment.filter(name="A").update(name="Old")
        push(plant, HEADER, SECOND_DAY[56])
    assert list(owner.values(plant, "A.ac_power")) == ["06-02 14:00"]
    assert len(owner.values(plant, "B.ac_power")) == 3


def test_a_row_of_blanks_or_sentinels_is_not_the_last_reading(owner, fed):
    plant, _ = fed
    with owner.tenant():
        push(plant, HEADER, SECOND_DAY[54], "2024-06-02 13:45,,")
        push(plant, HEADER, "2024-06-02 14:00,65535,65535")
        assert plant.push_caches.get().last_time == datetime(2024, 6, 2, 14, tzinfo=UTC).timestamp()
        assert status_of(plant).last_reading_at == datetime(2024, 6, 2, 13, 30, tzinfo=UTC)


def test_a_mapping_with_sums_and_words_that_is_saved_between_pushes_is_followed(owner, client):
    plant, _ = with_history(owner)

    def after(targets, *rows):
        columns = [{"inFile": column, "meaning": channel} for column, channel in targets.items()]
        with owner.tenant():
            plant.sources.all().delete()
        client.change("saveMapping", plant=public_id(plant), mapping={"columns": columns})
        with owner.tenant():
            for row in rows:
                push(plant, "time,L1,L2,State", f"2024-06-02 {row}")
            return plant.push_caches.values_list("last_time", flat=True).first()

    plain = {"L1": "A.ac_power [kW]", "L2": "B.ac_power [kW]", "State": "A.status"}
    cached_until = after(plain, "12:00,1,2,7", "12:15,2,2,Fault", "12:30,3,2,7", "12:45,4,2,7")
    assert cached_until == datetime(2024, 6, 2, 12, 45, tzinfo=UTC).timestamp()
    summed = plain | dict.fromkeys(("L1", "L2"), "A.ac_power [kW, summed]")
    after(summed, "13:00,3,2,7", "13:15,4,2,7", "13:30,5,2,7")
    assert list(owner.values(plant, "A.ac_power").values())[-7:] == [1, 2, 3, 4, 5, 6, 7]
    assert owner.values(plant, "A.status")["06-02 12:15"] == -2000


def test_a_long_cell_of_digits_is_left_to_the_reader():
    """A pattern that could split the digits in two would take hours."""
    whole_numbers = RowFormat(";", "", [0], "ymd", 2, [], [])
    assert whole_numbers.split([b"1717236000;12"], [1])[1] == 12
    assert whole_numbers.split([b"1717236000;" + b"1" * 10**6 + b"x"], [1]) is None


def test_retention_takes_the_open_day(owner, fed):
    plant, _ = fed
    owner.rated(plant)
    with owner.tenant():
        sql(
            "UPDATE tenants_organization SET keep_readings_days = 400 WHERE id = %s",
            plant.organization_id,
        )
        sql("DELETE FROM jobs_job WHERE subject = %s", plant.id)
    handle(owner, PLANT_RETENTION, plant)
    assert owner.count(plant) == 0


def test_only_a_push_with_news_is_analysed_at_once_and_the_alarms_are_the_same(owner, client):
    columns = POWERS | {"A.ac_power [kW]": producing(9, ("06-04 11:00", "06-04 12:30", 0))}
    header, *rows = table(columns, start="2024-06-04").splitlines()
    whole, _ = with_history(owner, "Whole", columns, days=3 + 56 / 96)
    plant, _ = with_history(owner, "Live", columns, days=3 + 36 / 96)
    urgent = []
    for row in rows[36:56]:
        with owner.tenant():
            push(plant, header, row)
            urgent += [row[11:16]] * waiting(plant, *ANALYSES).exists()
        owner.wait(plant)
    # The first takes the whole way. A reading of 15 minutes proves an outage with the next.
    assert urgent == ["09:00", "11:00", "11:15", "12:30"]

    def found(plant):
        fields = ("kind", "started_at", "detected_at", "ended_at", "lost_kwh")
        return [[getattr(alarm, field) for field in fields] for alarm in owner.alarms(plant)]

    assert found(plant) == found(whole) != []


def test_asking_for_a_plants_analysis_brings_its_figures_up_to_date(owner, client, fed):
    plant, _ = fed
    owner.wait(plant)
    with owner.tenant():
        # Each plant's refreshes fall on other minutes, so this one's is moved out of the way.
        screen = Screen.from_bytes(bytes((status := plant.analysis_status).screen))
        status.screen = replace(screen, due_at=screen.due_at + 3600).to_bytes()
        status.save()
        for row in SECOND_DAY[54:56]:
            push(plant, HEADER, row)
        assert waiting(plant, REFRESH).count() == 1
        assert not waiting(plant, *ANALYSES).exists()

    def read():
        return client.read(public_id(plant), "Plant", "lastReadingAt analysis { isCurrent }")

    assert read() == {
        "lastReadingAt": "2024-06-02T13:45:00+00:00",
        "analysis": {"isCurrent": False},
    }
    eventually(lambda: read()["analysis"]["isCurrent"])
    with owner.tenant():
        kwh = plant.equipment.get(name="A").days.get(day="2024-06-02").energy_kwh
    assert kwh == pytest.approx(sum(float(row.split(",")[1]) for row in SECOND_DAY[:56]) / 4)
