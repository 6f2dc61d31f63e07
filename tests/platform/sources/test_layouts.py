"""Layouts, mappings, units, sentinels and the report."""

import json
from dataclasses import asdict

import pytest
from pydantic import ValidationError

from sunwarden.errors import InputError
from sunwarden.sources.mapping import Mapping
from sunwarden.sources.reader import SourceReader
from sunwarden.sources.rows import feeds
from sunwarden.tables import limits

from .reading import numbered, read

T0, T1, T2, T3 = (f"2024-06-21 10:{minute:02}" for minute in (0, 5, 10, 15))
TWO = {"A.ac_power": {T0: 1, T1: 2}, "B.ac_power": {T0: 3, T1: 4}}
READINGS = [(T0, "A", 1), (T1, "A", 2), (T0, "B", 3), (T1, "B", 4)]
POWER = {"P": "{device}.ac_power [kW]"}


def rows(header, form):
    return header + "\n" + "".join(form.format(t=t, d=d, v=v) + "\n" for t, d, v in READINGS)


@pytest.mark.parametrize(
    ("content", "mapping"),
    [
        (f"t,A.ac_power [kW],B.AC_POWER (KW)\n{T0},1,3\n{T1},2,4\n", {}),
        (f"t,A.ac_power,B.ac_power\n,kW,W\n{T1},2,4000\n{T0},1,3000\n", {}),
        (f",A,B\nt,Power,Power\n,kW,kW\n{T0},1,3\n{T1},2,4\n", {}),
        (
            f"t, p  One (kW),P2\n{T0},1,3\n{T1},2,4\n",
            {"columns": {"P one": "A.ac_power", "p2": "B.ac_power [kW]"}},
        ),
        (
            f"t,P,B.ac_power [kW],Grid.Energy\n{T0},1,3,9\n{T1},2,4,9\n",
            {"columns": {"P": "A.ac_power [kW]"}},
        ),
        (rows("t,box,P", "{t},{d},{v}"), {"device": "box", "columns": POWER}),
        (rows("t,Inverter,P", "{t}, {d} ,{v}"), {"columns": POWER}),
        (rows("Device name,Active power(kW),Time", "{d},{v},{t}"), {}),
        (rows("serial,parameter,value,time", "{d},P,{v},{t}"), {"columns": POWER}),
        (rows("time,channel,value", "{t},{d}.ac_power [kW],{v}"), {}),
        (rows("time,equipment,quantity,value,unit", "{t},{d},ac_power,{v}000,W"), {}),
        (
            rows("a,b,c,d", "{d},P,{v},{t}"),
            {"device": "a", "parameter": "b", "value": "c", "columns": POWER},
        ),
    ],
)
@pytest.mark.parametrize("block", [30, 1000])
def test_every_layout_gives_the_same_readings(tmp_path, monkeypatch, content, mapping, block):
    monkeypatch.setattr(limits, "BLOCK_BYTES", block)
    result = read(tmp_path, content, **mapping)
    assert result.channels == TWO
    assert result.reader.step_seconds == 300


def test_a_replaced_inverter_keeps_its_history(tmp_path):
    content = f"t,serial,P\n{T0},0017,1\n{T1},0017,2\n{T2},942,3\n{T2},55,9\n"
    result = read(tmp_path, content, columns=POWER, device_names={"17": "INV1", "942": "INV1"})
    assert result.channels == {"INV1.ac_power": {T0: 1, T1: 2, T2: 3}, "55.ac_power": {T2: 9}}
    assert "'55'" in result.warnings


def test_device_numbers_written_with_a_point(tmp_path):
    content = f"t,inverter,P\n{T0},1.0,1\n{T0},2.0,3\n{T1},1,2\n"
    assert list(read(tmp_path, content, columns=POWER).channels) == ["1.ac_power", "2.ac_power"]


def test_a_device_is_one_name_even_with_a_slash(tmp_path):
    (tmp_path / "a.csv").write_text(f"t,device,I\n{T0},Log/INV-1,1\n{T1},log/inv-1,2\n")
    mapping = Mapping(columns={"I": "{device}/PV1.dc_current [A]"})
    (frame,) = SourceReader(tmp_path / "a.csv", mapping, "UTC").frames()
    assert [channel.path for channel in frame.channels] == [("Log/INV-1", "PV1")]
    assert frame.values.tolist() == [[1, 2]]


