from datetime import UTC, datetime

import pytest

from sunwarden.alarms import actions
from sunwarden.errors import InputError
from sunwarden.intake.deletions import delete_readings
from sunwarden.intake.equipment_merges import merge_equipment
from sunwarden.intake.undo import undo_import
from sunwarden.utils.ids import public_id
from support.curves import as_csv, traced
from support.files import producing, table

LOG = "time,device,code,message\n2024-06-02 10:05,{},17,fan fault\n"


def power(*names, kw=5, **options):
    return table({f"{name}.ac_power [kW]": producing(kw) for name in names}, **options)


def item(owner, plant, name):
    with owner.tenant():
        return plant.equipment.get(name=name)


def names(owner, plant):
    with owner.tenant():
        return {i.name: i.all_aliases for i in plant.equipment.exclude(parent=None)}


def merge(owner, plant, other, kept, **more):
    with owner.tenant():
        merge_equipment(item(owner, plant, other), item(owner, plant, kept), **more)


def days(owner, plant, name="A"):
    return sorted({int(time[3:5]) for time in owner.values(plant, f"{name}.ac_power")})


def declared(name, more=""):
    return f'[[equipment]]\nname = "{name}"\nkind = "inverter"\n{more}\n'


def test_every_way_in_knows_aliases_and_serial_numbers(owner, client):
    string = {"name": "A/S1", "kind": "string", "module": "REC275PE", "modules": 1}
    inverter = {"name": "A", "kind": "inverter", "serial": "X9", "aliases": ["WR 1"]}
    plant = owner.plant(equipment=[inverter, string, string | {"name": "A/S2"}])
    id, a = public_id(plant), public_id(item(owner, plant, "A"))
    client.change("saveEquipment", id=a, name="Roof")
    for day, name in enumerate(["a", "WR 1", "X9"], 1):
        owner.upload(plant, power(name, start=f"2024-06-0{day}"))
        owner.upload(plant, table({f"{name}/S1.dc_current [A]": producing(8)}))
        client.change("importEvents", plant=id, file={"text": LOG.format(name)})
    pushed = {"channel": "WR 1/S3.dc_current [A]", "times": ["2024-06-04T10:00Z"], "values": [1]}
    client.change("pushReadings", plant=id, channels=[pushed])
    curve = {"text": as_csv(traced(modules=1), "String ID,WR 1/S2\n")}
    made = client.change("uploadCurves", "curves { equipment { name } }", equipment=a, file=curve)
    assert made["curves"] == [{"equipment": {"name": "A/S2"}}]
    assert names(owner, plant) == {"Roof": ["WR 1", "A"], "A/S1": [], "A/S2": [], "Roof/S3": []}
    assert days(owner, plant, "Roof") == [1, 2, 3]
    assert client.read(a, "Equipment", "events { totalCount }")["events"]["totalCount"] == 1


def test_one_file_may_have_a_device_under_two_names_unless_they_disagree(owner):
    plant = owner.plant(equipment=[{"name": "A", "kind": "inverter", "aliases": ["B"]}])
    old, new = producing(5, ("06-02", "07", 0)), producing(6, ("06", "06-02", None))
    owner.upload(plant, table({"A.ac_power [kW]": old, "B.ac_power [kW]": new}, days=2))
    values = owner.values(plant, "A.ac_power")
    assert (values["06-01 12:30"], values["06-02 12:30"]) == (5, 6)
    with pytest.raises(InputError, match="are one channel"):
        owner.upload(plant, table({"A.ac_power [kW]": old, "B.ac_power [kW]": producing(6)}))


def test_names_can_still_be_swapped_but_a_stated_alias_is_taken(owner, client):
    owner.upload(plant := owner.plant(), power("A", "B"))
    a, b = (public_id(item(owner, plant, name)) for name in "AB")
    for id, name in ((a, "spare"), (b, "A"), (a, "B")):
        client.change("saveEquipment", id=id, name=name)
    assert names(owner, plant) == {"B": ["spare"], "A": []}
    client.change("saveEquipment", id=a, aliases=["WR 1"])
    assert client.refusal("saveEquipment", id=b, name="wr 1") == ("invalid", "name")
    for taken in ("WR 1", "B", "plant"):
        assert client.refusal("saveEquipment", id=b, aliases=[taken]) == ("invalid", "aliases")


def test_a_plant_file_renames_merges_and_refuses_by_its_aliases(owner):
    plant = owner.load(declared("A")).plant
    owner.upload(plant, power("A", days=2))
    owner.upload(plant, power("B", start="2024-06-02", days=2))
    owner.upload(plant, power("C", kw=6))
    id = item(owner, plant, "A").id
    with pytest.raises(InputError, match="seem to be two devices"):
        owner.load(declared("A", 'aliases = ["C"]'))
    with pytest.raises(InputError, match="'C' cannot be an alias of 'A', since it is the name"):
        owner.load(declared("A", 'aliases = ["C"]') + declared("C"))
    text = declared("Roof", 'aliases = ["A", "B"]')
    assert owner.load(text).changes[0] == "Merged B into Roof."
    assert owner.load(text).changes == []
    assert (item(owner, plant, "Roof").id, days(owner, plant, "Roof")) == (id, [1, 2, 3])
    owner.load(declared("Roof", 'aliases = ["A"]'))
    assert names(owner, plant) == {"Roof": ["A"], "C": []}


def test_a_plant_file_from_before_a_rename_creates_nothing(owner, client):
    plant = owner.load(declared("A")).plant
    client.change("saveEquipment", id=public_id(item(owner, plant, "A")), name="Roof")
    owner.load(declared("A"))
    assert names(owner, plant) == {"Roof": ["A"]}


