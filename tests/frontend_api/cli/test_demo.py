"""The whole demo is loaded once, on whatever day and hour the tests run."""

import re
import time
from contextlib import closing
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

import pytest

from support.browser import Visitor
from support.owner import Client, eventually, nodes
from support.serving import Serving

pytestmark = pytest.mark.long

HILLSIDE, RIVERSIDE = "Hillside (simulated)", "Riverside (simulated)"
WAREHOUSE, QUARRY = "Warehouse roof (simulated)", "Old Quarry (simulated)"
SUPERMARKET = "Supermarket (simulated)"
DAIRY = "Dairy (simulated cloud)"
REAL = "Plant A (real; D. R. Jorge, FEUP, 2015)"
NEIGHBOURS = {HILLSIDE: RIVERSIDE, RIVERSIDE: HILLSIDE, WAREHOUSE: QUARRY, QUARRY: WAREHOUSE}


class Start(NamedTuple):
    port: int
    email: str
    password: str
    token: str


def start(serving):
    process, port = serving.up("--demo")
    printed = "".join(process.stdout.readline() for _ in range(3))
    found = re.fullmatch(r"Email: (\S+)\nPassword: (\S+)\nToken .*: (sw_\w+)\n", printed)
    return Start(port, *found.groups())


def each(name, fields):
    return f"{name}(first: 50) {{ edges {{ node {{ {fields} }} }} }}"


def listed(client, name, fields):
    return nodes(client.query(f"{{ {each(name, fields)} }}")[name])


def plants(client, fields):
    found = listed(client, "plants", "id name")
    return {plant["name"]: client.read(plant["id"], "Plant", fields) for plant in found}


@pytest.fixture(scope="module")
def starts(tmp_path_factory):
    """The first is killed before its history is in, and the second must finish that."""
    with closing(Serving(tmp_path_factory.mktemp("demo"))) as serving:
        first = start(serving)
        serving.kill_all()
        yield first, start(serving)


@pytest.fixture(scope="module")
def demo(starts):
    client = Client(starts[1].port, starts[1].token)

    def is_complete():
        # Asking without a pause would take a core from the workers.
        time.sleep(1)
        return {"kind": "DEGRADATION", "assignee": "Field technician"} in listed(
            client, "alarms", "kind assignee"
        )

    eventually(is_complete, seconds=900)
    return client


def test_only_the_latest_password_signs_in(starts):
    first, second = starts
    assert first.email == second.email == "demo@example.org"
    for password, expected in ((first.password, None), (second.password, {"role": "OWNER"})):
        with Visitor(second.port) as visitor:
            visitor.sign_in(second.email, password)
            assert visitor.viewer("role") == expected


def test_the_simulated_plants_have_figures_up_to_now(demo):
    today = date.today()
    month = f'firstDay: "{today - timedelta(30)}", lastDay: "{today}"'
    found = plants(
        demo,
        f"""lastReadingAt tariff portfolio {{ name }} {each("imports", "status")}
        performance({month}) {{ energyKwh budgetKwh performanceRatio }}
        neighbours({month}) {{ neighbour {{ name }} }}""",
    )
    assert set(found) == {REAL, SUPERMARKET, DAIRY, *NEIGHBOURS}
    assert len({found[name]["portfolio"]["name"] for name in NEIGHBOURS}) == 2
    for name, neighbour in NEIGHBOURS.items():
        plant = found[name]
        [figures] = plant["performance"]
        age = datetime.now(UTC) - datetime.fromisoformat(plant["lastReadingAt"])
        assert timedelta(0) < age < timedelta(hours=3)
        assert plant["tariff"] > 0
        assert figures["energyKwh"] == pytest.approx(figures["budgetKwh"], rel=0.25)
        # 0.91 for the design times 0.97 for the inverter is 0.88, before heat and faults.
        assert 0.7 < figures["performanceRatio"] < 0.92
        assert plant["neighbours"] == [{"neighbour": {"name": neighbour}}]
        assert nodes(plant["imports"]) == [{"status": "DONE"}]


