"""Hand-worked cases, through the workers and GraphQL."""

from datetime import date

import pandas as pd
import pytest

from sunwarden.assets.layout import Layout
from sunwarden.performance.acceptance import create_test, result_of
from sunwarden.performance.models import AcceptanceKind
from sunwarden.utils.ids import public_id
from sunwarden_api.cli.performance import performance_of
from support.files import REFERENCE, between, producing, table

SIZED = [{"name": name, "kind": "inverter", "dc_kw": 10} for name in "AB"]


def steady_days(**changes):
    """8 hours of 800 W/m² at 45 °C: 6.4 h of reference yield, at a factor of 0.92."""
    columns = {
        "plant.poa_irradiance [W/m2]": between(8, 16, 800),
        "plant.module_temperature [C]": lambda t: 45,
    }
    columns |= {f"{name}.ac_power [kW]": between(8, 16, 6.4) for name in "AB"}
    columns |= {f"{name}.dc_power [kW]": between(8, 16, 6.8) for name in "AB"}
    return table(columns | {f"{name}.ac_power [kW]": c for name, c in changes.items()}, days=4)


def ask(owner, client, plant, fields):
    owner.rated(plant)
    return client.query(f'{{ node(id: "{public_id(plant)}") {{ ... on Plant {{ {fields} }} }} }}')[
        "node"
    ]


def for_two_hours(value):
    return lambda t: value if t.day == 2 and 10 <= t.hour < 12 else between(8, 16, 6.4)(t)


def test_every_figure(owner, client):
    plant = owner.plant(equipment=SIZED, tariff=0.1, currency="EUR")
    owner.upload(plant, steady_days())
    expected = {
        "energyKwh": 409.6,
        "finalYield": 20.48,
        "arrayYield": 21.76,
        "referenceYield": 25.6,
        "performanceRatio": 0.8,
        "correctedPerformanceRatio": 0.8 / 0.92,
        "arrayPerformanceRatio": 0.85,
        "captureLoss": 3.84,
        "systemLoss": 1.28,
        "performanceIndex": 0.8 / 0.92,
        "timeAvailability": 1,
        "completeness": 1,
    }
    found = ask(
        owner,
        client,
        plant,
        f"performance {{ {' '.join(expected)} }}"
        " days: performance(by: DAY) { revenue { amount } }",
    )
    assert found["performance"] == [pytest.approx(expected, rel=1e-4)]
    assert [day["revenue"][0]["amount"] for day in found["days"]] == pytest.approx([10.24] * 4)


def test_a_gap_is_no_zero_but_an_outage_is_until_it_is_excluded(owner, client):
    plant, fields = (
        owner.plant(equipment=SIZED),
        "performance { performanceRatio timeAvailability energyAvailability }",
    )
    owner.upload(plant, steady_days(A=for_two_hours(None), B=for_two_hours(None)))
    assert ask(owner, client, plant, fields)["performance"][0]["performanceRatio"] == pytest.approx(
        0.8
    )
    owner.upload(plant, steady_days(B=for_two_hours(0)))
    # One of two inverters was out for 2 of 32 hours.
    found = ask(
        owner,
        client,
        plant,
        fields + " root { id } lossWaterfall { expectedKwh measuredKwh losses { cause kwh } }",
    )
    assert list(found["performance"][0].values()) == pytest.approx(
        [0.8 * 31 / 32, 31 / 32, 31 / 32], rel=1e-4
    )
    waterfall = found["lossWaterfall"]
    losses = {loss["cause"]: loss["kwh"] for loss in waterfall["losses"] if abs(loss["kwh"]) > 0.01}
    assert losses == pytest.approx(
        {"TEMPERATURE": 40.96, "DESIGN": 61.44, "OUTAGES": 12.8}, rel=1e-3
    )
    assert (waterfall["expectedKwh"], waterfall["measuredKwh"]) == pytest.approx((512, 396.8))
    given = {
        "equipment": found["root"]["id"],
        "start": "2024-06-02T10:00:00Z",
        "end": "2024-06-02T12:00:00Z",
        "reason": "Grid",
    }
    made = client.query(
        "mutation($i: CreateExclusionInput!) {"
        " createExclusion(input: $i) { exclusion { author } } }",
        i=given,
    )
    assert made["createExclusion"]["exclusion"] == {"author": "test"}
    assert list(ask(owner, client, plant, fields)["performance"][0].values()) == pytest.approx(
        [0.8, 1, 1]
    )
    assert len(owner.alarms(plant)) >= 1


