"""A plant file's contract, through the command."""

import json

import pytest

from support.commands import sunwarden
from support.contracts import steady
from support.files import table

PLANT = """name = "Roof"
latitude = 37.2
longitude = -8
timezone = "UTC"
dc_kw = 10
tariff = 0.1
currency = "EUR"
[[source]]
file = "readings.csv"
[[exclusion]]
equipment = "INV1"
category = "{category}"
start = 2024-06-11
end = 2024-06-18
"""


@pytest.mark.long
def test_of_1000_useful_hours_100_are_down_and_80_of_those_excluded(owner, tmp_path):
    columns = {"INV1.ac_power [kW]": steady(6.4, ("06-11", "06-21", 0))}
    columns["plant.poa_irradiance [W/m2]"] = steady(800)
    (tmp_path / "readings.csv").write_text(table(columns, "2024-05-01", 100, 30))

    def analyze(contract, *options, category="force_majeure"):
        (path := tmp_path / "plant.toml").write_text(PLANT.format(category=category) + contract)
        result = sunwarden("analyze", path, "--organization", owner.organization.name, *options)
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout) if options else " ".join(result.stdout.split())

    def figures(result):
        return [result["contract"][key] for key in ("raw_availability", "availability", "damages")]

    guarantee = "[contract]\navailability = 0.98\n"
    assert figures(analyze(guarantee, "--json")) == pytest.approx([0.9, 0.98, 0])
    removed = analyze(f'{guarantee}excluded_time = "removed"', "--json")
    # 0.174 % of 920 hours at 6.336 kW, which `steady` gives on the half hours.
    assert figures(removed) == pytest.approx([0.9, 900 / 920, 1.01])
    assert removed["changes"] == ["Changed the contract's excluded_time from available to removed."]
    said = analyze(guarantee, category="forced_outage")
    assert "by time 90.00 %, raw 90.00 %; 98.00 % guaranteed: missed Damages: 50.69 EUR" in said
    assert analyze("", "--json")["contract"] is None
