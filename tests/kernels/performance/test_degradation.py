import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sunwarden_kernels.performance import _pairs, degradation, twins
from sunwarden_kernels.performance.days import Hourly
from sunwarden_kernels.performance.filters import History, Preset, filtered
from sunwarden_kernels.performance.plane import SourceKind
from sunwarden_kernels.performance.profiles import Facing, read_profiles
from sunwarden_kernels.performance.soiling import best_interval_days, soiling_of
from sunwarden_kernels.performance.trends import trend_of
from sunwarden_kernels.simulation.ageing import ageing_plant
from support.files import REFERENCE


def days(first, last):
    return np.arange(np.datetime64(first), np.datetime64(last) + np.timedelta64(1, "D"))


def gappy_series():
    random, span = np.random.default_rng(7), days("2018-05-01", "2022-09-30")
    index = (0.9 - 0.007 * np.arange(len(span)) / 365) * random.normal(1, 0.02, len(span))
    return span, np.where(random.random(len(span)) < 0.3, np.nan, index)


@given(st.sets(st.integers(17_000, 18_500), max_size=300), st.integers(0, 9))
def test_pairing_is_its_twin(numbers, tolerance):
    numbers = np.array(sorted(numbers), np.int64)
    later = degradation.a_year_on(numbers.astype("datetime64[D]")).astype(np.int64)
    assert_array_equal(
        _pairs.pair_up(numbers, later, tolerance), twins.pair_up(numbers, later, tolerance)
    )


@given(st.integers(0, 2**32), st.integers(1, 60), st.integers(1, 12))
def test_resampling_is_its_twin(seed, count, length):
    random = np.random.default_rng(seed)
    ordered, places = np.sort(random.normal(size=count)), random.integers(12, size=count)
    arguments = (ordered, places, random.integers(12, size=(20, 3)), length, 12)
    assert_allclose(_pairs.resampled_medians(*arguments), twins.resampled_medians(*arguments))


def test_year_on_year_is_rdtools_on_the_same_series():
    """RdTools 3.2.1 gives these figures."""
    rates = degradation.pairs_of(*gappy_series()).rates
    medians = degradation.one_by_one(rates, 10_000, np.random.default_rng(0))
    assert np.median(rates) == pytest.approx(-0.7299, abs=0.001)
    assert np.quantile(medians, [0.025, 0.975]) == pytest.approx([-0.938, -0.453], abs=0.02)


def test_exactly_two_years_are_enough_and_a_leap_day_pairs_once():
    two = days("2023-01-01", "2024-12-31")
    assert degradation.spans_two_years(two)
    assert not degradation.spans_two_years(two[:-1])
    for span, count in ((two, 366), (days("2024-01-01", "2025-12-31"), 365)):
        assert len(degradation.pairs_of(span, np.ones(len(span))).rates) == count


def test_the_slopes_of_a_seasonal_plant_that_loses_one_percent():
    span = days("2019-04-01", "2022-11-30")
    years = np.arange(len(span)) / 365.25
    index = (1 - 0.01 * (years - 0.5)) * (1 + 0.1 * np.sin(2 * np.pi * years))
    months = degradation.Months.of(span, 5 * index, np.full(len(span), 5.0))
    rates = [method(months).rate for method in (degradation.by_months, degradation.by_years)]
    assert rates == pytest.approx([-1, -1], abs=0.02)


def test_simulated_plants_with_clipping_soiling_and_outages():
    plants = [ageing_plant(seed, years=6) for seed in range(12)]
    found = [
        trend_of(p.history(), Preset.STANDARD, SourceKind.MODELLED).year_on_year for p in plants
    ]
    assert np.median([abs(e.rate - p.rate) for e, p in zip(found, plants, strict=True)]) < 0.06
    assert sum(e.low < p.rate < e.high for e, p in zip(found, plants, strict=True)) >= 10


def test_the_thesis_filters_say_what_they_removed():
    history = ageing_plant(1, years=3).history()
    found = filtered(history, Preset.FERRARI, False)
    assert list(found.removed) == [
        "first months",
        "hours of the day",
        "outages",
        "changed equipment",
        "clipping",
    ]
    assert str(history.days[found.expected > 0][0])[5:7] == "01"
    assert found.hours - sum(found.removed.values()) <= 5 * np.count_nonzero(found.expected)


@pytest.mark.parametrize("days_without", [60, 400])
def test_a_thermometer_that_comes_late_is_no_ageing(days_without):
    history = ageing_plant(2, years=2).history()
    light, corrected = history.hours[Hourly.LIGHT], history.hours[Hourly.CORRECTED_LIGHT]
    corrected[:] = 0.92 * light
    evenly = trend_of(history, Preset.STANDARD, SourceKind.MODELLED).monthly_pr
    corrected[:days_without] = light[:days_without]
    found = trend_of(history, Preset.STANDARD, SourceKind.MODELLED).monthly_pr
    assert found.rate == pytest.approx(evenly.rate, abs=0.3)


