from datetime import UTC, datetime, timedelta

import pytest

from sunwarden.errors import InputError
from sunwarden.intake.batches import ChannelReadings, push_batch
from sunwarden.intake.models import Import
from sunwarden.intake.undo import undo_import
from sunwarden.utils.ids import public_id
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


def test_undo_keeps_the_later_readings_that_replaced_its_own(owner):
    plant = owner.plant()
    first = owner.upload(plant, table({POWER: lambda t: 1}, days=2))
    second = owner.upload(plant, table({POWER: lambda t: 2}, days=0.5))
    undo(owner, first)
    assert list(owner.values(plant, "A.ac_power").values()) == [2] * 48
    undo(owner, second)
    assert owner.count(plant) == 0
    with pytest.raises(InputError, match="is undone"):
        undo(owner, first)


def test_undo_keeps_what_a_later_file_repeated(owner):
    plant = owner.plant()
    first, _ = (owner.upload(plant, table({POWER: producing(5)}, days=days)) for days in (1, 2))
    undo(owner, first)
    assert owner.count(plant) == 192


def push(owner, plant, time, value):
    with owner.tenant():
        push_batch(plant, [ChannelReadings(POWER, [time], [value])])


def test_pushes_are_journalled_only_where_an_undo_needs_them(owner):
    plant = owner.plant()
    record = owner.upload(plant, table({POWER: lambda t: 1}))
    with owner.tenant():
        Import.objects.update(finished_at=datetime.now(UTC) - timedelta(days=2))
    for day in (1, 2):
        push(owner, plant, datetime(2024, 6, day, 12, tzinfo=UTC), 1)
    with owner.tenant():
        assert [entry.day.day for entry in plant.undo_entries.filter(made_by=None)] == [1]
    undo(owner, record)
    assert owner.values(plant, "A.ac_power") == {"06-01 12:00": 1, "06-02 12:00": 1}
    with owner.tenant():
        assert not plant.undo_entries.exists()


def test_a_push_gives_up_the_step_that_it_took_from_the_undone_file(owner):
    plant = owner.plant()
    owner.upload(plant, table({POWER: lambda t: 1}, minutes=15))
    wrong = owner.upload(plant, table({POWER: lambda t: 1}, "2024-06-02", minutes=60))
    push(owner, plant, datetime(2024, 6, 5, 12, tzinfo=UTC), 1)
    undo(owner, wrong)
    push(owner, plant, datetime(2024, 6, 6, 12, tzinfo=UTC), 1)
    pushed = owner.readings(plant, "A.ac_power", "2024-06-02T00:00Z")
    assert [reading.step_seconds for reading in pushed] == [900, 900]


@pytest.mark.parametrize("first_wrong_day", ["2024-06-04", "2024-06-20"])
def test_the_loss_per_day_goes_back_after_undoing_later_days(owner, client, first_wrong_day):
    plant = owner.plant(tariff=0.1, currency="EUR")

    def columns(peak):
        return {
            POWER: producing(peak, ("06-02 10:00", "07", 0)),
            "B.ac_power [kW]": producing(peak),
        }

    def loss():
        owner.wait(plant)
        return client.read(public_id(plant), "Plant", "lostMoneyPerDay")["lostMoneyPerDay"]

    owner.upload(plant, table(columns(5), days=3))
    before = loss()
    wrong = owner.upload(plant, table(columns(12), first_wrong_day, days=8))
    assert loss() > 1.5 * before
    undo(owner, wrong)
    assert loss() == before


def test_undo_withdraws_the_alarm_that_the_import_caused(owner):
    plant = owner.plant()
    owner.upload(plant, table({POWER: producing(9), "B.ac_power [kW]": producing(9)}, days=3))
    wrong = owner.upload(plant, table({POWER: producing(0)}, "2024-06-02"))
    assert [alarm.kind for alarm in owner.alarms(plant)] == ["outage"]
    undo(owner, wrong)
    assert owner.alarms(plant) == []
