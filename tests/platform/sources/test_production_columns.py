"""Which column of an export is the production, by its name or else by its values."""

import pytest

from sunwarden.errors import InputError
from sunwarden.sources.inspection import inspect_file
from support.files import CASES, bell, table

from .reading import read, read_file


def sun(t):
    return 8 * bell(t)


def half(t):
    return sun(t) / 2


def load(t):
    return 1 + t.hour % 3 / 4


def fed_in(t):
    return max(sun(t) - load(t) - 1, 0)


def day_counter(t):
    return sum(sun(t.replace(hour=hour, minute=0)) for hour in range(t.hour + 1))


def days(t):
    return 20 + t.day * 7 % 11


def export(columns, daily=False):
    quoted = {f'"{name}"': values for name, values in columns.items()}
    return table(quoted, days=20, minutes=1440) if daily else table(quoted, days=2, minutes=60)


def inspected(tmp_path, content):
    (tmp_path / "export.csv").write_text(content)
    return inspect_file(tmp_path / "export.csv")


def without_other_flows(channels):
    return [name for name in channels if not name.startswith(("Grid.", "Load.", "Battery."))]


def channels(tmp_path, columns, daily=False):
    """The production that is proposed, which must also be what is read without a mapping."""
    proposed = inspected(tmp_path, export(columns, daily)).proposal.channels
    read_unaided = read_file(tmp_path / "export.csv").channels
    assert set(read_unaided) == {channel.rsplit(" [")[0] for channel in proposed.values()}
    return {name: each for name, each in proposed.items() if without_other_flows([each])}


OTHER_FLOWS = [
    "Netzeinspeisung",
    "Eigenverbrauch",
    "Akku-Beladung",
    "Direct consumption / Mean values",
    "Energie in Batterie gespeichert",
    "To Grid",
    "From Powerwall",
    "Home",
    "PV to battery",
    "Solar self-use",
    "Daily exported energy",
    "feedinPower",
    "Energia immessa in rete",
    "Energía vertida a la red",
    "Teruglevering",
    "Énergie injectée",
    "Autokonsumpcja i zużycie",
    "売電量",
    "Power | Battery",
    "Heat pump - Power",
    "Grid meter, Active power",
]
NOT_MEASURED = ["Theoretical yield", "Solar forecast", "Peak power", "Monthly yield", "PV power L1"]


@pytest.mark.parametrize(
    "name",
    [
        "Stromerzeugung",
        "Solarproduktion",
        "PV power generation / Mean values",
        "PV-Leistung",
        "Total Solar Power",
        "AC Output Total Power (Active)",
        "generationPower",
        "Production meter active power",
        "Elkor Production Meter, Real power",
        "sensor.solar_power",
        "Produzione dell'impianto",
        "Potência de geração",
        "Moc PV",
        "发电功率",
    ],
)
def test_the_power_that_is_produced_is_known_by_its_name(tmp_path, name):
    columns = {"Load [W]": load, "Grid [W]": fed_in, f"{name} [W]": load}
    assert channels(tmp_path, columns) == {f"{name} [W]": "plant.ac_power [W]"}


@pytest.mark.parametrize(
    "name",
    [
        "PV Yield Energy",
        "Daily PV Yield",
        "Solar Energy",
        "From Solar",
        "Gesamt Erzeugung",
        "Total production",
        "PV-Erzeugung / Zähleränderung",
        "Solar Yield (delta)",
        "Energy Generated",
        "Énergie produite",
        "Systeemproductie",
        "Energía generada",
        "Produkcja dzienna",
        "日発電量",
    ],
)
def test_a_days_energy_is_known_by_its_name(tmp_path, name):
    columns = {"Consumption [kWh]": days, f"{name} [kWh]": days}
    assert channels(tmp_path, columns, daily=True) == {f"{name} [kWh]": "plant.energy [kWh]"}


