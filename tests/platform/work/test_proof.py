"""The proof of repairs, through readings, workers and GraphQL."""

import json
from datetime import UTC, date, datetime, timedelta

import pytest

from sunwarden.assets.models import Plant
from sunwarden.jobs.queue import expedite
from sunwarden.notifications.models import Webhook
from sunwarden.notifications.rules import save_webhook
from sunwarden.tenants.models import Role
from sunwarden.utils.ids import public_id
from sunwarden.work import actions
from sunwarden.work.proof.runner import POLL
from sunwarden.work.proof.watching import PROOF
from support.files import producing, table
from support.jobs import waiting
from support.live import Noon
from support.owner import Client, eventually
from support.work import AUTHOR, complete_order, make_order

SIZED = [{"name": name, "kind": "inverter", "dc_kw": 12} for name in "ABCD"]
ASKED = """state reopenings history { change text } proof {
  state reason sentence isWatched wonKwh wonMoney wonBack { day kwh money }
  devices { name state reference before after margin producingSince }
}"""
# The bell's area is 13 h × 2 / π.
DAY_KWH = 82.76


def june(day, hour):
    return datetime(2024, 6, day, hour, tzinfo=UTC)


def send(owner, plant, start, days, **faults):
    columns = {f"{name}.ac_power [kW]": producing(10, *faults.get(name, ())) for name in "ABCD"}
    owner.upload(plant, table(columns, f"2024-06-{start}", days))


def judged(owner, client, order):
    def is_idle():
        owner.wait(order.plant)
        with owner.tenant():
            errors = list(waiting(order.plant, PROOF).values_list("error", flat=True))
        assert not any(errors), errors
        return not errors

    eventually(is_idle)
    return client.read(public_id(order), "WorkOrder", ASKED)


def verdicts(found):
    return [e["text"].split(".")[0] for e in found["history"] if e["change"] == "JUDGED"]


def test_an_outage_is_followed_from_the_arrival_to_its_confirmation(owner, client, outside):
    plant = owner.plant(equipment=SIZED, tariff=0.1, currency="EUR")
    hook = {"name": "Hook", "url": f"{outside.url}/{plant.id}", "sends_work_orders": True}
    with owner.tenant():
        save_webhook(Webhook(), hook)
    out = {"A": [("06-06 09:00", "06-08 12:30", 0)]}
    send(owner, plant, "01", 7.5, **out)
    order = make_order(owner, plant, alarms=owner.alarms(plant))
    with owner.tenant():
        actions.arrive(order, AUTHOR, june(8, 11), opens_window=True)
    assert judged(owner, client, order)["proof"]["reason"] == "STILL_OUT"

    send(owner, plant, "08 12:00", 0.75 / 24, **out)
    proof = judged(owner, client, order)["proof"]
    assert proof["sentence"] == "A is producing again, since 12:30 on 8 Jun."

    complete_order(owner, order, completed_at=june(8, 13))
    send(owner, plant, "08", 3, **out)
    found = judged(owner, client, order)
    proof = found["proof"]
    assert verdicts(found) == ["Producing again", "Confirmed"]
    assert proof["devices"][0]["after"] == pytest.approx(1, abs=1e-3)
    # The reading of 12:30 stands for the quarter of an hour from then.
    won = [DAY_KWH / 2 + 1.25, DAY_KWH, DAY_KWH]
    assert [day["kwh"] for day in proof["wonBack"]] == pytest.approx(won, rel=2e-3)
    assert proof["wonMoney"] == pytest.approx(0.1 * sum(won), rel=2e-3)

    def posted():
        bodies = [json.loads(post.body) for post in outside.posts(f"/{plant.id}")]
        return {b["data"]["proof"]["state"] for b in bodies if b["type"] == "work_order.judged"}

    eventually(lambda: posted() == {"producing_again", "confirmed"})

    # A fault after the watch is a new one, and no readings are needed to keep the verdict.
    send(owner, plant, "11", 16, A=[("06-25 09:00", "07", 0)])
    found = judged(owner, client, order)
    assert (found["state"], found["proof"]["state"]) == ("DONE", "CONFIRMED")
    assert not found["proof"]["isWatched"]
    span = {"start": "2024-06-01T00:00Z", "end": "2024-06-24T00:00Z"}
    client.change("deleteReadings", plant=public_id(plant), **span)
    with owner.tenant():
        Plant.objects.filter(id=plant.id).update(kept_from=date(2024, 6, 24))
        actions.report(order, AUTHOR, {"completed_at": june(8, 14)})
    assert judged(owner, client, order)["proof"] == found["proof"]


