"""The register, and replacements: in a plant file, through the API and in the console."""

import io
import zipfile

import pytest

from sunwarden.analysis.status import status_of
from sunwarden.assets.models import Plant, Replacement
from sunwarden.data_lifecycle.exports import write_archive
from sunwarden.errors import InputError
from sunwarden.utils.ids import public_id
from support.browser import words_of
from support.files import producing, table

UNIT = "{ maker model serial warrantyEnd acKw }"
REGISTER = f"""name maker model serial warrantyEnd acKw aliases
  replacements {{ day note oldUnit {UNIT} newUnit {UNIT} }}"""
OLD = {"maker": "SMA", "model": "STP 10", "serial": "A123", "warrantyEnd": "2029-05-01", "acKw": 10}
EQUIPMENT = """
address = "1 Sun Street\\n8000 Faro"
contact = "Ana <b>Silva</b>, +351 912 345 678"
[[equipment]]
name = "INV1"
kind = "inverter"
ac_kw = 10
maker = "SMA"
model = "STP 10"
serial = "A123"
warranty_end = 2029-05-01
"""
SWAP = """
[[replacement]]
date = 2024-06-03
equipment = "INV1"
serial = "B456"
ac_kw = 12
note = "Lightning"
"""


def inverter(client, plant, fields=REGISTER):
    found = client.read(public_id(plant), "Plant", f"equipment {{ nodes {{ {fields} }} }}")
    return found["equipment"]["nodes"][0]


def test_a_plant_file_records_a_replacement_once_and_takes_it_back(owner, client):
    plant = owner.load(EQUIPMENT + SWAP).plant
    new = OLD | {"serial": "B456", "warrantyEnd": None, "acKw": 12}
    swap = {"day": "2024-06-03", "note": "Lightning", "oldUnit": OLD, "newUnit": new}
    replaced = new | {"name": "INV1", "aliases": ["A123"], "replacements": [swap]}
    assert inverter(client, plant) == replaced
    owner.wait(plant)
    assert owner.load(EQUIPMENT + SWAP).changes == []
    # The table may as well describe the new unit, and a new model alone needs no analysis.
    described = EQUIPMENT.replace("A123", "B456").replace("warranty_end = 2029-05-01", "")
    assert owner.load(described + SWAP).changes == []
    with owner.tenant():
        owner.load(described.replace("STP 10", "STP 12") + SWAP)
        assert status_of(plant).is_current
    [corrected] = inverter(client, plant)["replacements"]
    assert (corrected["oldUnit"]["model"], corrected["newUnit"]["model"]) == ("STP 10", "STP 12")

    assert "Removed the replacement of INV1 on 2024-06-03." in owner.load(EQUIPMENT).changes
    assert inverter(client, plant) == OLD | {"name": "INV1", "aliases": [], "replacements": []}
    for old, wrong, message in (("INV1", "INV9", "not declared"), ("2024", "2999", "future")):
        with pytest.raises(InputError, match=message):
            owner.load(EQUIPMENT + SWAP.replace(old, wrong))


def test_a_plant_file_joins_the_units_that_files_had_listed_apart(owner, client):
    plant = owner.plant()
    columns = {
        "A123.ac_power [kW]": producing(8, ("06-03", "07", None)),
        "B456.ac_power [kW]": producing(8, ("06", "06-03", None)),
    }
    owner.upload(plant, table(columns, start="2024-06-02", days=2, minutes=60))
    assert owner.load(EQUIPMENT + SWAP).changes[:2] == [
        "Merged A123 into INV1.",
        "Merged B456 into INV1.",
    ]
    assert len(owner.values(plant, "INV1.ac_power")) == 48
    assert owner.load(EQUIPMENT + SWAP).changes == []


