"""Phases and tariffs that are added up, statuses in words, and columns kept as named channels."""

import tomllib

import pytest

from sunwarden.errors import InputError
from sunwarden.sources.columns.status_words import WORD_CODES
from sunwarden.sources.inspection import inspect_file
from sunwarden.sources.mapping import Mapping
from support.sites import load, pv

from .reading import read, read_file
from .test_site_columns import EXPORT, IMPORT, channels


def thirds(form, values, marks="123"):
    return {form.format(mark): lambda time: values(time) / 3 for mark in marks}


def rows(header, *lines):
    return "\n".join([f"time,{header}", *(f"2024-06-01 {line}" for line in lines)]) + "\n"


@pytest.mark.parametrize(
    ("form", "marks"),
    [("PacL{} (kW)", "123"), ("GridMs.W.phs{} [kW]", "ABC"), ("pv_power_phase_{}_kw", "abc")],
)
def test_phases_without_a_total_are_added_up(tmp_path, form, marks):
    assert channels(tmp_path, thirds(form, pv, marks)) == ["plant.ac_power [kW, summed]"] * 3
    summed = read_file(tmp_path / "export.csv").only
    assert channels(tmp_path, {"PV (kW)": pv} | thirds(form, pv, marks))[1:] == [None] * 3
    assert summed == pytest.approx(read_file(tmp_path / "export.csv").only)


@pytest.mark.parametrize(
    "names",
    [
        "Import T1;Import T2;Export T1;Export T2",
        "Bezug HT;Bezug NT;Einspeisung HT;Einspeisung NT",
        "Peak import;Off-peak import;Export rate 1;Export rate 2",
        "1-0:1.8.1;1-0:1.8.2;1-0:2.8.1;1-0:2.8.2",
    ],
)
def test_tariffs_are_added_up_for_each_direction(tmp_path, names):
    flows = zip(names.split(";"), (IMPORT, IMPORT, EXPORT, EXPORT), strict=True)
    found = channels(tmp_path, {f"{name} (kWh)": values for name, values in flows})
    ways = ["import_energy"] * 2 + ["energy"] * 2
    assert [each.replace("_total", "") for each in found] == [
        f"Grid.{way} [kWh, summed]" for way in ways
    ]


def test_a_sum_takes_nothing_over_from_what_is_read_without_it(tmp_path):
    inverters = {"INV1 Pac (kW)": pv, "INV2 Pac (kW)": pv}
    for others in (
        thirds("Production L{} (kW)", pv),
        thirds("INV1 yield L{} (kWh)", pv),
        thirds("INV3 Pac L{} (kW)", pv, "13"),
    ):
        assert not any(channels(tmp_path, inverters | others)[2:])
    assert not any(channels(tmp_path, {"Import (kW)": IMPORT} | thirds("Power L{} (kW)", load))[1:])
    added = thirds("INV3 Pac L{} (kW)", pv) | thirds("Load L{} (kW)", load)
    assert channels(tmp_path, inverters | added)[2::3] == [
        "INV3.ac_power [kW, summed]",
        "Load.ac_power [kW, summed]",
    ]


def test_a_sum_needs_all_of_its_parts(tmp_path):
    columns = {"a": "{device}.ac_power [W, summed]", "b": "{device}.ac_power [kW, summed]"}
    text = rows("inverter,a,b", "10:00,X,500,2", "10:05,X,,2", "10:10,X,65535,2", "10:00,Y,700,")
    assert read(tmp_path, text, columns=columns).channels == {
        "X.ac_power": {"2024-06-01 10:00": 2.5},
        "Y.ac_power": {"2024-06-01 10:00": 0.7},
    }
    with pytest.raises(InputError, match="another part of its sum is missing"):
        read(tmp_path, rows("inverter,a", "10:00,X,500"), columns=columns, partial=True)
    with pytest.raises(InputError, match=r"both feed .* \[kW, summed\]"):
        read(tmp_path, text, columns=columns | {"b": "{device}.ac_power [kW]"})
    tariffs = dict.fromkeys("ab", "Grid.energy [kWh, summed]")
    found = read(tmp_path, rows("a,b", "10:00,1,", "10:05,,2"), columns=tariffs)
    assert list(found.only.values()) == [1, 2]


def test_statuses_in_words_are_read_unasked(tmp_path):
    said = {
        "Ok": "normal",
        "Standby :  no sunlight": "normal",
        "OFF : unexpected shutdown": "fault",
        "Grid connection: power limited": "derating",
        "OFF : instructed shutdown": "stop",
        "Mode 2": "normal",
    }
    lines = [f"10:0{n},Offline,{wording}" for n, wording in enumerate([*said, "NaNStt"])]
    found = read(tmp_path, rows("Pac (kW),Inverter status", *lines, "10:08,1,"))
    codes = found.channels["plant.status"].values()
    assert [WORD_CODES[code][1] for code in codes] == list(said.values())
    assert list(found.channels["plant.ac_power"].values()) == [1]
    assert "neither explain nor excuse anything: 'Mode 2'." in found.warnings
    assert list(read(tmp_path, rows("Pac (kW),State", "10:00,1,Ohio")).channels) == [
        "plant.ac_power"
    ]


def test_all_other_numbers_are_kept_by_one_setting(tmp_path):
    header = "INV1 Pac (W),INV2 Pac (W),INV1 Fan Speed(rpm),INV2 Signal [dBm],PF (Avg),Note,Spare"
    text = rows(header, "10:00,1,2,900,-60,0.9,fine,", "10:05,1,2,950,-61,1,v2 of 3,")
    kept = {
        "INV1 Fan Speed(rpm)": "INV1.other:Fan Speed [rpm]",
        "INV2 Signal [dBm]": "INV2.other:Signal [dBm]",
        "PF (Avg)": "plant.other:PF (Avg)",
    }
    found = read(tmp_path, text, keep_other_columns=True)
    assert list(found.channels)[2:] == [channel.split(" [")[0] for channel in kept.values()]
    assert (found.warnings, found.reader.report.columns_ignored) == ("", ["Note"])
    path = tmp_path / "export.csv"
    assert "# keep_other_columns = true  # keeps 3 more" in inspect_file(path).proposal.plant_file
    proposal = inspect_file(path, Mapping(keep_other_columns=True)).proposal
    [source] = tomllib.loads(proposal.plant_file)["source"]
    assert dict(list(source["columns"].items())[2:]) == kept
    # An inverter that the mapping lacks must still be pointed out.
    one = read_file(path, columns={"INV1 Pac (W)": "Roof.ac_power"}, keep_other_columns=True)
    assert one.reader.report.columns_ignored == ["INV2 Pac (W)", "Note"]


def test_other_parameters_are_kept_for_their_devices(tmp_path):
    text = rows("device,parameter,value,unit", "10:00,A,Pac,1,kW", "10:00,A,Fan,900,rpm")
    assert list(read(tmp_path, text, keep_other_columns=True).channels) == [
        "A.ac_power",
        "A.other:Fan",
    ]
