"""An upgrade of the detector. The older one's opinions are written into the database by hand."""

import json
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from unittest.mock import patch

import psycopg
import pytest

from infra.released_dump.in_process import work_off
from sunwarden.alarms import actions
from sunwarden.alarms.models import Alarm, AlarmEvent
from sunwarden.alarms.reconcile import reconcile
from sunwarden.analysis.jobs import ANALYSES, RECALCULATION, VERSION_CHECK
from sunwarden.analysis.models import AnalysisStatus, Checkpoint, DraftCheckpoint
from sunwarden.analysis.slices import Slice
from sunwarden.analysis.status import status_of
from sunwarden.assets.layout import Layout
from sunwarden.data_lifecycle.jobs import PLANT_RETENTION
from sunwarden.db.locks import BusyError, Lock, lock_across_transactions
from sunwarden.embedded.home import Home
from sunwarden.jobs.claims import claim, due_jobs
from sunwarden.jobs.worker import execute
from sunwarden.notifications import dispatch
from sunwarden.notifications.models import Notice
from sunwarden.tenants.models import Organization
from sunwarden.utils.ids import public_id
from sunwarden_kernels.detection.checkpoints import VERSION
from support.backups import RELEASED
from support.commands import sunwarden
from support.files import producing, table
from support.jobs import handle, waiting
from support.live import new_number
from support.owner import Client, eventually
from support.serving import Serving
from support.site import Site

LEFT = f"""SELECT
    (SELECT count(*) FROM analysis_run WHERE version < {VERSION}),
    (SELECT count(*) FROM analysis_checkpoint WHERE version < {VERSION}),
    (SELECT count(*) FROM jobs_job WHERE due_at < now() OR attempts > 0)"""
NOTICES = "SELECT reason FROM notifications_notice WHERE created_at > pg_postmaster_start_time()"


def at(text):
    return datetime.fromisoformat(f"2024-{text}Z")


def stop(day):
    return f"{day} 10:00", f"{day} 15:00", 0


def history(owner, *faults_of_c):
    """A hundred days of four inverters, from 1 May."""
    plant = owner.plant(equipment=[{"name": n, "kind": "inverter", "dc_kw": 10} for n in "ABCD"])
    columns = {f"{name}.ac_power [kW]": producing(8) for name in "ABD"}
    columns["C.ac_power [kW]"] = producing(8, *faults_of_c)
    owner.upload(plant, table(columns, "2024-05-01", days=100, minutes=60))
    owner.rated(plant)
    return plant


def false_alarm(owner, plant, name, start, end=None):
    with owner.tenant():
        equipment = plant.equipment.get(name=name)
        plant.episodes.create(
            equipment=equipment,
            kind="outage",
            pattern="beside_peers",
            started_at=start,
            detected_at=start,
            ended_at=end,
            settled_on=end and end.date(),
            lost_kwh={start.date().isoformat(): 5},
            share=0,
            daily_data=False,
            details={},
        )
        reconcile(Layout(plant), date.min)
        return plant.alarms.get(equipment=equipment, started_at=start)


def make_outdated(owner):
    with owner.tenant():
        for model in (AnalysisStatus, Checkpoint):
            model.objects.update(version=VERSION - 1)


def recalculated(owner, plant):
    def is_done():
        with owner.tenant():
            assert not waiting(plant, RECALCULATION).exclude(error="").values("error")
            return not status_of(plant).is_recalculating

    handle(owner, VERSION_CHECK)
    eventually(is_done)
    with owner.tenant():
        assert not DraftCheckpoint.objects.exists()


def held_up(plant):
    """No worker can recalculate the plant within this."""
    return lock_across_transactions(Lock.JOB, RECALCULATION.name, plant.id)


def spans(alarms):
    return [(a.equipment.name, a.started_at, a.ended_at) for a in alarms]


def episodes(owner, plant):
    fields = ("equipment__name", "kind", "started_at", "ended_at", "settled_on", "lost_kwh")
    with owner.tenant():
        return list(plant.episodes.order_by(*fields[:3]).values_list(*fields))


