"""What the plant adds to a file's channels: the kinds of equipment, and its ratings."""

from datetime import UTC, datetime

import pytest

from sunwarden.assets.plant_file import read_plant_file
from sunwarden.intake.batches import ChannelReadings, push_batch
from sunwarden.intake.plant_files import load_plant_file
from sunwarden.intake.pushes import push_file
from support.files import CASES

TIMES = [datetime(2024, 6, 1, 10, minute, tzinfo=UTC) for minute in (0, 15)]


def kinds(owner, plant):
    with owner.tenant():
        return dict(plant.equipment.exclude(name="plant").values_list("name", "kind"))


def text(*headers, value=1):
    rows = [[f"{time:%F %R}", *[str(value)] * len(headers)] for time in TIMES]
    return "".join(",".join(row) + "\n" for row in [["time", *headers], *rows])


def push(owner, plant, *channels, value=1):
    with owner.tenant():
        return push_batch(plant, [ChannelReadings(name, TIMES, [value] * 2) for name in channels])


def test_equipment_with_only_the_weather_is_a_weather_station(owner):
    plant = owner.plant(equipment=[{"name": "Mast", "kind": "inverter"}])
    headers = [
        "WS.poa_irradiance [W/m2]",
        "Mast.ghi [W/m2]",
        "A.ac_power [kW]",
        "A.poa_irradiance [W/m2]",
        "A/S1.module_temperature [°C]",
        "A/Cell.poa_irradiance [W/m2]",
        "String 7.dc_current [A]",
        "B.dc_power [kW]",
    ]
    owner.upload(plant, text(*headers))
    assert kinds(owner, plant) == {
        "WS": "weather_station",
        "Mast": "inverter",
        "A": "inverter",
        "A/S1": "string",
        "A/Cell": "weather_station",
        "String 7": "string",
        "B": "inverter",
    }


def test_a_later_push_can_show_a_station_to_be_an_inverter(owner):
    plant = owner.plant()
    push(owner, plant, *(f"{name}.module_temperature [°C]" for name in "ABC"))
    assert set(kinds(owner, plant).values()) == {"weather_station"}
    push(owner, plant, "A.ac_power [kW]", "B/S1.dc_current [A]")
    push(owner, plant, "A.air_temperature [°C]")
    expected = {"A": "inverter", "B": "inverter", "B/S1": "string", "C": "weather_station"}
    assert kinds(owner, plant) == expected


def test_a_station_that_is_stored_as_an_inverter_is_corrected_by_its_next_readings(owner):
    plant = owner.plant()
    push(owner, plant, "WS.ghi [W/m2]")
    with owner.tenant():
        plant.equipment.filter(name="WS").update(kind="inverter")
    push(owner, plant, "WS.ghi [W/m2]")
    assert kinds(owner, plant) == {"WS": "weather_station"}


def load_case(owner, name):
    with owner.tenant():
        return load_plant_file(read_plant_file(CASES / f"{name}.toml")).plant


def test_strings_are_stored_under_their_inputs(owner):
    found = kinds(owner, load_case(owner, "inputs-with-one-or-two-strings"))
    assert list(found.values()).count("mppt") == 6
    strings = {name.removeprefix("AB12345/") for name, kind in found.items() if kind == "string"}
    assert strings == {f"PV{(n + 1) // 2}/Str{n}" for n in (1, 2, 3, 4, 5, 6, 7, 9, 11)}


def test_output_that_is_held_to_a_limit_in_percent_raises_no_alarm(owner):
    plant = load_case(owner, "negative-price-limit-percent")
    assert max(owner.values(plant, "plant.power_limit").values()) == 30
    assert [alarm for alarm in owner.alarms(plant) if alarm.severity != "info"] == []


def test_a_limit_in_percent_is_of_the_rating_on_its_day(owner):
    plant = owner.plant(
        timezone="Asia/Tokyo",
        equipment=[
            {"name": "A", "kind": "inverter", "ac_kw": 10, "dc_kw": 12},
            {"name": "B", "kind": "inverter", "ac_kw": 30},
        ],
        change=[{"date": "2024-06-02", "equipment": "A", "ac_kw": 20}],
    )
    rows = "2024-06-01 23:45,60,500\n2024-06-02 00:00,60,500\n"
    owner.upload(plant, "time,A.power_limit [%],plant.power_limit [0.1 %]\n" + rows)
    assert list(owner.values(plant, "A.power_limit").values()) == [6, 12]
    assert list(owner.values(plant, "plant.power_limit").values()) == [20, 25]


@pytest.mark.parametrize("as_file", [True, False])
def test_a_pushed_limit_in_percent_needs_a_rating_and_spares_the_other_readings(owner, as_file):
    plant = owner.plant(equipment=[{"name": "A", "kind": "inverter", "dc_kw": 8}])
    channels = ["A.power_limit [%]", "B.power_limit [%]", "B.ac_power [kW]"]
    if as_file:
        (path := owner.folder / "push.csv").write_text(text(*channels, value=25))
        with owner.tenant():
            warnings = push_file(plant, path)["warnings"]
    else:
        warnings = push(owner, plant, *channels, value=25).warnings
    assert list(owner.values(plant, "A.power_limit").values()) == [2, 2]
    assert owner.count(plant) == 4
    assert "rating that is not known: 'B.power_limit'" in " ".join(warnings)
