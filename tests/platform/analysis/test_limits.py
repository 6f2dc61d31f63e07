"""Export limits, batteries and prices, from the file to the alarm."""

from math import sin

import pytest

from sunwarden.alarms.fault_types import advice_for
from sunwarden.assets.layout import Layout
from sunwarden.assets.plant_edits import edit_plant
from sunwarden.performance.hints import hints
from sunwarden.utils.ids import public_id
from sunwarden_api.cli.result import result_of
from support.files import bell, table
from support.reports import claim, pdf_text

INVERTER = {"name": "A", "kind": "inverter", "dc_kw": 10}
SENSOR = {"plant.poa_irradiance [W/m2]": lambda t: 1000 * bell(t)}


def test_a_plant_that_follows_its_load_gets_one_hint_until_it_states_its_limit(owner, signed_in):
    def output(t):
        is_held = t.day > 7 and t.hour > 9
        return min(9 * bell(t), 1.5 + sin(t.timestamp() / 2000) if is_held else 9)

    plant = owner.plant(equipment=[INVERTER])
    owner.upload(plant, table({"A.ac_power [kW]": output} | SENSOR, days=12))
    assert owner.alarms(plant) == []
    with owner.tenant():
        [hint] = hints(Layout(plant))
    assert "seems to follow a load" in hint
    assert "seems to follow a load" in signed_in.get(f"/plants/{public_id(plant)}").text
    with owner.tenant():
        plant = edit_plant(plant, {"export_limit_kw": 0})
    assert owner.alarms(plant) == []
    with owner.tenant():
        assert hints(Layout(plant)) == []
        # No output of this plant comes near such a limit, so it explains nothing.
        plant = edit_plant(plant, {"export_limit_kw": 50})
    assert [alarm.kind for alarm in owner.alarms(plant)] == ["underperformance"]


def test_late_prices_withdraw_an_outage(owner):
    def is_negative(t):
        return t.day == 2 and 11 <= t.hour < 14

    plant = owner.plant(equipment=[INVERTER])
    output = {"A.ac_power [kW]": lambda t: 9 * bell(t) * (not is_negative(t))}
    owner.upload(plant, table(output | SENSOR, days=3.5))
    assert [alarm.kind for alarm in owner.alarms(plant)] == ["outage"]
    prices = {"plant.price [/kWh]": lambda t: -0.01 if is_negative(t) else 0.08}
    owner.upload(plant, table(prices, days=3, minutes=60))
    assert owner.alarms(plant) == []


def test_a_dead_battery_is_an_alarm_that_loses_no_production(owner, client, signed_in):
    def battery(t):
        return 2 * ((19 <= t.hour < 23) - (10 <= t.hour < 14)) * (t.day < 4)

    equipment = [
        INVERTER,
        {"name": "BAT", "kind": "battery", "capacity_kwh": 10},
        {"name": "GRID", "kind": "meter", "role": "grid"},
    ]
    columns = {
        "A.ac_power [kW]": lambda t: 9 * bell(t),
        "BAT.battery_power [kW]": battery,
        "GRID.ac_power [kW]": lambda t: 9 * bell(t) + battery(t) - 2.5 - sin(t.timestamp()) / 9,
    }
    plant = owner.plant(equipment=equipment, tariff=0.08, own_use_tariff=0.28)
    owner.upload(plant, table(columns | SENSOR, days=6))
    owner.rated(plant)
    [alarm] = owner.alarms(plant)
    assert alarm.summary == (
        "BAT has neither charged nor discharged since 4 June 2024, although there was sun to spare "
        "and the site drew from the grid."
    )
    # Three days of 85 % of its capacity.
    assert (alarm.kind, alarm.severity, alarm.lost_kwh) == ("battery", "warning", 25.5)
    # The energy was fed in, and bought back.
    assert alarm.lost_money == pytest.approx(25.5 * (0.28 - 0.08))
    assert "the unit lost 25.5 kWh, worth 5.10" in pdf_text(claim(client, public_id(alarm), "PDF"))
    page = signed_in.get(f"/alarms/{public_id(alarm)}").text
    assert 'data-chart="channel" data-quantity="BATTERY_POWER"' in page
    with owner.tenant():
        assert "operating mode" in advice_for(alarm)
        result = result_of(plant)
    assert not result["alarms"][0]["likely_modes"]
    assert result["performance"]["availability"] == 1
