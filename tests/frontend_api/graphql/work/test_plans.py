from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from sunwarden.jobs.queue import pending_jobs
from sunwarden.tenants.models import Role
from sunwarden.utils.ids import public_id
from sunwarden.work import history, planning
from sunwarden.work.jobs import PLAN
from sunwarden.work.models import WorkOrder, WorkPlan
from support.browser import words_of
from support.files import producing, table
from support.owner import eventually

INVERTERS = [{"name": name, "kind": "inverter", "dc_kw": 10} for name in "ABCD"]
ZONE = "Pacific/Auckland"
FIELDS = "nextDueOn isPaused orders { nodes { id dueOn } }"


@pytest.fixture
def plant(owner):
    return owner.plant(equipment=INVERTERS, timezone=ZONE, latitude=-37, longitude=175)


def root_of(client, plant):
    return client.read(public_id(plant), "Plant", "root { id }")["root"]["id"]


def new_plan(client, plant, due, **fields):
    given = {"title": "Mow", "interval": 1, "unit": "MONTH", "nextDueOn": str(due)} | fields
    made = client.change(
        "saveWorkPlan", "workPlan { id }", equipment=root_of(client, plant), **given
    )
    return made["workPlan"]["id"]


def state(client, plan):
    """The due dates of its orders, the oldest first, and then its next date."""
    found = client.read(plan, "WorkPlan", FIELDS)
    return [order["dueOn"] for order in found["orders"]["nodes"]][::-1], found["nextDueOn"]


def latest(client, plan):
    return client.read(plan, "WorkPlan", FIELDS)["orders"]["nodes"][0]["id"]


def run_on(owner, day):
    with owner.tenant():
        history.lock_orders()
        planning.advance(WorkPlan.objects.get(), date.fromisoformat(day))


def finish_on(owner, day):
    """Completes the open order on a day that the mutation would refuse as the future."""
    with owner.tenant():
        at = datetime.fromisoformat(f"{day}T00:30").replace(tzinfo=ZoneInfo(ZONE))
        WorkOrder.objects.filter(state="open").update(state="done", completed_at=at)
    run_on(owner, day)


def compliance(client):
    return client.query("{ planCompliance { inTime late missed due } }")["planCompliance"]


def test_fixed_dates_make_one_order_each_and_never_pile_up(owner, client, plant):
    plan = new_plan(client, plant, "2101-01-31", toleranceDays=3)
    with owner.tenant():
        [job] = pending_jobs([PLAN], WorkPlan.objects.values("id"))
    # 14 days ahead, at midnight in New Zealand's summer.
    assert job.due_at == datetime(2101, 1, 16, 11, tzinfo=UTC)
    run_on(owner, "2101-01-16")
    assert state(client, plan) == ([], "2101-01-31")
    for day in ("2101-01-17", "2101-01-17", "2101-02-01"):
        run_on(owner, day)
        assert state(client, plan) == (["2101-01-31"], "2101-02-28")
    finish_on(owner, "2101-02-03")
    run_on(owner, "2101-02-14")
    assert state(client, plan) == (["2101-01-31", "2101-02-28"], "2101-03-31")

    # March's and April's dates pass while that order is open.
    run_on(owner, "2101-04-10")
    finish_on(owner, "2101-05-02")
    assert state(client, plan) == (["2101-01-31", "2101-02-28"], "2101-05-31")
    # The service is down over the dates of May, June and July.
    run_on(owner, "2101-08-05")
    assert state(client, plan) == (["2101-01-31", "2101-02-28", "2101-07-31"], "2101-08-31")
    assert compliance(client) == {"inTime": 1, "late": 1, "missed": 4, "due": 6}
    coming = 'plannedDates(firstDay: "2101-09-01", lastDay: "2101-10-31") { nodes { day } }'
    assert client.query(f"{{ {coming} }}")["plannedDates"]["nodes"] == [
        {"day": "2101-09-30"},
        {"day": "2101-10-31"},
    ]
    again = client.refusal("saveWorkPlan", id=plan, nextDueOn="2101-07-31")
    assert again == ("invalid", "nextDueOn")


def test_a_worker_counts_the_next_date_from_the_completion(owner, client, plant):
    member, today = owner.member(Role.TECHNICIAN), plant.today()
    fields = {"unit": "DAY", "interval": 20, "countsFrom": "COMPLETION", "checklist": ["Fans"]}
    fields |= {"assignee": member.user.email, "equipmentKind": "INVERTER"}
    plan = new_plan(client, plant, due := today - timedelta(50), **fields)
    order = client.read(id := latest(client, plan), "WorkOrder", "state checklist { text }")
    steps = [item["text"] for item in order["checklist"]]
    assert (order["state"], steps) == ("ASSIGNED", ["Fans", *(f"{n} is done" for n in "ABCD")])

    def complete(days_ago):
        at = datetime.combine(today - timedelta(days_ago), datetime.min.time(), ZoneInfo(ZONE))
        client.change("completeWorkOrder", id=id, completedAt=at.isoformat())

    complete(2)
    eventually(lambda: state(client, plan) == ([str(due)], str(today + timedelta(18))))
    # A correction brings the next date within the 10 days that its order is made ahead.
    complete(12)
    eventually(lambda: state(client, plan)[0] == [str(due), str(today + timedelta(8))])