def test_old_alarms_follow_the_new_detector_and_peoples_work_stays(owner, client):
    plant = history(owner, stop("05-05"), ("08-01 10:00", "09", 0))
    true, missed = owner.alarms(plant)
    untouched = false_alarm(owner, plant, "A", at("06-10 10:00"), at("06-10 12:00"))
    closed = false_alarm(owner, plant, "B", at("06-12 10:00"), at("06-12 12:00"))
    still_open = false_alarm(owner, plant, "D", at("08-05 10:00"))
    with owner.tenant():
        actions.comment(true, "Ana", "A fuse.")
        actions.close(closed, "Ana", "Nothing found")
        actions.acknowledge(still_open, "Ana", "Going there.")
        plant.episodes.filter(equipment=missed.equipment, ended_at=None).delete()
        missed.delete()
    shown = "startedAt endedAt lostKwh summary cause trail { change text }"
    before = [client.read(public_id(alarm), "Alarm", shown) for alarm in (true, closed)]
    contact = client.save("Contact", name="ops", email="ops@example.org")["node"]["id"]
    dispatch.route(owner.organization.id, datetime.now(UTC))
    client.save("RoutingRule", name="All", contacts=[contact])
    make_outdated(owner)

    recalculated(owner, plant)
    owner.rated(plant)
    expected = [
        ("C", at("05-05 10:00"), at("05-05 15:00")),
        ("B", at("06-12 10:00"), at("06-12 12:00")),
        ("C", at("08-01 10:00"), None),
        ("D", at("08-05 10:00"), at("08-08 23:00")),
    ]
    assert spans(owner.alarms(plant)) == expected
    assert [client.read(public_id(alarm), "Alarm", shown) for alarm in (true, closed)] == before
    trail = client.read(public_id(still_open), "Alarm", "trail { change }")["trail"]
    assert [event["change"] for event in trail] == ["OPENED", "ACKNOWLEDGED", "CLEARED"]
    with owner.tenant():
        assert Alarm.objects.get(id=untouched.id).withdrawn
        assert set(plant.checkpoints.values_list("version", flat=True)) == {VERSION}
        assert not AlarmEvent.objects.filter(is_routed=False).exists()
        assert not Notice.objects.exists()

    # An ordinary analysis of the whole history leaves them, too.
    client.change("savePlant", id=public_id(plant), tilt=20)
    assert spans(owner.alarms(plant)) == expected


def test_a_live_plant_pages_for_new_faults_and_for_nothing_else(owner, client):
    site = Site(owner, client)
    [old] = site.runs("S1")
    false = false_alarm(owner, site.plant, "A/S4", old.started_at)
    site.sent()
    first, second = (site.contact(name, phone=new_number()) for name in ("first", "second"))
    site.rule(first, second, escalateAfterMinutes=15, leastSeverity="INFO")
    with owner.tenant():
        Alarm.objects.filter(id=old.id).update(severity="info")
    make_outdated(owner)

    def told():
        """The equipment of which anyone has heard, or will."""
        site.sent()
        with owner.tenant():
            return set(Notice.objects.values_list("alarm__equipment__name", flat=True))

    with held_up(site.plant):
        [again] = site.runs("S1")
        assert (again.id, again.severity, told()) == (old.id, old.severity, set())
        with owner.tenant():
            assert Alarm.objects.get(id=false.id).withdrawn
        site.runs("S1", "S2")
        assert told() == {"A/S2"}
        assert client.read(public_id(site.plant), "Plant", "analysis { isRecalculating }") == {
            "analysis": {"isRecalculating": True}
        }
    recalculated(owner, site.plant)
    assert told() == {"A/S2"}
    assert {name for name, _ in site.sent(20)} >= {"first", "second"}
    site.runs("S1", "S2", "S3")
    assert told() == {"A/S2", "A/S3"}


def one_slice(owner):
    execute(claim(due_jobs().filter(organization=owner.organization, kind=RECALCULATION.name)))
    with owner.tenant():
        return list(DraftCheckpoint.objects.order_by("day").values_list("day", flat=True))


def status_after(owner, plant, *kinds):
    """Does the paused backfill workers' jobs. A live worker may have the plant's lock."""
    with suppress(BusyError):
        work_off(owner.organization.id, *kinds)
    with owner.tenant():
        return status_of(plant)


def analyse(owner, plant):
    eventually(lambda: status_after(owner, plant, *ANALYSES).is_current)


def finish(owner, plant):
    eventually(lambda: not status_after(owner, plant, RECALCULATION, *ANALYSES).is_recalculating)


