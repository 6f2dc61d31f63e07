"""Prices, own use and curtailment, worked by hand. Each day has 8 hours of 800 W/m²."""

from datetime import UTC, date, datetime, timedelta

import pytest

from sunwarden.assets.layout import Layout
from sunwarden.assets.tariffs import Tariffs
from sunwarden.errors import InputError
from sunwarden.intake.batches import ChannelReadings, push_batch
from sunwarden.intake.pushes import push_file
from sunwarden.intake.undo import undo_import
from sunwarden.reports.data import load_report
from sunwarden.reports.summary import summary_of
from sunwarden.reports.tables.losses import curtailment, loss_steps
from sunwarden.utils.ids import public_id
from sunwarden_api.cli.performance import performance_of
from support.files import between, table

SIZED = [{"name": name, "kind": "inverter", "dc_kw": 10} for name in "AB"]
FULL = between(8, 16, 6.4)
PRICE = "plant.price [EUR/MWh]"


def during(day, first, last, then, otherwise):
    """A column that is `then` in those hours of a day. Either may be a number."""

    def value(t):
        chosen = then if t.day == day and first <= t.hour < last else otherwise
        return chosen(t) if callable(chosen) else chosen

    return value


def readings(a=FULL, b=FULL, **more):
    columns = {"A.ac_power [kW]": a, "B.ac_power [kW]": b}
    return table(columns | {"plant.poa_irradiance [W/m2]": between(8, 16, 800)} | more, days=4)


def figures(owner, plant):
    owner.rated(plant)
    with owner.tenant():
        plant.refresh_from_db()
        return performance_of(Layout(plant))["performance"]


def test_prices_that_come_later_revalue_revenue_and_alarms(owner, client):
    plant = owner.plant(equipment=SIZED, tariff=0.1, currency="EUR")
    owner.upload(plant, readings(b=during(2, 10, 13, 0, FULL)))
    assert figures(owner, plant)["revenue"] == pytest.approx(39.04)
    assert [alarm.lost_money for alarm in owner.alarms(plant)] == pytest.approx([1.92], rel=0.01)

    # Only 2 June has prices. B is out for an hour at -99, one at 999 and one at 50 EUR/MWh.
    by_hour = {PRICE: lambda t: {10: -99, 11: 999}.get(t.hour, 50)}
    prices = owner.upload(plant, table(by_hour, start="2024-06-02", minutes=60))
    market = 6.4 * (-0.099 + 0.999 + 0.05) + 12.8 * 5 * 0.05
    found = figures(owner, plant)
    assert found["revenue"] == pytest.approx(3 * 10.24 + market, rel=1e-4)
    assert found["capture_price"] == pytest.approx(market / 83.2, rel=1e-3)
    assert found["curtailment"]["trader_kwh"] == 0
    lost = pytest.approx(6.4 * (0.999 + 0.05), rel=0.01)
    fields = """incidents { nodes { lostMoney } } alarms { nodes { lostMoney } }
        performance(by: DAY) { capturePrice { amount currency } }"""
    shown = client.read(public_id(plant), "Plant", fields)
    assert shown["incidents"] == shown["alarms"] == {"nodes": [{"lostMoney": lost}]}
    assert [len(day["capturePrice"]) for day in shown["performance"]] == [0, 1, 0, 0]
    with owner.tenant():
        report = load_report(plant, date(2024, 6, 1), datetime.now(UTC))
        assert [part.lost_money for part in report.alarms] == [lost]
        # Since prices began: a day whose eight hours have a mean of 1.299 / 8, and two at 0.1.
        assert Tariffs.of(plant).expected(date.max) == pytest.approx(
            (0.2 + 1.299 / 8) / 3, rel=1e-3
        )

    # At a fixed tariff, only the negative hour is unpaid.
    client.change("savePlant", id=public_id(plant), settings={"unpaidAfterNegativeHours": 1})
    assert figures(owner, plant)["revenue"] == pytest.approx(39.04 - 0.64, rel=1e-4)
    assert owner.alarms(plant)[0].lost_money == pytest.approx(1.28, rel=0.01)

    with owner.tenant():
        undo_import(prices)
    found = figures(owner, plant)
    assert (found["revenue"], found["capture_price"]) == (pytest.approx(39.04), None)
    assert owner.alarms(plant)[0].lost_money == pytest.approx(1.92, rel=0.01)


