"""Closed months, on a plant that gives 256 kWh in the 10 useful hours of each day.

It has readings from 29 June to 2 July 2024. On 30 June, B, a quarter of it, is off all day.
"""

from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import pytest
from django.db import transaction

from sunwarden.assets.signals import mark_stale
from sunwarden.assets.tariffs import set_tariff
from sunwarden.contracts.closing.guarantees import issued_contracts_of
from sunwarden.contracts.closing.models import MonthStatement
from sunwarden.contracts.closing.production import issued_inverters_of, issued_sums_of
from sunwarden.contracts.closing.statements import Draft, close_month, issued_values, keep, revise
from sunwarden.contracts.edits import update_contract
from sunwarden.contracts.outlook import arithmetic
from sunwarden.contracts.outlook.years import outlooks_of
from sunwarden.contracts.statements import statement_of
from sunwarden.errors import InputError
from sunwarden.performance.figures import together
from sunwarden.performance.period_sums import Resolution, period_sums_of
from support.contracts import exclude, make_contract, steady_plant

JUNE, END, YEAR = date(2024, 6, 1), date(2024, 6, 30), (date(2024, 1, 1), date(2024, 12, 31))
FAULTS = {"B": [("06-30", "07-01", 0)]}


def plant_of(owner, **fields):
    return steady_plant(owner, start="2024-06-29", minutes=15, faults=FAULTS, **fields)


def changed(plant, statement):
    found = Draft(plant, JUNE).differences(statement)
    return {d.figure: (d.issued.amount, d.now.amount) for d in found if not d.is_kept}


def year_figures(plant, sums_of=issued_sums_of):
    [figures] = together(
        sums_of([plant.equipment.get(parent=None)], *YEAR, Resolution.YEAR).values()
    )
    return figures


def test_a_closed_month_stays_as_issued_whatever_happens_later(owner):
    plant = plant_of(owner)
    contract = make_contract(owner, plant)

    def close(_):
        with owner.tenant():
            return close_month(plant, END, "ana")

    with ThreadPoolExecutor(2) as pool:
        (statement, one), (same, other) = pool.map(close, range(2))
    assert (same.id, one + other) == (statement.id, ["unconfirmed_downtime"])
    # 2.5 of 20 hours were down. The shortfall of 10.5 points is of 512 kWh, at 0.10.
    figures = {"energy": 448, "revenue": 44.8, "performance_ratio": 0.7, "downtime": 2.5}
    figures |= {"contractual_availability": 0.875, "damages": 5.38}
    issued = {name: value.amount for name, value in issued_values(statement).items()}
    assert {name: issued[name] for name in figures} == pytest.approx(figures)
    with owner.tenant():
        assert changed(plant, statement) == {}
        assert Draft(plant, date(2024, 7, 1)).warnings() == ["readings_end_early"]
        before = statement_of(contract, JUNE, END)
        live, as_issued = year_figures(plant, period_sums_of), year_figures(plant)
        sums = {k: v for k, v in live.shares[0].sums.items() if isinstance(v, float)}
        assert {name: as_issued.shares[0].sums[name] for name in sums} == pytest.approx(sums)
        update_contract(contract, {"availability": 0.99})
        set_tariff(plant, None, 0.2)
    exclude(owner, plant, "B", "06-30", "07-01")
    owner.rated(plant)
    with owner.tenant():
        assert statement_of(contract, JUNE, END) == before
        # June's 44.80 as issued, and July's 512 kWh at the new price.
        assert year_figures(plant).revenue == {"EUR": pytest.approx(147.2)}
        year = statement_of(contract, *YEAR)
        assert year.total.availability == pytest.approx(1 - 2.5 / 40)
        assert [month.guaranteed_availability for month in year.months][:2] == [0.98, 0.99]
        found = changed(plant, statement)
        assert found["revenue"] == pytest.approx((44.8, 89.6))
        assert found["contractual_availability"] == pytest.approx((0.875, 1))
        assert "energy" not in found
        statement = keep(statement, "ana", "Agreed with the client")
        assert changed(plant, statement) == {}
        set_tariff(plant, None, 0.3)
        assert list(changed(plant, statement)) == ["revenue"]
        revision = revise(statement, "bo", "The flood was excluded")
        assert revise(statement, "bo", "The flood was excluded") == revision
        assert statement_of(contract, JUNE, END).total.availability == pytest.approx(1)
        assert issued_values(MonthStatement.objects.get(version=1)) == issued_values(statement)
        with pytest.raises(InputError, match="bo has since issued version 2"):
            keep(statement, "ana")
        with pytest.raises(InputError, match="No figure differs"):
            revise(revision, "bo", "Again")
        id = contract.id
        contract.delete()
        plant.equipment.get(name="B").delete()
        [gone] = issued_contracts_of([plant], JUNE, END)
        assert (gone.id, statement_of(gone, JUNE, END).total.raw_availability) == (id, 0.875)
        inverters = issued_inverters_of(plant, JUNE, END)
        shares = issued_sums_of(inverters, JUNE, END, Resolution.MONTH)
        energies = {each.name: shares[each.id][JUNE].sums["energy_kwh"] for each in inverters}
        assert energies == pytest.approx({"A": 384, "B": 64})
        transaction.set_rollback(True)


