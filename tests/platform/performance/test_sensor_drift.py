import base64

import numpy as np
import pandas as pd
import pytest

from sunwarden.assets.layout import Layout
from sunwarden.utils.ids import public_id
from sunwarden_api.cli.performance import performance_of
from sunwarden_api.cli.result import result_of
from sunwarden_api.cli.summary import print_summary
from support.browser import words_of
from support.files import real_file
from support.pvlib_plants import SEVILLE, ac_power, weather
from support.reports import pdf_text, sheets_of

pytestmark = pytest.mark.long


def nevada(owner, sensor=0, modules=0):
    """With that many % a year added to the sensor's readings, and to the output."""
    table = pd.read_csv(real_file("nevada/readings.csv"), index_col=0, parse_dates=True)
    years = np.array((table.index - table.index[0]).days) / 365.25
    columns = {
        "INV.ac_power [W]": table["power"] * (1 + modules / 100 * years),
        "plant.poa_irradiance [W/m2]": table["g_poa"] * (1 + sensor / 100 * years),
        "plant.module_temperature [C]": table["mod_temp"],
    }
    plant = owner.plant(latitude=36, longitude=-114.9, timezone="UTC-8")
    owner.upload(plant, pd.DataFrame(columns).to_csv())
    owner.rated(plant)
    return plant


def verdict(owner, plant):
    with owner.tenant():
        has_drifted = performance_of(Layout(plant))["degradation"]["sensor_has_drifted"]
    return has_drifted, any(alarm.kind == "degradation" for alarm in owner.alarms(plant))


@pytest.mark.parametrize(
    ("sensor", "modules", "has_drifted", "alarms"),
    [(0, 0, False, False), (-2, 0, True, False), (0, -1, False, True), (2, -3, True, True)],
)
def test_a_drifting_sensor_is_told_from_ageing(owner, sensor, modules, has_drifted, alarms):
    assert verdict(owner, nevada(owner, sensor, modules)) == (has_drifted, alarms)


def test_a_sensor_that_reads_ever_higher_is_a_caution_and_no_alarm(
    owner, client, signed_in, capsys
):
    plant = nevada(owner, sensor=2)
    assert verdict(owner, plant) == (True, False)

    def report(form):
        fields = f'monthlyReport(month: "2018-03-01", format: {form}) {{ base64 }}'
        file = client.read(public_id(plant), "Plant", fields)["monthlyReport"]
        return base64.b64decode(file["base64"])

    with owner.tenant():
        print_summary(result_of(plant) | {"events": {}})
    page = words_of(signed_in.get(f"/plants/{public_id(plant)}/degradation"))
    printed = " ".join(capsys.readouterr().out.split())
    for text in (page, printed, pdf_text(report("PDF")), str(sheets_of(report("XLSX"))["Report"])):
        assert "sensor has drifted by +3." in text
        assert "look worse than they are" in text
    assert "Ageing faster" not in page


def seville(owner, days, factor, wrong_days):
    """A plant that loses 0.3 % a year, whose horizontal sensor is off by `factor` on those days."""
    sky = weather(SEVILLE, "2021-01-01", days, every=1)
    day = np.arange(len(sky)) // 96
    power = ac_power(sky, 10, 30, 180) * (1 - 0.003 * day / 365)
    columns = {
        "INV.ac_power [kW]": power,
        "plant.ghi [W/m2]": sky["ghi"] * np.where(np.isin(day, wrong_days), factor, 1),
        "plant.air_temperature [C]": sky["air"] + np.sin(np.arange(len(sky))),
    }
    place = dict(zip(("latitude", "longitude"), SEVILLE, strict=True))
    plant = owner.plant(**place, timezone="UTC", dc_kw=10, tilt=30, azimuth=180)
    hourly = pd.DataFrame(columns).resample("h").mean().tz_localize(None)
    owner.upload(plant, hourly.rename_axis("time").to_csv())
    owner.rated(plant)
    with owner.tenant():
        degradation = performance_of(Layout(plant))["degradation"]
    grave = [a for a in owner.alarms(plant) if a.severity != "info"]
    assert [(a.kind, a.evidence["quantity"]) for a in grave] == [("sensor", "ghi")]
    return degradation


@pytest.mark.parametrize("factor", [1.5, 0.6])
def test_a_sensor_that_stays_wrong_leaves_too_few_days_for_a_rate(owner, factor):
    degradation = seville(owner, 800, factor, range(450, 800))
    assert degradation["year_on_year"] is None
    assert "the horizontal sensor read too high or too low" in degradation["refusal"]


@pytest.mark.parametrize(
    ("factor", "wrong_days"), [(1.5, range(800, 1200)), (0.6, range(450, 900))]
)
def test_the_rates_are_of_the_days_on_which_the_sensor_was_right(owner, factor, wrong_days):
    degradation = seville(owner, 1200, factor, wrong_days)
    assert degradation["monthly_pr"]["rate"] == pytest.approx(-0.3, abs=0.3)
    # In the second case only three months have a right day a year before, so it is wide.
    assert -2 < degradation["year_on_year"]["low"] < -0.3 < degradation["year_on_year"]["high"] < 4