@pytest.mark.parametrize(("undone", "left"), [(0, [2, 3]), (1, [1, 2])])
def test_either_import_can_be_undone_after_a_merge(owner, undone, left):
    plant = owner.plant()
    imports = [
        owner.upload(plant, power("A", "C", days=2)),
        owner.upload(plant, power("B", "C", start="2024-06-02", days=2)),
    ]
    merge(owner, plant, "B", "A")
    assert owner.count(plant) == 2 * 3 * 96
    with owner.tenant():
        undo_import(imports[undone])
    assert days(owner, plant) == days(owner, plant, "C") == left
    assert owner.count(plant) == 2 * 2 * 96


def test_a_merge_keeps_the_readings_whose_double_was_deleted(owner, client):
    plant = owner.plant()
    client.request("POST", f"/plants/{public_id(plant)}/readings", content=power("A", days=2))
    second = owner.upload(plant, power("B", start="2024-06-02", days=2, kw=6))
    with owner.tenant():
        start, end = (datetime(2024, 6, day, tzinfo=UTC) for day in (2, 3))
        delete_readings(plant, start, end, item(owner, plant, "B"))
    merge(owner, plant, "B", "A")
    values = owner.values(plant, "A.ac_power")
    assert [values[f"06-0{day} 12:30"] for day in (1, 2, 3)] == [5, 5, 6]
    with owner.tenant():
        undo_import(second)
    assert days(owner, plant) == [1, 2]


def test_a_merge_takes_along_parts_alarms_events_and_curves(owner, client):
    strings = [{"name": f"{n}/S1", "kind": "string", "modules": 1} for n in "AB"]
    plant = owner.plant(module="REC275PE", equipment=strings)
    owner.upload(plant, power("A", "C", "D", days=3))
    dead = {"B.ac_power [kW]": producing(5, ("06-05 10:00", "07", 0))}
    later = dead | {f"{name}.ac_power [kW]": producing(5) for name in "CD"}
    owner.upload(plant, table(later, start="2024-06-03", days=4))
    owner.upload(plant, table({"B/S2.dc_voltage [V]": producing(600)}, start="2024-06-03"))
    for name in "AB":
        client.change("importEvents", plant=public_id(plant), file={"text": LOG.format(name)})
        string = public_id(item(owner, plant, f"{name}/S1"))
        for seed in (1, ord(name)):
            client.change(
                "uploadCurves", equipment=string, file={"text": as_csv(traced(seed, modules=1))}
            )
    before = {alarm.kind: alarm for alarm in owner.alarms(plant)}
    assert {"no_data", "outage"} <= before.keys()
    with owner.tenant():
        actions.comment(before["outage"], "Ana", "Fuse ordered")
    a, b = (public_id(item(owner, plant, name)) for name in "AB")
    client.change("mergeEquipment", id=b, into=a)

    after = {alarm.kind: alarm for alarm in owner.alarms(plant)}
    assert "no_data" not in after
    assert names(owner, plant) == {"A": ["B"], "A/S1": ["B/S1"], "B/S2": [], "C": [], "D": []}
    with owner.tenant():
        assert (after["outage"].id, after["outage"].equipment.name) == (before["outage"].id, "A")
        assert after["outage"].events.filter(text="Fuse ordered").exists()
        assert item(owner, plant, "B/S2").parent.name == "A"
        assert (plant.events.count(), item(owner, plant, "A/S1").curves.count()) == (1, 3)
    log = client.query("{ auditLog(first: 1) { nodes { action } } }")["auditLog"]
    assert log["nodes"] == [{"action": "mergeEquipment"}]
    assert client.refusal("mergeEquipment", id=b, into=a) == ("not_found", "id")


def test_what_cannot_be_merged(owner, client):
    plant = owner.plant(equipment=[{"name": "M", "kind": "meter"}])
    owner.upload(plant, power("A", "A/S1"))
    owner.upload(plant, power("B", kw=6))
    owner.upload(other := owner.plant(name="Other"), power("A"))
    ids = {name: public_id(item(owner, plant, name)) for name in ("A", "A/S1", "B", "M", "plant")}
    for id in (*(ids[n] for n in ("A", "A/S1", "M", "plant")), public_id(item(owner, other, "A"))):
        assert client.refusal("mergeEquipment", id=id, into=ids["A"]) == ("invalid", "into")
    assert client.refusal("mergeEquipment", id=ids["B"], into=ids["A"]) == ("invalid", "force")
    client.change("mergeEquipment", id=ids["B"], into=ids["A"], force=True)
    assert owner.values(plant, "A.ac_power")["06-01 12:30"] == 6


def test_a_merge_changes_no_stated_role(owner):
    meters = [{"name": "PV", "kind": "meter"}, {"name": "POC", "kind": "meter", "role": "grid"}]
    plant = owner.plant(equipment=[*meters, {"name": "A", "kind": "inverter"}])
    with pytest.raises(InputError, match="grid meter 'POC' cannot be merged into the production"):
        merge(owner, plant, "POC", "PV")
    head = "time,Netz.ac_power [kW],Consumption.ac_power [kW]"
    owner.upload(plant, f"{head}\n2024-06-01 12:00,1,2\n2024-06-01 12:15,2,3\n")
    # Their roles were guessed from their names.
    merge(owner, plant, "Netz", "PV")
    merge(owner, plant, "Consumption", "A")
    with owner.tenant():
        roles = dict(plant.equipment.exclude(parent=None).values_list("name", "role"))
    assert roles == {"PV": "", "POC": "grid", "A": ""}
