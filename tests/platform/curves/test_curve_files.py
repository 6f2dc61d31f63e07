import numpy as np
import polars as pl
import pytest
import xlsxwriter

from sunwarden.curves.files.conditions import CurveConditions
from sunwarden.curves.files.reader import CurveOptions, read_curves
from sunwarden.errors import InputError

V = [0, 5, 10, 15, 20, 25, 28.5, 31.5, 34, 36, 37.5, 38.7]
A = [9.25, 9.24, 9.23, 9.22, 9.21, 9.19, 9.1, 8.74, 7.3, 4.9, 2.4, 0]
POINTS = list(zip(V, A, strict=True))
KEY_POINTS = "Isc,Voc,Imp,Vmp\n9.25,38.7,8.74,31.5\n"
HALF = [amps / 2 for amps in A]


def rows(form):
    return "".join(
        form.format(v=v, i=i, h=i / 2, p=v * i, m=1000 * i, n=n) + "\n"
        for n, (v, i) in enumerate(POINTS, 1)
    )


def across(values, between=","):
    return between.join(map(str, values))


def along(form):
    return rows(form).replace("\n", "")


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (path := tmp_path / "curve.csv").write_text(text, encoding=encoding)
        return read_curves(path, CurveOptions(**options))

    return read


def assert_currents(traces, *currents):
    assert [trace.voltage.tolist() for trace in traces] == [V] * len(currents)
    assert np.allclose([trace.current for trace in traces], currents)


