import tomllib

import pytest

from sunwarden.sources.inspection import inspect_file
from sunwarden.sources.mapping import Mapping

from .reading import read, read_file

T0, T1 = "2024-06-21 10:00", "2024-06-21 10:05"


def proposal_for(tmp_path, content):
    (tmp_path / "export.csv").write_text(content, encoding="utf-8")
    return inspect_file(tmp_path / "export.csv").proposal


@pytest.mark.parametrize(
    ("header", "channel"),
    [
        ("PV-Ertrag(W)", "plant.ac_power [W]"),
        ("PV(kWh)", "plant.energy [kWh]"),
        ("Total yield（kWh）", "plant.energy_total [kWh]"),
        ("E-Today(kWh)", "plant.energy_today [kWh]"),
        ("inv3_power_kw", "inv3.ac_power [kW]"),
        ("WR 2 Leistung in W", "WR 2.ac_power [W]"),
        ("INV1 CB2 Current [A]", "INV1/CB2.dc_current [A]"),
        ("Inverter 1 MPPT2 String 3 current (A)", "Inverter 1/MPPT2/String 3.dc_current [A]"),
        ("Ipv2(A)", "Inverter/PV2.dc_current [A]"),
        ("DC Voltage PV1(V)", "Inverter/PV1.dc_voltage [V]"),
        ("Sys1Wac_Avg", "Sys1.ac_power [W]"),
        ("POA [W/m²]", "plant.poa_irradiance [W/m2]"),
        ("AirTemp_C_Avg", "plant.air_temperature [°C]"),
        ("INV1 (kWh)", "INV1.energy [kWh]"),
        ("INV1 String 2 (A)", "INV1/String 2.dc_current [A]"),
        ("Energy | Symo 8.2 (1) [Wh]", "Symo 8.2 (1).energy [Wh]"),
        ("Grid voltage (V)", "plant.ac_voltage [V]"),
        ("Voltage (V)", None),
        ("Temperature (°C)", None),
        ("Reactive power (kvar)", None),
        ("Purchased Energy(kWh)", "Grid.import_energy [kWh]"),
        ("Power (kWh)", None),
        ("power", None),
    ],
)
def test_usual_columns_are_recognised_and_others_left_alone(tmp_path, header, channel):
    proposal = proposal_for(tmp_path, f"time,{header}\n{T0},1\n{T1},2\n")
    assert proposal.mapping.columns.get(header) == channel


def test_a_days_yield_on_a_daily_row_is_that_days_energy(tmp_path):
    result = read(tmp_path, "day,Production-Today(kWh)\n2024-06-21,30\n2024-06-22,28\n")
    assert list(result.channels) == ["plant.energy"]


def test_energy_that_only_rises_is_not_taken_for_that_of_the_interval(tmp_path):
    rows = "".join(f"2024-06-{day:02},{9000 + 30 * day}\n" for day in range(1, 21))
    proposal = proposal_for(tmp_path, "day,Energy (kWh)\n" + rows)
    assert proposal.mapping.columns == {"Energy (kWh)": "plant.energy_total [kWh]"}


def test_a_file_of_stamps_alone_has_rows_and_no_columns(tmp_path):
    (tmp_path / "a.csv").write_text(f"time\n{T0}\n{T1}\n")
    inspection = inspect_file(tmp_path / "a.csv")
    assert (inspection.rows, inspection.columns) == (2, [])


def test_a_missing_unit_is_left_for_the_owner(tmp_path):
    proposal = proposal_for(tmp_path, f"time,power\n{T0},1\n{T1},2\n")
    assert '# "power" = "plant.ac_power [UNIT]"' in proposal.plant_file


def test_in_the_dark_only_an_input_that_is_not_fitted_is_left_out(tmp_path):
    header = "time,PV1 input current(A),PV2 input current(A),PV3 input current(A)"
    proposal = proposal_for(tmp_path, f"{header}\n{T0},0,-0.01,N/A\n{T1},0,-0.01,N/A\n")
    assert list(proposal.mapping.columns) == ["PV1 input current(A)"]


def test_a_header_of_six_rows_names_the_device_and_numbers_its_inputs(tmp_path):
    content = (
        "sep=,\nVersion CSV3|Tool WebUI\n\n,STP 1,STP 1,STP 1\n,TRIPOWER,TRIPOWER,TRIPOWER\n"
        ",3001,3001,3001\n,Metering.TotWhOut,DcMs.Amp (Avg),DcMs.Amp (Avg)\n"
        ",Analog,Analog,Analog\nDD.MM.YYYY hh:mm:ss,[Wh],[A],[A]\n"
        "01.06.2024 10:00:00,5000,1.5,2.5\n01.06.2024 10:05:00,5100,NaN,2\n"
    )
    assert {name: sum(v.values()) for name, v in read(tmp_path, content).channels.items()} == {
        "STP 1.energy_total": 10.1,
        "STP 1/PV1.dc_current": 1.5,
        "STP 1/PV2.dc_current": 4.5,
    }


def test_a_campbell_table_is_proposed_with_end_stamps(tmp_path):
    content = (
        '"TOA5","Roof","CR1000","1","Std","CPU:a.CR1","2","Table"\n"TIMESTAMP","RECORD","POA"\n'
        f'"TS","RN","W/m^2"\n"","","Avg"\n"{T0}:00",1,800\n"{T1}:00",2,"NAN"\n'
    )
    mapping = proposal_for(tmp_path, content).mapping
    assert (mapping.stamps, mapping.columns) == ("end", {"POA": "plant.poa_irradiance [W/m2]"})


@pytest.mark.parametrize(
    "content",
    [
        'Datum;Uhrzeit;Gerät;"CB1 Strom (A)"\n21.06.24;10:00;A "1";1,5\n21.06.24;10:05;A "1";2\n',
        f"sn,parameter,value,unit,time\nA,Pac,1500,W,{T0}\nA,Fac,50,Hz,{T0}\nA,Pac,2,kW,{T1}\n",
        f"time,A.ac_power [kW]\n{T0},1.5\n{T1},2\n",
    ],
)
def test_the_plant_file_holds_the_mapping_and_reads_the_file(tmp_path, content):
    proposal = proposal_for(tmp_path, content)
    (source,) = tomllib.loads(proposal.plant_file)["source"]
    path = source.pop("file")
    assert Mapping(**source) == proposal.mapping
    assert next(iter(read_file(path, **source).channels.values())) == {T0: 1.5, T1: 2}


def test_combiners_are_declared_so_as_not_to_become_strings(tmp_path):
    proposal = proposal_for(tmp_path, f"time,INV1 CB1 Current [A]\n{T0},1\n{T1},2\n")
    assert tomllib.loads(proposal.plant_file)["equipment"] == [
        {"name": "INV1", "kind": "inverter"},
        {"name": "INV1/CB1", "kind": "combiner", "parent": "INV1"},
    ]


def test_an_unknown_device_column_is_pointed_out(tmp_path):
    rows = "".join(f"{time},{box},1\n" for time in (T0, T1) for box in "AB")
    (tmp_path / "a.csv").write_text("time,box,Power (W)\n" + rows)
    assert "differ in 'box'" in inspect_file(tmp_path / "a.csv").report.warnings[0]
