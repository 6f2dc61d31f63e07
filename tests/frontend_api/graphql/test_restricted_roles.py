"""Nothing internal reaches a client or a technician, by any route.

Each internal text and amount is planted as a marker, and looked for in all that the role can reach.
"""

import base64
import json
import re
import uuid
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest
from django.db import connection
from django.urls import reverse

from infra.browser import MISSING, chromium, find_browser, sign_in
from sunwarden.reports.models import ReportSchedule
from sunwarden.reports.sending import send_now
from sunwarden.tenants.access import Actor
from sunwarden.tenants.directory import ensure_organization
from sunwarden.tenants.models import Role
from sunwarden.tenants.scope import unconfined
from sunwarden.utils.ids import public_id, split_id
from sunwarden_api.graphql.core import visibility
from sunwarden_api.graphql.core.context import Context
from sunwarden_api.graphql.schema import schema
from support.browser import PASSWORD, Visitor, with_password
from support.crawling import crawl_api, crawl_pages, open_fields, text_of_file
from support.database import contents_at_rest
from support.files import producing, table
from support.live import socket_of
from support.outside import text_of
from support.owner import Client, Owner, eventually
from support.pictures import as_input, picture
from support.world import SCHEMA, call, furnish, selection

pytestmark = pytest.mark.long

AMOUNTS = {"labour rate": 73191, "transport": 64853, "part price": 29137, "other cost": 48173}
AMOUNTS |= {"repair cost": 91577, "mode's parts": 38219, "cleaning cost": 52361}
# An hour of labour, one part and the other cost.
AMOUNTS |= {"order's cost": 73191 + 29137 + 48173}
WORDS = ("comment", "ack", "assignee", "closing", "window", "swap", "unfinished", "foreign")
# The technician writes or needs these.
ORDER_WORDS = ("note", "cause", "check")
PLACE = {"latitude": 37.2, "longitude": -8, "timezone": "UTC"}
ROLES = ("client", "technician")
# They are slow, and have a test of their own.
FILES = {"report", "monthlyReport"}


def word(name):
    return f"zz{name}zz"


@pytest.fixture(scope="module")
def firm(stack, tmp_path_factory, outside):
    """A plant with two alarms. The technician has mended one, and the office closed the other."""
    home = Owner(ensure_organization(f"Test {uuid.uuid4()}"), tmp_path_factory.mktemp("firm"))
    boss = home.member(Role.OWNER)
    office = Client(stack.port, home.token_of(boss))
    # Someone else excludes downtime and pauses clocks, since a client is told who did.
    signer = Client(stack.port, home.token_of(home.member(Role.OWNER)))
    ids = furnish(home, signer, outside, "north")
    members = {
        "owner": boss,
        "client": home.member(Role.CLIENT, [split_id(ids["portfolio"])[1]]),
        "technician": home.member(Role.TECHNICIAN),
    }
    clients = {name: Client(stack.port, home.token_of(member)) for name, member in members.items()}
    ids |= add_others(office, ids)
    plant_costs(office, ids)
    order, alarm = ids["workorder"], ids["other alarm"]
    office.change("updateWorkOrder", id=order, note=word("note"), checklist=[word("check")])
    office.change("assignWorkOrder", id=order, assignee=members["technician"].name)
    office.change("commentOnAlarm", id=ids["alarm"], text=word("comment"))
    office.change("acknowledgeAlarm", id=alarm, note=word("ack"))
    office.change("assignAlarm", id=alarm, assignee=word("assignee"))
    office.change("closeAlarm", id=alarm, cause=word("closing"), repairCost=AMOUNTS["repair cost"])
    office.change("replaceEquipment", id=ids["inverter"], date="2024-01-20", note=word("swap"))
    hours = {"start": "2024-06-01T03:00Z", "end": "2024-06-01T04:00Z", "reason": word("window")}
    signer.change("createMaintenanceWindow", equipment=ids["inverter"], **hours)
    done = {"arrivedAt": "2024-06-03T20:00Z", "completedAt": "2024-06-03T21:00Z", "hours": 1}
    done |= {"cause": word("cause"), "failureMode": "pid", "summary": "Changed the fuse"}
    clients["technician"].change("completeWorkOrder", id=order, **done)
    parts = [{"name": "Fuse", "unitCost": AMOUNTS["part price"]}]
    office.change("reportWorkOrder", id=order, parts=parts, otherCost=AMOUNTS["other cost"])
    settle(office)
    actors = {name: Actor.of(member) for name, member in members.items()}
    return SimpleNamespace(ids=ids, members=members, clients=clients, actors=actors, home=home)