def test_not_mended_reopens_once_and_the_second_visit_is_judged_anew(owner, client, outside, stack):
    plant, member = owner.plant(equipment=SIZED), owner.member(Role.TECHNICIAN)
    faults = {"A": [("06-06 09:00", "06-10 10:00", 0), ("06-10 10:00", "07", 0.5)]}
    send(owner, plant, "01", 7.5, **faults)
    order = make_order(owner, plant, alarms=owner.alarms(plant), assignee=member)
    complete_order(owner, order, completed_at=june(8, 11))
    assert judged(owner, client, order)["state"] == "DONE"
    for day in ("08", "09"):
        send(owner, plant, day, 1, **faults)
        found = judged(owner, client, order)
        assert (found["state"], found["reopenings"]) == ("ASSIGNED", 1)
    assert found["proof"]["sentence"] == "A still gives nothing in good light, going by its peers."
    eventually(lambda: any("Reopened" in m["Subject"] for m in outside.mails(member.user.email)))

    send(owner, plant, "10", 3, **faults)
    complete_order(owner, order, arrived_at=june(10, 9), completed_at=june(10, 11))
    found = judged(owner, client, order)
    assert (found["state"], verdicts(found)) == ("DONE", ["Not mended", "Partly mended"])
    assert found["proof"]["devices"][0]["after"] == pytest.approx(0.5, abs=1e-3)

    technician = Client(stack.port, owner.token_of(member))
    visits = technician.read(public_id(order), "WorkOrder", "proofs { state wonKwh }")["proofs"]
    assert [(each["state"], bool(each["wonKwh"])) for each in visits] == [
        ("NOT_MENDED", False),
        ("PARTLY", True),
    ]
    for money in ("wonMoney", "wonBack { money }"):
        with pytest.raises(AssertionError, match="forbidden"):
            technician.read(public_id(order), "WorkOrder", f"proof {{ {money} }}")


@pytest.mark.long
def test_several_devices_a_late_entry_a_cleaning_and_an_inspection(owner, client):
    plant = owner.plant(equipment=SIZED)
    faults = {
        "A": [("06-06 09:00", "06-08 12:00", 0)],
        "B": [("06-06 09:00", "07", 0)],
        "C": [("06", "06-08 12:00", 0.96)],
    }
    send(owner, plant, "01", 12, **faults)
    alarms = [alarm for alarm in owner.alarms(plant) if alarm.kind == "outage"]
    order = make_order(owner, plant, alarms=alarms)
    complete_order(owner, order, arrived_at=june(11, 9), completed_at=june(11, 10))
    # By these times, A had recovered by itself.
    found = judged(owner, client, order)
    assert {d["name"]: d["state"] for d in found["proof"]["devices"]} == {
        "A": "UNPROVABLE",
        "B": "NOT_MENDED",
    }
    with owner.tenant():
        actions.cancel(order, AUTHOR)

    order = make_order(owner, plant, "A", kind="corrective")
    complete_order(owner, order, completed_at=june(11, 10))
    assert judged(owner, client, order)["proof"]["reason"] == "NOT_MEASURABLE"
    complete_order(owner, order, arrived_at=june(8, 11), completed_at=june(8, 12))
    assert judged(owner, client, order)["proof"]["state"] == "CONFIRMED"

    both = make_order(owner, plant, alarms=alarms)
    complete_order(owner, both, arrived_at=june(8, 11), completed_at=june(8, 12))
    found = judged(owner, client, both)
    assert (found["state"], found["proof"]["state"]) == ("DONE", "PARTLY")
    assert found["proof"]["sentence"] == "Not mended: B. Confirmed: A."

    cleaning = make_order(owner, plant, "C", kind="cleaning")
    complete_order(owner, cleaning, arrived_at=june(8, 11), completed_at=june(8, 12))
    proof = judged(owner, client, cleaning)["proof"]
    assert proof["devices"][0]["after"] == pytest.approx(1 / 0.96, abs=1e-3)
    assert proof["wonBack"][-1]["kwh"] == pytest.approx(0.04 * DAY_KWH, rel=0.01)

    inspection = complete_order(owner, make_order(owner, plant, kind="inspection"))
    found = judged(owner, client, inspection)
    assert (found["proof"]["state"], found["proof"]["isWatched"]) == ("UNPROVABLE", False)
    assert verdicts(found) == []


