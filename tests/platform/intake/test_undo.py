import pytest

from sunwarden.errors import InputError
from sunwarden.intake.journal import undo_import
from support.files import producing, table

POWER = "A.ac_power [kW]"


def undo(owner, record, **options):
    with owner.tenant():
        undo_import(record, **options)


@pytest.mark.parametrize("minutes", [5, 15, 60])
def test_undo_puts_back_what_was_replaced_and_removes_what_was_added(owner, minutes):
    plant = owner.plant()
    owner.upload(plant, table({POWER: lambda t: -9999 if t.hour == 13 else t.hour}))
    before = owner.readings(plant, "A.ac_power")
    columns = {POWER: lambda t: 7, "Typo/S1.dc_current [A]": lambda t: 1}
    undo(owner, owner.upload(plant, table(columns, "2024-06-01 12:00", minutes=minutes)))
    assert owner.readings(plant, "A.ac_power") == before
    with owner.tenant():
        assert sorted(plant.equipment.values_list("name", flat=True)) == ["A", "plant"]


def test_undo_leaves_later_readings_of_the_same_day(owner):
    plant = owner.plant()
    morning = owner.upload(plant, table({POWER: lambda t: 1}, days=0.5))
    owner.upload(plant, table({POWER: lambda t: 2}, "2024-06-01 12:00", days=0.5))
    undo(owner, morning)
    assert list(owner.values(plant, "A.ac_power").values()) == [2] * 48


def test_undo_is_refused_once_later_readings_have_replaced_its_own(owner):
    plant = owner.plant()
    first = owner.upload(plant, table({POWER: lambda t: 1}, days=2))
    owner.upload(plant, table({POWER: lambda t: 2}, days=0.5))
    with pytest.raises(InputError, match="Later readings have replaced"):
        undo(owner, first)
    assert owner.count(plant) == 192
    undo(owner, first, force=True)
    assert owner.count(plant) == 0
    with pytest.raises(InputError, match="is undone"):
        undo(owner, first)


def test_undo_withdraws_the_alarm_that_the_import_caused(owner):
    plant = owner.plant()
    owner.upload(plant, table({POWER: producing(9), "B.ac_power [kW]": producing(9)}, days=3))
    wrong = owner.upload(plant, table({POWER: producing(0)}, "2024-06-02"))
    assert [alarm.kind for alarm in owner.alarms(plant)] == ["outage"]
    undo(owner, wrong)
    assert owner.alarms(plant) == []
