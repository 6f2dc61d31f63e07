from datetime import date

import pytest

from sunwarden.analysis.production import production_of
from sunwarden.assets.layout import Layout
from sunwarden.readings.listing import channel_days
from sunwarden_kernels.glossary import Flag
from support.files import bell, producing, table

RATED = [{"name": "A", "kind": "inverter", "dc_kw": 10}]


def but(column, start, end, value):
    return lambda t: value if start <= f"{t:%H:%M}" < end else column(t)


def flagged(owner, columns, equipment=()):
    plant = owner.plant(equipment=list(equipment))
    owner.upload(plant, table(columns))
    readings = owner.readings(plant, next(iter(columns)).split(" [")[0])
    return {f"{r.time:%H:%M}": r.flag for r in readings if r.flag}


@pytest.mark.parametrize("code", [65535, 4294967295, 214748364.7, -32768, -9999])
def test_a_sentinel_is_stored_with_a_flag_and_left_out(owner, code):
    plant = owner.plant()
    owner.upload(
        plant,
        table({"A.ac_power [W]": but(lambda t: 4000 * (8 <= t.hour < 16), "12:00", "12:15", code)}),
    )
    [found] = [reading for reading in owner.readings(plant, "A.ac_power") if reading.flag]
    assert (found.flag, found.value) == (Flag.SENTINEL, pytest.approx(code / 1000))
    owner.wait(plant)
    with owner.tenant():
        assert production_of(plant).energy_kwh == 4 * 7.75


@pytest.mark.parametrize(
    ("channel", "usual", "odd", "equipment", "flag"),
    [
        ("plant.poa_irradiance [W/m2]", producing(900), 2500, [], Flag.OUT_OF_RANGE),
        ("plant.air_temperature [C]", lambda t: 15 + 10 * bell(t), -99, [], Flag.OUT_OF_RANGE),
        ("A.ac_power [kW]", producing(8), 25, RATED, Flag.OUT_OF_RANGE),
        ("A.ac_power [kW]", producing(8), 15, RATED, Flag.SPIKE),
        ("A.ac_power [kW]", producing(8), 999, [], Flag.SPIKE),
        ("plant.air_temperature [C]", lambda t: 15 + 10 * bell(t), 60, [], Flag.SPIKE),
    ],
)
def test_an_impossible_reading_is_flagged(owner, channel, usual, odd, equipment, flag):
    assert flagged(owner, {channel: but(usual, "12:00", "12:15", odd)}, equipment) == {
        "12:00": flag
    }


def test_a_frozen_value_is_flagged_from_its_first_repeat(owner):
    frozen = but(producing(8), "09:00", "11:30", 5.3)
    found = flagged(owner, {"A.ac_power [kW]": frozen, "B.ac_power [kW]": producing(8)})
    assert (min(found), max(found), set(found.values())) == ("09:15", "11:15", {Flag.FROZEN})


@pytest.mark.parametrize(
    "column",
    [
        pytest.param(lambda t: 8 * bell(t) or None, id="blank nights"),
        pytest.param(lambda t: 8 * bell(t) or -0.02, id="standby draw"),
        pytest.param(lambda t: min(12 * bell(t), 8), id="clipping"),
        pytest.param(but(producing(8), "11:00", "15:00", 3), id="curtailment"),
        pytest.param(but(producing(1), "12:00", "12:15", 9), id="a break in the clouds"),
        pytest.param(but(producing(8), "10:00", "15:00", 0), id="an outage"),
    ],
)
def test_ordinary_days_have_no_flags(owner, column):
    assert flagged(owner, {"A.ac_power [kW]": column}, RATED) == {}


def test_completeness_is_of_daylight(owner):
    plant = owner.plant(latitude=0, longitude=0)
    column = but(
        but(lambda t: 1 + bell(t) if 6 <= t.hour < 18 else None, "09:00", "11:00", None),
        "14:00",
        "15:00",
        -9999,
    )
    owner.upload(plant, table({"A.ac_power [kW]": column}))
    with owner.tenant():
        day, empty = channel_days(
            Layout(plant), plant.channels.get(), date(2024, 6, 1), date(2024, 6, 2)
        )
    # At the equator in June the sun is over 3° for 11.56 hours.
    assert (day.readings, day.flagged, day.completeness) == (
        40,
        4,
        pytest.approx(1 - 3 / 11.56, abs=0.01),
    )
    assert (empty.readings, empty.completeness) == (0, 0)