@pytest.mark.parametrize(
    "text",
    [
        "V,I\n" + rows("{v},{i}"),
        "VOLTS,AMPS,WATTS\n" + rows("{v},{i},{p}"),
        "Point\tP [W]\tI [mA]\tU [V]\n" + rows("{n}\t{p}\t{m}\t{v}"),
        "Strom;Spannung\nmA;V\n" + rows("{m};{v}").replace(".", ","),
        "Tensão (V);Corrente (A)\n" + rows("{v};{i}").replace(".", ",") + "End of data\n",
        "voltage_v,current_a,V_stc,I_stc\n" + rows("{v},{i},{p},{h}"),
        "Time,U/V,I/A\n" + rows("12:00:{n:02},{v},{i}"),
        "V,A\n" + rows("{v} V,{i} A"),
        rows("{i} {v}"),
        rows("{n},{v},{i},{p}"),
        f"Voltage,{across(V)}\nCurrent,{across(A)}\n",
        f'id,voltage,current\nA,"[{across(V, ", ")}]","[{across(A, ", ")}]"\n',
        "V,I\n" + rows("{v},{i}") * 2,
        "V,I\n" + rows("{v},{i}").replace("20,", "V,I\n20,"),
        "Tracer 2000, rev. 3\nSite: North roof\nVoltage (V) Current (A)\n" + rows("{v} {i}"),
        "# Point number Module voltage Module current in mA\n" + rows("{n} {v} {m}"),
        "Messung vom Dach\nStrom Spannung\nmA V\n" + rows("{m:.1f} {v:.1f}").replace(".", ","),
        "  pv current   pv voltage\n" + rows("{i:12} {v:12}") + "End of data\n",
        '"Volts DC" "Amps DC"\n' + rows("{v} {i}"),
        "Voltage,Current\n-,mA\n" + rows("{v},{m}"),
        "V,J (mA/cm²),I\n" + rows("{v},{h},{i}"),
        "V,Current density,Current\n" + rows("{v},{h},{i}"),
        "Cell area: 500 mm2\nV,J [A cm-2]\n" + "".join(f"{v},{i / 5}\n" for v, i in POINTS),
        KEY_POINTS + "Ua,Ia\n" + rows("{v},{i}"),
        KEY_POINTS + rows("{v},{i}"),
        KEY_POINTS + "n,x,y,z\n" + rows("{n},{v},{i},{p}"),
        "Isc,9.25\nVoc,38.7\nImp,8.74\nVmp,31.5\nx,y\n" + rows("{v},{i}"),
        "V,I\n" + rows("{v},{i}") + KEY_POINTS,
        "id,V,I\n" + rows("{n},{v},{i}"),
        "Style,Standard\nCount,12\nReading,Unit,Range Digits,Math,Value,Unit,Digits,Overtemp\n"
        + rows("{i},Amp DC,10,F,{v},Volt DC,200,F"),
    ],
)
def test_one_curve(read, text):
    assert_currents(read(text), A)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("String,I,V\n" + rows("S1,{i},{v}\nS2,{h},{v}"), ["S1", "S2"]),
        ("curve_id,V,I\n" + rows("1,{v},{i}") + rows("2,{v},{h}"), ["1", "2"]),
        ("V,I,G\n" + rows("{v},{i},1000") + rows("{v},{h},500"), ["", ""]),
        ("V,I\n" + rows("{v},{i}") + rows("{v},{h}"), ["", ""]),
        ("V1,I1,V2,I2\n" + rows("{v},{i},{v},{h}"), ["1", "2"]),
        ("Voltage 1 Current 1 Voltage 2 Current 2\n" + rows("{v} {i} {v} {h}"), ["1", "2"]),
        ("Scan 1,,Scan 2,\nG,900,G,450\nV,I,V,I\n" + rows("{v},{i},{v},{h}"), ["Scan 1", "Scan 2"]),
        ("Voltage,A,B\n" + rows("{v},{i},{h}"), ["A", "B"]),
        ("East,,West,\nV,I,V,I\n" + rows("{v},{i},{v},{h}"), ["East", "West"]),
        ("Voltage (V),String 1,String 2\n" + rows("{v},{i},{h}"), ["String 1", "String 2"]),
        (f"string,{across(V)}\nS1,{across(A)}\nS2,{across(HALF)}\n", ["S1", "S2"]),
        (
            "String: S1\nV,I\n" + rows("{v},{i}") + "\nString: S2\nV,I\n" + rows("{v},{h}"),
            ["S1", "S2"],
        ),
        (
            f"Name,Test voltage,Isc{along(',V{n},I{n}')}\nS1,500,9.25{along(',{v},{i}')}\n"
            f"S2,500,4.6{along(',{v},{h}')}\n",
            ["S1", "S2"],
        ),
        ("String,V,I\n" + rows("S\xa01,{v},{i}\nS  2,{v},{h}") + "Total,9,9\n", ["S 1", "S 2"]),
        (f"id,{across(V)}\nA,{across(A)}\nB,{across(HALF)}\nSum:,{across(A)}\n", ["A", "B"]),
    ],
)
def test_many_curves(read, text, labels):
    assert_currents(traces := read(text), A, HALF)
    assert [trace.conditions.label for trace in traces] == labels


@pytest.mark.parametrize(
    "head",
    [
        "Irradiance,812.5,W/m2\nAmbient temp.,20\nModule temp.,45\nModules in series,14\n",
        "# G = 812.5 W/m², T = 45 °C\n# Number of modules: 14\n",
        "Einstrahlung [kW/m2]: 0.8125\nTemp. coef: -0.4\nTemperatur: 113 °F\nModulanzahl: 14\n",
        "Irradiance (W/m2),Tmod (K),Modules\n812.5,318.15,14\n\n",
        "Irradiance,Tmod,Modules\nmW/cm2,°C,\n81.25,45,14\n",
        "Irradiance,8.125e2\nTemperature,4.5E+01\nModules,14\n",
        "Irradiance (suns),0.8125\nTemperature,30\nCell temperature,45\nModules,14\n",
        "Light intensity: 81.25 mW/cm² Module temp: 45 deg C Modules in series: 14\n",
        "Irradiance 0.8125 sun Temperature 45 C\nModules=14 Wind=3 m/s\n",
        "Conditions: G=812,5 W/m2, T=45 C\nModule,REC275PE,String,S1\nModules 14\n",
        "G=812.5W/m2 T=45C  Number of modules: 14\n",
    ],
)
def test_conditions_above_the_points(read, head):
    [trace] = read(
        f"Tracer 2000\nDate,2024-06-30\nTime,11:05\n{head}V,I\n" + rows("{v},{i}"), "utf-16"
    )
    found = trace.conditions
    assert (found.irradiance, found.temperature, found.modules) == (812.5, 45, 14)
    assert [str(moment) for moment in found.moments()] == ["2024-06-30 11:05:00"]
    assert_currents([trace], A)