@pytest.mark.parametrize("name", OTHER_FLOWS + NOT_MEASURED)
def test_nothing_else_passes_for_production_though_it_follows_the_sun(tmp_path, name):
    for unit in ("kW", "kWh"):
        proposed = inspected(tmp_path, export({f"{name} [{unit}]": sun})).proposal.channels
        assert without_other_flows(proposed.values()) == []


@pytest.mark.parametrize(
    ("case", "decimal", "channel", "kwh_a_unit", "kwh"),
    [
        ("sunny-portal-month", ",", "Roof.energy", 1, 456.38),
        ("senec-week", None, "plant.ac_power", 1 / 4, 141.35),
        ("tesla-month", None, "plant.energy", 1, 1825.52),
    ],
)
def test_a_portals_export_gives_its_energy(case, decimal, channel, kwh_a_unit, kwh):
    result = read_file(CASES / f"{case}.csv", "Europe/Berlin", decimal=decimal)
    assert without_other_flows(result.channels) == [channel]
    assert "production" not in result.warnings
    assert sum(result.channels[channel].values()) * kwh_a_unit == pytest.approx(kwh, abs=0.01)


def test_a_balance_of_one_day_has_no_counter(tmp_path):
    content = (
        "Datum,Gesamt Erzeugung,Gesamt Verbrauch\n[dd.MM.yyyy],[Wh],[Wh]\n21.06.2024,8500,70\n"
    )
    assert read(tmp_path, content).channels == {
        "plant.energy": {"2024-06-21 00:00": 8.5},
        "Load.energy": {"2024-06-21 00:00": 0.07},
    }


def test_the_pv_yield_is_preferred_to_an_output_that_includes_the_battery(tmp_path):
    columns = {"Daily inverter output (kWh)": day_counter, "Daily PV Yield(kWh)": day_counter}
    assert channels(tmp_path, columns) == {"Daily PV Yield(kWh)": "plant.energy_today [kWh]"}


def test_the_plants_own_column_is_not_one_more_inverter(tmp_path):
    shares = {"Hill farm": 1, "SB 3000 1": 0.4, "SB 4000 2": 0.6}
    columns = {
        f"{device} / Total yield / Meter change [kWh]": lambda t, share=share: days(t) * share
        for device, share in shares.items()
    }
    assert list(channels(tmp_path, columns, daily=True).values()) == [
        f"{device}.energy [kWh]" for device in ("plant", "SB 3000 1", "SB 4000 2")
    ]


def test_meters_and_sensors_that_are_named_after_their_device(tmp_path):
    assert list(inspect_file(CASES / "portal-weather-columns.csv").proposal.channels.values()) == [
        "plant.ac_power [kW]",
        "Weather Station 1 (POA).poa_irradiance [W/m2]",
        "Weather Station 2 (GHI).ghi [W/m2]",
        "Weather Station 1 (POA).air_temperature [°F]",
    ]
    names = [
        "Cell GHI - Measured Irradiance Other, avg (W%2Fm%26%23178%3B)",
        "Mast - Measured Temperature Ambient, avg (%26%23176%3BC)",
        "Mast - Measured Wind Speed, avg (m%2Fs)",
        "Inverter A - Measured AC Power, avg (kW)",
        "Inverter A - Measured Temperature Ambient, avg (%26%23176%3BC)",
        "Rear POA - Measured Irradiance Other, avg (W%2Fm%26%23178%3B)",
        "Site - Expected AC Power, avg (kW)",
        "Hill Site - Measured AC Power, avg (kW)",
    ]
    assert list(channels(tmp_path, dict.fromkeys(names, sun)).values()) == [
        "Cell GHI.ghi [W/m2]",
        "Mast.air_temperature [°C]",
        "Mast.wind_speed [m/s]",
        "Inverter A.ac_power [kW]",
        "plant.ac_power [kW]",
    ]


