"""What each release stored, read through today's product. `infra.released_dump` adds a dump."""

import csv
import json
from uuid import UUID

import pytest
from django.test import Client, override_settings

from infra.released_dump.in_process import Api, work_off
from sunwarden.backups.archive import checked_archive
from sunwarden.notifications.links import read_link
from sunwarden.notifications.models import Delivery
from sunwarden.tenants.scope import tenant
from support.backups import DUMPS, Database, restored_once

READINGS = """{ plants { nodes { root { ...own } equipment { nodes { ...own } } } } }
fragment own on Equipment { name channels { quantity
    readings(start: "2024-06-01T00:00Z", end: "2024-07-01T00:00Z") { times values flags } } }"""
ALARMS = """{ alarms(filter: {kinds: [OUTAGE]}) { nodes {
    id equipment { name } startedAt endedAt cause lostKwh trail { text }
    incident { id alarmCount startedAt endedAt lostKwh } } } }"""
THE_REST = """{
    plants { nodes {
        name performance { energyKwh } curves { nodes { diagnosis { measured { isc } } } }
        events { nodes { message category } } } }
}"""


def written(*files):
    """Each reading of the CSV texts, of which later ones win."""
    return {
        (column.split()[0], row["time"]): (float(cell), "SENTINEL" if "-9999" in cell else None)
        for text in files
        for row in csv.DictReader(text.splitlines())
        for column, cell in row.items()
        if column != "time"
    }


def served(api):
    [plant] = api.query(READINGS)["plants"]["nodes"]
    return {
        (f"{device['name']}.{channel['quantity'].lower()}", time[:16].replace("T", " ")): (*rest,)
        for device in (plant["root"], *plant["equipment"]["nodes"])
        for channel in device["channels"]
        for time, *rest in zip(*channel["readings"].values(), strict=True)
    }


def outages(api):
    return {alarm["equipment"]["name"]: alarm for alarm in api.query(ALARMS)["alarms"]["nodes"]}


def span(alarm):
    return [alarm["startedAt"], alarm["endedAt"]]


def test_there_is_a_dump():
    assert DUMPS


@pytest.mark.parametrize("dump", DUMPS, ids=lambda dump: dump.stem)
def test_a_releases_data_opens_and_lives_on(dump, stack):
    known = json.loads(dump.with_suffix(".json").read_text())
    database = Database(stack.home, like=restored_once(dump, stack.home))
    with database.in_use(), checked_archive(dump) as archive:
        with override_settings(SECRET_KEY=archive.manifest.secret_key):
            check_access(known)
        check_stored_results(known)
        check_work_goes_on(known)


def check_access(known):
    form = {"username": known["email"], "password": known["password"]}
    assert Client(headers={"host": "localhost"}).post("/sign-in", form).status_code == 302
    # The link's page would refuse it after 30 days.
    organization, delivery = read_link(*known["link"].split("/")[1:])
    with tenant(organization):
        assert known["link"] in Delivery.objects.get(id=delivery).body
    [theirs] = Api(known["neighbours_token"]).query(THE_REST)["plants"]["nodes"]
    assert theirs["name"] == "Neighbour plant"


def check_stored_results(known):
    api, files = Api(known["token"]), known["files"]
    readings = written(files["history"], files["correction"])
    assert served(api) == readings

    alarms = outages(api)
    assert (span(alarms["B"]), alarms["B"]["cause"]) == (known["outages"]["B"], "Fan")
    assert span(alarms["C"]) == [known["outages"]["C"][0], None]
    for alarm in alarms.values():
        own = {name: alarm[name] for name in ("startedAt", "endedAt", "lostKwh")}
        assert alarm["incident"].items() >= (own | {"alarmCount": 1}).items()
    assert {"text": "A part is on order."} in alarms["C"]["trail"]

    [plant] = api.query(THE_REST)["plants"]["nodes"]
    half_hours = [kw for (name, _), (kw, _) in readings.items() if name.endswith("ac_power")]
    assert plant["performance"] == [{"energyKwh": pytest.approx(sum(half_hours) / 2, rel=1e-3)}]
    [curve] = plant["curves"]["nodes"]
    assert curve["diagnosis"]["measured"]["isc"] == pytest.approx(9.25, abs=0.02)
    assert plant["events"]["nodes"] == [{"message": "Ventilação: fan fault", "category": "FAN"}]


def check_work_goes_on(known):
    api, files = Api(known["token"]), known["files"]
    before = outages(api)
    work_off(UUID(known["organization"]))
    api.push(known["plant"], files["next"])
    work_off(UUID(known["organization"]))
    after = outages(api)
    assert {name: span(alarm) for name, alarm in after.items()} == known["outages"]
    assert (after["B"], after["C"]["id"]) == (before["B"], before["C"]["id"])
    assert after["C"]["incident"]["id"] == before["C"]["incident"]["id"]
    assert after["C"]["lostKwh"] > before["C"]["lostKwh"]

    api.change("undoImport", id=known["correction"])
    assert served(api) == written(files["history"], files["waiting"], files["next"])
