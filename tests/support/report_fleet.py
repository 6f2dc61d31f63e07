"""A hand-worked week.

Three inverters of 10 kWp give 6.4 kW for 8 hours under 800 W/m², from 29 May to 4 June: 51.2 kWh
a day each. One is dead from noon on 31 May to noon on 1 June, and loses 25.6 kWh in either month.
"""

import uuid
from types import SimpleNamespace

from sunwarden.tenants.directory import ensure_organization
from sunwarden.tenants.models import Role
from support.files import between, table
from support.owner import Owner
from support.reports import FORMULA, NAME

WORKING = between(8, 16, 6.4)


def failing(moment):
    return 0 if "05-31 12" <= f"{moment:%m-%d %H}" < "06-01 12" else WORKING(moment)


def make_fleet(stack, folder):
    owner = Owner(ensure_organization(f"Test {uuid.uuid4()}"), folder)

    def plant(inverters, sensors, **fields):
        listed = [{"name": name, "kind": "inverter", "dc_kw": 10} for name in inverters]
        made = owner.plant(equipment=listed, timezone="Europe/Lisbon", **fields)
        columns = {f"{name}.ac_power [kW]": power for name, power in inverters.items()}
        owner.upload(made, table(columns | sensors, "2024-05-29", days=7))
        return made

    sensors = {
        "plant.poa_irradiance [W/m2]": between(8, 16, 800),
        "plant.module_temperature [C]": lambda t: 45,
    }
    inverters = {"A": WORKING, "B": WORKING, FORMULA: failing}
    first = plant(inverters, sensors, name=NAME, tariff=0.1, currency="EUR", budget_kwh=[6000] * 12)
    second = plant({"A": WORKING}, {}, name="Roof", latitude=41, tariff=0.2, currency="USD")
    owner.plant(name="Unbuilt")
    for each in (first, second):
        owner.rated(each)
    return SimpleNamespace(plant=first, client=owner.client(stack.port, Role.VIEWER), owner=owner)