@pytest.mark.parametrize(
    ("meter", "others", "is_read"),
    [
        (sun, {}, True),
        (sun, {"Inverter 1, KwAC": half, "Inverter 2, KwAC": half}, True),
        (fed_in, {"Inverter 1, KwAC": half, "Inverter 2, KwAC": half}, False),
        (fed_in, {"Load (kW)": load}, False),
        (fed_in, {"PV yield today (kWh)": day_counter}, False),
        (half, {"Other meter, KW": lambda t: sun(t) / 3}, False),
        (lambda t: sun(t) - load(t), {}, False),
    ],
)
def test_a_meter_is_the_plants_output_unless_it_may_be_the_grids(tmp_path, meter, others, is_read):
    proposal = inspected(tmp_path, export({"Main meter, KW": meter} | others)).proposal
    assert (proposal.channels.get("Main meter, KW") == "plant.ac_power [kW]") == is_read
    assert "Main meter, KW" in proposal.channels | proposal.doubted


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"Paragogi (W)": sun, "Katanalosi (W)": load}, ["plant.ac_power [W]"]),
        ({"Paragogi (W)": sun, "Exagogi (W)": fed_in}, ["plant.ac_power [W]"]),
        ({"Paragogi (W)": sun, "Idia (W)": half, "Katanalosi (W)": load}, ["plant.ac_power [W]"]),
        ({"Paragogi (kWh)": day_counter}, ["plant.energy_today [kWh]"]),
        ({"Dach (W)": sun, "Leistung (W)": load}, ["plant.ac_power [W]"]),
        ({"Barn (W)": sun, "Shed (W)": half}, ["Barn.ac_power [W]", "Shed.ac_power [W]"]),
        (
            {"Farm (W)": sun, "Barn (W)": half, "Shed (W)": half},
            ["plant.ac_power [W]", "Barn.ac_power [W]", "Shed.ac_power [W]"],
        ),
    ],
)
def test_a_column_that_follows_the_sun_is_production(tmp_path, columns, expected):
    assert channels(tmp_path, columns) == dict(zip(columns, expected, strict=False))
    assert "the values follow the sun" in read_file(tmp_path / "export.csv").warnings


@pytest.mark.parametrize(
    "values",
    [
        load,
        lambda t: 5 * (8 <= t.hour < 18),
        lambda t: sun(t.replace(hour=(t.hour + 12) % 24)),
        lambda t: sun(t) - load(t),
        lambda t: 0,
    ],
    ids=["a home", "a shop", "a night shift", "a grid meter", "nothing"],
)
def test_a_refusal_points_to_no_proposal_where_there_is_none(tmp_path, values):
    proposal = inspected(tmp_path, export({"Kanal 7 (kW)": values})).proposal
    assert not proposal.channels | proposal.doubted
    with pytest.raises(InputError, match=r"Its columns are 'time', 'Kanal 7 \(kW\)'") as refusal:
        read_file(tmp_path / "export.csv")
    assert "inspect" not in str(refusal.value)


def test_the_values_do_not_give_the_unit(tmp_path):
    proposal = inspected(tmp_path, export({"A": load, "B": sun})).proposal
    assert '# "B" = "plant.ac_power [UNIT]"' in proposal.plant_file
    with pytest.raises(InputError, match=r"'B' may be plant.ac_power, but .* unit.*inspect"):
        read_file(tmp_path / "export.csv")


def test_a_groups_label_can_rule_a_column_out(tmp_path):
    content = "time,Battery,PV,Grid\n,Power (W),Power (W),Power (W)\n"
    content += "2024-06-21 10:00,100,900,300\n2024-06-21 10:05,100,800,200\n"
    assert list(read(tmp_path, content).only.values()) == [0.9, 0.8]