def test_clipping_and_curtailment_in_the_waterfall(owner, client):
    def output(t):
        return min(producing(9)(t), 4 if t.day == 5 and 11 <= t.hour < 14 else 8)

    plant = owner.plant(dc_kw=10)
    owner.upload(
        plant,
        table({"A.ac_power [kW]": output, "plant.poa_irradiance [W/m2]": producing(1000)}, days=8),
    )
    losses = ask(owner, client, plant, "lossWaterfall { losses { cause kwh } }")["lossWaterfall"][
        "losses"
    ]
    losses = {loss["cause"]: loss["kwh"] for loss in losses}
    # The bell at 9 kW has 2.61 kWh above 8 kW, and 26.4 kWh from 11:00 to 14:00.
    assert (losses["CLIPPING"], losses["CURTAILMENT"]) == pytest.approx(
        (7 * 2.61, 26.4 - 12), rel=0.05
    )
    assert abs(losses["UNEXPLAINED"]) < 1


def test_a_portfolio_divides_sums_and_keeps_currencies_apart(owner, client):
    plants = [
        owner.plant(name=c, dc_kw=kw, tariff=0.1, currency=c)
        for c, kw in (("EUR", 20), ("GBP", 60))
    ]
    for plant in plants:
        owner.upload(plant, steady_days())
        owner.rated(plant)
    fields = """portfolio { performance(by: MONTH) {
        performanceRatio finalYield revenue { amount currency } } }"""
    [found] = ask(owner, client, plant, fields)["portfolio"]["performance"]
    assert (found["performanceRatio"], found["finalYield"]) == pytest.approx((0.4, 10.24))
    assert [(round(m["amount"], 2), m["currency"]) for m in found["revenue"]] == [
        (40.96, "EUR"),
        (40.96, "GBP"),
    ]


def test_acceptance_tests_and_budgets(owner, client):
    plant = owner.plant(equipment=SIZED, tariff=0.1, budget_kwh=[3000] * 12)
    owner.upload(plant, steady_days())
    owner.rated(plant)

    def result(**terms):
        given = {
            "plant": public_id(plant),
            "kind": "PROVISIONAL",
            "firstDay": "2024-06-01",
            "lastDay": "2024-06-04",
        }
        query = """mutation($i: CreateAcceptanceTestInput!) {
            made: createAcceptanceTest(input: $i) {
            errors { field }
            test: acceptanceTest { result { hasPassed deviationKwh deviationMoney } } } }"""
        made = client.query(query, i=given | terms)["made"]
        return made["errors"] or list(made["test"]["result"].values())

    assert result(contractedRatio=0.82) == pytest.approx([False, -0.02 * 512, -1.024], rel=1e-4)
    assert result(contractedRatio=0.82, correctsTemperature=True)[0] is True
    assert result(contractedRatio=0.7, lastDay="2024-06-14")[0] is None
    assert result(contractedRatio=82) == [{"field": "contractedRatio"}]
    months = ask(owner, client, plant, "budget(year: 2024) { budgetKwh dueKwh actualKwh }")[
        "budget"
    ]
    assert [list(month.values()) for month in months[4:6]] == [
        [3000, None, None],
        pytest.approx([3000, 400, 409.6]),
    ]


@pytest.mark.long
def test_jorges_neighbours_by_day(owner, client):
    days = pd.read_csv(REFERENCE / "neighbours-daily.csv").dropna()
    days.index = pd.to_datetime(days.pop("day"), dayfirst=True).rename("time")
    plants = {}
    for name, latitude in (("a", 37.2), ("b", 37.317)):
        plants[name] = owner.plant(name=name, latitude=latitude, dc_kw=100)
        owner.upload(
            plants[name], days[f"plant_{name}_percent"].rename("INV.energy [kWh]").to_csv()
        )
    owner.rated(plants["a"])
    fields = "neighbours { distanceKm lostKwh days { isApart } months { own neighbour } }"
    [found] = ask(owner, client, plants["b"], fields)["neighbours"]
    a, b = days["plant_a_percent"], days["plant_b_percent"]
    assert (round(found["distanceKm"]), found["lostKwh"]) == (
        13,
        pytest.approx((a - b).sum(), rel=1e-4),
    )
    assert [day["isApart"] for day in found["days"]] == (
        (a - b).abs() > 0.1 * days.max(axis=1)
    ).tolist()
    assert found["months"][0] == pytest.approx(
        {"own": b["2014-08"].sum() / 100, "neighbour": a["2014-08"].sum() / 100}
    )


def test_a_silent_inverter_lowers_the_plants_completeness(owner, client):
    plant = owner.plant(equipment=SIZED)
    owner.upload(plant, steady_days(B=lambda t: None).replace("B.dc_power [kW]", "other"))
    [found] = ask(owner, client, plant, "performance { performanceRatio completeness }")[
        "performance"
    ]
    assert found == pytest.approx({"performanceRatio": 0.8, "completeness": 0.5})