@pytest.mark.parametrize(
    "line",
    [
        *(f"{place} temperature,20" for place in ("Outside", "Ambient", "Room", "Inverter")),
        "Lufttemperatur,20",
        "Température extérieure,20",
        "Target irradiance,1000",
        "Min. irradiance: 700 W/m2",
        "Cells in parallel,2",
        "Cells in series,60",
        "Parallel resistance,300",
        "Report Date,2024-07-02,15:00",
        "Calibration date: 2023-01-05",
    ],
)
def test_names_of_other_things_are_no_conditions(read, line):
    assert read(f"{line}\nV,I\n" + rows("{v},{i}"))[0].conditions == CurveConditions()


def test_the_most_exact_name_wins(read):
    head = (
        "Exported,2024-07-02 15:00\nModule serial,AB123456\nModule,Canadian\nShed temp,20\n"
        "Irradiance,700\nTest date,2024-06-30\nTime,11:05\nModule type,CS6K-275M\nString,S1\n"
        "Measured irradiance,812\nTemperature,45\nNumber of modules in parallel,2\n"
    )
    assert read(f"{head}V,I\n" + rows("{v},{i}"))[0].conditions == CurveConditions(
        "S1", "2024-06-30 11:05", irradiance=812, temperature=45, module="CS6K-275M", strings=2
    )


@pytest.mark.parametrize(
    ("names", "cells", "temperature"),
    [
        ("t", "{n}", None),
        ("T", "0.{n:02}", None),
        ("g,t", "800,36.{n:02}", None),
        ("t", "60", None),
        ("g,t", "800,45", 45),
        ("T", "45.0{n:02}", 45.007),
        ("t [°C]", "45", 45),
    ],
)
def test_a_column_t_may_be_the_time(read, names, cells, temperature):
    [trace] = read(f"v,i,{names}\n" + rows("{v},{i}," + cells))
    assert trace.conditions.temperature == temperature


@pytest.mark.parametrize(
    ("name", "keys"), [("String", "AB"), ("Time", ("11:05", "11:06")), ("G", (9, 5)), ("", "  ")]
)
def test_sweeps_that_start_late_stay_apart(read, name, keys):
    late = np.linspace(20, 38, 12)
    body = "".join(
        f"{v},{a - v / 9},{key}\n" for key, a in zip(keys, (9, 5), strict=True) for v in late
    )
    assert [trace.voltage.tolist() for trace in read(f"V,I,{name}\n{body}")] == [list(late)] * 2


PAIRS, FIRST, SECOND = rows("{v},{i},{v},{h}"), rows("{v},{i}"), rows("{v},{h}")