def settle(office):
    eventually(lambda: not office.query("{ jobs { totalCount } }")["jobs"]["totalCount"])


def add_others(office, ids):
    """Another alarm, an order of nobody's at another plant, and another client's portfolio."""

    def make(mutation, part, /, **given):
        return office.change(mutation, f"made: {part} {{ id }}", **given)["made"]["id"]

    text = table({"A.ac_power [kW]": producing(8, ("06-01 10:00", "06-01 14:00", 0))}, days=3)
    office.change("importFile", plant=ids["plant"], file={"text": text})
    settle(office)
    alarms = office.read(ids["sibling"], "Equipment", "alarms { nodes { id } }")["alarms"]
    foreign = make("savePortfolio", "portfolio", name=word("foreign"))
    make("savePlant", "plant", name=word("foreign"), portfolio=foreign, **PLACE)
    plant = make("savePlant", "plant", name=word("elsewhere"), portfolio=ids["portfolio"], **PLACE)
    order = make("createWorkOrder", "workOrder", equipment=ids["sibling"], title=word("unfinished"))
    file = as_input(picture((8, 8)))
    photo = make("addWorkPhoto", "photo", id=order, file=file, caption=word("unfinished"))
    others = {"alarm": alarms["nodes"][0]["id"], "plant": plant, "order": order, "photo": photo}
    return {f"other {kind}": id for kind, id in others.items()}


def plant_costs(office, ids):
    rates = {"labourRate": AMOUNTS["labour rate"], "transportCost": AMOUNTS["transport"]}
    office.change("updateCostSettings", currency="EUR", **rates)
    office.change("saveFailureMode", code="pid", partsCost=AMOUNTS["mode's parts"])
    office.change("savePlant", id=ids["plant"], settings={"cleaningCost": AMOUNTS["cleaning cost"]})


def markers(firm, role):
    """What the role must not see: a pattern for each, which takes numbers in any local form."""
    found = {name: word(name) for name in WORDS}
    found |= {"owner": re.escape(firm.members["owner"].name), "order": firm.ids["other order"]}
    for name, amount in AMOUNTS.items():
        found[name] = rf"(?<![\w.-]){amount // 1000}[,.\s]?{amount % 1000:03}(?![\w-])"
    if role == "client":
        found |= {name: word(name) for name in ORDER_WORDS}
        return found | {"technician": re.escape(firm.members["technician"].name)}
    return found | {"plant": word("elsewhere"), "alarm": firm.ids["other alarm"]}


def leaks(firm, role, texts):
    """For each marker that is found, the first place that has it."""
    return {
        name: place
        for name, pattern in markers(firm, role).items()
        for place, text in reversed(texts.items())
        if re.search(pattern, text)
    }


@pytest.mark.parametrize("role", ROLES)
def test_no_field_gives_a_marker_away(firm, role):
    texts = crawl_api(firm.actors[role], FILES)
    assert leaks(firm, role, texts) == {}
    for kind in ("Plant", "Equipment", "Alarm", "WorkOrder"):
        id = firm.ids["inverter" if kind == "Equipment" else kind.lower()]
        assert (kind, id) in texts
    assert "Changed the fuse" in texts["WorkOrder", firm.ids["workorder"]]
    query = "query ($id: ID!) { node(id: $id) { id } }"
    found = {id for id in firm.ids.values() if firm.clients[role].query(query, id=id)["node"]}
    assert found <= {id for _, id in texts}, "`node` finds what no field leads to."
    money = [key for key, text in texts.items() if re.search(r'Money|"(revenue|amount)"', text)]
    assert bool(money) is (role == "client"), money


def test_the_crawl_finds_every_marker_for_the_owner(firm):
    slow = {"study", "fmea", "publishedFmea", "export", "fleetSheet", "auditLog", "channels"}
    texts = crawl_api(firm.actors["owner"], slow | FILES | {"deliveries", "warrantyClaim"})
    for role in ROLES:
        assert leaks(firm, role, texts).keys() == markers(firm, role).keys()


