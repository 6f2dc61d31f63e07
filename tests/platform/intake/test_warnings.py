from datetime import timedelta

import pytest

from sunwarden.assets.plant_file import read_plant_file
from sunwarden.intake.imports import run_import
from sunwarden.intake.models import Import
from sunwarden.intake.plant_files import load_plant_file
from sunwarden.intake.questions import UnconfirmedError
from sunwarden.utils.ids import public_id
from support.files import bell, producing, table
from support.owner import eventually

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


@pytest.mark.parametrize("plant", [RATED, {"dc_kw": 10}], ids=["its own size", "the plant's"])
def test_watts_that_are_read_as_kw_stop_to_ask_before_they_are_stored(owner, client, plant):
    plant = owner.plant(**plant)
    file = {"name": "june.csv", "text": table({"A.ac_power [kW]": producing(8000)}, days=2)}
    queued = client.change(
        "importFile", "import { id }", plant=public_id(plant), file=file, ask=True
    )
    id = queued["import"]["id"]
    [question] = eventually(
        lambda: client.read(id, "Import", "questions { reason message }")["questions"]
    )
    assert question["reason"] == "CONTRADICTS_SIZE"
    assert "1,000 times too large" in question["message"]
    assert "a good day shows 7,985 kW" in question["message"]
    assert owner.count(plant) == 0
    client.change("confirmImport", id=id)
    eventually(lambda: owner.count(plant) == 192)


def test_analyze_asks_about_watts_only_if_it_may(owner):
    (owner.folder / "june.csv").write_text(table({"A.ac_power [kW]": producing(8000)}))
    owner.load('[[source]]\nfile = "june.csv"', dc_kw=10)
    with owner.tenant(), pytest.raises(UnconfirmedError, match=r"june\.csv: .* times too large"):
        load_plant_file(read_plant_file(owner.folder / "plant.toml"), ask=True)


@pytest.mark.parametrize(
    ("column", "plant"),
    [
        pytest.param(lambda t: 999 if f"{t:%R}" == "12:00" else 8 * bell(t), RATED, id="a spike"),
        pytest.param(producing(0.02), RATED, id="a day of snow"),
        pytest.param(producing(30), RATED, id="an extension"),
        pytest.param(producing(8), {"dc_kw": 5000}, id="a small part of the plant"),
    ],
)
def test_what_the_equipment_can_have_given_raises_no_question(owner, column, plant):
    (path := owner.folder / "june.csv").write_text(table({"A.ac_power [kW]": column}))
    plant = owner.plant(**plant)
    with owner.tenant():
        run_import(Import(plant=plant, name=path.name, ask=True), path)
    assert owner.count(plant) == 96
