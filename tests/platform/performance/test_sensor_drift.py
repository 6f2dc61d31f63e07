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