def test_at_a_live_plant_a_string_is_back_while_the_technician_is_there(owner, client):
    noon = Noon()
    plant = owner.plant(**noon.place)

    def push(*dead):
        path = f"/plants/{public_id(plant)}/readings"
        client.request("POST", path, content=noon.readings(*dead)).raise_for_status()

    for dead in ((), (), ("S2",), ("S2",), ("S2",)):
        push(*dead)
    order = make_order(owner, plant, alarms=owner.alarms(plant))
    with owner.tenant():
        actions.arrive(order, AUTHOR, noon.time - timedelta(minutes=10), opens_window=True)

    def proof():
        return client.read(public_id(order), "WorkOrder", ASKED)["proof"]

    eventually(lambda: proof()["reason"] == "STILL_OUT", 60)
    push()
    # Whether or not the push is analysed at once, the next look is due within two minutes.
    with owner.tenant():
        assert waiting(plant, PROOF).filter(due_at__lte=datetime.now(UTC) + POLL).exists()
        expedite(PROOF, plant.id)
    eventually(lambda: proof()["state"] == "PRODUCING_AGAIN", 60)
    assert proof()["wonKwh"] == pytest.approx(7.3 * 0.6 / 3, rel=0.06)


@pytest.mark.long
def test_a_lone_roof_with_daily_totals_is_held_against_its_neighbours(owner, client):
    def daily(name, size, share=lambda day: 1):
        plant = owner.plant(name=name, dc_kw=size)
        kwh = {"INV.energy [kWh]": lambda t: size * (3 + t.day * 7 % 5 / 2) * share(t.day)}
        owner.upload(plant, table(kwh, days=26, minutes=1440))
        return plant

    for size in (4, 6, 9):
        owner.wait(daily(f"Roof {size}", size))
    plant = daily("Mended", 5, lambda day: 0.5 if 15 <= day < 21 else 1)
    order = make_order(owner, plant, alarms=owner.alarms(plant))
    complete_order(owner, order, completed_at=june(21, 6))
    [device] = judged(owner, client, order)["proof"]["devices"]
    assert (device["state"], device["reference"]) == ("CONFIRMED", "NEIGHBOURS")
    assert (device["before"], device["after"]) == pytest.approx((0.5, 1), abs=0.01)


@pytest.mark.long
def test_a_new_unit_of_another_size_is_held_to_that_size_and_night_tells_nothing(owner, client):
    plant = owner.plant(equipment=SIZED)
    faults = {"A": [("06-06 09:00", "06-09", 0), ("06-09", "07", 0.75)]}
    send(owner, plant, "01", 8, **faults)
    order = make_order(owner, plant, alarms=owner.alarms(plant))
    complete_order(owner, order, completed_at=june(8, 21))
    assert judged(owner, client, order)["proof"]["reason"] == "NIGHT"

    unit = client.read(public_id(order), "WorkOrder", "equipment { id }")["equipment"]["id"]
    client.change("replaceEquipment", id=unit, date="2024-06-09", serial="N-2")
    client.change("saveEquipment", id=unit, dcKw=9, sizesFrom="2024-06-09")
    send(owner, plant, "09", 3, **faults)
    [device] = judged(owner, client, order)["proof"]["devices"]
    assert (device["state"], device["after"]) == ("CONFIRMED", pytest.approx(1, abs=1e-3))


def test_work_is_judged_when_its_days_come_late(owner, client):
    plant, dirt = owner.plant(equipment=SIZED), {"C": [("06", "06-08 12:00", 0.96)]}
    send(owner, plant, "09", 16, **dirt)
    order = make_order(owner, plant, "C", kind="cleaning")
    complete_order(owner, order, completed_at=june(8, 12))
    proof = judged(owner, client, order)["proof"]
    assert (proof["reason"], proof["isWatched"]) == ("NO_REFERENCE", False)
    repair = complete_order(owner, make_order(owner, plant, "A"), completed_at=june(8, 12))
    proof = judged(owner, client, repair)["proof"]
    assert (proof["reason"], proof["isWatched"]) == ("NOT_MEASURABLE", False)
    send(owner, plant, "01", 8, A=[("06-06 09:00", "06-08 12:00", 0)], **dirt)
    assert "+4.2 %" in judged(owner, client, order)["proof"]["sentence"]
    assert judged(owner, client, repair)["proof"]["state"] == "CONFIRMED"


def test_an_alarm_that_joins_during_the_visit_is_watched(owner, client):
    plant = owner.plant(equipment=SIZED)
    send(owner, plant, "01", 7.5, A=[("06-06 09:00", "07", 0)])
    id = public_id(order := make_order(owner, plant))
    order.plant = plant
    client.change("arriveAtWorkOrder", id=id, arrivedAt="2024-06-08T11:00Z")
    assert judged(owner, client, order)["proof"]["reason"] == "NOT_MEASURABLE"
    client.change("updateWorkOrder", id=id, alarms=list(map(public_id, owner.alarms(plant))))
    assert judged(owner, client, order)["proof"]["reason"] == "STILL_OUT"
