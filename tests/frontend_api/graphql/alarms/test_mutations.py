import re
from datetime import UTC, datetime, timedelta

import pytest
from django.utils import timezone

from sunwarden.alarms.models import Outcome
from sunwarden.analysis.models import Checkpoint
from sunwarden.economics.closing import close_alarm
from sunwarden.tenants.models import Role
from sunwarden.utils.ids import public_id
from support.browser import FormValues, words_of
from support.files import producing, table
from support.owner import nodes

STATE = """id endedAt acknowledgedAt assignee snoozedUntil closedAt cause outcome occurrences
    trail { change author text }"""


def strings(*faults, **options):
    columns = {f"A/S{n}.dc_current [A]": producing(8) for n in (2, 3, 4)}
    return table(columns | {"A/S1.dc_current [A]": producing(8, *faults)}, **options)


def act(client, name, **given):
    query = f"""mutation($input: {name[0].upper()}{name[1:]}Input!) {{
        {name}(input: $input) {{ errors {{ code field }} alarm {{ {STATE} }} }} }}"""
    return client.query(query, input=given)[name]


def read(client, id, fields=STATE):
    return client.query(
        f"query($id: ID!) {{ node(id: $id) {{ ... on Alarm {{ {fields} }} }} }}", id=id
    )["node"]


def listed(client, wanted):
    return client.query(f"{{ alarms(filter: {{ {wanted} }}) {{ totalCount }} }}")["alarms"][
        "totalCount"
    ]


@pytest.fixture
def plant(owner):
    plant = owner.plant()
    owner.upload(plant, strings(("06-02 10:00", "07", 0), days=3))
    return plant


@pytest.fixture
def alarm(owner, plant):
    return public_id(owner.alarms(plant)[0])


def test_the_life_of_an_alarm_is_in_its_trail(owner, client, plant, alarm):
    until = (datetime.now(UTC) + timedelta(days=2)).replace(second=0, microsecond=0)
    for _ in range(2):
        act(client, "acknowledgeAlarm", id=alarm)
    act(client, "assignAlarm", id=alarm, assignee="Field team")
    act(client, "commentOnAlarm", id=alarm, text="<b>Fuse</b> ordered\x00")
    act(client, "snoozeAlarm", id=alarm, until=until.isoformat())
    assert (
        listed(
            client, 'isAcknowledged: true, isSnoozed: true, assignee: "field TEAM", isOpen: true'
        )
        == 1
    )
    assert (listed(client, "isAcknowledged: false"), listed(client, "isSnoozed: false")) == (0, 0)
    act(client, "closeAlarm", id=alarm, cause="Blown fuse")
    owner.wait(plant)
    found = read(client, alarm)
    assert (found["cause"], found["outcome"], found["endedAt"]) == (
        "Blown fuse",
        "REPAIRED",
        found["closedAt"],
    )
    assert [tuple(line.values()) for line in found["trail"]] == [
        ("OPENED", None, None),
        ("ACKNOWLEDGED", "test", None),
        ("ASSIGNED", "test", "Field team"),
        ("COMMENTED", "test", "<b>Fuse</b> ordered\ufffd"),
        ("SNOOZED", "test", until.isoformat(timespec="minutes")),
        ("CLOSED", "test", "Blown fuse"),
    ]


@pytest.fixture
def closed_long_ago(owner, plant, alarm, monkeypatch):
    """Closes the alarm on the evening of its last readings. Then its fault goes on for two days."""

    def close(**found):
        with owner.tenant(), monkeypatch.context() as then:
            then.setattr(timezone, "now", lambda: datetime(2024, 6, 3, 22, tzinfo=UTC))
            close_alarm(plant.alarms.get(), "test", "Reset it", Outcome.REPAIRED, found)
        owner.upload(plant, strings(("06-02 10:00", "07", 0), days=5))
        assert list(map(public_id, owner.alarms(plant))) == [alarm]

    return close


