"""One cause, from the readings to every place that shows it or acts on it."""

import json
import re

import pytest

from sunwarden.utils.ids import public_id
from support.browser import words_of
from support.commands import sunwarden
from support.files import producing, table
from support.live import Noon, new_address
from support.outside import text_of
from support.owner import Client, eventually

OPEN = """{ incidents(filter: {isOpen: true}, orderBy: MOST_SEVERE) { nodes {
  id severity equipmentLabel alarmCount lostKwh lostKwhPerDay acknowledgedAt
  alarms { nodes { id lostKwh lostKwhPerDay acknowledgedAt incident { id } } }
} } }"""


def readings():
    """Six of nine inverters stop in the same minute, and another on the day before."""
    stops = dict.fromkeys(range(1, 7), "06-04 11:00") | {7: "06-03 14:00", 8: "07", 9: "07"}
    columns = {f"I{n}.ac_power [kW]": producing(10, (at, "07", 0)) for n, at in stops.items()}
    return table(columns, days=4)


@pytest.fixture
def plant(owner):
    plant = owner.plant(tariff=0.1, currency="EUR")
    owner.upload(plant, readings())
    owner.wait(plant)
    return plant


def test_graphql_gives_each_alarm_and_one_repair_for_an_incident(plant, client):
    six, one = client.query(OPEN)["incidents"]["nodes"]
    assert [(each["equipmentLabel"], each["alarmCount"]) for each in (six, one)] == [
        ("6 inverters", 6),
        ("I7", 1),
    ]
    alarms = six["alarms"]["nodes"]
    assert {alarm["incident"]["id"] for alarm in alarms} == {six["id"]}
    for figure in ("lostKwh", "lostKwhPerDay"):
        assert six[figure] == pytest.approx(sum(alarm[figure] for alarm in alarms))
    queue = "repairQueue { repairs { nodes { incident { id } lostKwhPerDay } } }"
    found = client.read(public_id(plant), "Plant", f"alarms {{ totalCount }} {queue}")
    assert found["alarms"]["totalCount"] == 7
    assert found["repairQueue"]["repairs"]["nodes"] == [
        {"incident": {"id": each["id"]}, "lostKwhPerDay": pytest.approx(each["lostKwhPerDay"])}
        for each in (six, one)
    ]


def test_incidents_are_filtered_and_paged(plant, client):
    def labels(conditions):
        query = f"{{ incidents(filter: {{{conditions}}}) {{ nodes {{ equipmentLabel }} }} }}"
        return [each["equipmentLabel"] for each in client.query(query)["incidents"]["nodes"]]

    six, one = client.query(OPEN)["incidents"]["nodes"]
    client.change("acknowledgeIncident", id=six["id"])
    assert (labels("isAcknowledged: true"), labels("isAcknowledged: false")) == (
        ["6 inverters"],
        ["I7"],
    )
    assert (len(labels("kinds: [OUTAGE] isSnoozed: false")), labels("kinds: [SENSOR]")) == (2, [])
    assert labels("isSnoozed: true") == []
    page = """query($after: String) { incidents(first: 1, after: $after, orderBy: MOST_SEVERE) {
      nodes { id } pageInfo { endCursor } } }"""
    cursor = client.query(page)["incidents"]["pageInfo"]["endCursor"]
    assert client.query(page, after=cursor)["incidents"]["nodes"] == [{"id": one["id"]}]


def test_the_console_shows_one_line_and_acts_on_all(plant, client, signed_in):
    six, _ = client.query(OPEN)["incidents"]["nodes"]
    path = f"/incidents/{six['id']}"
    for listing in ("/alarms", "/repairs", "/", f"/plants/{public_id(plant)}"):
        page = signed_in.get(listing)
        assert (words_of(page).count(": Outage"), path in page.text) == (2, True), listing
    assert words_of(signed_in.get(path)).count("has given nothing") == 1 + 6
    assert path in signed_in.get(f"/alarms/{six['alarms']['nodes'][0]['id']}").text
    assert "Acknowledge all" not in words_of(signed_in.fill_in(f"{path}/acknowledge"))
    closed = signed_in.fill_in(f"{path}/close", cause="The relay", outcome="ACCEPTED")
    assert "Accepted. The relay" in words_of(closed)
    assert [each["equipmentLabel"] for each in client.query(OPEN)["incidents"]["nodes"]] == ["I7"]
    assert "has closed it already" in words_of(signed_in.fill_in(f"{path}/close", cause="Again"))


def test_an_emails_link_acknowledges_alarms_that_joined_later(owner, client, outside, stack):
    noon, address = Noon(), new_address()
    plant = owner.plant(notify=[address], **noon.place)
    owner.upload(plant, noon.readings())
    late = noon.time
    owner.upload(plant, noon.readings("S1", "S2"))
    [mail] = eventually(lambda: outside.mails(address))
    link = re.search(r"/a/\S+", text_of(mail))[0]
    noon.time = late
    owner.upload(plant, noon.readings("S1", "S2", "S3"))
    owner.wait(plant)
    stranger = Client(stack.port, None)
    assert "Acknowledge these 3 alarms" in stranger.request("GET", link).text
    assert "Acknowledge these" not in stranger.request("POST", link).text
    [incident] = client.query(OPEN)["incidents"]["nodes"]
    assert all(each["acknowledgedAt"] for each in (incident, *incident["alarms"]["nodes"]))


def test_analyze_prints_an_incident_once(owner, tmp_path):
    (tmp_path / "readings.csv").write_text(readings())
    (path := tmp_path / "plant.toml").write_text(
        'name = "Roof"\nlatitude = 37.2\nlongitude = -8\ntimezone = "UTC"\n'
        '[[source]]\nfile = "readings.csv"\n'
    )
    command = ("analyze", path, "--organization", owner.organization.name)
    result = json.loads(sunwarden(*command, "--json").stdout)
    one, six = (incident["id"] for incident in result["incidents"])
    assert [alarm["incident"] for alarm in result["alarms"]] == [one, *[six] * 6]
    text = sunwarden(*command).stdout
    assert re.findall(r"critical +(.+), outage", text) == ["6 inverters", "I7"]
    assert "2 faults" in text