def test_the_thesis_filters_leave_the_ramp_up_to_be_seen():
    history = ageing_plant(1, years=3).history()
    months = trend_of(history, Preset.FERRARI, SourceKind.MODELLED).months
    assert months.first == history.days[0].astype("datetime64[M]")


def test_months_of_daily_zeros_are_outages_without_an_alarm():
    history = ageing_plant(1, years=2).history()
    history.is_daily[:] = True
    history.hours[Hourly.KWH, 100:160] = 0
    assert not filtered(history, Preset.STANDARD, False).expected[100:160].any()


def test_light_rains_between_heavy_ones_do_not_flatten_the_soiling_rate():
    dry_days = np.concatenate([np.arange(spell) for spell in (47, 31, 68, 39, 55, 26, 74) * 4])
    noise = np.random.default_rng(1).normal(1, 0.012, len(dry_days))
    assert soiling_of((1 - 0.0008 * dry_days) * noise).daily_rate == pytest.approx(0.0008, rel=0.25)


def test_soiling_is_a_sawtooth_and_a_season_is_none():
    random, day = np.random.default_rng(1), np.arange(300)
    noise = random.normal(1, 0.003, 300)
    found = soiling_of((1 - 0.001 * (day % 60)) * noise)
    assert [when for when, _ in found.cleanings] == pytest.approx([60, 120, 180, 240], abs=1)
    assert (found.daily_rate, found.kept.mean()) == pytest.approx((0.001, 0.9705), rel=0.05)
    assert (soiling_of((1 + 0.04 * np.cos(day / 58)) * noise).kept == 1).all()
    # A dry day adds 0.10 to the daily loss, so 40 days lose 80: as much as the cleaning costs.
    assert best_interval_days(0.001, 100, 80) == pytest.approx(40)


def test_jorges_neighbours():
    """Plant B loses 8 %, is shaded in the morning, and faces east of plant A."""
    table = pd.read_csv(REFERENCE / "neighbours-hourly.csv")
    hours, a, b = (
        table["hour"].str[:2].astype(float),
        table["plant_a_percent"],
        table["plant_b_percent"],
    )
    assert (a.sum() / 100, b.sum() / 100) == pytest.approx((3.47, 3.19), abs=0.01)
    found = read_profiles(*(column.to_numpy() for column in (hours, b, a)))
    assert (round(100 * found.loss), found.shaded_hours, found.facing) == (
        8,
        [8, 9],
        Facing.FURTHER_EAST,
    )


def steady_plant(years, level=lambda age: 1, sensor=0, air=0):
    """It loses 0.8 % a year under passing clouds. `sensor` and `air` gain that many % a year."""
    random, count = np.random.default_rng(5), round(365.25 * years)
    age = np.arange(count)[:, None] / 365.25
    clear = np.maximum(-np.cos(np.arange(24) * np.pi / 12), 0) * (0.9 + 0.1 * np.sin(6.283 * age))
    light = clear * np.minimum(random.uniform(0.4, 1.6, age.shape), 1) * (1 + air / 100 * age)
    hours = np.zeros((len(Hourly), count, 24))
    hours[Hourly.KWH] = light * level(age) * (1 - 0.008 * age) * random.normal(1, 0.005, age.shape)
    hours[[Hourly.LIGHT, Hourly.CORRECTED_LIGHT]] = light * (1 + sensor / 100 * age)
    hours[Hourly.CLEAR_LIGHT] = clear * random.normal(1, 0.01, age.shape)
    span = np.datetime64("2019-03-10") + np.arange(count)
    history = History(span, hours, np.ones(count), np.zeros(count, np.bool_))
    return trend_of(history, Preset.STANDARD, SourceKind.PLANE_SENSOR)


@pytest.mark.parametrize("years", [3, 5])
@pytest.mark.parametrize(
    "level",
    [
        lambda age: np.minimum(0.85 + 0.3 * age, 1),
        lambda age: np.minimum(0.85 + 0.15 * age, 1),
        lambda age: np.where(age < 0.25, 0.85, 1),
    ],
    ids=["half a year's ramp", "a year's ramp", "a step"],
)
def test_the_commissioning_months_are_no_part_of_ageing(years, level):
    found = steady_plant(years, level)
    rates = [rate.rate for rate in (found.year_on_year, found.monthly_pr, found.annual_pr)]
    assert rates == pytest.approx([-0.8] * 3, abs=0.1)
    assert found.months.ramp_up()[0] < 0.95


def test_a_plant_that_starts_well_keeps_its_first_months():
    def later_fault(age):
        return np.where((age > 0.6) & (age < 0.7), 0.8, 1)

    assert steady_plant(3, later_fault).filtered.removed["commissioning"] == 0


@pytest.mark.parametrize(
    ("sensor", "air", "has_drifted"),
    [
        (0, 0, False),
        (0, 2, False),
        (1, 0, True),
        (4, 0, True),
        (-1, 0, True),
        (2, 1.4, True),
        (-3, 2, True),
    ],
)
def test_a_sensors_drift_is_seen_through_clearer_air(sensor, air, has_drifted):
    assert steady_plant(2.5, sensor=sensor, air=air).sensor_has_drifted is has_drifted