@pytest.mark.parametrize(
    "text",
    [
        "Irradiance,1000,Irradiance,500\nTemperature,45,Temperature,30\nV,I,V,I\n" + PAIRS,
        "East,,West,\nG=1000 T=45,,G=500 T=30,\nV,I,V,I\n" + PAIRS,
        "Irradiance,1000,,500\nTemperature,45,,30\nV,I,V,I\n" + PAIRS,
        "G,T,G,T\n1000,45,500,30\nV,I,V,I\n" + PAIRS,
        "Irradiance 2,500\nIrradiance 1,1000\nT1: 45\nT2: 30\nV1,I1,V2,I2\n" + PAIRS,
        "V,I,V,I\n" + PAIRS + "G,1000,G,500\nT,45,T,30\n",
        "Irradiance,1000,500\nTemperature,45,30\nVoltage,A,B\n" + rows("{v},{i},{h}"),
        "V1,I1,V2,I2,G1,T1,G2,T2\n" + rows("{v},{i},{v},{h},1000,45,500,30"),
        "G,T,V,I,,G,T,V,I\n" + rows("1000,45,{v},{i},,500,30,{v},{h}"),
        "V,I1,G1,T1,I2,G2,T2\n" + rows("{v},{i},1000,45,{h},500,30"),
        f"V,I\n{FIRST}G,1000\nT,45\nV,I\n{SECOND}G,500\nT,30\n",
        f"V,I\n{FIRST}G,T\n1000,45\n{SECOND}G,T\n500,30\n",
        f"T,45\nV,I\n{FIRST}G,1000\nT,30\nV,I\n{SECOND}G,500\n",
        f"G: 1000 T: 45\nV I\n{FIRST}\nG: 500 T: 30\nV I\n{SECOND}".replace(",", " "),
    ],
)
def test_each_curve_has_its_own_conditions(read, text):
    assert_currents(traces := read(text), A, HALF)
    found = [(trace.conditions.irradiance, trace.conditions.temperature) for trace in traces]
    assert found == [(1000, 45), (500, 30)]


@pytest.mark.parametrize("odd", ["", "n/a", "45.1"])
@pytest.mark.parametrize("label", ["String", "Remark"])
def test_one_odd_reading_does_not_part_a_curve(read, label, odd):
    body = rows("S1,{v},{i},45").replace(",45", f",{odd}", 1) + rows("S2,{v},{h},30")
    assert_currents(traces := read(f"{label},V,I,Tmod\n{body}"), A, HALF)
    assert [trace.conditions.temperature for trace in traces] == [45, 30]


def test_a_footer_stays_with_its_block_where_the_last_has_none(read):
    traces = read(f"V,I\n{FIRST}G,1000\n\nV,I\n{SECOND}")
    assert [trace.conditions.irradiance for trace in traces] == [1000, None]


def test_six_curves_side_by_side_are_not_read_across(read):
    header = ",".join(f"V{n},I{n}" for n in range(6))
    assert_currents(read(f"{header}\n" + rows(",".join(["{v},{i}"] * 6))), *[A] * 6)


@pytest.mark.parametrize(
    ("names", "cells", "moments"),
    [
        ("Time", "45473.4618056", ["2024-06-30 11:05:00"]),
        ("Date,Time", "45473,0.4618056", ["2024-06-30 11:05:00"]),
        ("Timestamp", "1719745500", ["2024-06-30 11:05:00+00:00"]),
        ("Time", "454{n:02}.5", []),
    ],
)
def test_times_as_numbers(read, names, cells, moments):
    [trace] = read(f"V,I,{names}\n" + rows("{v},{i}," + cells))
    assert list(map(str, trace.conditions.moments())) == moments


def test_each_block_has_its_own_weather(read):
    first = "Module,REC275PE\nIrradiance,1000\nTemperature,40\nV,I\n" + rows("{v},{i}")
    second = read(first + "Irradiance,500\n" + rows("{v},{h}"))[1].conditions
    assert (second.module, second.irradiance, second.temperature) == ("REC275PE", 500, None)


