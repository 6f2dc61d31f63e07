import json
import subprocess
import sys
import tomllib

import pytest
from click.testing import CliRunner

from sunwarden.errors import InputError
from sunwarden_api.cli.inspect import inspect

EXPORT = """Monthly report

Time;Inverter;Active power(kW);Status [red]
21/06/2024 10:10;A;;Off
21/06/2024 10:05;A;2,5;On
21/06/2024 10:00;A;1,25;On
01/01/1970 00:00;A;7;On
Total;;10,75;
"""


@pytest.fixture
def run(tmp_path):
    def run(content, *options):
        path = tmp_path / "export.csv"
        path.write_text(content)
        return CliRunner().invoke(inspect, [str(path), *options], catch_exceptions=False).stdout

    return run


def test_json_has_the_public_fields(run):
    result = json.loads(run(EXPORT, "--json"))
    assert (result["rows"], result["step_seconds"]) == (3, 300)
    assert (result["first"], result["last"]) == ("2024-06-21T10:00:00", "2024-06-21T10:10:00")
    assert [(c["name"], c["count"], c["sum"]) for c in result["columns"]] == [
        ("Inverter", 0, 0),
        ("Active power(kW)", 2, 3.75),
        ("Status [red]", 0, 0),
    ]
    assert result["mapping"]["columns"] == {"Active power(kW)": "{device}.ac_power [kW]"}


def test_an_offset_is_kept_and_one_row_has_no_step(run):
    result = json.loads(run("time,P\n2024-06-21T10:00:00-05:00,1\n", "--json"))
    assert (result["first"], result["step_seconds"]) == ("2024-06-21T10:00:00-05:00", None)


def test_text_shows_what_was_understood_and_set_aside(run):
    text = run(EXPORT)
    for fact in ("row per device", "5 min", "(the clock was not set): row 7", "Status [red]"):
        assert fact in text
    assert text.endswith(run(EXPORT, "--plant-file"))


def test_an_option_settles_what_the_file_leaves_open_and_enters_the_plant_file(run):
    content = "day,Energy (kWh)\n01/02/2024,5\n02/02/2024,6\n"
    with pytest.raises(InputError, match="date_order"):
        run(content)
    plant = tomllib.loads(run(content, "--date-order", "day_first", "--plant-file"))
    assert plant["source"][0]["date_order"] == "day_first"


def test_a_bad_option_gets_one_message(run):
    with pytest.raises(InputError, match=r"^--encoding: 'morse' is not an encoding"):
        run(EXPORT, "--encoding", "morse")


def test_it_loads_no_database_or_analysis_library():
    code = "import sys, sunwarden_api.cli.inspect; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"django", "pandas", "pvlib"} & set(loaded.stdout.split())