def test_an_inverter_without_a_size_has_the_rest_of_the_plants(owner, client):
    plant = owner.plant(equipment=SIZED[:1], dc_kw=20)
    owner.upload(plant, steady_days(B=for_two_hours(0)))
    [found] = ask(owner, client, plant, "performance { timeAvailability }")["performance"]
    assert found["timeAvailability"] == pytest.approx(31 / 32)


def test_a_gap_in_all_readings_counts_once_for_each_inverter(owner, client):
    """Of the 26 hours that are logged, B is dead for 18. The gap has 9.25 hours of sun."""
    plant = owner.plant(equipment=SIZED)
    text = steady_days(B=lambda t: between(8, 16, 6.4)(t) * (t.day == 1))
    lines = [line for line in text.splitlines() if not "2024-06-03 10" <= line < "2024-06-04"]
    owner.upload(plant, "\n".join(lines).replace(".dc_power [kW]", ""))
    [found] = ask(owner, client, plant, "performance { timeAvailability }")["performance"]
    assert found["timeAvailability"] == pytest.approx((26 + 8) / (2 * (26 + 9.25)))


def test_a_gap_at_the_start_of_a_period_counts_against_its_completeness(owner, client):
    plant = owner.plant(dc_kw=10)
    for start in ("2024-06-01", "2024-06-05"):
        owner.upload(plant, table({"A.ac_power [kW]": producing(9)}, start))
    fields = 'performance(firstDay: "2024-06-02") { firstDay completeness }'
    assert ask(owner, client, plant, fields)["performance"] == [
        {"firstDay": "2024-06-02", "completeness": 0.25}
    ]


def test_currents_alone_are_complete_and_say_what_is_missing(owner):
    plant = owner.plant(dc_kw=10)
    columns = {f"A/{n}.dc_current [A]": producing(9) for n in "12"}
    owner.upload(plant, table(columns | {"plant.poa_irradiance [W/m2]": producing(1000)}, days=2))
    owner.rated(plant)
    with owner.tenant():
        found = performance_of(Layout(plant))
    assert [found["performance"][name] for name in ("completeness", "missing")] == [
        1,
        "AC power or energy",
    ]
    assert "only current" in found["degradation"]["refusal"]


def test_a_lasting_outage_is_not_design(owner, client):
    plant = owner.plant(equipment=SIZED)
    owner.upload(
        plant, steady_days(B=lambda t: between(8, 16, 6.4)(t) * (t.day == 1 and t.hour < 10))
    )
    found = ask(owner, client, plant, "lossWaterfall { losses { cause kwh } }")["lossWaterfall"]
    losses = {loss["cause"]: loss["kwh"] for loss in found["losses"]}
    assert [losses[cause] for cause in ("DESIGN", "OUTAGES")] == pytest.approx(
        [61.44, 192], rel=0.02
    )


def test_an_acceptance_test_waits_for_the_whole_of_its_last_day(owner):
    plant = owner.plant(dc_kw=10)
    columns = {"A.ac_power [kW]": producing(9), "plant.poa_irradiance [W/m2]": producing(1000)}
    owner.upload(plant, table(columns, days=1.4))
    owner.rated(plant)
    with owner.tenant():
        test = create_test(
            plant, AcceptanceKind.FINAL, date(2024, 6, 1), date(2024, 6, 2), 0.8, False
        )
        assert result_of(test, Layout(plant)).has_passed is None


def test_output_beside_what_the_weather_allows_and_beside_peers(owner, client):
    sizes = [*SIZED, {"name": "C", "kind": "inverter", "dc_kw": 20}]
    plant = owner.plant(equipment=sizes)
    owner.upload(plant, steady_days(A=for_two_hours(0), C=between(8, 16, 12.8)))
    of_the_day = 'firstDay: "2024-06-02", lastDay: "2024-06-02"'
    fields = "{ unit measured reference }"
    found = ask(
        owner,
        client,
        plant,
        f"""root {{ outputBesideExpected({of_the_day}, resolution: DAY) {fields} }}
        equipment(first: 1) {{ nodes {{
          peers: outputBesidePeers({of_the_day}, resolution: HOUR) {fields}
          weather: outputBesideExpected({of_the_day}, resolution: HOUR) {fields}
        }} }}""",
    )
    # 25.6 kW for 8 hours, of which A's 6.4 kW are missing for 2.
    whole = found["root"]["outputBesideExpected"]
    assert whole["unit"] == "kWh"
    assert whole["measured"] + whole["reference"] == pytest.approx([192, 204.8], rel=1e-3)
    for beside in found["equipment"]["nodes"][0].values():
        assert beside["unit"] == "kW"
        assert beside["measured"][8:13] == pytest.approx([6.4, 6.4, 0, 0, 6.4], rel=1e-3)
        assert beside["reference"][8:13] == pytest.approx([6.4] * 5, rel=1e-3)