def test_a_second_repair_has_its_own_findings(client, alarm, closed_long_ago):
    mode = client.query("{ failureModes { code } }")["failureModes"][0]["code"]
    closed_long_ago(failure_mode=mode, repair_cost=300, hours_to_fix=2)
    stale = act(client, "closeAlarm", id=alarm, cause="Fuse", occurrence=1)
    assert stale["errors"] == [{"code": "invalid", "field": "occurrence"}]
    act(client, "closeAlarm", id=alarm, cause="A connector", occurrence=2)
    findings = "cause repairCost hoursToFix failureMode { code }"
    assert read(client, alarm, f"{findings} earlierClosings {{ {findings} }}") == {
        "cause": "A connector",
        "repairCost": None,
        "hoursToFix": None,
        "failureMode": None,
        "earlierClosings": [
            {"cause": "Reset it", "repairCost": 300, "hoursToFix": 2, "failureMode": {"code": mode}}
        ],
    }


def test_a_stale_form_does_not_overwrite_a_closing(client, signed_in, alarm):
    path = f"/alarms/{alarm}/close"
    form = FormValues(signed_in.get(path).text).values | {"cause": "My guess"}
    act(client, "closeAlarm", id=alarm, cause="Blown fuse", repairCost=80)
    shown = signed_in.post(path, data=form)
    assert "test has closed it already: Blown fuse" in words_of(shown)
    assert "My guess" in shown.text
    assert read(client, alarm, "cause repairCost") == {"cause": "Blown fuse", "repairCost": 80}


def test_the_trail_tells_waking_from_snoozing(client, signed_in, alarm):
    for until in ((datetime.now(UTC) + timedelta(1)).isoformat(), None, None):
        act(client, "snoozeAlarm", id=alarm, until=until)
    for assignee in ("Field team", None):
        act(client, "assignAlarm", id=alarm, assignee=assignee)
    lines = re.findall(r"(\w+) by test", words_of(signed_in.get(f"/alarms/{alarm}")))
    assert lines == ["Snoozed", "Woken", "Assigned", "Unassigned"]


def test_a_repair_that_did_not_help_reopens_the_alarm(client, alarm, closed_long_ago):
    act(client, "acknowledgeAlarm", id=alarm)
    act(client, "snoozeAlarm", id=alarm, until=(datetime.now(UTC) + timedelta(7)).isoformat())
    closed_long_ago()
    found = read(client, alarm)
    assert {found[n] for n in ("endedAt", "closedAt", "acknowledgedAt", "snoozedUntil")} == {None}
    assert (found["occurrences"], found["cause"], found["trail"][-1]["change"]) == (
        2,
        "Reset it",
        "REOPENED",
    )


def test_late_data_keeps_what_people_wrote(owner, client, plant, alarm):
    act(client, "commentOnAlarm", id=alarm, text="Checked the fuse")
    owner.upload(plant, strings(("06-02 08:00", "07", 0), days=3))
    assert [public_id(found) for found in owner.alarms(plant)] == [alarm]
    # The inverter's own readings now show that all of it was out.
    whole = {
        "A.ac_power [kW]": producing(20, ("06-02 08:00", "07", 0)),
        "B.ac_power [kW]": producing(20),
    }
    owner.upload(plant, table(whole, days=3))
    [successor] = map(public_id, owner.alarms(plant))
    assert read(client, alarm, "isWithdrawn replacedBy { id }") == {
        "isWithdrawn": True,
        "replacedBy": {"id": successor},
    }
    assert "Checked the fuse" in [line["text"] for line in read(client, successor)["trail"]]
    assert listed(client, "isWithdrawn: true") == 1


def test_refusals_name_their_cause(owner, outsider, stack, client, alarm):
    def error(by, name, **given):
        return tuple(act(by, name, id=alarm, **given)["errors"][0].values())

    assert error(owner.client(stack.port, Role.VIEWER), "acknowledgeAlarm") == ("forbidden", None)
    assert error(outsider.client(stack.port), "acknowledgeAlarm") == ("not_found", "id")
    assert error(client, "commentOnAlarm", text=" ") == ("invalid", "text")
    assert error(client, "closeAlarm", cause="") == ("invalid", "cause")
    assert error(client, "snoozeAlarm", until="2020-01-01T00:00:00Z") == ("invalid", "until")
    assert len(read(client, alarm)["trail"]) == 1


