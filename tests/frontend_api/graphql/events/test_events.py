import pytest

from sunwarden.events.categories import CodeTable
from sunwarden.utils.ids import public_id
from support.owner import nodes

LOG = """Time;Device;Code;Message
13.06.2024 10:00:07;inv1;2062;Low insulation resistance
13.06.2024 10:00:07;INV1;777;Störung
13.06.2024 11:30:00;INV9;3;Grid undervoltage
Total;;;3
"""
EVENTS = """{ plants(first: 5) { edges { node { equipment { edges { node {
    events { edges { node { time code category } } } } } } } } } }"""


def categories(client):
    [plant] = nodes(client.query(EVENTS)["plants"])
    return {
        event["code"]: event["category"] for event in nodes(nodes(plant["equipment"])[0]["events"])
    }


def test_events_are_shown_with_their_equipment_and_follow_the_code_table(owner, client):
    plant = owner.plant(equipment=[{"name": "INV1", "kind": "inverter"}])
    for _ in range(2):
        report = client.request("POST", f"/plants/{public_id(plant)}/events", content=LOG).json()
    assert "'INV9'" in report["warnings"][0]
    assert report["set_aside"] == [{"reason": "no valid time", "count": 1, "rows": [5]}]
    with owner.tenant():
        assert plant.events.count() == 3
    assert categories(client) == {"2062": "INSULATION", "777": "OTHER"}

    answer = client.query(
        'mutation { setEventCode(input: {code: "777", category: FAN}) { eventCode { id } } }'
    )
    assert categories(client)["777"] == "FAN"
    delete = "mutation($id: ID!) { deleteEventCode(input: {id: $id}) { errors { code } } }"
    client.query(delete, id=answer["setEventCode"]["eventCode"]["id"])
    assert categories(client)["777"] == "OTHER"


def test_a_plant_file_brings_events_and_codes(owner, client):
    (owner.folder / "events.csv").write_text(LOG, "cp1252")
    text = (
        '[[equipment]]\nname = "INV1"\nkind = "inverter"\n[[event_source]]\nfile = "events.csv"\n'
    )
    owner.load(text + '[event_codes]\n"störung" = "fuse"')
    assert categories(client)["777"] == "FUSE"
    owner.load(text)
    assert categories(client)["777"] == "OTHER"


@pytest.mark.parametrize(
    ("message", "category"),
    [
        ("DC Arc Fault", "arc"),
        ("Isolationsfehler", "insulation"),
        ("Abnormal residual current", "leakage"),
        ("String fuse blown", "fuse"),
        ("Lüfter defekt", "fan"),
        ("Derating due to over-temperature", "derating"),
        ("Overtemperature", "overheating"),
        ("segnala disturbo Rete_evento_40", "grid"),
        ("Archive search failed", "other"),
        ("Netzwerkfehler", "other"),
    ],
)
def test_the_usual_words(owner, message, category):
    plant = owner.plant()
    with owner.tenant():
        assert CodeTable(plant).category_of("", message) == category
