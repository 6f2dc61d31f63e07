"""The small plants' physics, against published figures and hand calculations."""

from dataclasses import replace
from datetime import UTC, date, datetime

import numpy as np
import pytest

from sunwarden_kernels.glossary import DAY, HOUR, Quantity
from sunwarden_kernels.pv_model import Tracker
from sunwarden_kernels.simulation.look_alikes import inverters, modules
from sunwarden_kernels.simulation.look_alikes.plant import LookAlikeSimulation
from sunwarden_kernels.simulation.look_alikes.scenario import (
    CADMIUM_TELLURIDE,
    SILICON,
    Array,
    Climate,
    Inverter,
    LookAlike,
    Obstacle,
)
from sunwarden_kernels.simulation.look_alikes.trials import LOOK_ALIKES, has_faults, look_alike
from sunwarden_kernels.simulation.look_alikes.weather import sun_position, sunrise_and_sunset
from sunwarden_kernels.simulation.scenario import PlantedFault, Trouble
from sunwarden_kernels.simulation.scoring import score

# In UTC, so that every day has 24 hours.
MIXED = Climate(50, 0, "UTC", 100, (0.7, 0.45), (0, 19))
CLOUDLESS = replace(MIXED, cloudiness=(1e-9, 1e-9))
ARRAY = Array(5, 30, 180)
INVERTER = Inverter((ARRAY,), dc_to_ac=0.8)
# With no scatter, the two inverters differ only as a test makes them.
TWINS = LookAlike(1, MIXED, date(2023, 6, 1), 10, 900, (INVERTER, INVERTER), scatter=0)
YEAR = replace(TWINS, first_day=date(2023, 1, 1), days=365, step=HOUR)


