"""From budget to actual, and the ratio at the typical temperature, through workers and GraphQL."""

from datetime import date, timedelta

import pytest
from django.urls import reverse

from sunwarden.assets.budgets import set_budget
from sunwarden.assets.models import Equipment
from sunwarden.performance.models import PerformanceDay
from sunwarden.tenants.scope import tenant
from sunwarden.utils.ids import public_id
from support.browser import FormValues
from support.files import between, table

SIZED = [{"name": name, "kind": "inverter", "dc_kw": 10} for name in "AB"]
BRIDGE = "budgetBridge { budgetKwh actualKwh weatherKwh bars { cause kwh } caveats { kind } }"
# A day of June has 128 kWh of 8 kWh/m².
BUDGET = {"budget_kwh": [3840] * 12, "budget_irradiation": [240] * 12}


def june(stopped=lambda t: 1, silent=lambda t: False):
    """Five days of 6.4 kWh/m² at 45 °C, and 102.4 kWh. The third has no readings at all."""
    power = between(8, 16, 6.4)
    columns = {
        "plant.poa_irradiance [W/m2]": between(8, 16, 800),
        "plant.module_temperature [C]": lambda t: 45,
        "A.ac_power [kW]": lambda t: None if silent(t) else power(t),
        "B.ac_power [kW]": lambda t: power(t) * stopped(t),
    }
    return table(
        {n: lambda t, c=c: None if t.day == 3 else c(t) for n, c in columns.items()}, days=5
    )


def bars_of(bridge):
    assert bridge["budgetKwh"] + sum(bar["kwh"] for bar in bridge["bars"]) == pytest.approx(
        bridge["actualKwh"], abs=1e-3
    )
    return {bar["cause"]: bar["kwh"] for bar in bridge["bars"] if abs(bar["kwh"]) > 0.05}


def at_noon_on(day):
    return lambda t: t.day == day and 10 <= t.hour < 12


def test_weather_gaps_outages_and_excluded_time_have_their_own_bars(owner, client):
    plant = owner.plant(equipment=SIZED, **BUDGET)
    id = public_id(plant)
    down = [at_noon_on(2), at_noon_on(5)]
    owner.upload(plant, june(lambda t: not any(d(t) for d in down), silent=at_noon_on(4)))
    root = client.read(id, "Plant", "root { id }")["root"]["id"]
    hours = {"start": "2024-06-05T10:00:00Z", "end": "2024-06-05T12:00:00Z"}
    client.change("createExclusion", equipment=root, reason="Grid", **hours)
    owner.rated(plant)

    bridge = client.read(id, "Plant", BRIDGE)["budgetBridge"]
    # Four days had 0.8 of their light. One day is missing, and two hours of one inverter.
    expected = {
        "IRRADIATION": -4 * 25.6,
        "MISSING_READINGS": -128 - 12.8,
        "EXCLUDED_TIME": -12.8,
        "OUTAGES": -12.8,
    }
    assert bars_of(bridge) == pytest.approx(expected, rel=1e-3)
    assert bridge["weatherKwh"] == pytest.approx(-102.4, rel=1e-3)
    assert [c["kind"] for c in bridge["caveats"]] == ["NO_TEMPERATURE", "NO_ASSUMED_LOSSES"]

    # Days of an older release are worked out again when a budget needs their irradiation.
    with tenant(plant.organization_id):
        PerformanceDay.objects.update(irradiation=None, missing_share=None, excluded_share=None)
    warm = {"temperature": [25] * 12, "losses": {"outages": 0.02}, "irradiation": [240] * 12}
    client.change("setBudget", plant=id, kwh=[3840] * 12, **warm)
    owner.rated(plant)
    bars = bars_of(client.read(id, "Plant", BRIDGE)["budgetBridge"])
    assert bars["TEMPERATURE"] == pytest.approx(-0.08 * 409.6, rel=1e-3)
    assert bars["OUTAGES"] == pytest.approx(0.92 * 396.8 / 0.98 * 0.02 - 12.8, rel=1e-3)

    client.change("setBudget", plant=id, kwh=[3840] * 12, irradiation=None)
    other = owner.plant(name="No budget", equipment=SIZED)
    owner.upload(other, june())
    owner.rated(other)
    bridge = client.read(id, "Plant", f"portfolio {{ {BRIDGE} }}")["portfolio"]["budgetBridge"]
    assert "IRRADIATION" not in bars_of(bridge)
    assert (bridge["budgetKwh"], bridge["weatherKwh"]) == (640, None)
    assert [c["kind"] for c in bridge["caveats"]] == ["NO_BUDGET", "NO_BUDGET_IRRADIATION"]


def test_the_typical_temperature_is_the_setting_or_a_whole_year_s(owner, client):
    plant = owner.plant(equipment=SIZED)
    owner.upload(plant, june())
    owner.rated(plant)

    def found():
        asked = "performance { typicalPerformanceRatio } typicalTemperature { celsius source }"
        data = client.read(public_id(plant), "Plant", asked)
        return data["performance"][0]["typicalPerformanceRatio"], data["typicalTemperature"]

    assert found() == (None, None)
    with tenant(plant.organization_id):
        day = PerformanceDay.objects.get(
            equipment=Equipment.objects.get(plant=plant, parent=None), day="2024-06-01"
        )
        stored = {f.attname: getattr(day, f.attname) for f in day._meta.concrete_fields}
        PerformanceDay.objects.bulk_create(
            PerformanceDay(**stored | {"day": date(2024, 6, 6) + timedelta(n)}) for n in range(360)
        )
    ratio, typical = found()
    assert (ratio, typical["celsius"]) == pytest.approx((0.8, 45), rel=1e-4)
    assert typical["source"] == "READINGS"

    client.change("savePlant", id=public_id(plant), settings={"typicalTemperature": 35})
    assert found() == (pytest.approx(0.8 / 0.96, rel=1e-4), {"celsius": 35, "source": "SETTING"})


def test_the_form_opens_with_what_is_stored_and_saves_it_unchanged(owner, client, signed_in):
    plant = owner.plant(**BUDGET, budget_losses={"soiling": 0.07})
    address = reverse("set_budget", args=[public_id(plant)])
    with tenant(plant.organization_id):
        set_budget(plant, 2020, [1] * 12)
    asked = "budgets { year kwh irradiation temperature losses { soiling outages } }"
    before = client.read(public_id(plant), "Plant", asked)

    shown = FormValues(signed_in.get(address).text).values
    assert (shown["June_irradiation"], shown["soiling"]) == (["240.0"], ["7.0"])
    signed_in.fill_in(address)
    signed_in.fill_in(f"{address}?year=2020")
    assert client.read(public_id(plant), "Plant", asked) == before
    assert "of all months, or of none" in signed_in.fill_in(address, May_irradiation="").text
