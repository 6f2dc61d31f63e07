import numpy as np
import pandas as pd
import pytest

from sunwarden.assets.layout import Layout
from sunwarden.performance.trends import findings_of
from sunwarden.utils.ids import public_id
from sunwarden_api.cli.performance import performance_of
from support.files import real_file


@pytest.mark.long
def test_nevada_is_near_rdtools(owner):
    text = f"""[[source]]\nfile = "{real_file("nevada/readings.csv")}"\n[source.columns]
        power = "INV.ac_power [W]"\ng_poa = "plant.poa_irradiance [W/m2]"
        mod_temp = "plant.module_temperature [C]" """
    plant = owner.load(text, latitude=36, longitude=-114.9, timezone="UTC-8").plant
    owner.rated(plant)
    with owner.tenant():
        found = performance_of(Layout(plant))
    assert found["degradation"]["year_on_year"]["rate"] == pytest.approx(-0.60, abs=0.15)
    assert (found["performance"]["performance_ratio"], found["performance"]["missing"]) == (
        None,
        "the plant's `dc_kw`",
    )


@pytest.mark.long
def test_two_years_of_daily_totals_breach_the_warranty_and_less_is_refused(owner, client):
    days = pd.date_range("2022-01-01", "2023-12-31", name="time")
    random, years = np.random.default_rng(3), np.arange(len(days)) / 365
    light = (5 - np.cos(2 * np.pi * years)) * random.uniform(0.5, 1, len(days))
    columns = {"plant.poa_irradiance [W/m2]": light * 1000 / 24}
    for name, rate in {"A": -0.3, "B": -0.3, "C": -3}.items():
        columns[f"{name}.energy [kWh]"] = (
            8 * light * (1 + rate / 100 * (years - 0.5)) * random.normal(1, 0.003, len(days))
        )
    table, plant = pd.DataFrame(columns, days), owner.plant(technology="PERC")

    def ask():
        owner.rated(plant)
        rates = """degradation { refusal yearOnYear { rate } monthlyPr { rate } annualPr { rate }
            histogram { counts } }"""
        query = f"""{{ node(id: "{public_id(plant)}") {{ ... on Plant {{ {rates} }} }}
            fleetDegradation {{ technology rate }} }}"""
        return client.query(query)

    owner.upload(plant, table[:-1].to_csv())
    assert (
        ask()["node"]["degradation"]["refusal"]
        == "It needs two years of readings, and there are 729 days."
    )
    owner.upload(plant, table[-2:].to_csv())
    found = ask()
    rates = found["node"]["degradation"]
    assert [rates[m]["rate"] for m in ("yearOnYear", "monthlyPr", "annualPr")] == pytest.approx(
        [-1.2] * 3, abs=0.05
    )
    assert sum(rates["histogram"]["counts"]) == 365
    assert found["fleetDegradation"] == [
        {"technology": "perc", "rate": pytest.approx(rates["yearOnYear"]["rate"])}
    ]
    [alarm] = [alarm for alarm in owner.alarms(plant) if alarm.kind == "degradation"]
    assert (alarm.equipment.name, alarm.severity) == ("C", "warning")
    assert alarm.summary.endswith("where the warranty allows 0.5 %.")


@pytest.mark.long
def test_a_young_sensor_gives_the_ratio_and_an_older_source_the_rates(owner):
    days = pd.date_range("2022-01-01", "2023-12-31", name="time")
    random, years = np.random.default_rng(3), np.arange(len(days)) / 365
    light = (5 - np.cos(2 * np.pi * years)) * random.uniform(0.5, 0.9, len(days)) * 1000 / 24
    columns = {
        "plant.ghi [W/m2]": 0.8 * light,
        "plant.poa_irradiance [W/m2]": np.where(years > 0.8, light, np.nan),
        "A.energy [kWh]": 0.192 * light * (1 - 0.01 * (years - 0.5)),
    }
    plant = owner.plant(dc_kw=10, settings={"plane_factors": [1.2] * 12})
    owner.upload(plant, pd.DataFrame(columns, days).to_csv())
    owner.rated(plant)
    with owner.tenant():
        found = performance_of(Layout(plant))
    performance, rates = found["performance"], found["degradation"]
    assert (performance["weather_source"], rates["source"]) == ("plane sensor", "horizontal sensor")
    assert rates["year_on_year"]["rate"] == pytest.approx(-1, abs=0.05)
    waterfall = performance["waterfall"]
    assert abs(waterfall["losses"]["unexplained"]) < 0.005 * waterfall["expected"]


@pytest.mark.long
def test_no_rate_compares_a_new_inverter_with_the_old(owner):
    days = pd.date_range("2021-01-01", "2023-06-30", name="time")
    random, years = np.random.default_rng(3), np.arange(len(days)) / 365
    light = (5 - np.cos(2 * np.pi * years)) * random.uniform(0.5, 1, len(days))
    columns, text = {"plant.poa_irradiance [W/m2]": light * 1000 / 24}, ""
    for name, day in {"A": "2021-05-01", "B": "2022-04-01"}.items():
        level = (1 - 0.003 * years) * np.where(days >= day, 0.95, 1)
        columns[f"{name}.energy [kWh]"] = 8 * light * level * random.normal(1, 0.003, len(days))
        text += f'[[equipment]]\nname="{name}"\nkind="inverter"\n'
        text += f'[[replacement]]\nequipment="{name}"\ndate={day}\n'
    pd.DataFrame(columns, days).to_csv(owner.folder / "data.csv")
    plant = owner.load(text + '[[source]]\nfile="data.csv"\n').plant
    owner.rated(plant)
    with owner.tenant():
        whole, early, late = (findings_of(item) for item in Layout(plant).equipment)
    assert early.year_on_year.rate == pytest.approx(-0.3, abs=0.1)
    assert whole.refusal == late.refusal
    assert late.refusal.endswith("a unit was replaced on 2022-04-01.")
    assert not [alarm for alarm in owner.alarms(plant) if alarm.kind == "degradation"]
