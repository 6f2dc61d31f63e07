from datetime import timedelta

import pytest

from support.files import bell, producing, table

RATED = {"equipment": [{"name": "A", "kind": "inverter", "dc_kw": 10}]}


def warnings(owner, columns, plant=RATED, **options):
    return owner.upload(owner.plant(**plant), table(columns, **{"days": 6} | options)).report[
        "warnings"
    ]


@pytest.mark.parametrize(
    ("channel", "peak", "minutes", "expected"),
    [
        ("A.ac_power [kW]", 8000, 15, "1,000 times too large"),
        ("A.ac_power [kW]", 80, 15, "10 times too large"),
        ("A.ac_power [kW]", 0.8, 15, "10 times too small"),
        ("A.ac_power [W]", 8, 15, "1,000 times too small"),
        ("A.energy [kWh]", 2000, 15, "1,000 times too large"),
        ("plant.poa_irradiance [W/m2]", 0.9, 15, "1,000 times too small"),
    ],
)
def test_values_that_contradict_the_nameplate(owner, channel, peak, minutes, expected):
    [warning] = warnings(owner, {channel: producing(peak)}, minutes=minutes)
    assert expected in warning
    assert channel.split(" [")[0] in warning


def test_daily_energy_in_the_wrong_unit(owner):
    [warning] = warnings(owner, {"A.energy [kWh]": lambda t: 55_000}, minutes=1440)
    assert "1,000 times too large" in warning


@pytest.mark.parametrize(
    ("plant", "expected"),
    [
        # The readings are centred on 12:37. In early June the sun is highest at 11:58 at Greenwich.
        ({"timezone": "Asia/Tokyo"}, "8.9 h before solar noon"),
        ({"longitude": 8.0}, "1.2 h after solar noon"),
        ({"timezone": "Europe/Lisbon"}, "turn `daylight_saving` off"),
        ({"latitude": -37.2}, "latitude and its sign"),
    ],
)
def test_a_curve_that_contradicts_the_sun(owner, plant, expected):
    [warning] = warnings(owner, {"A.ac_power [kW]": producing(8)}, plant)
    assert expected in warning


@pytest.mark.parametrize(
    "column",
    [
        pytest.param(producing(8), id="clear"),
        pytest.param(producing(2.5), id="dull"),
        pytest.param(producing(0), id="dead"),
        pytest.param(lambda t: 8 * bell(t) if t.hour < 11 else None, id="mornings only"),
        pytest.param(
            lambda t: 7 * bell(t + timedelta(hours=2)) * bool(bell(t)) + bell(t), id="east"
        ),
    ],
)
def test_ordinary_readings_get_no_warning(owner, column):
    assert warnings(owner, {"A.ac_power [kW]": column}) == []


def test_a_file_that_erases_another_is_pointed_out(owner):
    plant = owner.plant()
    first, again, other = (
        owner.upload(plant, table({"A.ac_power [kW]": producing(peak)})) for peak in (5, 5, 6)
    )
    assert first.report["warnings"] == again.report["warnings"] == []
    assert other.report["warnings"][0].startswith("51 stored readings were replaced")
