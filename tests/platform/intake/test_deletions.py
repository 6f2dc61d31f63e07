import pytest

from sunwarden.tenants.models import Role
from sunwarden.utils.ids import public_id
from support.browser import words_of
from support.files import producing, table

HOUR = {"start": "2024-06-01T12:00Z", "end": "2024-06-01T13:00Z"}
CHANNELS = ("A.ac_power [kW]", "A/S1.dc_current [A]", "B.ac_power [kW]")


def delete(client, plant, **given):
    done = client.change(
        "deleteReadings", "import { id deletedReadings }", plant=public_id(plant), **given
    )
    return done["import"]


@pytest.fixture
def plant(owner):
    owner.upload(plant := owner.plant(), table(dict.fromkeys(CHANNELS, producing(5))))
    return plant


def test_an_operator_deletes_a_range_of_some_channels(owner, client, stack, plant):
    with owner.tenant():
        inverter = public_id(plant.equipment.get(name="A"))
    operator = owner.client(stack.port, Role.OPERATOR)
    choices = [{"equipment": inverter, "quantity": "DC_CURRENT"}, {"equipment": inverter}, {}]
    assert [delete(operator, plant, **HOUR, **c)["deletedReadings"] for c in choices] == [4] * 3
    assert [time for time in owner.values(plant, "A.ac_power") if "11:40" < time[6:] < "13:10"] == [
        "06-01 11:45",
        "06-01 13:00",
    ]
    [entry] = client.query("{ auditLog(first: 1) { nodes { action subject } } }")["auditLog"][
        "nodes"
    ]
    assert entry == {
        "action": "deleteReadings",
        "subject": "Deletion of all readings from 2024-06-01 12:00 until 2024-06-01 13:00",
    }


def test_results_follow_a_deletion_and_its_undoing(owner, client):
    plant = owner.plant()
    columns = {CHANNELS[0]: producing(9, ("06-03 10:00", "07", 0)), CHANNELS[2]: producing(9)}
    owner.upload(plant, table(columns, days=3))
    assert [alarm.kind for alarm in owner.alarms(plant)] == ["outage"]
    done = delete(client, plant, start="2024-06-03T00:00Z", end="2030-01-01T00:00Z")
    assert (owner.count(plant), owner.alarms(plant)) == (2 * 192, [])
    client.change("undoImport", id=done["id"])
    assert owner.count(plant) == 3 * 192
    assert [alarm.kind for alarm in owner.alarms(plant)] == ["outage"]


def test_a_days_total_goes_by_the_plants_midnight(owner, client):
    plant = owner.plant(timezone="Asia/Tokyo")
    owner.upload(plant, "date,A.energy [kWh]\n2024-06-01,7\n2024-06-02,5\n2024-06-03,6\n")
    delete(client, plant, start="2024-06-02T00:00+09:00", end="2024-06-02T01:00+09:00")
    assert list(owner.values(plant, "A.energy").values()) == [7, 6]


def test_a_deletion_that_makes_no_sense_is_refused(owner, client, plant):
    with owner.tenant():
        elsewhere = public_id(owner.plant(name="Other").equipment.get())
    for wrong, field in [
        ({"end": "2024-06-01T11:00Z"}, "end"),
        ({"start": "2024-06-01T12:00"}, "start"),
        ({"equipment": elsewhere}, "equipment"),
        ({"quantity": "GHI"}, None),
    ]:
        given = {"plant": public_id(plant)} | HOUR | wrong
        assert client.refusal("deleteReadings", **given) == ("invalid", field)
    with owner.tenant():
        assert (owner.count(plant), plant.imports.count()) == (3 * 96, 1)


def test_the_console_deletes_and_lists_it(owner, signed_in, plant):
    hour = {name: time.removesuffix("Z") for name, time in HOUR.items()}
    page = words_of(signed_in.fill_in(f"/plants/{public_id(plant)}/data/delete", **hour))
    assert "Readings deleted: 12." in page
    assert "12 readings taken out" in page
