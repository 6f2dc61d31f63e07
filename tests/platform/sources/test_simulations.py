import tomllib

import pytest

from sunwarden.errors import InputError
from sunwarden.sources.inspection import inspect_file
from support.files import pvsyst

from .reading import read

# 2 kW all year round.
BUDGET = [48 * days for days in (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)]


@pytest.mark.parametrize(
    "content", [pvsyst("W", 2000), pvsyst("kWh", 2), pvsyst("kWh/day", 48, hours=24)], ids=range(3)
)
def test_a_simulation_is_offered_as_a_budget_and_not_stored(tmp_path, content):
    with pytest.raises(InputError, match=r"simulation.*budget_kwh = \[1488.0, 1344.0"):
        read(tmp_path, content)
    proposal = inspect_file(tmp_path / "export.csv").proposal
    plant = tomllib.loads(proposal.plant_file)
    assert (plant["budget_kwh"], proposal.budget_kwh) == (BUDGET, BUDGET)
    assert "source" not in plant


def test_part_of_a_year_is_no_budget_and_a_mapping_is_obeyed_with_a_warning(tmp_path):
    content = pvsyst("W", 2000, days=40)
    with pytest.raises(InputError, match="export a whole year"):
        read(tmp_path, content)
    result = read(tmp_path, content, columns={"E_Grid": "plant.ac_power"})
    assert set(result.only.values()) == {2}
    assert "PVsyst simulation" in result.warnings
