import base64
import io

import xlsxwriter


def names(page):
    return [node["name"] for node in page["nodes"]]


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


def test_a_later_change_of_one_size_keeps_an_earlier_change_of_another(client, plant):
    new = {"plant": plant, "name": "A", "kind": "INVERTER", "dcKw": 10, "acKw": 8}
    id = client.change("saveEquipment", "equipment { id }", **new)["equipment"]["id"]
    client.change("saveEquipment", id=id, dcKw=12, sizesFrom="2022-01-01")
    client.change("saveEquipment", id=id, acKw=9, sizesFrom="2021-01-01")
    sizes = client.read(id, "Equipment", "capacities { dcKw acKw }")["capacities"]
    assert [tuple(size.values()) for size in sizes] == [(10, 8), (10, 9), (12, 9)]


def test_a_list_is_read_from_the_sheet_that_is_named(client, plant):
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        for name in ("East", "West"):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, ("name", "kind", "serial", "aliases"))
            sheet.write_row(1, 0, (name, "inverter", "0123", "WR 1; WR-1"))
    file = {"name": "list.xlsx", "base64": base64.b64encode(content.getvalue()).decode()}
    shown = "equipment { name serial aliases }"
    found = client.change("importEquipment", shown, plant=plant, file=file, sheet="West")
    assert found["equipment"] == [{"name": "West", "serial": "0123", "aliases": ["WR 1", "WR-1"]}]
