"""What an order's completion and its window do to alarms and the cost figures."""

from datetime import UTC, datetime, timedelta

from django.urls import reverse
from django.utils import timezone

from sunwarden.alarms.models import Outcome
from sunwarden.economics.closing import close_alarm
from sunwarden.economics.costs import save_costs
from sunwarden.utils.ids import public_id
from sunwarden.work import actions
from support.browser import words_of
from support.work import AUTHOR, broken_plant, complete_order, make_order, strings


def june(day, hour):
    return datetime(2024, 6, day, hour, tzinfo=UTC)


def repair_costs(client, days):
    """The figures are for a year, and the plant has only so many days."""
    figures = client.query("{ costPriorities(confirmedOnly: true) { total { repairCost } } }")
    return round(figures["costPriorities"]["total"]["repairCost"] * days / 365, 2)


def test_the_cost_figures_have_an_order_once(owner, client, monkeypatch):
    plant, alarms = broken_plant(owner, A="06-02 10:00", B="06-02 10:00")
    order = make_order(owner, plant, alarms=list(alarms.values()))
    report = {"hours": 2, "parts": [{"name": "Fuse", "quantity": 2, "unit_cost": 5}]}
    with owner.tenant():
        save_costs({"labour_rate": 40})
        close_alarm(alarms["B"], "someone", "Meanwhile", Outcome.REPAIRED, {"repair_cost": 999})
    with monkeypatch.context() as patch:
        patch.setattr(timezone, "now", lambda: june(3, 21))
        complete_order(owner, order, failure_mode="fuse_opens_early", **report)
    assert (order.labour_cost, order.is_labour_reckoned) == (80, True)
    assert repair_costs(client, 3) == 2 * 40 + 2 * 5

    owner.upload(plant, strings({"A": "06-02 10:00"}, start="2024-06-04", days=2))
    [back] = (alarm for alarm in owner.alarms(plant) if alarm.id == alarms["A"].id)
    assert (back.occurrences, back.closed_at) == (2, None)
    with owner.tenant():
        actions.report(order, AUTHOR, {"labour_cost": 70})
        back.refresh_from_db()
    assert (order.is_labour_reckoned, back.closed_at, repair_costs(client, 5)) == (False, None, 80)

    with owner.tenant():
        actions.reopen(order, "It is still out.")
    complete_order(owner, order, hours=5, labour_cost=None)
    assert repair_costs(client, 5) == 5 * 40 + 10

    complete_order(owner, make_order(owner, plant, alarms=[back]), other_cost=33)
    with owner.tenant():
        actions.report(order, AUTHOR, {"parts": []})
        closings = [c for a in plant.alarms.all() for c in (*a.earlier_closings, vars(a))]
    assert sum(closing["repair_cost"] or 0 for closing in closings) == 5 * 40 + 33
    assert sum(closing["hours_to_fix"] or 0 for closing in closings) == 5


def test_a_repair_without_an_alarm_is_a_failure_of_its_own(owner, client):
    plant, alarms = broken_plant(owner, A="06-02 10:00")
    found = {"completed_at": june(3, 20), "failure_mode": "fuse_opens_early", "hours": 1}
    complete_order(owner, make_order(owner, plant, "B/S2"), labour_cost=60, **found)
    complete_order(owner, make_order(owner, plant, kind="cleaning"), labour_cost=900, **found)
    complete_order(owner, make_order(owner, plant, alarms=[alarms["A"]]), labour_cost=7, **found)
    assert repair_costs(client, 3) == 67
    query = "{ costPriorities { total { failures hoursToDetect downtimeCost costPerKwp } } }"
    total = client.query(query)["costPriorities"]["total"]
    assert (total["failures"], total["hoursToDetect"]) == (2, 0.25)
    assert total["costPerKwp"] > total["downtimeCost"] / 60 > 0
    client.change("deleteEquipment", id=public_id(alarms["A"].equipment))
    owner.wait(plant)
    assert repair_costs(client, 3) == 67