def test_weather_on_the_rows_of_devices_is_the_plants(tmp_path):
    content = f"t,device,P,G\n{T0},A,1,0.5\n{T0},B,3,\n{T1},A,2,0.6\n{T1},B,4,0.6\n"
    result = read(tmp_path, content, columns=POWER | {"G": "Plant.poa_irradiance [kW/m²]"})
    assert result.channels == TWO | {"plant.poa_irradiance": {T0: 500, T1: 600}}
    assert not result.warnings


def test_devices_polled_in_turn_keep_their_own_stamps(tmp_path):
    stamps = {f"D{n}": [f"{t}:{n + 10}" for t in (T0, T1)] for n in range(8)}
    body = "".join(f"{both[i]},{name},1\n" for i in (0, 1) for name, both in stamps.items())
    result = read(tmp_path, "t,device,P\n" + body, columns=POWER)
    assert {name[:2]: list(values) for name, values in result.channels.items()} == stamps
    assert result.reader.step_seconds == 300


@pytest.mark.parametrize(
    ("header", "channel", "setting"),
    [
        ("t,box,P", "A.ac_power [kW]", "`device`"),
        ("t,box,P", "{device}.ac_power [kW]", "`device`"),
        ("t,inverter,P", "A.ac_power [kW]", "{device}"),
    ],
)
def test_devices_are_never_merged_silently(tmp_path, header, channel, setting):
    with pytest.raises(InputError, match=setting):
        read(tmp_path, rows(header, "{t},{d},{v}"), columns={"P": channel})


def test_of_duplicates_the_later_value_wins_and_a_blank_erases_nothing(tmp_path):
    content = f"t,A.ac_power [kW],B.ac_power [kW]\n{T0},9.5,3\n{T1},2,4\n{T0},1,\n"
    result = read(tmp_path, content)
    assert result.channels == TWO
    assert result.reader.report.duplicate_rows == 1


@pytest.mark.parametrize(
    ("channel", "written", "value"),
    [
        ("ac_power [W]", 1234, 1.234),
        ("ac_power [MW]", 1.5, 1500),
        ("ac_power [0.1 kW]", 15, 1.5),
        ("energy_total [Wh]", 123456789012, 123456789.012),
        ("dc_current [mA]", 250, 0.25),
        ("ghi [W/m^2]", 800, 800),
        ("air_temperature [°F]", 212, 100),
        ("air_temperature [K]", 300, 26.85),
        ("module_temperature [℃]", 40, 40),
        ("wind_speed [km/h]", 36, 10),
    ],
)
def test_units_are_converted(tmp_path, channel, written, value):
    result = read(tmp_path, f"t,A.{channel}\n{T0},{written}\n", known_step=300)
    assert result.only[T0] == pytest.approx(value, rel=1e-12)


def test_units_beside_the_numbers(tmp_path):
    result = read(tmp_path, f"t,A.ac_power\n{T0},800 W\n{T1},1.2 kW\n")
    assert result.only == {T0: 0.8, T1: 1.2}


def test_a_mapped_unit_outranks_the_header_with_a_warning(tmp_path):
    result = read(tmp_path, f"t,P (W)\n{T0},1\n{T1},2\n", columns={"P (W)": "A.ac_power [kW]"})
    assert result.only == {T0: 1, T1: 2}
    assert "the file says W" in result.warnings


@pytest.mark.parametrize(
    ("header", "columns", "cause"),
    [
        ("A.ac_power,x", {}, "does not state its unit"),
        ("A.ac_power [mw],x", {}, "'mw' is not a unit of ac_power"),
        ("P (kWh),x", {"P": "A.ac_power"}, "'kWh' is not a unit of ac_power"),
        ("power,x", {}, "no reading whose channel and unit are known"),
        ("Power,x", {"Pover": "A.ac_power [W]"}, "no column 'Pover'.*Did you mean 'Power'"),
        ("A.ac_power [W],A.ac_power [kW]", {}, "both feed A.ac_power"),
    ],
)
def test_what_cannot_be_mapped_is_refused(tmp_path, header, columns, cause):
    with pytest.raises(InputError, match=f"^export.csv.*{cause}"):
        read(tmp_path, f"t,{header}\n{T0},1,1\n{T1},2,2\n", columns=columns)


def test_a_push_may_lack_mapped_columns_but_not_all(tmp_path):
    push = {"known_step": 300, "partial": True}
    columns = {"P": "A.ac_power [kW]", "Q": "B.ac_power [kW]"}
    assert read(tmp_path, f"t,P\n{T0},1", columns=columns, **push).only == {T0: 1}
    with pytest.raises(InputError, match="none of the names in the mapping"):
        read(tmp_path, f"t,R\n{T0},1", columns=columns, **push)


