"""Stores the demonstration's plants in the current tenant."""

from datetime import date, timedelta
from pathlib import Path

from sunwarden.assets.models import Plant
from sunwarden.assets.plant_file import read_plant_file
from sunwarden.demo.simulated import store_simulation
from sunwarden.intake.plant_files import load_plant_file
from sunwarden_kernels.simulation.scenario import PlantedFault, Scenario

ORGANIZATION = "Demo"
SIMULATED_NAME = "Hillside (simulated)"
SIMULATED_DAYS = 90


def load_demo(today: date) -> list[Plant]:
    """What is there already stays as it is."""
    plant_file = read_plant_file(Path(__file__).parent / "plant_a" / "plant.toml")
    real = Plant.objects.filter(name=plant_file.plant.name).first()
    real = real or load_plant_file(plant_file).plant
    simulated = Plant.objects.filter(name=SIMULATED_NAME).first() or store_simulation(
        _hillside(today), name=SIMULATED_NAME, portfolio="Demo", tariff=0.08, currency="EUR"
    )
    return [real, simulated]


def _hillside(today: date) -> Scenario:
    return Scenario(
        seed=1,
        first_day=today - timedelta(days=SIMULATED_DAYS),
        days=SIMULATED_DAYS,
        inverters=3,
        combiners=3,
        strings=8,
        faults=(
            PlantedFault("INV2", start=20.45, end=20.62, loss=1),
            PlantedFault("INV1/CB3", start=41.4, end=44.5, loss=1),
            PlantedFault("INV3/CB1/S4", start=55, end=SIMULATED_DAYS, loss=2 / 22),
            PlantedFault("INV1/CB2/S7", start=84.5, end=SIMULATED_DAYS, loss=1),
        ),
    )
