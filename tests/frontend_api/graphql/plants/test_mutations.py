from concurrent.futures import ThreadPoolExecutor

import pytest

from sunwarden.assets.plant_edits import usual_portfolio
from sunwarden.utils.ids import public_id
from support.database import sql
from support.files import producing, table
from support.owner import eventually

PLACE = {"latitude": 37.2, "longitude": -8, "timezone": "Europe/Lisbon"}


def names(page):
    return [node["name"] for node in page["nodes"]]


def test_a_plant_changes_only_in_what_is_given(client, plant):
    shown = "plant { name tariff root { dcKw tilt } settings { noct lowRatio } portfolio { name } }"
    client.change("savePlant", id=plant, dcKw=50, tariff=0.1, settings={"noct": 50})
    found = client.change("savePlant", shown, id=plant, tilt=20, settings={"lowRatio": 0.9})
    assert found["plant"] == {
        "name": "Hill",
        "tariff": 0.1,
        "root": {"dcKw": 50, "tilt": 20},
        "settings": {"noct": 50, "lowRatio": 0.9},
        "portfolio": {"name": "Main"},
    }
    found = client.change("savePlant", shown, id=plant, dcKw=None, settings={"noct": None})["plant"]
    assert (found["root"]["dcKw"], found["settings"]["noct"] != 50) == (None, True)


@pytest.mark.parametrize(
    ("wrong", "field"),
    [
        ({"name": "HILL"}, "name"),
        ({"latitude": 91}, "latitude"),
        ({"timezone": None}, "timezone"),
        ({"dcKw": -1}, "dcKw"),
        ({"module": "no such module"}, "module"),
        ({"notify": ["x"]}, "notify.0"),
        ({"settings": {"lowRatio": 95}}, "settings.lowRatio"),
    ],
)
def test_a_bad_plant_names_its_field_and_stores_nothing(client, plant, wrong, field):
    assert client.refusal("savePlant", **{"name": "Other"} | PLACE | wrong)[1] == field
    assert client.query("{ plants { totalCount } }")["plants"]["totalCount"] == 1


def test_two_first_plants_that_are_made_at_once_share_their_portfolio(owner, client):
    waiting = "SELECT 1 FROM pg_locks WHERE pg_backend_pid() = ANY(pg_blocking_pids(pid))"
    with ThreadPoolExecutor(1) as other, owner.tenant():
        first = usual_portfolio(may_create=True)
        fields = "plant { portfolio { id } }"
        second = other.submit(client.change, "savePlant", fields, name="Second", **PLACE)
        eventually(lambda: sql(waiting))
    assert second.result()["plant"]["portfolio"]["id"] == public_id(first)


def test_lists_are_ordered_filtered_and_paged_for_each_owner(owner, client):
    for name, size in (("Large", 90), ("Small", 9)):
        plant = owner.plant(name=name, tariff=0.1 if name == "Large" else 5)
        columns = {f"{n}.ac_power [kW]": producing(size) for n in "ABC"}
        columns["D.ac_power [kW]"] = producing(size, ("06-02 10:00", "06-02 14:00", 0))
        columns["E.ac_power [kW]"] = producing(size, ("06-03 10:00", "07", 0))
        owner.upload(plant, table(columns, days=3))
        owner.wait(plant)

    def plants(arguments):
        return names(client.query(f"{{ plants({arguments}) {{ nodes {{ name }} }} }}")["plants"])

    assert plants("orderBy: MOST_LOST_MONEY_PER_DAY") == ["Small", "Large"]
    for each in client.query("{ plants { nodes { id name } } }")["plants"]["nodes"]:
        currency = "JPY" if each["name"] == "Small" else "EUR"
        client.change("savePlant", id=each["id"], currency=currency)
    assert plants("orderBy: MOST_LOST_MONEY_PER_DAY") == ["Large", "Small"]
    assert plants('filter: {search: "ARG", hasOpenAlarms: true}') == ["Large"]
    query = """query($after: String, $order: AlarmOrder! = NEWEST) { plants { nodes {
        alarms(first: 1, after: $after, orderBy: $order) { totalCount
        pageInfo { hasNextPage endCursor } nodes { equipment { name } } } } } }"""

    def pages(**variables):
        found = [plant["alarms"] for plant in client.query(query, **variables)["plants"]["nodes"]]
        each = [
            (p["nodes"][0]["equipment"]["name"], p["pageInfo"]["hasNextPage"], p["totalCount"])
            for p in found
        ]
        return each, found[0]["pageInfo"]["endCursor"]

    first, cursor = pages()
    assert (first, pages(after=cursor)[0]) == ([("E", True, 2)] * 2, [("D", False, 2)] * 2)
    assert pages(order="OLDEST")[0] == [("D", True, 2)] * 2
    assert pages(order="MOST_LOST_KWH")[0] == [("E", True, 2)] * 2


def test_saving_a_plants_tariff_corrects_the_one_that_holds_today(client, plant):
    client.change("savePlant", id=plant, tariff=0.1)
    client.change("setTariff", plant=plant, validFrom="2020-01-01", price=0.2)
    saved = client.change("savePlant", "plant { tariff tariffs { price } }", id=plant, tariff=0.3)
    assert saved["plant"] == {"tariff": 0.3, "tariffs": [{"price": 0.1}, {"price": 0.3}]}


@pytest.mark.parametrize("what", ["Portfolio", "Plant"])
def test_paging_skips_nothing_when_items_leave_the_list(client, what):
    for name in "abcdefg":
        client.save(what, name=name, **(PLACE if what == "Plant" else {}))
    query = f"""query($after: String) {{ page: {what.lower()}s(first: 2, after: $after) {{
        nodes {{ id name }} pageInfo {{ endCursor hasNextPage }} }} }}"""
    seen, info = [], {"endCursor": None, "hasNextPage": True}
    while info["hasNextPage"]:
        page = client.query(query, after=info["endCursor"])["page"]
        seen, info = seen + names(page), page["pageInfo"]
        for node in page["nodes"] if "a" not in names(page) else ():
            client.change(f"delete{what}", **(node if what == "Plant" else {"id": node["id"]}))
    assert "".join(seen) == "abcdefg"


@pytest.mark.long
def test_a_plant_can_be_deleted_while_its_neighbours_are_analysed(client):
    for _ in range(3):
        for made in [client.save("Plant", "id name", name=name, **PLACE) for name in "abcdefg"]:
            assert client.mutate("deletePlant", **made["node"]) == {"errors": []}