@pytest.mark.parametrize(
    ("line", "note"),
    [
        ("Temperature,-9999", "'-9999' under 'Temperature' is impossible"),
        ("Irradiance,0.85", "needs a unit"),
        ("Irradiance,85 klx", "unknown unit 'klx'"),
    ],
)
def test_an_unusable_condition_is_left_out_with_a_note(read, line, note):
    found = read(f"{line}\nV,I\n{FIRST}")[0].conditions
    assert (found.irradiance, found.temperature) == (None, None)
    assert note in found.notes[0]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("V,I\n" + rows("{v},{m}"), "`I [mA]`"),
        ("Isc,Voc,Imp,Vmp\n9250,38.7,8740,31.5\n", "`Isc [mA]`"),
        ("V,J\n" + rows("0.{n:02},{i}"), "those of 1 cm²"),
        (f"Shed temperature,20\nV,I\n{FIRST}", "may not be the module's"),
        (KEY_POINTS + "a,b,c\n" + rows("{h},{v},{i}"), "Only the key points were read"),
    ],
)
def test_what_is_in_doubt_gets_a_note(read, text, note):
    [trace] = read(text)
    assert note in trace.conditions.notes[0]


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("String,Voc (V),Isc (A),Vmpp,Impp,Irradiance\nS1,38.7,9.25,31.5,8.74,990\n", 1),
        ("Isc,Voc,Imp,Vmp,G\nmA,V,mA,V,W/m2\n" + "9250,38.7,8740,31.5,990\n" * 7, 7),
        ("id,Isc,Voc,Imp,Vmp,G\nS1,9.25,38.7,8.74,31.5,990\nAverage,9,38,8,31,990\n", 1),
        ("Isc: 9250 mA\nVoc: 38.7 V\nImp: 8.74 A\nVmp: 31.5 V\nG: 990\n", 1),
    ],
)
def test_key_points_alone(read, text, count):
    found = [(trace.key_points, trace.conditions.irradiance) for trace in read(text)]
    assert found == [((9.25, 38.7, 8.74, 31.5), 990)] * count


def test_a_label_in_a_guessed_encoding_gets_a_note(read):
    [trace] = read(f"String,Süd\nV,I\n{FIRST}", "cp1252")
    assert trace.conditions.label == "Süd"
    assert "read as cp1252" in trace.conditions.notes[0]


def test_workbooks_and_parquet(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "curve.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", ["Irradiance", "812,5"])
        sheet.write_column("A3", ["Current", *A])
        sheet.write_column("B3", ["Voltage", *V])
    pl.DataFrame({"i": A, "v": V}, strict=False).write_parquet(tmp_path / "curve.parquet")
    for name, light in (("curve.xlsx", 812.5), ("curve.parquet", None)):
        assert_currents(traces := read_curves(tmp_path / name, CurveOptions()), A)
        assert traces[0].conditions.irradiance == light


def test_columns_can_be_named(read):
    text = "Style,Standard\nch1,ch2,ch3\n" + rows("{h},{v},{m}") + "End\n"
    with pytest.raises(InputError, match=r"3: ch1, ch2, ch3\. .*--voltage, --current"):
        read(text, voltage="ch4")
    assert_currents(read(text, voltage="CH2", current="3 [mA]"), A)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("V,I\n", "no columns of voltage and current"),
        ("V,I\n1,2\n3,1\n", "6 points or more"),
        ("V,I\n" + rows("{v:.1f},{i:.2f}").replace(".", ","), "4 fields under a header of 2"),
        ("V,I (mA/cm2)\n" + rows("{v},{i}"), "current density, with no area"),
        ("V,I (kW)\n" + rows("{v},{i}"), "not a unit"),
        (rows("{v},{m}"), "which columns are voltage and current"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "line",
    [
        "Irradiance fluctuation: 3.5",
        "Irradiation fluctuation in % according to monitor cell: -0.01",
        "Irradiance (%),4",
        "% Irradiance in %: 4",
        "Irradiance_drift_pct,2.5",
        "Einstrahlungsschwankung,12",
        "Irradiance non-uniformity,2",
        "Irradiance,-3",
        "Irradiance: 3 %",
        "Irradiance var: 3",
        "Module temperature drift,0.2",
    ],
)
def test_how_much_the_weather_varies_is_not_the_weather(read, line):
    [trace] = read(f"{line}\nG ±2 %,850\nIrradiance (W/m2),850\nTemperature,35\nV,I\n{FIRST}")
    assert (trace.conditions.irradiance, trace.conditions.temperature) == (850, 35)


def test_an_irradiance_that_moves_during_the_sweep_gets_a_note(read):
    body = "".join(f"{v},{i},{720 if 10 <= v <= 20 else 800}\n" for v, i in POINTS)
    assert "'G' changes by 10 %" in read(f"V,I,G\n{body}")[0].conditions.notes[0]
    assert not read("V,I,G\n" + rows("{v},{i},80{n:02}e-1"))[0].conditions.notes


