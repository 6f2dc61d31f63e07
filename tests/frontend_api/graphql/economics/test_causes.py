from datetime import datetime

from sunwarden.alarms.models import Alarm
from sunwarden.assets.signals import mark_alarms_stale
from sunwarden.events.logs import add_events
from sunwarden.sources.event_logs import LoggedEvent
from sunwarden.tenants.models import Role
from sunwarden.utils.ids import public_id
from support.files import producing, table
from support.owner import Client
from support.work import complete_order, make_order

CAUSES = "likelyModes { reason check mode { code } } possibleDanger { mode { code } }"
INVERTERS = [{"name": name, "kind": "inverter", "dc_kw": 10} for name in "ABCDEF"]


def record(client):
    return tuple(client.query("{ guessRecord { findings guesses right } }")["guessRecord"].values())


def first(client, alarm):
    found = client.read(public_id(alarm), "Alarm", CAUSES)["likelyModes"][0]
    return found["mode"]["code"], found["reason"]


def upload(owner, plant, faults, start="2024-06-01", days=5):
    columns = {f"{n}.ac_power [kW]": producing(8, *faults.get(n, ())) for n in "ABCDEF"}
    owner.upload(plant, table(columns, start, days, minutes=30))
    return [alarm for alarm in owner.alarms(plant) if alarm.kind == "outage"]


def log(owner, plant, device, time, message):
    with owner.tenant():
        seconds = int(datetime.fromisoformat(f"2024-{time}Z").timestamp())
        event = LoggedEvent(seconds, device, "", message)
        add_events(plant, [(plant.equipment.get(name=device), event)])
        mark_alarms_stale(plant)


def test_an_inverter_outranks_a_dead_string_and_an_arc_outranks_both(owner, client):
    dead, stopped = ("06-03 10:00", "07", 0), ("06-03 15:00", "07", 0)
    equipment = [{"name": n, "kind": "inverter", "dc_kw": 144, "strings": 24} for n in "ABC"]
    plant = owner.plant(equipment=equipment, tariff=0.1, currency="EUR")
    columns = {f"{n}.ac_power [kW]": producing(120, *[stopped] * (n == "A")) for n in "ABC"}
    for n in range(24):
        columns[f"B/S{n}.dc_current [A]"] = producing(8, *[dead] * (n == 0))
    owner.upload(plant, table(columns, days=4, minutes=30))
    log(owner, plant, "C", "06-04 12:00", "Arc detected")
    owner.wait(plant)
    fields = f"safetyRank lostKwhPerDay cost alarm {{ id equipment {{ name }} }} {CAUSES}"
    queue = client.query(f"{{ repairQueue {{ repairs {{ nodes {{ {fields} }} }} }} }}")
    repairs = queue["repairQueue"]["repairs"]["nodes"]
    assert [each["alarm"]["equipment"]["name"] for each in repairs] == ["C", "A", "B/S0"]
    arc, inverter, string = repairs
    assert (arc["safetyRank"], string["safetyRank"]) == (5, 1)
    assert round(inverter["lostKwhPerDay"] / string["lostKwhPerDay"]) == 24
    # The trip, half an hour at 50, and a fuse.
    assert string["cost"] == 100 + 25 + 10
    assert "fuses" in string["likelyModes"][0]["check"]
    assert string["possibleDanger"] == {"mode": {"code": "dc_cable_short"}}

    alarm = Alarm(id=next(a.id for a in owner.alarms(plant) if a.evidence["strings_lost"] == 1))
    log(owner, plant, "A", "06-03 10:00", "Insulation fault")
    log(owner, plant, "B", "06-02 10:00", "Insulation fault")
    log(owner, plant, "B", "06-03 10:00", "Insulation test passed")
    assert first(client, alarm)[0] == "fuse_opens_early"
    log(owner, plant, "B", "06-03 09:55", "Insulation fault")
    assert first(client, alarm) == ("dc_cable_short", "A fault to earth was reported.")


def test_an_incident_is_one_finding_and_teaches_only_its_organization(
    owner, client, outsider, stack
):
    faults = {name: [("06-03 10:00", "06-04 10:00", 0)] for name in "ABC"}
    [alarms, foreign] = [upload(o, o.plant(equipment=INVERTERS), faults) for o in (owner, outsider)]
    assert len(alarms) == 3
    other = outsider.client(stack.port)
    before = other.read(public_id(foreign[0]), "Alarm", "likelyModes { probability reason }")
    assert first(client, alarms[0]) == ("grid_outage", "Several devices failed together.")
    technician = owner.member(Role.TECHNICIAN)
    make_order(owner, None, alarms=alarms[-1:], assignee=technician)
    in_the_field, last = Client(stack.port, owner.token_of(technician)), public_id(alarms[-1])
    for alarm in alarms:
        # They see only that alarm, and yet all that was learnt.
        assert in_the_field.read(last, "Alarm", CAUSES) == client.read(last, "Alarm", CAUSES)
        client.change("closeAlarm", id=public_id(alarm), failureMode="relay_opens_early")
    assert record(client) == (1, 1, 0)
    assert "Found in 1 of your 1 case like this" in str(
        client.read(public_id(alarm), "Alarm", CAUSES)
    )
    assert (
        other.read(public_id(foreign[0]), "Alarm", "likelyModes { probability reason }") == before
    )
    assert record(other) == (0, 0, 0)

    # A correction changes the finding, and not the guess.
    incident = client.read(public_id(alarm), "Alarm", "incident { id }")["incident"]["id"]
    client.change("closeIncident", id=incident, failureMode="grid_outage")
    assert record(client) == (1, 1, 1)
    # As an older release left it.
    with owner.tenant():
        Alarm.objects.update(diagnosis=None)
    assert record(client) == (1, 0, 0)
    assert "Found in 1 of" in first(client, alarm)[1]


def test_a_repair_that_did_not_hold_teaches_nothing(owner, client):
    plant = owner.plant(equipment=INVERTERS)
    [alarm] = upload(owner, plant, {"A": [("06-03 10:00", "06-04 10:00", 0)]})
    id = public_id(alarm)
    order = make_order(owner, plant, alarms=[alarm])
    complete_order(owner, order, failure_mode="inverter_dead")
    assert record(client) == (1, 1, 1)
    client.change("reopenWorkOrder", id=public_id(order), reason="Not mended")
    assert record(client) == (0, 0, 0)
    complete_order(owner, order)
    assert record(client) == (1, 1, 1)
    [alarm] = upload(owner, plant, {"A": [("06-21 10:00", "07", 0)]}, "2024-06-20", 3)
    assert (alarm.closed_at, record(client)) == (None, (0, 0, 0))
    assert first(client, alarm)[0] == "inverter_tripped"

    client.change("closeAlarm", id=id, failureMode="inverter_tripped")
    found = client.read(id, "Alarm", "firstGuess { code } earlierClosings { cause }")
    assert found["firstGuess"] == {"code": "inverter_dead"}
    assert record(client) == (1, 1, 0)

    # With only the earlier closing naming a mode, it counts if it held for 14 days.
    for closed, expected in (("06-10", (0, 0, 0)), ("06-05", (1, 1, 1))):
        with owner.tenant():
            [earlier] = Alarm.objects.get(id=alarm.id).earlier_closings
            earlier["diagnosis"]["at"] = f"2024-{closed}T00:00:00+00:00"
            Alarm.objects.update(failure_mode="", earlier_closings=[earlier])
        assert record(client) == expected