def test_a_replacement_is_recorded_afterwards_in_the_console(owner, client, signed_in):
    plant = owner.load(EQUIPMENT).plant
    columns = {
        "A123.ac_power [kW]": producing(8, ("06-02 10:00", "06-03", 0), ("06-03", "07", None)),
        "B456.ac_power [kW]": producing(8, ("06", "06-03", None)),
        "INV2.ac_power [kW]": producing(8),
    }
    owner.upload(plant, table(columns, days=4, minutes=60))
    id = client.read(public_id(plant), "Plant", 'equipment(filter: {name: "INV1"}) {nodes {id}}')
    id = id["equipment"]["nodes"][0]["id"]
    typed = {"date": "2024-06-03", "serial": "B456", "warranty_end": "2034-06-03", "note": "Fire"}
    page = words_of(signed_in.fill_in(f"/equipment/{id}/replace", **typed))
    assert "Merged B456 into INV1." in page
    assert "SMA STP 10, serial B456 · under warranty until 3 Jun 2034" in page
    assert "3 Jun 2024 SMA STP 10, serial A123 10.0 kW AC Warranty until 1 May 2029" in page
    assert client.refusal("replaceEquipment", id=id, date="2024-06-03") == ("invalid", "date")

    [alarm] = owner.alarms(plant)
    assert (alarm.kind, f"{alarm.ended_at:%m-%d}") in {("outage", "06-02"), ("outage", "06-03")}
    page = words_of(signed_in.get(f"/alarms/{public_id(alarm)}"))
    assert "serial A123 · under warranty until 1 May 2029 · replaced on 3 Jun 2024" in page
    site = "Site. 1 Sun Street, 8000 Faro · Contact. Ana <b>Silva</b>, +351 912 345 678"
    assert site in page
    assert site in words_of(signed_in.get(f"/plants/{public_id(plant)}"))
    assert "serial B456" in words_of(signed_in.get(f"/plants/{public_id(plant)}/equipment"))

    # The file still describes the old unit, and files may use either serial number.
    assert owner.load(EQUIPMENT).changes == []
    late = {"A123.dc_power [kW]": producing(9), "B456.dc_voltage [V]": producing(600)}
    owner.upload(plant, table(late, start="2024-06-04", minutes=60))
    assert owner.values(plant, "INV1.dc_power")
    assert owner.values(plant, "INV1.dc_voltage")

    # One that is entered late, for an earlier day, goes before it.
    earlier = {"id": id, "date": "2024-01-10", "serial": "A123", "oldSerial": "Z001"}
    first = client.change("replaceEquipment", "replacement { id }", **earlier)["replacement"]["id"]
    units = "replacements { id oldUnit { serial } newUnit { serial } }"
    swaps = client.read(id, "Equipment", units)["replacements"]
    serials = [(each["oldUnit"]["serial"], each["newUnit"]["serial"]) for each in swaps]
    assert serials == [("Z001", "A123"), ("A123", "B456")]
    client.change("deleteReplacement", id=first)
    assert "Removed." in words_of(signed_in.fill_in(f"/replacements/{swaps[1]['id']}/remove"))
    assert client.read(id, "Equipment", "serial warrantyEnd replacements { id }") == {
        "serial": "A123",
        "warrantyEnd": "2029-05-01",
        "replacements": [],
    }
    log = client.query("{ auditLog { nodes { action subject } } }")["auditLog"]["nodes"]
    assert {"action": "replaceEquipment", "subject": "INV1"} in log


def test_the_contact_is_exported_and_goes_with_its_plant(owner, client):
    def exported():
        with owner.tenant():
            write_archive(content := io.BytesIO(), lambda _: None)
        with zipfile.ZipFile(content) as archive:
            return {name for name in archive.namelist() if b"912 345" in archive.read(name)}

    plant = owner.load(EQUIPMENT + SWAP).plant
    assert "tables/assets_plant.jsonl" in exported()
    client.change("savePlant", id=public_id(plant), contact="Rui, +351 912 345 000")
    client.change("deletePlant", id=public_id(plant), name=plant.name)
    assert exported() == set()
    with owner.tenant():
        assert not Plant.objects.exists()
        assert not Replacement.objects.exists()