def test_what_changes_meanwhile_is_in_the_result(owner, outsider, client, paused):
    # The result must be that of a plant which had these readings from the start.
    expected = episodes(outsider, history(outsider, stop("05-05"), stop("06-20"), stop("08-07")))
    plant = history(owner, stop("05-05"))

    def correct(day):
        dead = {"C.ac_power [kW]": producing(8, stop(day))}
        record = owner.upload(plant, table(dead, f"2024-{day}", minutes=60))
        analyse(owner, plant)
        return record

    paused("backfill")
    wrong = correct("05-20")
    make_outdated(owner)
    handle(owner, VERSION_CHECK)
    before = episodes(owner, plant)
    one_slice(owner)
    assert (len(one_slice(owner)), episodes(owner, plant)) == (2, before)

    client.change("undoImport", id=public_id(wrong))
    analyse(owner, plant)
    assert len(one_slice(owner)) == 1
    one_slice(owner)
    correct("06-20")
    assert len(one_slice(owner)) == 2
    assert len(one_slice(owner)) == 3

    # A push that lands during the last slice is left to the live analysis.
    def finish_after_push(current, finish=Slice.finish):
        pushed = table({"C.ac_power [kW]": producing(8, stop("08-07"))}, "2024-08-07", minutes=60)
        path = f"/plants/{public_id(plant)}/readings"
        assert client.request("POST", path, content=pushed).is_success
        return finish(current)

    with patch.object(Slice, "finish", finish_after_push), pytest.raises(BusyError):
        handle(owner, RECALCULATION, plant)
    analyse(owner, plant)
    finish(owner, plant)
    assert episodes(owner, plant) == expected


def test_equipment_that_is_deleted_meanwhile_leaves_no_draft(owner, client, paused):
    plant = history(owner, stop("05-05"))
    [alarm] = owner.alarms(plant)
    paused("backfill")
    make_outdated(owner)
    handle(owner, VERSION_CHECK)
    for _ in range(3):
        one_slice(owner)
    client.change("deleteEquipment", id=public_id(alarm.equipment))
    finish(owner, plant)
    assert episodes(owner, plant) == []


@pytest.mark.parametrize("kept_from", ["07-05", "12-01"])
def test_faults_whose_readings_are_gone_stay(owner, kept_from):
    plant = history(owner, stop("05-05"), ("06-20 10:00", "08-08 12:00", 0))
    dead = {"D.ac_power [kW]": producing(8, ("08-08 10:00", "09", 0))}
    owner.upload(plant, table(dead, "2024-08-08", minutes=60))
    owner.rated(plant)
    count, before = owner.count(plant), episodes(owner, plant)
    alarms = [(alarm.id, alarm.ended_at, alarm.lost_kwh) for alarm in owner.alarms(plant)]

    def retain():
        with owner.tenant():
            Organization.objects.update(keep_readings_days=90)
        handle(owner, PLANT_RETENTION, plant, now=at(f"{kept_from} 00:00") + timedelta(days=90))
        with owner.tenant():
            Organization.objects.update(keep_readings_days=None)
        return owner.count(plant)

    with held_up(plant):
        make_outdated(owner)
        assert retain() == count
        with owner.tenant():
            AnalysisStatus.objects.update(version=VERSION)
        assert retain() < count / 2
        make_outdated(owner)
    recalculated(owner, plant)
    assert (episodes(owner, plant), len(alarms)) == (before, 3)
    assert [(alarm.id, alarm.ended_at, alarm.lost_kwh) for alarm in owner.alarms(plant)] == alarms


@pytest.mark.long
def test_a_released_backup_is_recalculated_as_soon_as_it_is_served(tmp_path):
    dump, serving = RELEASED / "0.1.0.zip", Serving(home := tmp_path / "home")
    known = json.loads(dump.with_suffix(".json").read_text())
    assert sunwarden("restore", dump, "--drop-unsent", env=serving.environment).returncode == 0
    try:
        _, port = serving.up()
        config = Home(home).config
        superuser = {"user": "sunwarden_maintenance", "password": config.maintenance_password}
        where = {"host": "127.0.0.1", "port": config.database_port, "dbname": "sunwarden"}
        with psycopg.connect(autocommit=True, **where, **superuser) as database:
            eventually(lambda: database.execute(LEFT).fetchone() == (0, 0, 0))
            assert database.execute(NOTICES).fetchall() == []
        shown = "equipment { name } startedAt endedAt cause trail { text }"
        query = f"{{ alarms(filter: {{kinds: [OUTAGE]}}) {{ nodes {{ {shown} }} }} }}"
        nodes = Client(port, known["token"]).query(query)["alarms"]["nodes"]
        alarms = {alarm["equipment"]["name"]: alarm for alarm in nodes}
        assert {name: [a["startedAt"], a["endedAt"]] for name, a in alarms.items()} == {
            "B": known["outages"]["B"],
            "C": [known["outages"]["C"][0], None],
        }
        assert alarms["B"]["cause"] == "Fan"
        assert {"text": "A part is on order."} in alarms["C"]["trail"]
    finally:
        serving.close()