def test_own_use_and_export_have_their_own_tariffs(owner, client):
    meter = {"name": "GRID", "kind": "meter", "role": "grid"}
    later = [{"date": date(2024, 6, 4), "own_use_tariff": 0.5}]
    plant = owner.plant(equipment=[*SIZED, meter], tariff=0.1, own_use_tariff=0.3, change=later)
    b = during(2, 10, 12, 0, FULL)
    # The load is 8 kW. So of B's 6.4 kW, 1.6 would have been used and 4.8 fed in.
    owner.upload(plant, readings(b=b, **{"GRID.ac_power [kW]": lambda t: FULL(t) + b(t) - 8}))
    found, own_use = figures(owner, plant), (3 * 64 - 3.2) * 0.3 + 64 * 0.5
    assert found["own_use_revenue"] == pytest.approx(own_use, rel=1e-4)
    assert found["revenue"] == pytest.approx(own_use + 30 * 4.8 * 0.1, rel=1e-4)
    assert owner.alarms(plant)[0].lost_money == pytest.approx(3.2 * 0.3 + 9.6 * 0.1, rel=0.01)

    given, fields = (
        {"plant": public_id(plant), "kind": "OWN_USE"},
        "plant { ownUseTariffs { price } }",
    )
    left = client.change("setTariff", fields, price=None, validFrom="2024-06-04", **given)
    assert left["plant"]["ownUseTariffs"] == [{"price": 0.3}]
    assert figures(owner, plant)["own_use_revenue"] == pytest.approx(252.8 * 0.3, rel=1e-4)
    client.change("setTariff", price=None, **given)
    assert figures(owner, plant)["revenue"] == pytest.approx(39.68, rel=1e-4)
    assert owner.alarms(plant)[0].lost_money == pytest.approx(1.28, rel=0.01)


def test_daily_totals_and_no_export_tell_own_use_too(owner):
    meter = {"name": "GRID", "kind": "meter", "role": "grid"}
    metered = owner.plant(equipment=[meter], tariff=0.1, own_use_tariff=0.3)
    closed = owner.plant(name="Closed", latitude=39, export_limit_kw=0, own_use_tariff=0.3)
    head = "date,plant.energy [kWh],GRID.energy [kWh],GRID.import_energy [kWh]"
    owner.upload(metered, f"{head}\n2024-06-13,50,20,15\n2024-06-14,30,0,25\n")
    owner.upload(closed, "date,plant.energy [kWh]\n2024-06-13,50\n2024-06-14,30\n")
    revenues = [figures(owner, plant)["revenue"] for plant in (metered, closed)]
    assert revenues == pytest.approx([20 * 0.1 + 60 * 0.3, 80 * 0.3], rel=1e-4)


def test_curtailment_is_kept_apart_by_cause(owner, client):
    plant = owner.plant(equipment=SIZED, ac_kw=20, tariff=0.1, currency="EUR")
    # Of 12.8 kW, the operator leaves 6 for two hours, and then nothing for a whole day. The trader
    # leaves 4 for two hours by a set point, and 6.4 for two at a negative price.
    each = during(3, 10, 12, 2, during(4, 12, 14, between(8, 16, 3.2), FULL))
    each = during(1, 10, 12, 3, during(2, 0, 24, 0, each))
    orders = {
        "plant.power_limit [%]": during(1, 10, 12, 30, during(2, 6, 20, 0, 100)),
        "plant.trader_limit [kW]": during(3, 10, 12, 4, 20),
        PRICE: during(4, 12, 14, -5, during(3, 0, 24, 200, None)),
    }
    owner.upload(plant, readings(each, each, **orders))
    found = figures(owner, plant)
    assert owner.alarms(plant) == []
    assert found["curtailment"] == pytest.approx(
        {
            "grid_operator_kwh": 13.6 + 102.4,
            "trader_kwh": 17.6 + 12.8,
            "export_limit_kwh": 0,
            "claimable_kwh": 146.4,
            "claimable_money": 11.6 + 3.52,
            "grid_operator_claim": 11.6,
            "trader_claim": 3.52,
        },
        rel=1e-3,
    )
    assert (found["performance_ratio"], found["availability"]) == pytest.approx((0.8, 1), rel=1e-4)
    losses = {name: kwh for name, kwh in found["waterfall"]["losses"].items() if abs(kwh) > 0.1}
    assert losses == pytest.approx({"design": 102.4, "curtailment": 146.4}, rel=1e-3)

    fields = """lossWaterfall { curtailment { cause kwh } }
        performance { claimableKwh claimableMoney { amount } curtailment { cause } }"""
    shown = client.read(public_id(plant), "Plant", fields)
    parts = [part["kwh"] for part in shown["lossWaterfall"]["curtailment"]]
    assert parts == pytest.approx([116, 30.4, 0, 0], rel=1e-3)
    assert shown["performance"] == [
        {
            "claimableKwh": pytest.approx(146.4, rel=1e-3),
            "claimableMoney": [{"amount": pytest.approx(15.12, rel=1e-3)}],
            "curtailment": [{"cause": "GRID_OPERATOR"}, {"cause": "TRADER"}],
        }
    ]
    with owner.tenant():
        report = load_report(plant, date(2024, 6, 1), datetime.now(UTC))
    assert "Orders curtailed 146\xa0kWh (15.12\xa0EUR), which could" in summary_of(report)[3]
    assert [row[1] for row in curtailment(report).table.rows] == [
        "Grid operator",
        "Trader",
    ]
    *steps, (_, measured) = loss_steps(report)
    assert sum(kwh for _, kwh in steps) == pytest.approx(measured)

    client.change("savePlant", id=public_id(plant), settings={"curtailmentLowersRatio": True})
    assert figures(owner, plant)["performance_ratio"] == pytest.approx(263.2 / 512, rel=1e-4)


