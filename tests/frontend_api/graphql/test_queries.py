import pytest

from sunwarden.utils.ids import public_id
from support.files import producing, table
from support.owner import Client, nodes


@pytest.fixture
def plant(owner):
    plant = owner.plant(timezone="Europe/Lisbon", portfolio="South", tilt=30)
    trip = ("06-02 10:00", "06-02 12:00", 0)
    columns = {f"INV{n}.ac_power [W]": producing(1000, *[trip] * (n < 3)) for n in (1, 2, 3, 10)}
    owner.upload(plant, table(columns, days=3))
    owner.wait(plant)
    return plant


@pytest.mark.parametrize("token", [None, "nonsense", "sw_" + "0" * 32 + "_" + "0" * 48])
def test_a_request_needs_a_valid_token(stack, token):
    answer = Client(stack.port, token).post("{ plants { totalCount } }")
    assert answer.status_code == 401
    assert "data" not in answer.json()


def test_from_portfolio_down_to_readings(plant, client):
    data = client.query("""{ portfolios { edges { node { name plants { edges { node {
        readingCount firstDay analysis { isCurrent }
        equipment(first: 1) { totalCount edges { node { name kind tilt parent { name }
            channel(quantity: AC_POWER) { unit
                readings(start: "2024-06-01T12:30:00+01:00", end: "2024-06-01T11:45:00Z") {
                    times values flags } } } } } } } } } } } }""")
    [portfolio] = nodes(data["portfolios"])
    [found] = nodes(portfolio["plants"])
    assert (portfolio["name"], found["readingCount"], found["firstDay"]) == (
        "South",
        1152,
        "2024-06-01",
    )
    assert found["equipment"]["totalCount"] == 4
    assert nodes(found["equipment"]) == [
        {
            "name": "INV1",
            "kind": "INVERTER",
            "tilt": 30,
            "parent": {"name": "plant"},
            "channel": {
                "unit": "kW",
                "readings": {
                    "times": ["2024-06-01T12:30:00+01:00"],
                    "values": [1],
                    "flags": [None],
                },
            },
        }
    ]


def test_pages_follow_one_another(plant, client):
    query = """query($id: ID!, $after: String) { node(id: $id) { ... on Plant {
        equipment(first: 3, after: $after) {
            edges { node { name } } pageInfo { hasNextPage endCursor } } } } }"""
    first = client.query(query, id=public_id(plant))["node"]["equipment"]
    cursor = first["pageInfo"]["endCursor"]
    second = client.query(query, id=public_id(plant), after=cursor)["node"]["equipment"]
    assert [item["name"] for item in nodes(first) + nodes(second)] == [
        "INV1",
        "INV2",
        "INV3",
        "INV10",
    ]
    assert [page["pageInfo"]["hasNextPage"] for page in (first, second)] == [True, False]


def test_alarms_can_be_filtered(plant, client):
    data = client.query("""{
        outages: alarms(filter: {kinds: [OUTAGE], isOpen: false}) { totalCount }
        open: alarms(filter: {isOpen: true}) { totalCount }
        recent: alarms(filter: {activeSince: "2024-06-03T00:00:00Z"}) { totalCount } }""")
    assert [found["totalCount"] for found in data.values()] == [2, 0, 0]


def test_another_tenant_sees_nothing_even_with_real_ids(plant, owner, outsider, stack):
    alarm, client = owner.alarms(plant)[0], outsider.client(stack.port)
    with owner.tenant():
        portfolio = plant.portfolio
    for row in (plant, portfolio, alarm, alarm.equipment, owner.organization):
        assert client.query("query($id: ID!) { node(id: $id) { id } }", id=public_id(row)) == {
            "node": None
        }
    lists = client.query(
        "{ plants { totalCount } alarms { totalCount } portfolios { totalCount } }"
    )
    assert [found["totalCount"] for found in lists.values()] == [0, 0, 0]


@pytest.mark.parametrize(
    ("arguments", "field"),
    [("first: -1", "first"), ('after: "é"', "after"), ('filter: {plants: "x"}', "plants")],
)
def test_a_bad_argument_is_named(client, arguments, field):
    [error] = client.post(f"{{ alarms({arguments}) {{ totalCount }} }}").json()["errors"]
    assert error["extensions"] == {"code": "invalid", "field": field}