def logged(scenario, device, quantity=Quantity.AC_POWER):
    """A channel as (days, samples). A blank reads as 0 where the step is under an hour."""
    simulation = LookAlikeSimulation(scenario)
    row = simulation.devices.keys.index(device)
    values = np.full((scenario.days, DAY // scenario.step), np.nan)
    for number, readings in enumerate(simulation.days()):
        for series in readings.series:
            if series.quantity is quantity and row in series.devices:
                values[number] = series.values[series.devices == row][0]
    return np.nan_to_num(values) if scenario.step < HOUR else values


def beside_twin(scenario, **differences):
    """The power of an inverter whose array differs so, and that of its twin."""
    odd = replace(INVERTER, arrays=(replace(ARRAY, **differences),))
    scenario = replace(scenario, inverters=(odd, INVERTER))
    return logged(scenario, "INV1"), logged(scenario, "INV2")


def test_the_sun_stands_as_in_the_example_of_nrels_report():
    golden = replace(MIXED, latitude=39.742476, longitude=-105.1786, altitude=1830.14)
    moment = int(datetime(2003, 10, 17, 19, 30, 30, tzinfo=UTC).timestamp())
    zenith, azimuth = sun_position(golden, moment + np.array([-1700, 0]))
    assert (zenith[1], azimuth[1]) == pytest.approx((50.11162, 194.34024), abs=0.02)


def test_midsummers_day_is_as_long_as_the_sunrise_equation_says():
    # cos h = (sin −0.57° − sin 50° sin 23.44°) / (cos 50° cos 23.44°), so h is 122.25°.
    sunrise, sunset = sunrise_and_sunset(MIXED, date(2023, 6, 21))
    assert 24 * (sunset - sunrise) == pytest.approx(16.3, abs=0.06)


def test_a_year_in_central_europe_has_its_usual_light_and_yield():
    # Germany gets 950 to 1,250 kWh/m² a year, and a roof there gives 900 to 1,200 kWh/kWp.
    years = replace(YEAR, days=3 * 365, sensors=(Quantity.GHI,))
    assert 950 < logged(years, "plant", Quantity.GHI).sum() / 3000 < 1300
    assert 900 < logged(years, "INV1").sum() / 3 / ARRAY.dc_kw < 1300


def test_an_inverter_that_needs_more_for_itself_falls_behind_at_low_load():
    # As measured on a Bavarian roof, above 60 % load and at 20 to 40, 10 to 20 and 6 to 10 %.
    dc_power = INVERTER.ac_kw * np.array([0.8, 0.3, 0.15, 0.08])
    poor = inverters.ac_power(replace(INVERTER, self_consumption=0.018), dc_power)
    ratios = poor / inverters.ac_power(INVERTER, dc_power)
    assert ratios == pytest.approx([1, 0.96, 0.92, 0.84], abs=0.016)


def test_an_inverter_gives_nothing_in_the_dark_and_no_more_than_its_rating():
    power = inverters.ac_power(INVERTER, np.array([0, 0.01, 10]))
    assert power.tolist() == [0, 0, INVERTER.ac_kw]


def test_a_battery_takes_the_surplus_and_gives_it_back_less_its_losses():
    # 2 kW for an hour store 1.9 kWh. The next 2.1 kWh fill it, and 4 kWh come back as 3.8.
    solar, load = np.array([3.0, 3, 3, 0, 0, 0]), np.array([1.0, 1, 1, 2, 2, 2])
    power = inverters.through_battery(solar, load, capacity_kwh=4, hours=1)
    assert power == pytest.approx([1, 1, 3 - 0.2 / 0.95, 2, 1.8, 0])


def test_a_hybrid_logs_its_twins_dc_power_and_feeds_in_at_night():
    plant = replace(YEAR, days=200, inverters=(replace(INVERTER, battery_kwh=8), INVERTER))
    hybrid, twin = (logged(plant, name, Quantity.DC_POWER) for name in ("INV1", "INV2"))
    assert (hybrid == twin).all()
    assert logged(plant, "INV2")[:, 23].sum() == 0 < logged(plant, "INV1")[-10:, 23].mean()


@pytest.mark.parametrize("equator", [180, 0])
def test_the_row_in_front_shades_as_its_geometry_says(equator):
    # With the sun ahead at elevation e, the shaded share is 1 − sin e / (cover × sin(tilt + e)).
    row = replace(ARRAY, azimuth=equator, ground_cover=0.5)
    shaded = 1 - np.sin(np.radians(15)) / (0.5 * np.sin(np.radians(45)))
    # That reaches one of three bypass blocks, which costs 1 / (3 + 1) of the rest.
    kept = modules.past_row(row, 90 - np.array([15.0, 24.0]), np.full(2, equator))
    assert kept == pytest.approx([(1 - shaded) * 3 / 4, 1])


def test_an_obstacle_to_the_north_shades_on_both_sides_of_north():
    tree = Obstacle(azimuth=0, half_width=20, height=30, opacity=0.8)
    zenith, azimuth = 90 - np.array([20, 20, 35, 5]), np.array([350, 10, 0, 25])
    assert modules.past_obstacle(tree, zenith, azimuth) == pytest.approx([0.2, 0.2, 1, 1])


@pytest.mark.parametrize("shade", [{"ground_cover": 0.5}, {"obstacle": Obstacle(180, 50, 22)}])
def test_shade_comes_with_the_low_sun(shade):
    shaded, free = beside_twin(replace(YEAR, climate=CLOUDLESS), **shade)
    assert shaded[-20:].sum() / free[-20:].sum() < 0.6
    assert shaded[160:180].sum() / free[160:180].sum() > 0.98


def test_thin_film_gains_on_silicon_in_summer():
    film, silicon = beside_twin(YEAR, technology=CADMIUM_TELLURIDE)
    summer, winter = slice(180, 240), slice(0, 60)
    swing = film[summer].sum() / silicon[summer].sum() * silicon[winter].sum() / film[winter].sum()
    # Modules 25 K warmer give 2.7 % by the two coefficients, annealing 1 %, and the spectrum more.
    assert 1.04 < swing < 1.15


def test_annealing_follows_the_warmth_of_the_last_weeks():
    # A lag of 42 days damps the year's ±9.5 K to ±7.7 K, and moves its peak from day 200 to 236.
    annealed, plain = beside_twin(YEAR, technology=replace(SILICON, annealing=0.003))
    assert annealed[226:246].sum() / plain[226:246].sum() == pytest.approx(1.023, abs=0.006)


def test_an_east_roof_leads_in_the_morning_and_a_tracker_at_both_ends_of_the_day():
    clear = replace(TWINS, climate=CLOUDLESS, step=HOUR)
    east, south = (power.sum(axis=0) for power in beside_twin(clear, azimuth=90))
    tracked = logged(replace(clear, tracker=Tracker()), "INV1").sum(axis=0)
    assert (east > south)[[7, 16]].tolist() == [True, False]
    assert (tracked > south)[[7, 12, 16]].tolist() == [True, False, True]


def test_snow_covers_both_roofs_and_leaves_the_steep_one_first():
    winter = replace(YEAR, days=40, snowfalls=(10,))
    kept = np.array(beside_twin(winter, tilt=8)).sum(axis=2)
    kept /= np.array(beside_twin(replace(winter, snowfalls=()), tilt=8)).sum(axis=2)
    assert (kept[:, 10] < 0.1).all()
    flat_days, steep_days = (kept[:, 10:] < 0.5).sum(axis=1)
    assert flat_days > steep_days


def test_like_strings_differ_as_real_ones_do():
    # Real neighbours differ by 0.5 to 2.5 % on bright days, and by 1 to 8 % on dull ones.
    plant = replace(YEAR, scatter=1, inverters=(Inverter((ARRAY, ARRAY)),))
    plant = replace(plant, input_quantity=Quantity.DC_CURRENT)
    one, other = (logged(plant, f"INV1/S{n}", Quantity.DC_CURRENT).sum(axis=1) for n in (1, 2))
    ratios, by_light = np.log(one / other), np.argsort(one + other)
    assert 0.005 < ratios[by_light[-120:]].std() < 0.025
    assert 0.01 < ratios[by_light[:120]].std() < 0.08


def test_a_fault_costs_what_the_twin_gave_more():
    faults = (
        PlantedFault("INV1", 1.51, 3.4),
        PlantedFault("INV1/S1", 4, 6, 0.2),
        PlantedFault("INV1/S1", 7, 10, 0.35, Trouble.UNEVEN_LOSS),
    )
    plant = replace(TWINS, step=HOUR, faults=faults)
    weak, twin = logged(plant, "INV1"), logged(plant, "INV2")
    lost = [(twin - weak)[days].sum() for days in (slice(0, 4), slice(4, 7), slice(7, 10))]
    assert list(LookAlikeSimulation(plant).lost_kwh.values()) == pytest.approx(lost, abs=0.02)
    assert weak[4:6].sum() / twin[4:6].sum() == pytest.approx(0.8, abs=0.01)
    assert np.ptp(weak[8, 8:16] / twin[8, 8:16]) > 0.3


def test_daily_totals_are_the_sums_of_the_hours():
    totals = logged(replace(TWINS, step=DAY), "INV1", Quantity.ENERGY)[:, 0]
    assert totals == pytest.approx(logged(replace(TWINS, step=HOUR), "INV1").sum(axis=1), abs=0.01)


def test_a_moved_string_shows_on_the_spare_input_and_costs_nothing():
    moved = replace(INVERTER, arrays=(replace(ARRAY, moved_at=4),), spare_inputs=1)
    plant = replace(TWINS, step=HOUR, inverters=(moved, INVERTER), input_quantity=Quantity.DC_POWER)
    old, new = (logged(plant, f"INV1/S{n}", Quantity.DC_POWER).any(axis=1) for n in (1, 2))
    assert (old.tolist(), new.tolist()) == ([True] * 4 + [False] * 6, [False] * 4 + [True] * 6)
    assert (logged(plant, "INV1") == logged(plant, "INV2")).all()


@pytest.mark.parametrize("hours", [-24, -1, 1, 24])
def test_a_wrong_clock_moves_the_readings(hours):
    wrong = PlantedFault("INV1", 0, 10, trouble=Trouble.CLOCK)
    plant = replace(TWINS, step=HOUR, faults=(wrong,), clock_error=hours * HOUR)
    late, right = logged(plant, "INV1").ravel(), logged(plant, "INV2").ravel()
    assert (late == np.roll(right, hours))[24:-24].all()


def test_a_bad_sensor_changes_nothing_else():
    plant = replace(TWINS, step=HOUR, sensors=(Quantity.GHI,))
    bad = replace(plant, faults=(PlantedFault("plant", 5, 10, -0.5, Trouble.SENSOR_GAIN),))
    read, true = (logged(each, "plant", Quantity.GHI).sum(axis=1) for each in (bad, plant))
    assert read / true == pytest.approx([1] * 5 + [1.5] * 5, abs=0.01)
    assert (logged(bad, "INV1") == logged(plant, "INV1")).all()


def test_a_satellite_errs_most_under_cloud():
    plant = replace(YEAR, sensors=(Quantity.GHI,))
    both = (plant, replace(plant, has_satellite=True))
    ground, satellite = (logged(each, "plant", Quantity.GHI)[120:240, 10:14] for each in both)
    errors = np.abs(satellite / ground - 1)
    assert np.median(errors[ground > 750]) < 0.08
    assert np.median(errors[ground < 250]) > 0.15


def test_seeds_go_through_every_look_alike_with_and_without_faults():
    plants = {seed: look_alike(seed) for seed in range(2 * len(LOOK_ALIKES))}
    assert len({(plant.label, has_faults(seed)) for seed, plant in plants.items()}) == len(plants)
    assert {plant.step for plant in plants.values()} == {300, 900, HOUR, DAY}
    assert {plant.climate.equator for plant in plants.values()} == {0, 180}
    for seed, plant in plants.items():
        names = [device.key for device in plant.equipment()]
        losses = [fault for fault in plant.faults if fault.trouble is Trouble.LOSS]
        assert (plant, bool(losses)) == (look_alike(seed), has_faults(seed))
        assert 2 <= len(names) <= 25
        assert all(fault.device in names and fault.start < fault.end for fault in plant.faults)


def test_scoring_finds_an_outage_and_does_not_ask_for_a_minor_fault():
    outage, minor = PlantedFault("INV1", 6.5, 8), PlantedFault("INV2", 3, 3.05, is_minor=True)
    result = score(replace(TWINS, faults=(outage, minor)))
    assert ([finding.fault for finding in result.findings], result.needless) == ([outage], [])
    assert result.findings[0].loss_error == pytest.approx(0, abs=0.05)