def test_rows_of_a_battery_or_the_grid_are_set_aside_as_proposed(tmp_path):
    devices = ("Battery Park", "Battery 1", "Grid meter")
    rows = "".join(f"2024-06-21 10:0{minute},{name},2\n" for minute in (0, 5) for name in devices)
    mapping = inspected(tmp_path, "time,device,Power (kW)\n" + rows).proposal.mapping
    result = read_file(tmp_path / "export.csv", **mapping.model_dump())
    assert list(result.channels) == ["Battery Park.ac_power"]
    assert sorted(result.set_aside["the grid, a load or a battery"]) == [3, 4, 6, 7]


def test_of_several_parameters_the_production_is_read_once(tmp_path):
    parameters = {"sensor.pv_power": sun, "sensor.inverter_output": half, "sensor.load": load}
    rows = [
        f"{name},{line.split(',')[1]},W,{line.split(',')[0]}\n"
        for name, values in parameters.items()
        for line in export({"x": values}).splitlines()[1:]
    ]
    result = read(tmp_path, "entity_id,state,unit,last_changed\n" + "".join(rows))
    assert max(result.channels["plant.ac_power"].values()) == pytest.approx(0.008, rel=0.01)


def test_units_that_go_with_a_vendors_columns(tmp_path):
    e3dc = {"Ladezustand": load, "Solarproduktion": sun, "Hausverbrauch": load}
    assert channels(tmp_path, e3dc) == {"Solarproduktion": "plant.ac_power [W]"}
    assert max(read_file(tmp_path / "export.csv").channels["Load.ac_power"].values()) == 0.0015
    senec = "Uhrzeit;Akku-Beladung [kWh];Stromerzeugung [kWh];Akku Spannung [V]\n"
    result = read(tmp_path, senec + "21.06.2024 12:00:07;0;6,5;53\n21.06.2024 12:05:08;0;6,25;53\n")
    assert list(result.channels["plant.ac_power"].values()) == [6.5, 6.25]
    assert "was read in kW" in result.warnings


def currents(**amperes):
    return {f"{name}(A)": lambda t, peak=peak: peak * bell(t) for name, peak in amperes.items()}


@pytest.mark.parametrize(
    ("amperes", "inputs"),
    [
        (currents(Ipv1=18, Ipv2=9, Istr1=9, Istr2=9, Istr3=9), "112"),
        (currents(Ipv1=9, Ipv2=18, Istr1=9, Istr2=9, Istr3=9), "122"),
        (currents(Ipv1=27, Ipv2=9, Istr1=9, Istr2=9, Istr3=9, Istr4=9), "1112"),
        (currents(Ipv1=9, Ipv2=14, Istr1=9, Istr2=0, Istr3=9, Istr4=5), "1122"),
        (currents(Ipv1=0, Ipv2=0, Istr1=0, Istr2=0, Istr3=0, Istr4=0), "1122"),
    ],
)
def test_strings_hang_on_the_input_whose_current_they_make_up(tmp_path, amperes, inputs):
    strings = [name for name in read(tmp_path, export(amperes)).channels if "Str" in name]
    assert strings == [f"Inverter/PV{i}/Str{n}.dc_current" for n, i in enumerate(inputs, 1)]


def test_strings_that_add_up_to_no_input_are_left_out_with_a_warning(tmp_path):
    result = read(tmp_path, export(currents(Ipv1=30, Ipv2=30, Istr1=9, Istr2=9)))
    assert list(result.channels) == ["Inverter/PV1.dc_current", "Inverter/PV2.dc_current"]
    assert "'Istr1(A)', 'Istr2(A)'" in result.warnings


def test_unused_inputs_are_named_and_not_proposed_but_a_weak_string_and_a_combiner_are(tmp_path):
    columns = currents(Ipv1=9, Ipv2=0.3, Ipv3=0.8, Ipv4=0) | {"Vpv2(V)": lambda t: 600}
    inspection = inspected(tmp_path, export(columns | {"CB1 current (A)": lambda t: 0}))
    assert list(inspection.proposal.channels) == ["Ipv1(A)", "Ipv3(A)", "CB1 current (A)"]
    assert "unused: 'PV2', 'PV4'." in inspection.report.warnings[0]
