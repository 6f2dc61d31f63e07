"""A live plant's day, analysed again and again."""

from datetime import UTC, datetime, timedelta
from io import BytesIO
from zipfile import ZipFile

import psycopg
import pytest
from django.db import connection
from django.db.models.functions import Now

from sunwarden.analysis.jobs import ANALYSIS
from sunwarden.analysis.models import DeviceDay
from sunwarden.analysis.runner import analyse
from sunwarden.assets.equipment_edits import delete_equipment
from sunwarden.assets.models import Plant
from sunwarden.assets.plants import delete_plant
from sunwarden.data_lifecycle.exports import write_archive
from sunwarden.db import plans
from sunwarden.db.bulk import execute
from sunwarden.db.locks import Lock, lock
from sunwarden.intake.equipment_merges import merge_equipment
from sunwarden.intake.imports import run_import
from sunwarden.intake.models import Import
from sunwarden.jobs.models import Job
from support.database import sql
from support.files import producing, table

OPEN = "SELECT ctid::text, day FROM analysis_openday ORDER BY equipment_id"


def in_the_evening(owner, **fields):
    """A live plant on the equator, where it is about 20:00 now."""
    now = datetime.now(UTC)
    hours = (20 - now.hour + 12) % 24 - 12
    plant = owner.plant(latitude=0, longitude=15 * hours, timezone=f"Etc/GMT{-hours:+}", **fields)
    owner.wait(plant)
    with owner.tenant():
        Plant.objects.filter(id=plant.id).update(fed_live_at=Now())
    return plant


def readings(plant, back, days, peak=5):
    columns = {f"{name}.ac_power [kW]": producing(peak) for name in "AB"}
    return table(columns, f"{plant.today() - timedelta(days=back)} 00:00", days=days, minutes=30)


def analyse_now(owner, plant, text=None):
    """Store readings and analyse them, in the caller's transaction. Return whom that queues."""
    lock(Lock.ANALYSIS, plant.id)
    if text:
        (path := owner.folder / "now.csv").write_text(text)
        run_import(Import(plant=plant, name=path.name, mapping={}), path)
    queued, today = Job.objects.filter(kind=ANALYSIS.name), str(plant.today())
    before = list(queued.values_list("id", flat=True))
    days = {"results": today, "new_data": today}
    analyse(Job(kind=ANALYSIS.name, subject=plant.id, dirty_ranges=days))
    return list(queued.exclude(id__in=before).values_list("subject", flat=True))


def energies(plant):
    days = DeviceDay.objects.filter(equipment__plant=plant, equipment__name="A").order_by("day")
    return [((plant.today() - day.day).days, round(day.energy_kwh, 3)) for day in days]


def test_each_day_has_one_row_as_it_grows_closes_and_is_corrected(owner, outsider):
    plant = in_the_evening(owner)

    def after(text):
        owner.upload(plant, text)
        owner.wait(plant)
        with owner.tenant():
            return energies(plant), {(plant.today() - day).days for _, day in sql(OPEN)}

    [(_, whole), (one, part)], is_open = after(readings(plant, 2, 1.5))
    assert (one, is_open, 0 < part < whole) == (1, {1}, True)
    assert after(readings(plant, 1, 1)) == ([(2, whole), (1, whole)], {1})
    assert after(readings(plant, 0, 0.5)) == ([(2, whole), (1, whole), (0, part)], {0})
    less = pytest.approx(whole * 0.8, rel=1e-3)
    assert after(readings(plant, 1, 1, peak=4)) == ([(2, whole), (1, less), (0, part)], {0})
    with outsider.tenant():
        assert sql(OPEN) == []


def test_an_open_day_whose_readings_are_no_longer_kept_keeps_its_figures(owner):
    plant = in_the_evening(owner)
    owner.upload(plant, readings(plant, 2, 0.5))
    owner.wait(plant)
    with owner.tenant():
        [(_, kwh)] = energies(plant)
        Plant.objects.update(kept_from=plant.today() - timedelta(days=1))
        analyse_now(owner, plant, readings(plant, 0, 0.5))
        assert energies(plant) == [(2, kwh), (0, kwh)]


def test_the_open_day_is_exported_and_goes_with_its_equipment(owner):
    def owners():
        return {id for (id,) in sql("SELECT equipment_id FROM analysis_openday")}

    plant = in_the_evening(owner)
    columns = {f"{name}.ac_power [kW]": producing(5) for name in "ABCD"}
    with owner.tenant():
        analyse_now(owner, plant, table(columns, f"{plant.today()} 00:00", days=0.5, minutes=30))
        a, b, c, d, root = (plant.equipment.get(name=name) for name in [*"ABCD", "plant"])
        assert owners() == {a.id, b.id, c.id, d.id, root.id}
        write_archive(file := BytesIO(), lambda share: None)
        assert len(ZipFile(file).read("tables/analysis_deviceday.jsonl").splitlines()) == 5
        merge_equipment(b, a)
        delete_equipment(c)
        assert owners() == {a.id, d.id, root.id}
        delete_plant(plant)
        assert owners() == set()


def test_it_takes_few_queries_and_tells_neighbours_only_of_news(owner, monkeypatch):
    plant, live, filed = (in_the_evening(owner, name=name) for name in ("Own", "Live", "Filed"))
    with owner.tenant():
        Plant.objects.filter(id=filed.id).update(fed_live_at=None)
    for each in (live, filed, plant):
        owner.upload(each, readings(each, 2, 2.5))
    for each in (live, filed, plant) * 2:
        owner.wait(each)
    with owner.tenant():
        # The live one will read today's energy by itself.
        assert analyse_now(owner, plant, readings(plant, 0, 0.8)) == [filed.id]
        rows, statements, real = sql(OPEN), [], psycopg.Cursor.execute

        def counting(cursor, statement, *arguments, **options):
            statements.append(statement)
            return real(cursor, statement, *arguments, **options)

        today = str(plant.today())
        job = Job(kind=ANALYSIS.name, subject=plant.id)
        job.dirty_ranges = {"results": today, "new_data": today}
        with monkeypatch.context() as patch:
            patch.setattr(psycopg.Cursor, "execute", counting)
            analyse(job)
        assert 20 < len(statements) <= 33
        assert analyse_now(owner, plant) == []
        assert sql(OPEN) == rows, "Rows that stay the same are not written."
        assert len(rows) == 6, "Those of the two live plants."


def test_plans_are_kept_on_a_direct_connection_for_a_while(stack, monkeypatch):
    monkeypatch.setattr(plans, "KEPT_SECONDS", -1)
    try:
        for _ in range(2):
            plans.keep_plans()
            assert execute("SELECT %b + 1", [1]).fetchall() == [(2,)]
        assert ("SELECT $1 + 1",) in sql("SELECT statement FROM pg_prepared_statements")
    finally:
        connection.close()