def test_the_crawl_finds_a_field_that_is_listed_by_mistake(firm, monkeypatch):
    mistakes = {("AlarmEvent", "text"), ("Alarm", "repairCost")}
    listed = visibility._LISTED | {(Role.CLIENT, *each) for each in mistakes}
    monkeypatch.setattr(visibility, "_LISTED", listed)
    texts = crawl_api(
        firm.actors["client"], {"plants", "portfolios", "plant", "portfolio", "equipment"}
    )
    assert {"closing", "repair cost"} <= leaks(firm, "client", texts).keys()


@pytest.mark.parametrize("role", ROLES)
def test_each_field_that_is_not_listed_is_refused(firm, role):
    actor = firm.actors[role]
    for kind in ("Plant", "Equipment", "Alarm", "WorkOrder", "Organization"):
        fields = SCHEMA.type_map[kind].fields
        hidden = [name for name in fields if not visibility.is_listed(actor.role, kind, name)]
        for name in hidden:
            asked = f"{call(name, fields[name])} {selection(fields[name], 1)}"
            query = f'{{ node(id: "{firm.ids[kind.lower()]}") {{ ... on {kind} {{ {asked} }} }} }}'
            result = schema.execute_sync(query, None, Context(actor))
            assert [e.extensions["code"] for e in result.errors] == ["forbidden"], (kind, name)
            assert result.data["node"] in (None, {name: None})


@pytest.mark.parametrize(
    ("role", "query", "refused"),
    [
        ("client", '{ alarms(filter: {assignee: "x"}) { totalCount } }', "AlarmFilter.assignee"),
        (
            "client",
            "query ($f: AlarmFilter = {isSnoozed: false}) { plants { nodes { ...P } } } "
            "fragment P on Plant { other: alarms(filter: $f) { totalCount } }",
            "AlarmFilter.isSnoozed",
        ),
        ("client", "{ workOrders(orderBy: DUE_FIRST) { totalCount } }", "WorkListOrder.DUE_FIRST"),
        (
            "technician",
            "{ workOrders(filter: {isBillable: true}) { totalCount } }",
            "WorkOrderFilter.isBillable",
        ),
    ],
)
def test_a_filter_or_an_order_on_a_hidden_value_is_refused(firm, role, query, refused):
    answer = firm.clients[role].post(query).json()
    assert answer["errors"][0]["message"] == f"The role of {role} may not use `{refused}`."
    assert "totalCount" not in json.dumps(answer["data"])
    assert firm.clients["owner"].query(query)


def test_a_technician_changes_no_other_order_of_the_plant(firm):
    technician, before = firm.clients["technician"], contents_at_rest(firm.home)
    order, photo = firm.ids["other order"], firm.ids["other photo"]
    for mutation, given in (
        ("arriveAtWorkOrder", {"id": order}),
        ("tickWorkOrder", {"id": order, "key": 1}),
        ("reportWorkOrder", {"id": order, "hours": 1}),
        ("completeWorkOrder", {"id": order}),
        ("addWorkPhoto", {"id": order, "file": as_input(picture((9, 9)))}),
        ("updateWorkPhoto", {"id": photo, "caption": "x"}),
        ("deleteWorkPhoto", {"id": photo}),
    ):
        assert technician.refusal(mutation, **given) == ("not_found", "id"), mutation
    sent = technician.request("POST", f"/work-orders/{order}/photos", content=picture((9, 9)))
    assert sent.status_code == 404
    assert contents_at_rest(firm.home) == before


@pytest.mark.parametrize("role", ROLES)
def test_they_get_the_photos_of_their_orders_alone(firm, role):
    paths = [f"/photos/{firm.ids[kind]}" for kind in ("workphoto", "other photo")]
    assert [firm.clients[role].request("GET", path).status_code for path in paths] == [200, 404]


def test_a_clients_events_leave_out_what_staff_say_to_each_other(firm):
    client, internal = firm.clients["client"], {"COMMENTED", "ASSIGNED"}
    query = "{ alarmEvents { totalCount nodes { change } } alarms { nodes { trail { change } } } }"
    whole, shown = (firm.clients[name].query(query) for name in ("owner", "client"))
    changes = [event["change"] for event in whole["alarmEvents"]["nodes"]]
    expected = [change for change in changes if change not in internal]
    assert internal < set(changes)
    assert shown["alarmEvents"]["totalCount"] == len(expected)
    assert not any(change in json.dumps(shown) for change in internal)
    with socket_of(client) as socket:
        fields = " ".join(open_fields(Role.CLIENT, SCHEMA.type_map["AlarmEvent"]))
        socket.subscribe('after: "e0"', fields)
        events = [socket.event() for _ in expected]
    assert [event["change"] for event in events] == expected
    assert leaks(firm, "client", {"events": json.dumps(events)}) == {}