@pytest.mark.parametrize("code", ["65535", "4294967295", "214748364.7", "-32768", "-9999", "888"])
def test_sentinels_are_marked_before_units_are_converted(tmp_path, code):
    content = f"t,A.ac_power [W]\n{T0},65534\n{T1},{code}\n{T2},-5\n"
    result = read(tmp_path, content, sentinels=[888])
    assert result.sentinels == [("A.ac_power", T1)]
    assert result.only[T1] == pytest.approx(float(code) / 1000)


def test_the_report_accounts_for_every_row(tmp_path):
    lines = [
        "t,device,P,Hz",
        "never,A,7,50",
        f"{T0},A,1,50",
        "",
        f"{T1},A,#REF!,50",
        f"{T1},,5,50",
        f"{T1},Total,5,50",
        f"{T2},A,1{T2},A,8,50",
        "t,device,P,Hz",
        f"{T2},A,3,50",
        "Total,,24,",
        f"{T3},A,1",
    ]
    result = read(tmp_path, "\n".join(lines), columns=POWER)
    assert result.only == {T0: 1, T2: 3}
    assert result.set_aside == {
        "no valid time": [2, 9, 11],
        "no device": [6],
        "a total, not a device": [7],
        "more fields than the header": [8],
        "the file ends in the middle of the row": [12],
    }
    report = json.loads(json.dumps(asdict(result.reader.report)))
    assert (report["rows_read"], report["rows_set_aside"]) == (10, 7)
    assert (report["unreadable_cells"], report["columns_ignored"]) == (1, ["Hz"])
    assert "'#REF!' on row 5" in result.warnings


def test_a_second_header_with_other_columns_is_refused(tmp_path):
    first, second = "t,A.ac_power [kW],B.ac_power [kW]", "t,B.ac_power [kW],A.ac_power [kW]"
    with pytest.raises(InputError, match="row 4: a second header"):
        read(tmp_path, f"{first}\n{T0},1,3\n{T1},2,4\n{second}\n{T2},5,6\n")


def test_a_column_under_the_wrong_decimal_mark_is_refused(tmp_path):
    content = "t;A.ac_power [kW]\n" + "".join(f"{t};1,5\n" for t in (T0, T1, T2))
    with pytest.raises(InputError, match=r"'1,5' on row 2.*`decimal`"):
        read(tmp_path, content, decimal=".")


def test_parameters_that_are_not_mapped_are_listed(tmp_path):
    content = rows("sn,parameter,value,t", "{d},P,{v},{t}") + f"A,Status,OK,{T0}\n"
    result = read(tmp_path, content, columns=POWER | {"E": "{device}.energy [kWh]"})
    assert result.channels == TWO
    assert result.reader.report.columns_ignored == ["Status"]
    assert result.reader.report.warnings == [
        "No row has the parameter 'E', which the mapping names."
    ]


def test_too_many_channels(tmp_path, monkeypatch):
    monkeypatch.setattr(feeds, "MAX_CHANNELS", 1)
    with pytest.raises(InputError, match="channels, which is the limit"):
        read(tmp_path, rows("t,device,P", "{t},{d},{v}"), columns=POWER)


def test_a_header_alone_is_refused(tmp_path):
    with pytest.raises(InputError, match="no rows"):
        read(tmp_path, numbered([]))


def test_progress_rises_to_one(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 40)
    (tmp_path / "a.csv").write_text(numbered([T0, T1, T2, T3]))
    reader = SourceReader(tmp_path / "a.csv", Mapping(), "UTC")
    seen = [reader.progress for _ in reader.frames()] + [reader.progress]
    assert seen == sorted(seen)
    assert 0 < seen[-2] < seen[-1] == 1


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"colour": "red"}, "Extra inputs"),
        ({"columns": {"P": "power"}}, "is not a channel"),
        ({"columns": {"P": "A.power [W]"}}, "is not a quantity"),
        ({"columns": {"P": "A.ac_power [V]"}}, "is not a unit"),
        ({"columns": {"P": "{name}.ac_power [W]"}}, "only {device}"),
        ({"timezone": "Mars/Olympus"}, "is not a time zone"),
        ({"encoding": "morse"}, "is not an encoding"),
        ({"parameter": "p"}, "both the column of parameters and that of values"),
    ],
)
def test_a_bad_mapping_is_refused(settings, cause):
    with pytest.raises(ValidationError, match=cause):
        Mapping(**settings)


def test_a_mapping_survives_json():
    mapping = Mapping(time=["d", "t"], date="2024-06-21", columns=POWER, sentinels=[1])
    assert Mapping.model_validate_json(mapping.model_dump_json()) == mapping