def on_its_side(*names, currents=A, light=1000):
    power = [round(v * i, 2) for v, i in zip(V, currents, strict=True)]
    values = {"V": V, "U": V, "I": currents, "G": [light] * len(V), "S": currents}
    return "".join(f"{name},{across(values.get(name[0], power))}\n" for name in names)


@pytest.mark.parametrize("between", ["", "\n"])
@pytest.mark.parametrize(
    "names",
    [
        ("VOpc", "IOpc", "POpc"),
        ("VOpc", "IOpc", "POpc", "VStc", "IStc", "PStc"),
        ("I [A]", "U [V]", "P [W]"),
        ("Voltage,V", "Pwr,W", "I,A"),
        ("V", "I", "Moc", "G"),
        ("Voltage", "String 1", "Output"),
    ],
)
def test_rows_of_power_are_no_curves(read, names, between):
    assert_currents(
        read(on_its_side(*names) + between + on_its_side(*names, currents=HALF)), A, HALF
    )


def test_rows_of_unknown_names_each_have_their_own_voltages(read):
    lower = [volts - 0.5 for volts in V]
    text = "".join(f"Напряжение,{across(v)}\nТок,{across(A)}\n" for v in (V, lower))
    assert [trace.voltage.tolist() for trace in read(text)] == [V, lower]


def test_a_column_of_power_is_no_curve(read):
    assert_currents(read("Voltage,East,Output\n" + rows("{v},{i},{p}")), A)


def test_tables_on_their_side_have_their_own_conditions(read):
    first, second = on_its_side("V", "I", "G"), on_its_side("V", "I", "G", currents=HALF, light=500)
    traces = read(f"String,S1\nTmod,45\n{first}String,S2\nTmod,30\n{second}")
    assert_currents(traces, A, HALF)
    assert [trace.conditions for trace in traces] == [
        CurveConditions("S1", irradiance=1000, temperature=45),
        CurveConditions("S2", irradiance=500, temperature=30),
    ]


@pytest.mark.parametrize(
    ("separator", "between", "form", "mark"),
    [
        (",", ";", "{}", "."),
        (",", "; ", "[{}]", "."),
        (",", ";", "{};", "."),
        (",", "|", "{}", "."),
        (",", " ", "{}", "."),
        (",", ";", '"{}"', ","),
        (";", ",", "{}", "."),
        (";", ", ", "[{}]", "."),
        (";", " ", "{}", ","),
        (";", "|", "{}", ","),
        (";", ";", '"{}"', ","),
        ("\t", ";", "{}", ","),
        ("\t", ",", "{{{}}}", "."),
    ],
)
def test_lists_may_have_another_separator_than_the_file(read, separator, between, form, mark):
    def cell(values):
        return form.format(across(values, between).replace(".", mark))

    table = [("Name", "Voltage", "Current"), ("S1", cell(V), cell(A)), ("S2", cell(V), cell(HALF))]
    assert_currents(read("".join(separator.join(row) + "\n" for row in table)), A, HALF)


SHORT = "0,9\n15,9\n30,8\n38,0\n"
LISTS = f"{across(V, ';')},{across(A, ';')}\n"


@pytest.mark.parametrize(
    "text",
    [
        f"V,I\n{FIRST}{SHORT}{SECOND}",
        f"V,I\n{FIRST}0,7\n1,7\n2,7\n3,7\n{SECOND}",
        f"{FIRST}{SHORT}{FIRST}",
        f"V,I\n{FIRST}V,I\n{SHORT}V,I\n{SECOND}",
        f"V,I\n{LISTS}0;15;30;38,9;9;8;0\n{LISTS}",
        on_its_side("V", "I") + "V,0,15,30,38\nI,9,9,8,0\n" + on_its_side("V", "I"),
    ],
)
def test_a_curve_of_too_few_points_is_neither_lost_nor_joined_to_another(read, text):
    assert [len(trace.voltage) for trace in read(text)] == [12, 4, 12]