def test_a_month_must_have_ended_and_be_analysed_but_needs_no_contract(owner):
    plant = owner.plant()
    owner.rated(plant)
    with owner.tenant():
        with pytest.raises(InputError, match="has not ended"):
            close_month(plant, plant.today(), "ana")
        statement, warnings = close_month(plant, JUNE - timedelta(1), "ana")
        assert (statement.month, warnings) == (date(2024, 5, 1), ["no_readings"])
        mark_stale(plant, END)
        with pytest.raises(InputError, match="still being analysed"):
            close_month(plant, JUNE, "ana")


def test_the_rest_of_a_year_must_make_up_for_its_start():
    # 97 % in a quarter of the year needs 98.33 % in the rest. Of 4,000 hours, 80 may be down.
    assert arithmetic.required(0.98, 0.97, 3) == pytest.approx(0.98 + 0.01 / 3)
    assert arithmetic.allowance(0.98, 0.97, 3, 1000) == pytest.approx(80 - 30)
    assert arithmetic.required(0.98, 0.97, 0) is None
    # 18 of 18 allow two breaches, since 18 of 20 is 90 %.
    assert arithmetic.allowed_breaches(0.9, 18, 0) == 2
    assert arithmetic.responses_needed(0.9, 3, 1) == 6
    assert [arithmetic.responses_needed(1, 9, late) for late in (0, 1)] == [0, None]


def test_an_outlook_has_the_downtime_that_is_left_and_the_damages_at_stake(owner):
    # At the equator all days weigh about the same, so 3 July to 11 August is ten times the 4 days.
    plant = plant_of(owner, latitude=0, longitude=0)
    days = {"first_day": "2024-06-29", "last_day": "2024-08-11"}
    contract = make_contract(owner, plant, performance_ratio=0.7, **days)
    with owner.tenant():
        availability, ratio = outlooks_of(contract, date(2024, 7, 2))
        assert (availability.status, ratio.status) == ("at_risk", "on_track")
        assert (availability.so_far, ratio.so_far) == pytest.approx((0.9375, 0.75))
        assert availability.required == pytest.approx(0.98 + 0.0425 / 10, abs=2e-4)
        assert availability.allowed_hours == pytest.approx(0.02 * 440 - 2.5, rel=0.03)
        assert availability.damages == {"EUR": pytest.approx(0.0425 * 102.4 * 11, rel=0.04)}
        assert (ratio.required, ratio.damages) == (pytest.approx(0.695, abs=3e-4), {})
        assert outlooks_of(contract, date(2024, 8, 10))[0].status == "out_of_reach"
        assert outlooks_of(contract, date(2024, 8, 12)) == []