def test_its_connection_has_fetched_a_plant_and_priced_its_fault(demo):
    def found():
        time.sleep(1)
        [connection] = listed(demo, "connections", "state progress losses { faults lostMoney }")
        return connection["progress"] == 1 and connection["losses"] and connection

    connection = eventually(found)
    [losses] = connection["losses"]
    assert (connection["state"], losses["faults"]) == ("WORKING", 1)
    assert losses["lostMoney"] > 1
    last = datetime.fromisoformat(plants(demo, "lastReadingAt")[DAIRY]["lastReadingAt"])
    assert datetime.now(UTC) - last < timedelta(hours=1)


def test_the_supermarket_balances_and_its_battery_is_as_built(demo):
    battery = "batteryFigures { roundTripEfficiency usableCapacityKwh }"
    energies = "pvKwh dischargeKwh importKwh loadKwh exportKwh chargeKwh"
    fields = f"energyBalance {{ {energies} }} {each('equipment', battery)}"
    plant = plants(demo, fields)[SUPERMARKET]
    kwh = list(plant["energyBalance"][0].values())
    assert min(kwh) > 0
    assert sum(kwh[:3]) == pytest.approx(sum(kwh[3:]), rel=0.002)
    [figures] = (f for item in nodes(plant["equipment"]) for f in item["batteryFigures"])
    # 95 % each way, and 97 % of 45 kWh.
    assert list(figures.values()) == pytest.approx([0.95**2, 45 * 0.97 * 0.95], rel=0.01)


def test_the_planted_faults_are_alarms_and_the_repaired_ones_have_trails(demo):
    fields = "plant { name } equipment { name } kind endedAt cause trail { change }"
    alarms = {
        (alarm["plant"]["name"], alarm["equipment"]["name"], alarm["kind"]): alarm
        for alarm in listed(demo, "alarms", fields)
        if alarm["plant"]["name"] != REAL
    }
    assert {key for key, alarm in alarms.items() if not alarm["endedAt"]} == {
        (HILLSIDE, "INV1/CB2/S7", "OUTAGE"),
        (HILLSIDE, "INV3/CB1/S4", "UNDERPERFORMANCE"),
        (HILLSIDE, "INV3/CB1/S7", "CURVE"),
        (RIVERSIDE, "INV5", "OUTAGE"),
        (RIVERSIDE, "INV2/S3", "UNDERPERFORMANCE"),
        (RIVERSIDE, "INV8/S2", "SHADING"),
        (WAREHOUSE, "INV2", "DEVICE_EVENT"),
        (QUARRY, "INV3", "DEGRADATION"),
    }
    closed = {key: alarm["trail"] for key, alarm in alarms.items() if alarm["cause"]}
    assert {key[:2] for key in closed} == {
        (HILLSIDE, "INV2"),
        (HILLSIDE, "INV1/CB3"),
        (RIVERSIDE, "INV7/S1"),
        (WAREHOUSE, "INV4"),
        *((QUARRY, name) for name in ("INV1", "INV2", "INV4")),
    }
    for trail in closed.values():
        changes = [event["change"] for event in trail if event["change"] != "REVISED"]
        assert changes == ["OPENED", "CLEARED", "ACKNOWLEDGED", "ASSIGNED", "COMMENTED", "CLOSED"]


def test_it_has_a_work_order_in_each_state(demo):
    orders = listed(demo, "workOrders", "state kind isOverdue")
    states = {"OPEN", "ASSIGNED", "IN_PROGRESS", "DONE", "CANCELLED"}
    assert {order["state"] for order in orders} == states
    assert orders.count({"state": "DONE", "kind": "CLEANING", "isOverdue": False}) == 1
    assert {"state": "ASSIGNED", "kind": "CORRECTIVE", "isOverdue": True} in orders
    assert len(listed(demo, "workPlans", "title")) == 2
    assert {"state": "OPEN", "kind": "PREVENTIVE", "isOverdue": False} in orders


