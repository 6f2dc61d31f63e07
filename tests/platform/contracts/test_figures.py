"""Verdicts, damages and the bonus from plain sums, and the checks of a contract's terms."""

from datetime import date

import pytest

from sunwarden.assets.contract_specs import ContractSpec, Terms
from sunwarden.assets.specs import ExclusionSpec
from sunwarden.contracts.figures import Amount, Outcome, PlantMonth, figures_of
from sunwarden.contracts.models import Contract
from sunwarden.errors import InputError
from sunwarden.utils.validation import validated
from sunwarden_kernels.availability.sums import Sums


def month(short, kwp=100, currency="EUR", value=10_000, guaranteed_ratio=None, **more):
    """Of 1,000 useful hours, whose 100 MWh are worth `value`."""
    hours = {"useful_hours": 1000, "useful_kwp_hours": kwp and 1000 * kwp, "short_hours": short}
    energy = {"expected_kwh": 1e5, "counted_kwh": 1e5, "counted_value": value}
    down = {"down_hours": {"forced_outage": short}, "days": 30, "days_due": 30}
    days, sums = (date(2024, 6, 1), date(2024, 6, 30)), Sums(**hours | energy | down | more)
    return PlantMonth(f"{kwp}{currency}", "", currency, *days, sums, guaranteed_ratio)


def figures(*months, **terms):
    return figures_of(months, Terms(**{"availability": 0.98} | terms))


@pytest.mark.parametrize(
    ("short", "terms", "outcome", "damages", "bonus"),
    [
        (20, {}, Outcome.MET, [], []),
        (50, {}, Outcome.MISSED, [Amount("EUR", 300)], []),
        (50, {"damages_cap": 120}, Outcome.MISSED, [Amount("EUR", 120)], []),
        (2, {"bonus_above": 0.99, "bonus_share": 0.25}, Outcome.MET, [], [Amount("EUR", 20)]),
    ],
)
def test_damages_are_the_shortfall_of_the_expected_energys_value(
    short, terms, outcome, damages, bonus
):
    found = figures(month(short), **terms)
    assert (found.availability_outcome, found.damages, found.bonus) == (outcome, damages, bonus)
    assert found.is_capped == ("damages_cap" in terms)


def test_without_a_price_only_a_met_guarantee_has_known_damages():
    assert [figures(month(short, value=None)).damages for short in (0, 50)] == [[], None]


def test_plants_weigh_by_power_and_currencies_stay_apart():
    plants = month(0, 300), month(200, 100, "BRL", 40_000)
    found = figures(*plants, currency="EUR", damages_cap=250)
    assert (found.availability, found.raw_availability) == pytest.approx((0.95, 0.95))
    assert found.damages == [Amount("BRL", 1200), Amount("EUR", 250)]
    assert figures(month(0, None), plants[1]).availability == pytest.approx(0.9)


def test_by_energy_an_hour_at_noon_counts_for_more():
    found = figures(month(10, lost_kwh=4000, short_kwh=3000), basis="energy")
    assert (found.raw_availability, found.availability) == pytest.approx((0.96, 0.97))


def test_only_the_greater_of_two_claims_is_due():
    ratio = {"rated_kwh": 90_000, "reference_kwh": 120_000, "reference_value": 12_000}
    found = figures(month(50, guaranteed_ratio=0.8, **ratio), performance_ratio=0.8)
    assert (found.performance_ratio, found.ratio_outcome) == (0.75, Outcome.MISSED)
    assert found.damages == [Amount("EUR", 600)]


def test_too_little_valid_data_gives_no_verdict_and_no_damages():
    found = figures(month(100, silent_hours=100, days=27), min_valid_data=0.85)
    assert found.valid_data == pytest.approx(0.81)
    assert (found.availability_outcome, found.damages) == (Outcome.TOO_LITTLE_DATA, None)


@pytest.mark.parametrize(
    ("first", "day", "year"),
    [
        (None, "2024-06-01", ("2024-01-01", "2024-12-31")),
        ("2020-02-29", "2023-02-27", ("2022-02-28", "2023-02-27")),
        ("2020-07-15", "2030-01-01", ("2024-07-15", "2025-03-31")),
    ],
)
def test_contract_years_begin_on_anniversaries(first, day, year):
    contract = Contract(first_day=first and date.fromisoformat(first), last_day=date(2025, 3, 31))
    assert tuple(map(str, contract.year_of(date.fromisoformat(day)))) == year


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"availability": 98}, "write 98 % as 0.98"),
        ({"excluded_time": "dropped"}, "'available' or 'removed'"),
        ({"excused": ["meteor"]}, "'meteor' is no category; use one of forced_outage"),
        ({"availability": 0.99, "bonus_above": 0.98}, "must not be under"),
        ({"first_day": "2024-02-01", "last_day": "2024-01-01"}, "must not be before"),
    ],
)
def test_a_mistake_in_the_terms_is_named(values, message):
    with pytest.raises(InputError, match=message):
        validated(ContractSpec, values, "The contract")


def test_a_category_may_have_its_everyday_name():
    spec = ExclusionSpec(start="2024-06-01", end="2024-06-01", category="Grid outage")
    assert spec.category == "out_of_electrical_specification"
