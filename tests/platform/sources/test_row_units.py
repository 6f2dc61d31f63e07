"""A column of units beside the numbers."""

import pytest

from .reading import read

TIMES = ["2024-06-01 10:00", "2024-06-01 10:15", "2024-06-01 10:30"]


def export(header, *rows):
    return "\n".join([header, *(f"{time},{row}" for time, row in zip(TIMES, rows, strict=True))])


@pytest.mark.parametrize(
    ("text", "mapping"),
    [
        (
            export("Time,P,Unit", "900,W", "1.2,kW", "0.002,MW"),
            {"columns": {"P": "A.ac_power [W]"}},
        ),
        (export("Time,P,Unit", "900,W", "1.2,kW", "2000,W"), {"columns": {"P": "A.ac_power"}}),
        (
            export("Time,Einheit,P", "W,900", "kW,1.2", "kW,2"),
            {"columns": {"P": "A.ac_power [kW]"}},
        ),
        (export("Time,P,", "-900,W", "-1.2,kW", "-2,kW"), {"columns": {"P": "A.ac_power [-1 W]"}}),
        (export("Time,A.ac_power [kW],u", "900,W", "1.2,", "2,kW"), {}),
        (
            export("Time,Inverter,P,Unit", "A,900,W", "A,1.2,kW", "A,2,kW"),
            {"columns": {"P": "{device}.ac_power [W]"}},
        ),
        (
            export("Time,Parameter,Value,Unit", "P,900,W", "P,1.2,kW", "P,2,kW"),
            {"columns": {"P": "A.ac_power [W]"}},
        ),
    ],
)
def test_each_row_is_read_in_its_own_unit(tmp_path, text, mapping):
    result = read(tmp_path, text, **mapping)
    assert [result.only[time] for time in TIMES] == pytest.approx([0.9, 1.2, 2])
    assert "which were read in that unit" in result.warnings
    assert "as mapped" not in result.warnings


def test_each_column_has_its_own_units_and_keeps_its_sentinels(tmp_path):
    text = export("Time,P,Unit,E,Unit", "900,W,999,kWh", "65535,kW,1.001,MWh", "2,kW,1.002,MWh")
    result = read(tmp_path, text, columns={"P": "A.ac_power [W]", "E": "A.energy_total [kWh]"})
    assert list(result.channels["A.energy_total"].values()) == pytest.approx([999, 1001, 1002])
    assert result.sentinels == [("A.ac_power", TIMES[1])]


def test_a_column_of_phases_is_no_column_of_units(tmp_path):
    text = export("Time,A.dc_current [mA],Phase", "900,A", "800,C", "700,A")
    assert list(read(tmp_path, text).only.values()) == [0.9, 0.8, 0.7]
