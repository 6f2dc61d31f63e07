"""Sizes and orientations of plants that pvlib made."""

from datetime import timedelta, timezone

import numpy as np
import pytest

from sunwarden_kernels.devices import Device, Devices
from sunwarden_kernels.estimates.equipment import estimate_equipment
from sunwarden_kernels.estimates.samples import Sample
from sunwarden_kernels.estimates.siblings import string_counts
from sunwarden_kernels.estimates.unstated import Doubt
from sunwarden_kernels.glossary import DAY, EquipmentKind, Quantity
from sunwarden_kernels.measurements import ChannelState, Measurements
from sunwarden_kernels.outputs import Outputs
from sunwarden_kernels.pv_model import Tracker
from sunwarden_kernels.series import DayReadings, Series
from sunwarden_kernels.sun import Site
from support.pvlib_plants import MUNICH, PERTH, SEVILLE, ac_power, dc_power, weather


def estimated(place, channels, minutes=15, stated=None):
    """`channels` are series by names such as `A.ac_power`; `stated` has figures by device."""
    names = ["plant", *dict.fromkeys(name.split(".")[0] for name in channels)]

    def device(name):
        parent = names.index(name.rpartition("/")[0] or "plant") - (name == "plant")
        kind = "plant" if name == "plant" else "string" if "/" in name else "inverter"
        return Device(name, EquipmentKind(kind), parent, False, **(stated or {}).get(name, {}))

    devices = Devices([device(name) for name in names])
    zone = timezone(timedelta(hours=round(place[1] / 15)))
    site, index = Site.of(*place, zone, devices), next(iter(channels.values())).index

    def outputs(first):
        start, series = int(index[first].timestamp()), []
        for name, column in channels.items():
            values = (
                np.asarray(column)[first : first + 96].reshape(1, -1, minutes // 15).mean(axis=2)
            )
            row, quantity = (
                np.array([names.index(name.split(".")[0])]),
                Quantity(name.split(".")[1]),
            )
            flags = np.zeros(values.shape, np.uint8)
            series.append(Series(quantity, row, start, 60 * minutes, values, flags))
        readings = DayReadings(index[first].astimezone(zone).date(), start, start + DAY, series)
        return Outputs(Measurements(readings, devices, site, ChannelState()), devices)

    sample = Sample.of(outputs(first) for first in range(0, len(index), 96))
    found = estimate_equipment(sample, devices, site, -0.004)
    return {names[row]: estimate for row, estimate in found.items()}


def check(estimate, kwp, tilt, azimuth):
    """It is right within its own errors, and those are small enough to be of use."""
    assert abs(estimate.dc_kw - kwp) <= estimate.dc_kw_error <= 0.3 * kwp
    assert abs(estimate.tilt - tilt) <= estimate.tilt_error
    assert abs((estimate.azimuth - azimuth + 180) % 360 - 180) <= estimate.azimuth_error
    assert estimate.doubt is None


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("place", [SEVILLE, MUNICH, PERTH])
def test_roofs_that_face_all_ways(place, minutes):
    sky, turn = weather(place), 180 * (place == PERTH)
    roofs = {"A": (5, 30, 180), "B": (12, 20, 225), "C": (100, 45, 95), "D": (3, 88, 200)}
    roofs = {name: (kwp, tilt, (way + turn) % 360) for name, (kwp, tilt, way) in roofs.items()}
    channels = {f"{name}.ac_power": ac_power(sky, *roof) for name, roof in roofs.items()}
    found = estimated(place, channels, minutes)
    for name, roof in roofs.items():
        check(found[name], *roof)


def test_clipping_and_curtailment_hide_no_size():
    power = ac_power(weather(SEVILLE), 14, 25, 170)
    is_ordered = (power.index.day_of_year % 3 == 0) & (power.index.hour >= 11)
    held = power.where(~is_ordered, power.clip(upper=4))
    found = estimated(SEVILLE, {"A.ac_power": power.clip(upper=9), "B.ac_power": held})
    for estimate in found.values():
        check(estimate, 14, 25, 170)


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize(("winter", "summer"), [(4, 4), (-8, -8), (2, 2), (0, 4)])
def test_a_clock_that_is_off_turns_no_roof(winter, summer, minutes):
    """The clock is ahead by so many quarters of an hour."""
    power = ac_power(weather(MUNICH), 8, 35, 150)
    is_summer = (power.index.month > 3) & (power.index.month < 11)
    stamped = power.shift(summer).where(is_summer, power.shift(winter)).fillna(0)
    check(estimated(MUNICH, {"A.ac_power": stamped}, minutes)["A"], 8, 35, 150)


def test_what_has_no_single_plane_gets_a_size_and_a_reason():
    sky = weather(SEVILLE)
    east, west = (dc_power(sky, 5, 40, azimuth) for azimuth in (90, 270))
    channels = {
        "gable.dc_power": east + west,
        "gable/east.dc_power": east,
        "gable/west.dc_power": west,
        "fence.ac_power": ac_power(sky, 10, 90, 90) + ac_power(sky, 7.5, 90, 270),
        "tracker.ac_power": ac_power(sky, 10),
    }
    found = estimated(SEVILLE, channels)
    check(found.pop("gable/east"), 5, 40, 90)
    check(found.pop("gable/west"), 5, 40, 270)
    assert {name: (e.doubt, e.tilt, e.dc_kw) for name, e in found.items()} == {
        "gable": (Doubt.NO_SINGLE_PLANE, None, pytest.approx(10, rel=0.15)),
        "fence": (Doubt.NO_SINGLE_PLANE, None, pytest.approx(10, rel=0.15)),
        "tracker": (Doubt.TRACKER, None, pytest.approx(10, rel=0.15)),
    }
    [known] = estimated(
        SEVILLE, {"A.ac_power": ac_power(sky, 10)}, stated={"A": {"tracker": Tracker()}}
    ).values()
    assert (known.doubt, known.dc_kw) == (None, pytest.approx(10, rel=0.15))


def test_like_devices_get_the_same_figures_and_stated_ones_correct_them():
    sky = weather(MUNICH)
    roofs = {"A": (10, 30, 180), "B": (10.3, 32, 183), "C": (9.8, 28, 178), "D": (5, 30, 180)}
    channels = {f"{name}.ac_power": 0.85 * ac_power(sky, *roof) for name, roof in roofs.items()}
    found = estimated(MUNICH, channels)
    assert len({(e.tilt, e.azimuth) for e in found.values()}) == 1
    assert found["A"].dc_kw == found["B"].dc_kw == found["C"].dc_kw < 9.5
    for stated in ({"A": {"dc_kw": 10}}, {"plant": {"dc_kw": 35}}):
        found = estimated(MUNICH, channels, stated=stated)
        assert [found[name].dc_kw for name in "BD"] == pytest.approx([10, 5], rel=0.02)
    stated = {"A": {"dc_kw": 10}, "plant": {"tilt": 30, "azimuth": 180}}
    found = estimated(MUNICH, channels, stated=stated)
    assert {name: e.tilt for name, e in found.items()} == dict.fromkeys("BCD")


def test_inputs_that_log_a_current_get_a_count_of_strings():
    sky = weather(SEVILLE)
    amperes = {"1": 9, "2": 18.3, "3": 8.8, "weak": 6, "unused": 0}
    channels = {"A.ac_power": ac_power(sky, 25, 30, 180)}
    channels |= {f"A/{n}.dc_current": dc_power(sky, a, 30, 180, 0) for n, a in amperes.items()}
    found = estimated(SEVILLE, channels)
    check(found.pop("A"), 25, 30, 180)
    assert {name: (e.strings, e.dc_kw) for name, e in found.items()} == {
        "A/1": (1, None),
        "A/2": (2, None),
        "A/3": (1, None),
        "A/weak": (None, None),
    }


@pytest.mark.parametrize(
    ("amperes", "counts"),
    [([18, 27, 18], [2, 3, 2]), ([1.8, 1.85], [1, 1]), ([140, 150], [np.nan, np.nan])],
)
def test_string_counts(amperes, counts):
    np.testing.assert_equal(string_counts(np.array(amperes, float)), counts)


def test_daily_totals_give_a_size_alone():
    [estimate] = estimated(
        MUNICH, {"A.energy": 24 * ac_power(weather(MUNICH), 7, 38, 200)}, 1440
    ).values()
    assert abs(estimate.dc_kw - 7) <= estimate.dc_kw_error <= 2
    assert (estimate.tilt, estimate.doubt) == (None, Doubt.DAILY_TOTALS)


@pytest.mark.parametrize("sky", [{"cloudy": 1}, {"days": 4, "every": 1, "cloudy": 0}])
def test_without_enough_clear_days_nothing_is_guessed(sky):
    [found] = estimated(
        MUNICH, {"A.ac_power": ac_power(weather(MUNICH, **sky), 7, 30, 180)}
    ).values()
    assert (found.dc_kw, found.tilt, found.doubt) == (None, None, Doubt.FEW_CLEAR_DAYS)


def test_weeks_around_an_equinox_do_not_show_the_tilt():
    sky = weather(SEVILLE, "2023-03-10", days=20, every=1)
    [found] = estimated(SEVILLE, {"A.ac_power": ac_power(sky, 7, 30, 180)}).values()
    assert (found.tilt, found.doubt) == (None, Doubt.AMBIGUOUS)