def test_an_alarm_states_no_estimate_as_its_cost(owner, client, signed_in):
    plant, alarms = broken_plant(owner, A="06-02 10:00", B="06-02 10:00")
    order, id = make_order(owner, plant, alarms=list(alarms.values())), public_id(alarms["A"])

    def cost():
        return tuple(client.read(id, "Alarm", "repairCost isCostReckoned").values())

    with owner.tenant():
        save_costs({"labour_rate": 40})
    complete_order(owner, order, hours=2, parts=[{"name": "Fuse"}])
    assert cost() == (None, False)
    complete_order(owner, order, parts=[{"name": "Fuse", "unit_cost": 10}])
    assert cost() == (45, True)
    assert "#1. It cost about 45.00 EUR" in words_of(signed_in.get(reverse("alarm", args=[id])))
    client.change("closeAlarm", id=id, cause="Invoiced", repairCost=52)
    assert cost() == (52, False)
    complete_order(owner, order, labour_cost=80)
    assert cost() == (45, False)


def test_a_reopened_order_warns_of_danger_again_and_doubts_its_cause(owner, client):
    plant, alarms = broken_plant(owner, A="06-02 10:00")
    order = make_order(owner, plant, alarms=[alarms["A"]])

    def diagnosis():
        fields = "possibleDanger { mode { code } } likelyModes { mode { code } }"
        found = client.read(public_id(alarms["A"]), "Alarm", fields)
        return bool(found["possibleDanger"]), found["likelyModes"][0]["mode"]["code"]

    complete_order(owner, order, failure_mode="fuse_opens_early")
    assert diagnosis() == (False, "fuse_opens_early")
    client.change("reopenWorkOrder", id=public_id(order), reason="Still out")
    is_dangerous, likeliest = diagnosis()
    assert is_dangerous
    assert likeliest != "fuse_opens_early"


def test_a_window_keeps_the_alarm_and_its_earlier_loss(owner):
    plant, alarms = broken_plant(owner, A="06-03 10:00")
    alarm, order = alarms["A"], make_order(owner, plant, alarms=[alarms["A"]])

    def state():
        [now] = owner.alarms(plant)
        return now.id, now.started_at, now.detected_at, now.ended_at

    before = state()
    with owner.tenant():
        # Before the fault began, and for all the readings that are left.
        actions.arrive(order, AUTHOR, june(3, 8), opens_window=True)
    assert alarm.detected_at < order.window.start < order.window.end == june(3, 20)
    assert abs(order.window.created_at - timezone.now()) < timedelta(hours=1)
    assert state() == before

    with owner.tenant():
        actions.report(order, AUTHOR, {"arrived_at": june(3, 15)})
    assert state() == before
    # By the sine's integral, 73 % of the loss from 10:00 to 19:00 is before 15:00.
    assert owner.alarms(plant)[0].lost_kwh >= 0.7 * alarm.lost_kwh
    complete_order(owner, order, completed_at=june(3, 16))
    with owner.tenant():
        assert list(plant.maintenance_windows.values_list("start", "end")) == [
            (june(3, 15), june(3, 16))
        ]


def test_cancelling_ends_the_window_and_a_cleaning_is_stored_once(owner):
    order = make_order(owner, plant := owner.plant())
    with owner.tenant():
        actions.arrive(order, AUTHOR, timezone.now() - timedelta(hours=1), opens_window=True)
        assert order.window.end > timezone.now()
        actions.cancel(order, AUTHOR)
        assert plant.maintenance_windows.get().end <= timezone.now()
        for hours in (2, 3):
            report = {"completed_at": june(1, 12), "hours": hours}
            cleaning = actions.record_cleaning(order.equipment, AUTHOR, report)
    assert (cleaning.number, cleaning.state, cleaning.hours) == (2, "done", 3)


def test_a_replaced_alarm_keeps_its_order_and_others_findings_stay(owner):
    plant, alarms = broken_plant(owner, A="06-02 10:00", B="06-03 10:00")
    old, new = alarms["A"], alarms["B"]
    order = make_order(owner, plant, alarms=[old])
    with owner.tenant():
        plant.alarms.filter(id=old.id).update(withdrawn=True, replaced_by=new, is_kept=True)
    assert make_order(owner, plant, alarms=[new]) == order
    with owner.tenant():
        found = {"failure_mode": "fuse_opens_early", "repair_cost": 70}
        close_alarm(new, "someone", "A fuse", Outcome.REPAIRED, found)
        actions.complete(order, AUTHOR)
        assert plant.alarms.get(id=new.id).cause == "A fuse"
        actions.report(order, AUTHOR, {"cause": "A loose fuse"})
        new.refresh_from_db()
        assert plant.alarms.get(id=old.id).closed_at is None
    assert (new.cause, new.failure_mode, new.repair_cost) == ("A loose fuse", *found.values())