def test_its_contract_has_response_clocks_and_a_closed_month_to_review(demo):
    found = demo.query("""{ responseClocks { totalCount } guarantees { nodes { guarantee } }
      contracts { nodes { closedMonths { nodes { differences { figure } } } } } }""")
    assert found["responseClocks"]["totalCount"]
    assert len({each["guarantee"] for each in found["guarantees"]["nodes"]}) == 3
    closed = found["contracts"]["nodes"][0]["closedMonths"]["nodes"]
    assert any({"figure": "LISTED_ENTRIES"} in each["differences"] for each in closed)

    def shown():
        found = listed(demo, "workOrders", "proof { state } photos { caption }")
        return {order["proof"]["state"] for order in found if order["proof"] and order["photos"]}

    eventually(lambda: "CONFIRMED" in shown())


def test_last_months_report_has_a_letterhead_and_a_commentary(demo):
    letterhead = demo.query("{ letterhead { name logo { mediaType } } }")["letterhead"]
    assert letterhead == {"name": "Demo O&M (simulated)", "logo": {"mediaType": "image/png"}}
    # In a month's first hours, the plants may still be in the one before.
    days = (date.today().replace(day=1) - timedelta(back) for back in (1, 32, 0))
    asked = " ".join(f'm{n}: reportCommentary(day: "{d}") {{ text }}' for n, d in enumerate(days))
    assert any(any(each.values()) for each in listed(demo, "portfolios", asked))


def test_the_old_plant_ages_as_planted_and_gathers_dust(demo):
    rates = " ".join(
        f"{method} {{ low high }}" for method in ("yearOnYear", "monthlyPr", "annualPr")
    )
    plant = plants(demo, f"firstDay degradation {{ {rates} }} soiling {{ loss }}")[QUARRY]
    assert (date.today() - date.fromisoformat(plant["firstDay"])).days > 4 * 365
    # 0.45 % a year for all four inverters, and 0.9 % more for one.
    for method in plant["degradation"].values():
        assert method["low"] < -0.45 - 0.9 / 4 < method["high"]
    assert plant["degradation"]["yearOnYear"]["high"] < 0
    # 0.08 % a day between rains some 50 days apart is 2 % on average.
    assert plant["soiling"]["loss"] == pytest.approx(0.02, abs=0.01)


def test_curves_and_events_show_what_is_wrong(demo):
    curves = each("curves", "equipment { name } diagnosis { findings { shape } }")
    found = plants(demo, f"{curves} {each('events', 'category')}")
    assert {
        (curve["equipment"]["name"], finding["shape"])
        for plant in found.values()
        for curve in nodes(plant["curves"])
        for finding in curve["diagnosis"]["findings"]
    } == {
        ("INV3/CB1/S4", "LOW_VOLTAGE"),
        ("INV3/CB1/S7", "LOW_VOLTAGE"),
        ("INV2/S3", "HIGH_SERIES_RESISTANCE"),
    }
    categories = [event["category"] for event in nodes(found[WAREHOUSE]["events"])]
    assert categories == ["ARC", "INSULATION", "INSULATION"]


def test_its_messages_are_logged_and_never_reach_the_mail_server(demo, outside):
    members = listed(demo, "members", "role portfolios { id }")
    limits = {member["role"]: len(member["portfolios"] or ()) for member in members}
    assert limits == {"OWNER": 0, "ADMINISTRATOR": 0, "VIEWER": 0, "TECHNICIAN": 0, "CLIENT": 1}
    assert listed(demo, "routingRules", "isEnabled") == [{"isEnabled": True}] * 3
    contacts = listed(demo, "contacts", "email phone")
    assert [bool(contact["phone"]) for contact in contacts] == [False] * 3

    def settled():
        found = listed(demo, "deliveries", "status purpose")
        return all(delivery["status"] != "QUEUED" for delivery in found) and found

    deliveries = eventually(settled)
    assert {delivery["status"] for delivery in deliveries} == {"KEPT"}
    assert {delivery["purpose"] for delivery in deliveries} >= {"TEST", "SUMMARY"}
    assert [outside.mails(contact["email"]) for contact in contacts] == [[]] * 3
