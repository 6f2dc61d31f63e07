"""Work orders through the API: how they are made, handed over, and told of."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

from django.urls import reverse

from sunwarden.tenants.models import Role
from sunwarden.utils.ids import public_id
from support.browser import FormValues, words_of
from support.live import new_address, socket_of
from support.outside import text_of
from support.owner import Client, eventually
from support.work import broken_plant, make_order

ORDER = """id number title state priority assignee { email } equipment { name }
    checklist { key text } alarms { nodes { equipment { name } assignee acknowledgedAt } }
    history { change author text }"""


def act(client, mutation, fields=ORDER, **given):
    return client.change(mutation, f"workOrder {{ {fields} }}", **given)["workOrder"]


def changes(order):
    return [event["change"] for event in order["history"]]


def test_an_alarm_is_in_one_unfinished_order(owner, client):
    plant, alarms = broken_plant(owner, A="06-02 10:00", B="06-02 10:00", C="06-03 10:00")
    first = public_id(alarms["A"])

    def create(**given):
        return client.change("createWorkOrder", f"isNew workOrder {{ {ORDER} }}", **given)

    with ThreadPoolExecutor(3) as pool:
        made = list(pool.map(lambda _: create(alarms=[first]), range(3)))
    assert sorted(each["isNew"] for each in made) == [False, False, True]
    [order] = {each["workOrder"]["id"]: each["workOrder"] for each in made}.values()
    assert (order["number"], order["title"], order["state"]) == (1, "A/S1: outage", "OPEN")
    assert [item["text"] for item in order["checklist"]] == [
        "Check its fuse, its connectors and its cable",
        "Check its open-circuit voltage",
    ]
    assert order["alarms"]["nodes"][0]["acknowledgedAt"]

    visit = create(visit=public_id(plant))["workOrder"]
    named = {alarm["equipment"]["name"] for alarm in visit["alarms"]["nodes"]}
    assert (visit["number"], named, visit["equipment"]["name"]) == (2, {"B/S1", "C/S1"}, "plant")
    assert not create(incident=f"incident_{alarms['C'].incident_id.hex}")["isNew"]
    assert client.refusal("updateWorkOrder", id=visit["id"], alarms=[first]) == (
        "invalid",
        "alarms",
    )

    act(client, "cancelWorkOrder", id=order["id"])
    assert create(alarms=[first])["isNew"]
    assert client.refusal("reopenWorkOrder", id=order["id"], reason="x") == ("invalid", "id")
    listed = client.read(first, "Alarm", "workOrders { number } incident { workOrders { number } }")
    assert listed["workOrders"] == [{"number": 3}, {"number": 1}]
    assert {"number": 3} in listed["incident"]["workOrders"]


def test_the_assignee_is_told_and_loses_the_order_with_their_access(owner, client, outside):
    plant, alarms = broken_plant(owner, A="06-02 10:00")
    one, other = owner.member(Role.TECHNICIAN), owner.member(Role.OPERATOR)
    id = act(client, "createWorkOrder", alarms=[public_id(alarms["A"])], assignee=one.name)["id"]
    for unfit in (owner.member(Role.OPERATOR, []), owner.member(Role.VIEWER)):
        assert client.refusal("assignWorkOrder", id=id, assignee=unfit.name)[1] == "assignee"
    assert client.refusal("assignWorkOrder", id=id, assignee=new_address())[1] == "assignee"
    for _ in range(2):
        order = act(client, "assignWorkOrder", id=id, assignee=other.name.upper())
    assert order["alarms"]["nodes"][0]["assignee"] == other.name
    act(client, "cancelWorkOrder", id=id, reason="No access <today>")
    assert client.read(public_id(alarms["A"]), "Alarm", "assignee") == {"assignee": None}
    act(client, "reopenWorkOrder", id=id, reason="The gate is open")

    def told(member, count):
        mails = eventually(lambda: len(found := outside.mails(member.name)) >= count and found)
        return {mail["Subject"].partition("]")[0][1:]: mail for mail in mails}

    assert told(one, 2).keys() == {"Assigned to you", "No longer yours"}
    # A technician can no longer open it.
    assert all(id not in text_of(told(one, 2)["No longer yours"], f) for f in ("plain", "html"))
    mails = told(other, 3)
    assert mails.keys() == {"Assigned to you", "Cancelled", "Reopened"}
    assert f"/work/orders/{id}" in text_of(mails["Assigned to you"])
    assert "No access &lt;today&gt;" in text_of(mails["Cancelled"], "html")

    elsewhere = client.change("savePortfolio", "p: portfolio { id }", name="Far")["p"]["id"]
    limit = {"portfolios": [public_id(owner.portfolio_of(plant))]}
    ways_out = [
        lambda id: client.change("deleteMember", id=id),
        lambda id: client.change("updateMember", id=id, portfolios=[elsewhere]),
        lambda _: client.change("savePlant", id=public_id(plant), portfolio=elsewhere),
    ]
    for leave in ways_out:
        member = owner.member(Role.OPERATOR)
        client.change("updateMember", id=public_id(member), **limit)
        before = act(client, "assignWorkOrder", id=id, assignee=member.name)["history"]
        leave(public_id(member))
        order = client.read(id, "WorkOrder", ORDER)
        assert (order["state"], order["assignee"]) == ("OPEN", None)
        assert (order["history"][:-1], changes(order)[-1]) == (before, "UNASSIGNED")
        assert order["alarms"]["nodes"][0]["assignee"] is None
    log = client.query(f'{{ auditLog(filter: {{subjectId: "{id}"}}) {{ nodes {{ action }} }} }}')
    actions = [entry["action"] for entry in log["auditLog"]["nodes"]]
    assert (actions.count("workOrderUnassigned"), actions[-1]) == (3, "createWorkOrder")


def test_a_technician_works_only_on_their_own_orders_and_erases_no_cost(owner, client, stack):
    plant, member = owner.plant(), owner.member(Role.TECHNICIAN)
    own = public_id(make_order(owner, plant, assignee=member, checklist=["Fan", "Filter"]))
    technician = Client(stack.port, owner.token_of(member))
    assert technician.refusal("arriveAtWorkOrder", id=public_id(make_order(owner, plant))) == (
        "not_found",
        "id",
    )
    assert technician.refusal("reportWorkOrder", id=own, labourCost=0)[0] == "forbidden"
    client.change("reportWorkOrder", id=own, parts=[{"name": "Fan", "unitCost": 30}])
    technician.change("tickWorkOrder", id=own, key=2)
    client.change("updateWorkOrder", id=own, checklist=["Filter", "", "Lid"])
    technician.change("completeWorkOrder", id=own, parts=[{"name": "Fan", "quantity": 2}])
    assert client.read(own, "WorkOrder", "state cost checklist { text isDone }") == {
        "state": "DONE",
        "cost": 60,
        "checklist": [{"text": "Filter", "isDone": True}, {"text": "Lid", "isDone": False}],
    }


def test_times_are_checked_and_the_first_arrival_is_kept(owner, client):
    id = public_id(make_order(owner, owner.plant()))
    times, soon = "arrivedAt firstArrivedAt completedAt", datetime.now(UTC) + timedelta(hours=1)

    def at(hour):
        return f"2024-06-01T{hour:02}:00:00+00:00"

    assert client.refusal("arriveAtWorkOrder", id=id, arrivedAt=soon.isoformat())[1] == "arrivedAt"
    assert (
        client.refusal("arriveAtWorkOrder", id=id, arrivedAt="2024-06-01T09:00")[1] == "arrivedAt"
    )
    assert client.refusal("reportWorkOrder", id=id, completedAt=at(9))[1] == "completedAt"
    client.change("arriveAtWorkOrder", id=id, arrivedAt=at(9))
    client.change("arriveAtWorkOrder", id=id)
    assert client.refusal("completeWorkOrder", id=id, completedAt=at(8))[1] == "completedAt"
    client.change("completeWorkOrder", id=id, completedAt=at(11))
    client.change("completeWorkOrder", id=id)
    assert client.refusal("reportWorkOrder", id=id, arrivedAt=at(12))[1] == "arrivedAt"
    corrected = act(client, "reportWorkOrder", times, id=id, arrivedAt=at(8))
    assert list(corrected.values()) == [at(8), at(8), at(11)]
    client.change("reopenWorkOrder", id=id, reason="Still out")
    assert client.refusal("arriveAtWorkOrder", id=id, arrivedAt=at(10))[1] == "arrivedAt"
    second = act(client, "completeWorkOrder", times, id=id, arrivedAt=at(14), completedAt=at(15))
    assert list(second.values()) == [at(14), at(8), at(15)]


def test_events_reach_subscribers_and_only_the_webhooks_that_ask(owner, client, outside):
    plant, paths = owner.plant(), [f"/{new_address()}" for _ in range(3)]
    elsewhere = {"plants": [public_id(owner.plant(name="Far"))]}
    terms = ({"sendsWorkOrders": True}, {}, {"sendsWorkOrders": True} | elsewhere)
    for path, more in zip(paths, terms, strict=True):
        client.change("saveWebhook", name=path, url=outside.url + path, **more)
    cursor = client.query("{ workOrderEventCursor }")["workOrderEventCursor"]
    id = public_id(make_order(owner, plant))
    with socket_of(client) as socket:
        query = f'subscription {{ workOrderEvents(after: "{cursor}") {{ cursor change }} }}'
        socket.send(type="subscribe", id="1", payload={"query": query})
        client.change("completeWorkOrder", id=id, hours=1)
        events = [socket.receive()["payload"]["data"]["workOrderEvents"] for _ in range(3)]
    assert [event["change"] for event in events] == ["CREATED", "REPORTED", "COMPLETED"]
    rest = f'{{ workOrderEvents(after: "{events[0]["cursor"]}") {{ nodes {{ cursor change }} }} }}'
    assert client.query(rest)["workOrderEvents"]["nodes"] == events[1:]
    eventually(lambda: len(outside.posts(paths[0])) == 3)
    bodies = [json.loads(post.body) for post in outside.posts(paths[0])]
    assert [(body["type"], body["data"]["cursor"]) for body in bodies] == [
        (f"work_order.{event['change'].lower()}", event["cursor"]) for event in events
    ]
    assert client.query("{ deliveries { totalCount } }")["deliveries"]["totalCount"] == 3
    assert client.query("{ alarmEvents { totalCount } }")["alarmEvents"]["totalCount"] == 0


def test_overdue_goes_by_the_plants_own_day_and_the_list_pages(owner, client, signed_in):
    # These zones are 26 hours apart, so the western one's today is over in the eastern one.
    west = owner.plant(name="West", timezone="Etc/GMT+12")
    east = owner.plant(name="East", timezone="Pacific/Kiritimati")
    for plant in (west, east):
        make_order(owner, plant, title=f"{plant.name}ern job", due_on=west.today())
    make_order(owner, west, title="Undated job")

    def page(arguments):
        fields = "nodes { number isOverdue } pageInfo { endCursor }"
        return client.query(f"{{ workOrders({arguments}) {{ {fields} }} }}")["workOrders"]

    assert page("filter: {isOverdue: true}")["nodes"] == [{"number": 2, "isOverdue": True}]
    assert [order["number"] for order in page("filter: {isOverdue: false}")["nodes"]] == [3, 1]
    after = page("first: 1, orderBy: DUE_FIRST")["pageInfo"]["endCursor"]
    assert [o["number"] for o in page(f'after: "{after}", orderBy: DUE_FIRST')["nodes"]] == [1, 3]
    shown = words_of(signed_in.get("/work?overdue=1&assignee=nobody"))
    assert ("Eastern job" in shown, "Western job" in shown) == (True, False)


def test_an_order_outlives_its_equipment(owner, client):
    plant = owner.plant(equipment=[{"name": "A/S1", "kind": "string"}])
    order = make_order(owner, plant, "A/S1")
    client.change("deleteEquipment", id=f"equipment_{order.equipment_id.hex}")
    found = client.read(public_id(order), "WorkOrder", ORDER)
    assert (found["equipment"]["name"], found["history"][-1]["text"]) == ("A", "A/S1 was deleted.")


def test_a_stale_form_keeps_what_others_entered_meanwhile(owner, client, signed_in):
    id = public_id(make_order(owner, owner.plant(timezone="Asia/Tokyo")))
    client.change("arriveAtWorkOrder", id=id, arrivedAt="2024-06-01T09:00:30+09:00")
    path = reverse("complete_work_order", args=[id])
    shown = FormValues(signed_in.get(path).text).values
    client.change("reportWorkOrder", id=id, hours=3, parts=[{"name": "Fuse"}])
    signed_in.post(path, data=shown | {"summary": "Mended"}).raise_for_status()
    assert client.read(id, "WorkOrder", "state hours summary arrivedAt parts { name }") == {
        "state": "DONE",
        "hours": 3,
        "summary": "Mended",
        "arrivedAt": "2024-06-01T09:00:30+09:00",
        "parts": [{"name": "Fuse"}],
    }
