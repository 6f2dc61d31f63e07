"""The meters, batteries and trackers that imports create, and the equipment that they leave be."""

import tomllib

import pytest

from sunwarden.intake.imports import run_import
from sunwarden.intake.models import Import
from sunwarden.sources.inspection import inspect_file
from support.files import table
from support.sites import ac_output, battery, charge, equipment_of, grid, load, negated, pv

HYBRID = {
    "INV1 Pac (kW)": ac_output,
    "Netz (kW)": negated(grid),
    "Verbrauch (kW)": load,
    "Batterie (kW)": negated(battery),
    "Ladezustand (%)": charge,
}


def hourly(columns, start="2024-06-01"):
    return table(columns, start, minutes=60)


def upload(owner, plant, *channels, **options):
    record = owner.upload(plant, hourly(dict.fromkeys(channels, pv), **options))
    return " ".join(record.report["warnings"])


def as_before(owner, plant, start):
    """Import a later file by the saved mapping, if there is one."""
    (path := owner.folder / f"{start}.csv").write_text(hourly(HYBRID, start))
    with owner.tenant():
        run_import(record := Import(plant=plant, name=path.name), path)
    return record


def test_every_way_in_ends_with_the_same_equipment(owner):
    (path := owner.folder / "June.csv").write_text(hourly(HYBRID))
    proposal = inspect_file(path).proposal
    assert len(tomllib.loads(proposal.plant_file)["equipment"]) == 4
    declared = owner.load(proposal.plant_file[proposal.plant_file.index("[[") :]).plant
    mapped, unaided = owner.plant(name="Mapped"), owner.plant(name="Unaided")
    owner.upload(mapped, hourly(HYBRID), columns=proposal.mapping.columns)
    owner.upload(unaided, hourly(HYBRID))
    for plant in (declared, mapped, unaided):
        as_before(owner, plant, "2024-07-01")
        assert equipment_of(owner, plant) == {
            "INV1": "inverter",
            "INV1/Battery": "battery of INV1",
            "Grid": "grid meter",
            "Load": "load meter",
        }
        assert owner.values(plant, "Grid.ac_power")["07-01 04:00"] == -1.25
        assert owner.values(plant, "INV1/Battery.state_of_charge")["07-01 13:00"] == 94


def test_undeclared_equipment_gets_its_kind(owner):
    plant = owner.plant()
    warnings = upload(
        owner,
        plant,
        *(f"{name}.ac_power [kW]" for name in ("INV1", "House", "Battery Park", "GRID", "LOAD")),
        *(f"{name}.ac_power [kW]" for name in ("Meter", "PV meter", "Point 7", "BAT2")),
        "INV1.battery_power [kW]",
        "INV1.state_of_charge [%]",
        "Point 7.import_power [kW]",
        "Cellar.state_of_charge [%]",
        "TR1.tracker_angle [°]",
        "INV1/T.tracker_angle [°]",
        "Gauge.rain [mm]",
    )
    assert equipment_of(owner, plant) == {
        **dict.fromkeys(("INV1", "House", "Battery Park"), "inverter"),
        **dict.fromkeys(("GRID", "Meter", "Point 7"), "grid meter"),
        **dict.fromkeys(("BAT2", "Cellar"), "battery"),
        "LOAD": "load meter",
        "PV meter": "production meter",
        "INV1/Battery": "battery of INV1",
        "TR1": "tracker",
        "INV1/T": "tracker of INV1",
        "Gauge": "weather_station",
    }
    assert "Taken for a grid meter, with export positive: 'Meter'." in warnings


def test_meters_that_are_all_the_production_there_is_still_count(owner):
    plant = owner.plant()
    upload(owner, plant, "Meter 1.ac_power [kW]")
    assert equipment_of(owner, plant) == {"Meter 1": "meter"}
    for name in ("Meter 2", "Meter 3"):
        upload(owner, plant, f"{name}.ac_power [kW]")
        assert set(equipment_of(owner, plant).values()) == {"inverter"}


def test_a_utilitys_file_goes_to_the_plants_own_meter(owner):
    utility = hourly({"Import (kWh)": load, "Export (kWh)": pv})
    empty = owner.plant(name="Empty")
    assert "has no production yet" in " ".join(owner.upload(empty, utility).report["warnings"])
    equipment = [
        {"name": "INV1", "kind": "inverter"},
        {"name": "Mains", "kind": "meter", "role": "grid"},
        {"name": "BYD", "kind": "battery", "parent": "INV1"},
    ]
    plant = owner.plant(equipment=equipment)
    owner.upload(plant, utility)
    upload(owner, plant, "INV1.state_of_charge [%]", "Battery.battery_power [kW]")
    assert list(equipment_of(owner, plant)) == ["BYD", "INV1", "Mains"]
    assert owner.values(plant, "Mains.import_energy")["06-01 01:00"] == 1.25
    assert len(owner.values(plant, "BYD.state_of_charge")) == 24


@pytest.mark.parametrize("kind", ["inverter", "meter"])
def test_equipment_that_has_production_keeps_its_meaning(owner, kind):
    plant = owner.plant(equipment=[{"name": "Grid", "kind": kind}])
    upload(owner, plant, "Grid.ac_power [kW]")
    with owner.tenant():
        plant.equipment.filter(name="Grid").update(declared=False)
    before = equipment_of(owner, plant)
    upload(owner, plant, "Grid.ac_power [kW]", "Grid.import_power [kW]", start="2024-06-02")
    record = owner.upload(plant, hourly({"PV (kW)": pv, "Grid (kW)": grid}, "2024-06-03"))
    assert "The columns for 'Grid' were left out" in " ".join(record.report["warnings"])
    assert equipment_of(owner, plant) == before
    assert len(owner.values(plant, "Grid.ac_power")) == 48


def test_a_mapping_of_the_last_release_is_told_once_what_it_could_read(owner):
    (owner.folder / "June.csv").write_text(hourly(HYBRID))
    source = '[[source]]\nfile = "June.csv"\ncolumns = { "INV1 Pac" = "INV1.ac_power" }'
    plant = owner.load(source).plant
    with owner.tenant():
        assert "can now be read" not in str(plant.imports.get().report)
        plant.imports.update(has_full_undo_log=False)
        plant.sources.update(left_out=None)
    first, second = (as_before(owner, plant, f"2024-0{n}-01") for n in (7, 8))
    assert "can now be read too: 'Netz (kW)', 'Verbrauch (kW)'" in str(first.report["warnings"])
    assert "Netz" not in str(second.report["warnings"])
    assert equipment_of(owner, plant) == {"INV1": "inverter"}
