"""Plants with no sensor. What they should give is worked out with pvlib's own chain."""

import tomllib

import numpy as np
import pandas as pd
import pvlib
import pytest

from sunwarden.assets.layout import Layout
from sunwarden.errors import InputError
from sunwarden.performance.figures import whole
from sunwarden.performance.models import PerformanceStatus
from sunwarden.sources.inspection import inspect_file
from support.files import real_file

PLACE = {"latitude": 37.2, "longitude": -105.0, "timezone": "America/Denver", "dc_kw": 10}
FIXED = PLACE | {"tilt": 30, "azimuth": 180}
MIDDLES = pd.date_range("2024-03-01 00:30", periods=24 * 20, freq="h", tz="Etc/GMT+7")
SUN = pvlib.solarposition.get_solarposition(MIDDLES, 37.2, -105)


def weather(seed=1):
    ghi = pvlib.clearsky.haurwitz(SUN["apparent_zenith"])["ghi"]
    ghi *= np.random.default_rng(seed).uniform(0.3, 1, 20).repeat(24)
    return pvlib.irradiance.erbs(ghi, SUN["zenith"], MIDDLES).assign(ghi=ghi)


def on_plane(tilt=30, azimuth=180):
    sky, extra = weather(), pvlib.irradiance.get_extra_radiation(MIDDLES)
    angles = (tilt, azimuth, SUN["zenith"], SUN["azimuth"])
    total = pvlib.irradiance.get_total_irradiance(
        *angles, sky.dni, sky.ghi, sky.dhi, extra, albedo=0.2, model="perez"
    )
    return total["poa_global"].fillna(0)


def output(light):
    """At a performance ratio of 0.8."""
    return (
        (0.008 * light)
        .shift(freq="-30min")
        .rename("INV.ac_power [kW]")
        .rename_axis("time")
        .to_csv()
    )


def nsrdb(sky):
    rows = [f"{t:%Y,%m,%d,%H,%M},{s.ghi:.0f},{s.dhi:.0f},{s.dni:.0f},9" for t, s in sky.iterrows()]
    head = "Source,Location ID,City,State,Country,Latitude,Longitude,Time Zone,Elevation\n"
    return (
        head
        + "NSRDB,1,-,-,-,37.2,-105,-7,2000\nYear,Month,Day,Hour,Minute,GHI,DHI,DNI,Temperature\n"
        + "\n".join(rows)
    )


def power(sky, clock="LST", unit="Wh/m^2"):
    head = (
        f"-BEGIN HEADER-\nDates (month/day/year): 03/01/2024 through 03/20/2024 in {clock}\n"
        f"Location: Latitude  37.2   Longitude -105.0\n"
        f"ALLSKY_SFC_SW_DWN  Irradiance ({unit})\n-END HEADER-\n"
    )
    if unit.endswith("day"):
        rows = [f"{t:%Y,%j},{kwh:.2f}" for t, kwh in (sky.ghi.resample("D").sum() / 1000).items()]
        return head + "YEAR,DOY,ALLSKY_SFC_SW_DWN\n" + "\n".join(rows)
    hours = sky.ghi.tz_convert("UTC") if clock == "UTC" else sky.ghi
    rows = [f"{t:%Y,%m,%d,%H},{-999 if t.day == 9 else round(ghi)}" for t, ghi in hours.items()]
    return head + "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN\n" + "\n".join(rows)


def pvgis(sky):
    head = (
        "Latitude (decimal degrees):\t37.2\nLongitude (decimal degrees):\t-105\nElevation (m):\t9\n"
    )
    head += "Radiation database:\tPVGIS-NSRDB\n\n\nSlope: 30 deg. \nAzimuth: 0 deg. \n"
    head += "time,G(i),T2m,Int\n"
    rows = [f"{t:%Y%m%d:%H%M},{g:.1f},9,0" for t, g in on_plane().tz_convert("UTC").items()]
    return head + "\n".join(rows) + "\n\nG(i): Global irradiance on the inclined plane (W/m2)\n"


def rated(owner, plant, *files):
    for text in files:
        owner.upload(plant, text)
    owner.rated(plant)
    with owner.tenant():
        return whole(Layout(plant)), PerformanceStatus.objects.get(plant=plant).sources