def test_a_maintenance_window_withdraws_what_it_explains(owner, client, signed_in, plant, alarm):
    given = {"equipment": read(client, alarm, "equipment { id }")["equipment"]["id"]}
    given |= {"start": "2024-06-02T09:00:00Z", "end": "2024-06-09T00:00:00Z", "reason": "Rewiring"}
    create = """mutation($input: CreateMaintenanceWindowInput!) {
        made: createMaintenanceWindow(input: $input) { window: maintenanceWindow { id } } }"""
    window = client.query(create, input=given)["made"]["window"]["id"]
    assert owner.alarms(plant) == []
    page = words_of(signed_in.get(f"/alarms/{alarm}"))
    assert "Announced work explains it: Rewiring" in page
    assert ("disproved" in page, "lost a day" in page) == (False, False)
    assert alarm in signed_in.get("/alarms?state=Withdrawn").text
    assert read(client, alarm, "lostKwhPerDay explainedBy { id }") == {
        "lostKwhPerDay": None,
        "explainedBy": {"id": window},
    }
    client.query(
        "mutation($id: ID!) { deleteMaintenanceWindow(input: {id: $id}) { deletedId } }", id=window
    )
    assert list(map(public_id, owner.alarms(plant))) == [alarm]


def test_the_evidence_of_a_string_that_lost_two_modules(owner, client):
    sizes = {"kind": "string", "modules": 22, "dc_kw": 5.39}
    plant = owner.plant(equipment=[{"name": f"A/S{n}"} | sizes for n in range(1, 5)])
    owner.upload(plant, strings(("06-12", "06-16", 20 / 22), days=18))
    log = "time,device,message\n2024-06-05 10:00,A,Fan\n2024-06-13 10:00,A,String current low\n"
    client.request("POST", f"/plants/{public_id(plant)}/events", content=log)
    [alarm] = map(public_id, owner.alarms(plant))
    fields = """summary evidence { pattern share modulesLost quarters inputs { name }
        indicators { indicators { verdict } } events { edges { node { message } } } }
        equipment { indicators { indicators { value } } }"""
    found = read(client, alarm, fields)
    evidence = found["evidence"]
    assert found["summary"].endswith("as if 2 of its 22 modules gave nothing.")
    assert list(evidence.values())[:5] == ["DROP", 0.9091, 2, [1, 2, 3, 4], [{"name": "A/S1"}]]
    assert evidence["indicators"]["indicators"][1] == {"verdict": "SUDDEN_FAULT"}
    assert nodes(evidence["events"]) == [{"message": "String current low"}]
    # The repair has emptied the weekly windows of the faulty days.
    assert {item["value"] for item in found["equipment"]["indicators"]["indicators"]} == {0}


def test_a_corrected_tariff_prices_old_alarms_without_working_out_the_history_again(owner, client):
    plant = owner.plant(tariff=0.1, currency="EUR")
    columns = {"A.ac_power [kW]": producing(8, ("06-02", "06-03", 0))}
    owner.upload(plant, table(columns | {"B.ac_power [kW]": producing(8)}, days=100))
    [before] = owner.alarms(plant)
    with owner.tenant():
        first = Checkpoint.objects.earliest("day").id
    client.change("savePlant", id=public_id(plant), tariff=0.25, currency="USD")
    [after] = owner.alarms(plant)
    assert after.lost_money == pytest.approx(0.25 * before.lost_kwh, abs=1e-3)
    with owner.tenant():
        assert Checkpoint.objects.earliest("day").id == first


def test_a_fault_after_announced_work_is_news_whatever_was_done_before(owner, client, plant, alarm):
    log = "time,device,message\n2024-06-02 08:00,A,Insulation fault\n"
    client.request("POST", f"/plants/{public_id(plant)}/events", content=log)
    act(client, "acknowledgeAlarm", id=alarm)
    act(client, "snoozeAlarm", id=alarm, until=(datetime.now(UTC) + timedelta(7)).isoformat())
    given = {"equipment": read(client, alarm, "equipment { id }")["equipment"]["id"]}
    span = {"start": "2024-06-02T09:00:00Z", "end": "2024-06-04T00:00:00Z"}
    client.change("createMaintenanceWindow", **given, **span)
    owner.wait(plant)
    assert read(client, alarm, "isWithdrawn replacedBy { id }") == {
        "isWithdrawn": True,
        "replacedBy": None,
    }
    owner.upload(plant, strings(("06-05 10:00", "07", 0), start="2024-06-04", days=2))
    [outage] = [found for found in owner.alarms(plant) if found.kind == "outage"]
    assert (outage.acknowledged_at, outage.snoozed_until) == (None, None)
