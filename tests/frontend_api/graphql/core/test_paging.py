"""The order of lists, and their cursors."""

import base64
import json

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from sunwarden.alarms.models import Alarm
from sunwarden.tenants.access import command_line_actor
from sunwarden.utils.ids import public_id, split_id
from sunwarden_api.graphql.core.context import Context
from sunwarden_api.graphql.schema import schema
from support.files import producing, table

PAGE = "nodes { %s } pageInfo { endCursor hasNextPage hasPreviousPage }"


def with_dead(owner, names, kw=9, **fields):
    """A plant whose inverters of those names stop on the third day."""
    plant = owner.plant(**{"tariff": 0.1} | fields)
    columns = {f"OK{n}.ac_power [kW]": producing(kw) for n in range(len(names) + 1)}
    columns |= {f"{name}.ac_power [kW]": producing(kw, ("06-03 10:00", "07", 0)) for name in names}
    owner.upload(plant, table(columns, days=3))
    owner.rated(plant)
    return plant


def change(owner, name, **values):
    with owner.tenant():
        assert Alarm.objects.filter(equipment__name=name).update(**values)


def alarms(client, order="MOST_LOST_MONEY", first=2, after=None):
    query = f"""query($after: String) {{ alarms(first: {first}, after: $after, orderBy: {order}) {{
        {PAGE % "equipment { name }"} }} }}"""
    page = client.query(query, after=after)["alarms"]
    return "".join(node["equipment"]["name"] for node in page["nodes"]), page["pageInfo"]


@pytest.fixture
def plant(owner):
    plant = with_dead(owner, "ABCDEF")
    for name, money in zip("ABCDEF", (0.9, 0.1 + 0.2, 0.3, 0.3, None, None), strict=True):
        change(owner, name, lost_money=money, lost_kwh=money)
    return plant


@pytest.mark.parametrize("money", [0.01, 100, None])
def test_a_page_goes_on_where_the_last_ended_though_its_figure_changed(owner, client, plant, money):
    seen, info = alarms(client)
    change(owner, "B", lost_money=money)
    assert (seen, alarms(client, after=info["endCursor"])[0]) == ("AB", "CD")


def test_every_order_is_paged_whole_through_ties_and_nulls(client, plant):
    for order in schema._schema.type_map["AlarmOrder"].values:
        seen, info = alarms(client, order, 1)
        assert not info["hasPreviousPage"]
        while info["hasNextPage"]:
            name, info = alarms(client, order, 1, info["endCursor"])
            seen += name
            assert info["hasPreviousPage"]
        assert seen == alarms(client, order, 9)[0] == "ABCDEF"


def test_no_page_counts_off_the_rows_before_it(owner, client, plant):
    query = (
        f'{{ alarms(after: "{alarms(client, "NEWEST")[1]["endCursor"]}") {{ nodes {{ id }} }} }}'
    )
    with CaptureQueriesContext(connection) as sent:
        found = schema.execute_sync(query, None, Context(command_line_actor(owner.organization.id)))
    assert len(found.data["alarms"]["nodes"]) == 4
    assert not [each for each in sent if "OFFSET" in each["sql"] or "ROW_NUMBER" in each["sql"]]


def test_a_computed_list_goes_on_though_its_figure_changed(owner, client):
    ids = [
        public_id(with_dead(owner, n, kw, name=n)) for n, kw in zip("ABC", (9, 8, 7), strict=True)
    ]
    query = f"""query($plants: String, $repairs: String, $visits: String) {{
        plants(first: 1, after: $plants, orderBy: MOST_LOST_MONEY_PER_DAY) {{ {PAGE % "name"} }}
        repairQueue {{
            repairs(first: 1, after: $repairs) {{ {PAGE % "alarm { plant { name } }"} }}
            visits(first: 1, after: $visits) {{ {PAGE % "plant { name }"} }} }} }}"""

    def pages(**cursors):
        found = client.query(query, **cursors)
        return found.pop("repairQueue") | found

    cursors = {name: page["pageInfo"]["endCursor"] for name, page in pages().items()}
    client.change("savePlant", id=ids[0], tariff=0.001)
    for page in pages(**cursors).values():
        assert '"name": "B"' in json.dumps(page["nodes"])


@pytest.mark.parametrize("order", ["NAME", "MOST_LOST_MONEY_PER_DAY"])
def test_the_cursors_of_the_first_release_are_taken(owner, client, order):
    a, b, _ = (split_id(public_id(owner.plant(name=name)))[1].bytes for name in "abc")
    gone = bytes(16)

    def after(own, following):
        cursor = base64.urlsafe_b64encode(own + following).decode()
        query = f'{{ plants(after: "{cursor}", orderBy: {order}) {{ nodes {{ name }} }} }}'
        return "".join(node["name"] for node in client.query(query)["plants"]["nodes"])

    assert (after(a, b), after(gone, b), after(gone, gone)) == ("bc", "bc", "abc")


@pytest.mark.parametrize(
    ("order", "value"),
    [
        ("NAME", "\0"),
        ("NAME", "\ud800"),
        ("NAME", {}),
        ("NEWEST", "noon"),
        ("NEWEST", [1]),
        ("MOST_LOST_MONEY_PER_DAY", "much"),
    ],
)
def test_a_cursor_with_a_wrong_value_is_refused(owner, client, order, value):
    owner.plant()
    query = (
        f"query($after: String) {{ plants(after: $after, orderBy: {order}) {{ {PAGE % 'id'} }} }}"
    )
    parts = json.loads(
        base64.urlsafe_b64decode(client.query(query)["plants"]["pageInfo"]["endCursor"])
    )
    parts[-1][0] = value
    cursor = base64.urlsafe_b64encode(json.dumps(parts).encode()).decode()
    [error] = client.post(query, after=cursor).json()["errors"]
    assert error["extensions"] == {"code": "invalid", "field": "after"}


def test_the_costliest_alarms_are_compared_in_one_currency(owner, client):
    faro = with_dead(owner, "EF", name="Faro", currency="EUR", tariff=0.1)
    with_dead(owner, "JK", name="Kobe", currency="JPY", tariff=10)
    # Its new neighbour has it analysed again, which would undo the changes below.
    owner.rated(faro)
    for name, money in {"E": 3, "F": 0.5, "J": 62, "K": 400}.items():
        change(owner, name, lost_money=money)
    # By the tariffs, these are 30, 5, 6.2 and 40 kWh.
    assert alarms(client, first=9)[0] == "KEJF"
    rates = [{"currency": "JPY", "rate": 160}]
    client.change("updateCostSettings", currency="EUR", exchangeRates=rates)
    # 400 JPY are 2.50 EUR, and 62 JPY are 0.39.
    first, info = alarms(client)
    assert (first, alarms(client, after=info["endCursor"])[0]) == ("EK", "FJ")
