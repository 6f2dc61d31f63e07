import pytest

from support.files import producing, table
from support.owner import eventually

PLACE = {"latitude": 37.2, "longitude": -8, "timezone": "Europe/Lisbon"}
EXPORT = "Zeit;Gerät;Wirkleistung [kW]\n" + "".join(
    f"13.06.2024 12:{minute:02};WR{n};{n},5\n" for minute in (0, 15, 30) for n in (1, 2)
)


@pytest.fixture
def plant(client):
    return client.change("savePlant", "plant { id }", name="Hill", **PLACE)["plant"]["id"]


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


def test_equipment_in_bulk_singly_and_by_date(client, plant):
    listed = [
        {"name": "S1", "kind": "STRING", "parentName": "A", "dcKw": 4},
        {"name": "A/S2", "kind": "STRING", "dcKw": 5},
        {"name": "A", "kind": "INVERTER"},
    ]
    made = client.change(
        "saveEquipmentList", "equipment { id dcKw }", plant=plant, equipment=listed
    )
    assert [item["dcKw"] for item in made["equipment"]] == [4, 5, 9]
    shown = "equipment { name parent { name } capacities { validFrom dcKw moduleCount } }"
    id = made["equipment"][0]["id"]
    client.change("saveEquipment", id=id, dcKw=6, sizesFrom="2020-01-01")
    assert client.change("saveEquipment", shown, id=id, name="S9", moduleCount=20)["equipment"] == {
        "name": "S9",
        "parent": {"name": "A"},
        "capacities": [
            {"validFrom": None, "dcKw": 4, "moduleCount": None},
            {"validFrom": "2020-01-01", "dcKw": 6, "moduleCount": 20},
        ],
    }
    bad = [{"name": "B", "kind": "INVERTER"}, {"name": "A", "stringCount": 0}]
    assert (
        client.refusal("saveEquipmentList", plant=plant, equipment=bad)[1]
        == "equipment.1.stringCount"
    )
    assert client.refusal("saveEquipment", id=id, name="a") == ("invalid", "name")
    assert client.refusal("saveEquipment", id=id, parentName="S9") == ("invalid", "parentName")
    sheet = {"text": "name;type;kWp\nB;inverter;2,5\n"}
    client.change("importEquipment", plant=plant, file=sheet)
    client.change("importEquipment", plant=plant, file={"text": "name,tilt\nB,20\n"})
    [error] = client.mutate("importEquipment", plant=plant, file={"text": "name,tilt\nC,9\n"})[
        "errors"
    ]
    assert (error["field"], "row 2" in error["message"]) == ("file", True)
    assert client.refusal("saveEquipment", plant=plant, name="b", kind="METER") == (
        "invalid",
        "name",
    )
    client.change("deleteEquipment", id=made["equipment"][2]["id"])
    left = client.read(plant, "Plant", "root { dcKw } equipment { nodes { name } }")
    assert (names(left["equipment"]), left["root"]["dcKw"]) == (["B"], 2.5)


def test_from_a_vendors_file_to_readings_with_no_plant_file(client, plant):
    query = """query($file: FileInput!) { inspectFile(file: $file) { rows devices
        mapping { time device decimal columns { inFile meaning } } } }"""
    found = client.query(query, file={"text": EXPORT})["inspectFile"]
    assert (found["rows"], found["devices"]) == (6, ["WR1", "WR2"])
    client.change("saveMapping", plant=plant, mapping=found["mapping"])
    client.change("importFile", plant=plant, file={"text": EXPORT})
    eventually(lambda: not client.query("{ jobs { totalCount } }")["jobs"]["totalCount"])
    day = 'firstDay: "2024-06-13", lastDay: "2024-06-13"'
    stored = client.read(
        plant,
        "Plant",
        f"""readingCount dailyResults({day}) {{ names energyKwh }}
        equipment(first: 1) {{ nodes {{ channel(quantity: AC_POWER) {{
            series({day}, resolution: HOUR) {{ start values }} }} }} }}""",
    )
    assert stored["readingCount"] == 6
    assert stored["dailyResults"] == {
        "names": ["plant", "WR1", "WR2"],
        "energyKwh": [[3], [1.125], [1.875]],
    }
    assert stored["equipment"]["nodes"][0]["channel"]["series"] == {
        "start": "2024-06-13T00:00:00+01:00",
        "values": [None] * 12 + [1.5] + [None] * 11,
    }
    wrong = {"columns": [{"inFile": "x", "meaning": "nonsense"}]}
    assert client.refusal("saveMapping", plant=plant, mapping=wrong) == (
        "invalid",
        "mapping.columns",
    )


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


def test_the_audit_log_tells_who_changed_what_and_keeps_no_secrets(client, plant, outside):
    client.change("saveWebhook", name="Hook", url=f"{outside.url}/secret")
    client.change("importFile", plant=plant, file={"name": "a.csv", "text": "secret"})
    client.refusal("deletePlant", id=plant, name="Wrong")
    client.change("deletePlant", id=plant, name="Hill")
    found = client.query(
        """{ viewer { token { id } } plants { totalCount }
        auditLog(orderBy: OLDEST) { nodes { action subject author authorId input } } }"""
    )
    log = found["auditLog"]["nodes"]
    assert [(entry["action"], entry["subject"]) for entry in log] == [
        ("savePlant", "Hill"),
        ("saveWebhook", "Hook"),
        ("importFile", "a.csv"),
        ("deletePlant", "Hill"),
    ]
    assert {(e["author"], e["authorId"]) for e in log} == {("test", found["viewer"]["token"]["id"])}
    assert (log[0]["input"]["latitude"], "secret" in str(log)) == (37.2, False)
    assert found["plants"]["totalCount"] == 0


def test_a_later_change_of_one_size_keeps_an_earlier_change_of_another(client, plant):
    new = {"plant": plant, "name": "A", "kind": "INVERTER", "dcKw": 10, "acKw": 8}
    id = client.change("saveEquipment", "equipment { id }", **new)["equipment"]["id"]
    client.change("saveEquipment", id=id, dcKw=12, sizesFrom="2022-01-01")
    client.change("saveEquipment", id=id, acKw=9, sizesFrom="2021-01-01")
    sizes = client.read(id, "Equipment", "capacities { dcKw acKw }")["capacities"]
    assert [tuple(size.values()) for size in sizes] == [(10, 8), (10, 9), (12, 9)]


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