def test_a_plan_is_paused_changed_and_deleted(owner, client, plant):
    today = plant.today()
    plan = new_plan(client, plant, today - timedelta(15), unit="WEEK", isPaused=True)
    assert state(client, plan)[0] == []
    client.change("saveWorkPlan", id=plan, isPaused=False, title="Mow again", leadDays=6)
    assert state(client, plan) == ([str(today + timedelta(6))], str(today + timedelta(13)))
    assert compliance(client)["due"] == 0
    for wrong, field in (
        ({"leadDays": 7}, "leadDays"),
        ({"interval": 0}, "interval"),
        ({"interval": 99, "unit": "YEAR"}, "interval"),
        ({"title": None}, "title"),
        ({"equipmentKind": "BATTERY"}, "equipmentKind"),
        ({"assignee": owner.member(Role.VIEWER).user.email}, "assignee"),
        ({"equipment": root_of(client, owner.plant(name="Other"))}, "equipment"),
    ):
        assert client.refusal("saveWorkPlan", id=plan, **wrong) == ("invalid", field)
    order = latest(client, plan)
    client.change("deleteWorkPlan", id=plan)
    kept = client.read(order, "WorkOrder", "title state plan { id }")
    assert kept == {"title": "Mow again", "state": "OPEN", "plan": None}


def test_a_plan_outlives_its_assignee_and_pauses_with_its_equipment(owner, client, plant):
    member = owner.member(Role.OPERATOR)
    plan = new_plan(
        client, plant, "2101-01-01", assignee=member.user.email, equipmentKind="INVERTER"
    )
    client.change("updateMember", id=public_id(member), role="VIEWER")
    run_on(owner, "2101-01-01")
    assert client.read(latest(client, plan), "WorkOrder", "state") == {"state": "OPEN"}
    with owner.tenant():
        plant.equipment.filter(kind="inverter").update(retired_on="2101-01-20")
    finish_on(owner, "2101-01-25")
    assert state(client, plan)[0] == ["2101-01-01"]
    assert client.read(plan, "WorkPlan", "isPaused") == {"isPaused": True}


def test_the_calendar_shows_orders_coming_dates_and_what_is_overdue(client, plant, signed_in):
    new_plan(client, plant, plant.today() - timedelta(3), unit="YEAR", title="<Late>")
    new_plan(client, plant, "2101-02-07", interval=2, unit="WEEK")
    shown = words_of(signed_in.get("/work/calendar?month=2101-02"))
    assert "Overdue #1 <Late>" in shown
    assert "0 of 1 planned task" in shown
    assert shown.count("Mow Planned") == 2
    assert "2026-03" in words_of(signed_in.get("/work/calendar?month=March"))


def test_a_suggestion_learns_from_a_repair_and_becomes_one_plan(owner, client):
    plant = owner.plant(equipment=INVERTERS, currency="EUR")
    faults = {name: [("06-03 10:00", "06-04 10:00", 0)] for name in "AB"}
    columns = {f"{n}.ac_power [kW]": producing(8, *faults.get(n, ())) for n in "ABCD"}
    owner.upload(plant, table(columns, days=5, minutes=30))
    owner.wait(plant)
    [incident] = client.query("{ incidents { nodes { id } } }")["incidents"]["nodes"]
    client.change("closeIncident", **incident, failureMode="inverter_dead", repairCost=1560)
    id, fields = public_id(plant), "planSuggestions { task interval reasoning plan { interval } }"
    service, *_, cleaning = client.read(id, "Plant", fields)["planSuggestions"]
    said = " ".join(service["reasoning"])
    # Dead, derated and tripped cost 900, 320 and 125, and come as 8.75 to 8.75 to 4.
    assert "Each costs 520 EUR" in said
    # Two alarms are one failure, in 4 × 5 / 365 years. It cost thrice that: 520 × (3 + 3) / 4.
    assert "had 1 in 0.0548 inverter-years" in said
    assert "at 780 EUR each" in said
    assert (cleaning["interval"], "too little" in cleaning["reasoning"][0]) == (None, True)

    assert client.refusal("adoptPlanSuggestion", plant=id, task="CLEANING") == ("invalid", "task")
    for _ in range(2):
        client.change("adoptPlanSuggestion", plant=id, task=service["task"])
    found = client.read(id, "Plant", f"workPlans {{ totalCount }} {fields}")
    assert found["workPlans"] == {"totalCount": 1}
    assert found["planSuggestions"][0]["plan"] == {"interval": service["interval"]}
