"""Plants whose availability can be worked out by hand, and contracts for them."""

from datetime import datetime

from sunwarden.assets.models import Exclusion
from sunwarden.assets.periods import add_period
from sunwarden.contracts.edits import create_contract
from support.files import between, table


def utc(text):
    """Of a time in 2024, such as `06-03 10:00`, or of a day's start."""
    return datetime.fromisoformat(f"2024-{text}{' 00:00' * (len(text) == 5)}Z")


def steady(level, *faults):
    """`level` from 07:00 to 17:00. A fault is its start, its end, and the value in between."""
    working = between(7, 17, level)

    def value(moment):
        during = [then for start, end, then in faults if start <= f"{moment:%m-%d %H:%M}" < end]
        return during[0] if during else working(moment)

    return value


def steady_plant(owner, days=4, more=None, minutes=30, start="2024-06-01", faults=None, **fields):
    """Inverters A of 30 kWp and B of 10 give 0.64 kW a kWp at 800 W/m², for 10 hours a day.

    So a day has 256 kWh. `faults` are by inverter, and None in `more` leaves a column out.
    """
    sizes = {"A": 30, "B": 10}
    equipment = [{"name": name, "kind": "inverter", "dc_kw": kw} for name, kw in sizes.items()]
    plant = owner.plant(**{"equipment": equipment, "tariff": 0.1, "currency": "EUR"} | fields)
    columns = {
        f"{name}.ac_power [kW]": steady(0.64 * kw, *(faults or {}).get(name, ()))
        for name, kw in sizes.items()
    }
    columns |= {"plant.poa_irradiance [W/m2]": steady(800)} | (more or {})
    columns = {name: column for name, column in columns.items() if column}
    owner.upload(plant, table(columns, start, days, minutes))
    owner.rated(plant)
    return plant


def make_contract(owner, subject, **values):
    with owner.tenant():
        return create_contract(subject, {"availability": 0.98} | values)


def exclude(owner, plant, name, start, end, category="force_majeure"):
    with owner.tenant():
        equipment, span = plant.equipment.get(name=name), (utc(start), utc(end))
        return add_period(Exclusion, equipment, *span, "Flood", "ana", category=category)