def test_the_database_shows_a_technician_only_their_work(firm):
    def ids_in(*tables):
        with connection.cursor() as cursor:
            cursor.execute(" UNION ".join(f"SELECT id FROM {table}" for table in tables))
            return {id for (id,) in cursor}

    tables = ("assets_plant", "alarms_alarm", "work_workorder")
    own = {split_id(firm.ids[kind])[1] for kind in ("plant", "alarm", "workorder")}
    with firm.actors["technician"].tenant():
        assert ids_in(*tables) == own
        with unconfined():
            assert ids_in(*tables) > own
        with pytest.raises(ZeroDivisionError), unconfined():
            raise ZeroDivisionError
        assert ids_in(*tables) == own
    with Actor.of(firm.home.member(Role.TECHNICIAN)).tenant():
        assert ids_in(*tables, "assets_equipment", "assets_portfolio") == set()


@pytest.mark.parametrize("role", ROLES)
def test_no_page_gives_a_marker_away_or_has_a_dead_link(firm, stack, role):
    with Visitor(stack.port) as visitor:
        visitor.sign_in(with_password(firm.members[role]))
        texts = crawl_pages(visitor, "/alarms?state=All" if role == "client" else "/")
    assert leaks(firm, role, texts) == {}
    assert "/password" in texts
    assert any("Changed the fuse" in text for text in texts.values())


@pytest.mark.parametrize("format", SCHEMA.type_map["ReportFormat"].values)
def test_a_clients_reports_have_no_marker_where_the_internal_one_has(firm, format):
    def text(caller, kind, field):
        asked = f"file: {field}, format: {format}) {{ base64 }}"
        file = firm.clients[caller].read(firm.ids[kind.lower()], kind, asked)["file"]
        return {field: text_of_file(base64.b64decode(file["base64"]))}

    internal = 'report(day: "2024-06-01", edition: INTERNAL'
    texts = text("client", "Plant", internal)
    texts |= text("client", "Portfolio", 'monthlyReport(month: "2024-06-01"')
    assert leaks(firm, "client", texts) == {}
    assert "Changed the fuse" in texts[internal]
    assert leaks(firm, "client", text("owner", "Plant", internal))


def test_no_email_gives_a_marker_away(firm, outside):
    given = {"members": [public_id(firm.members["client"])], "formats": ["PDF", "XLSX"]}
    made = firm.clients["owner"].change(
        "saveReportSchedule", "reportSchedule { id }", plant=firm.ids["plant"], **given
    )
    with firm.home.tenant():
        schedule = ReportSchedule.objects.get(id=split_id(made["reportSchedule"]["id"])[1])
        send_now(schedule, datetime(2024, 7, 3, tzinfo=UTC))
    for role, attachments in (("client", 2), ("technician", 0)):
        [mail] = eventually(lambda role=role: outside.mails(firm.members[role].name))
        files = [part.get_payload(decode=True) for part in mail.iter_attachments()]
        assert len(files) == attachments
        texts = [mail["Subject"], text_of(mail), text_of(mail, "html"), *map(text_of_file, files)]
        assert leaks(firm, role, dict(enumerate(texts))) == {}


@pytest.mark.skipif(not find_browser(), reason=MISSING)
def test_a_clients_charts_are_drawn_and_its_alarms_are_live(firm, stack, monkeypatch):
    """Scripts ask the API themselves, and so would be refused a field that is not listed."""
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
    email, ids = with_password(firm.members["client"]), firm.ids
    pages = {"plant": "plant", "device": "inverter", "alarm": "alarm", "work_order": "workorder"}
    with chromium() as browser:
        page = browser.new_page(base_url=f"http://127.0.0.1:{stack.port}")
        page.set_default_timeout(120_000)
        sign_in(page, email, PASSWORD)
        for route, kind in pages.items():
            page.goto(reverse(route, args=[ids[kind]]))
            page.wait_for_selector("figure:not([data-drawn])", state="detached")
            assert "could not be drawn" not in page.inner_text("main"), route
        page.goto(reverse("alarms"))
        page.wait_for_selector("#connection.good")