def test_a_commanded_stop_is_curtailment_if_it_follows_an_order(owner):
    plant = owner.plant(equipment=SIZED, ac_kw=20, tariff=0.1, status_codes={"5": "stop"})
    # Both stop for a negative price, and for the operator. On 4 June B is switched off all day.
    a = during(2, 10, 12, 0, during(3, 10, 13, 0, FULL))
    status = during(2, 10, 12, 5, during(3, 10, 13, 5, 1))
    orders = {
        "A.status": status,
        "B.status": during(4, 0, 24, 5, status),
        "plant.power_limit [%]": during(3, 10, 13, 0, 100),
        PRICE: during(2, 10, 12, -5, during(4, 10, 12, -5, 100)),
    }
    owner.upload(plant, readings(a, during(4, 0, 24, 0, a), **orders))
    found = figures(owner, plant)
    assert owner.alarms(plant) == []
    kwh = [found["curtailment"][f"{cause}_kwh"] for cause in ("trader", "grid_operator")]
    assert kwh == pytest.approx([2 * 12.8, 3 * 12.8], rel=1e-3)
    assert (found["performance_ratio"], found["availability"]) == pytest.approx((0.8, 1), rel=1e-4)


def test_an_outage_through_a_negative_price_is_valued_at_its_paid_hours(owner):
    plant, each = owner.plant(equipment=SIZED), during(3, 9, 15, 0, FULL)
    owner.upload(plant, readings(each, each, **{PRICE: during(3, 11, 13, -5, 100)}))
    owner.rated(plant)
    [alarm] = owner.alarms(plant)
    assert 3 * 12.8 < alarm.lost_kwh <= 4 * 12.8
    assert alarm.lost_money == pytest.approx(0.1 * alarm.lost_kwh, rel=1e-3)


def test_an_export_limit_is_no_clipping_and_is_not_claimed(owner):
    def light(t):
        return between(8, 16, 500)(t) * (2 if 10 <= t.hour < 14 else 1)

    plant = owner.plant(dc_kw=20, ac_kw=15, export_limit_kw=10, tariff=0.1)
    # At noon the light gives 16 kW, of which the inverters would clip 1. An order leaves 4.
    columns = {
        "plant.poa_irradiance [W/m2]": light,
        "plant.ac_power [kW]": during(2, 11, 12, 4, lambda t: min(0.016 * light(t), 10)),
        "plant.power_limit [kW]": during(2, 11, 12, 4, 15),
    }
    owner.upload(plant, table(columns, days=3))
    found = figures(owner, plant)
    assert found["waterfall"]["curtailment"] == pytest.approx(
        {"grid_operator": 6, "trader": 0, "export_limit": 60, "unknown": 0}, rel=1e-3
    )
    assert found["waterfall"]["losses"]["clipping"] == pytest.approx(12, rel=1e-3)
    assert found["curtailment"]["claimable_money"] == pytest.approx(0.6, rel=1e-3)
    assert found["performance_ratio"] == pytest.approx((32 + 60) / 120, rel=1e-3)


def test_tomorrows_prices_are_kept_and_are_no_sign_of_life(owner):
    plant = owner.plant(equipment=SIZED)
    owner.upload(plant, readings())
    owner.rated(plant)
    tomorrow = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0) + timedelta(1)
    days = [tomorrow + timedelta(n) for n in (-2, 1, 2, 30)]
    both = {"plant.price [ct/kWh]": lambda t: -2.5, "A.ac_power [kW]": lambda t: 1}
    record = owner.upload(plant, table(both, start=f"{days[1]:%Y-%m-%d}", minutes=60))
    assert "over an hour ahead was not stored" in record.report["warnings"][0]
    (body := owner.folder / "body.csv").write_text(
        table({PRICE: lambda t: 0}, start=f"{days[0]:%Y-%m-%d}", days=3, minutes=60)
    )
    with owner.tenant():
        assert "now has its prices': EUR" in push_file(plant, body)["warnings"][0]
        pushed = push_batch(plant, [ChannelReadings("M.price [€/MWh]", days[2:], [80, 80])])
        assert (pushed.readings.added, pushed.set_aside) == (1, 1)
        with pytest.raises(InputError, match="in GBP, but the plant's currency is EUR"):
            push_batch(plant, [ChannelReadings("plant.price [p/kWh]", days[:1], [8])])
    stored = owner.readings(plant, "plant.price", days[0].isoformat(), days[3].isoformat())
    assert [r.value for r in stored] == [0] * 72 + [-0.025] * 24 + [0.08]
    assert {(r.step_seconds, r.flag) for r in stored} == {(3600, None)}
    assert figures(owner, plant)["energy_kwh"] == pytest.approx(409.6)
    assert owner.alarms(plant) == []
    with owner.tenant():
        assert plant.fed_live_at is None
        assert plant.analysis_status.last_reading_at.date() == date(2024, 6, 4)
        assert plant.equipment.count() == 3
        assert plant.equipment.get(parent=None).days.count() == 4