@pytest.mark.parametrize(
    ("write", "tolerance"),
    [
        (nsrdb, 0.005),
        (pvgis, 0.005),
        (power, 0.01),
        (lambda sky: power(sky, "UTC"), 0.01),
        (lambda sky: power(sky, unit="kW-hr/m^2/day"), 0.03),
    ],
)
def test_each_services_file_gives_the_ratio(owner, write, tolerance):
    plant = owner.plant(**FIXED)
    figures, _ = rated(owner, plant, output(on_plane()), write(weather()))
    assert figures.performance_ratio == pytest.approx(0.8, abs=tolerance)
    assert owner.alarms(plant) == []


def test_a_tracker(owner):
    turned = pvlib.tracking.singleaxis(SUN["zenith"], SUN["azimuth"], 0, 180, 45, gcr=0.35)
    light = on_plane(turned["surface_tilt"], turned["surface_azimuth"])
    figures, _ = rated(
        owner, owner.plant(**PLACE, settings={"tracker": {}}), output(light), nsrdb(weather())
    )
    assert figures.performance_ratio == pytest.approx(0.8, abs=0.01)


def test_the_source_that_correlates_best_is_used(owner):
    figures, sources = rated(
        owner, owner.plant(**FIXED), output(on_plane()), power(weather(2)), nsrdb(weather())
    )
    assert [(s["name"], s["correlation"] > 0.99) for s in sources] == [
        ("NSRDB", True),
        ("NASA POWER", False),
    ]
    assert figures.sources == ["NSRDB"]


def test_no_ratio_is_made_up_without_weather_or_without_the_planes_angles(owner):
    plant = owner.plant(**PLACE)
    figures, _ = rated(owner, plant, output(on_plane()))
    assert (figures.performance_ratio, figures.sources) == (None, ["clear sky"])
    assert rated(owner, plant, nsrdb(weather()))[0].performance_ratio is None


def test_a_real_pvgis_file_and_a_damaged_one(owner):
    plant = owner.plant()
    record = owner.upload(plant, real_file("exports/pvgis-hourly.csv").read_text())
    assert "far from the plant" in record.report["warnings"][0]
    found = owner.readings(plant, "PVGIS.poa_irradiance", "2016-01-01T07:00Z", "2016-01-01T08:00Z")
    assert [reading.value for reading in found] == pytest.approx([26.71 + 8.28 + 0.21])
    with pytest.raises(InputError, match="no known unit"):
        owner.upload(plant, power(weather(), unit="furlongs"))


@pytest.mark.parametrize(
    ("write", "channel"),
    [(nsrdb, "NSRDB.ghi"), (power, "NASA POWER.ghi"), (pvgis, "PVGIS.poa_irradiance")],
)
def test_what_inspect_proposes_keeps_the_services_reader(owner, write, channel):
    (path := owner.folder / "weather.csv").write_text(write(weather()))
    proposal = inspect_file(path).proposal
    assert channel in proposal.channels.values()
    assert not proposal.mapping.columns

    plant = owner.load(
        proposal.plant_file[proposal.plant_file.index("[[source]]") :], **FIXED
    ).plant

    assert tomllib.loads(proposal.plant_file)["latitude"] == 37.2
    assert max(owner.values(plant, channel).values()) > 500


def test_a_mapping_of_a_services_columns_is_obeyed_with_a_warning(owner):
    record = owner.upload(
        owner.plant(**FIXED), pvgis(weather()), columns={"T2m": "plant.air_temperature [°C]"}
    )
    assert "Leave out `columns`" in record.report["warnings"][0]


@pytest.mark.parametrize(
    ("plant", "told"),
    [
        ({"tilt": 32, "azimuth": 175}, None),
        ({}, None),
        ({"tilt": 10}, "has tilt 10°."),
        ({"tilt": 30, "azimuth": 0}, "has tilt 30°, azimuth 0°."),
        ({"tilt": 30, "equipment": [{"name": "A", "kind": "inverter", "azimuth": 90}]}, "90°."),
        ({"settings": {"tracker": {}}}, "has trackers."),
    ],
)
def test_the_plane_of_a_pvgis_file_is_compared_with_the_plants(owner, plant, told):
    warnings = owner.upload(owner.plant(**PLACE | plant), pvgis(weather())).report["warnings"]
    assert len(warnings) == bool(told)
    assert all("plane with tilt 30°, azimuth 180°" in text and told in text for text in warnings)
