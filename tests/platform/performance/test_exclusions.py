"""Three inverters of 10 kWp give 6.4 kW for 8 hours on 4 days, and C is dead all through the third.

So there are 96 inverter-hours, of which C loses 8, or 51.2 kWh.
"""

from datetime import datetime

import pytest

from sunwarden.assets.models import Exclusion, MaintenanceWindow
from sunwarden.assets.periods import add_period
from sunwarden.utils.ids import public_id
from support.files import between, table

WORKING = between(8, 16, 6.4)
FIELDS = """performance { timeAvailability energyAvailability performanceRatio }
    lossWaterfall { expectedKwh losses { cause kwh } }"""


def on_the_third(value):
    return lambda t: value if t.day == 3 else WORKING(t)


def figures(owner, client, kind=Exclusion, excluded="A", more=None, **powers):
    """With one inverter's third day left out."""
    equipment = [{"name": name, "kind": "inverter", "dc_kw": 10} for name in "ABC"]
    plant = owner.plant(equipment=equipment)
    powers = {"A": WORKING, "B": WORKING, "C": on_the_third(0)} | powers
    columns = {f"{name}.ac_power [kW]": power for name, power in powers.items()}
    columns["plant.poa_irradiance [W/m2]"] = between(8, 16, 800)
    with owner.tenant():
        day = (datetime.fromisoformat(f"2024-06-0{number}T00:00Z") for number in (3, 4))
        add_period(kind, plant.equipment.get(name=excluded), *day, "Work", "test")
    owner.upload(plant, table(columns | (more or {}), days=4))
    owner.rated(plant)
    found = client.read(public_id(plant), "Plant", FIELDS)
    waterfall = found["lossWaterfall"]
    losses = {loss["cause"]: loss["kwh"] for loss in waterfall["losses"] if abs(loss["kwh"]) > 0.1}
    return list(found["performance"][0].values()), {"expected": waterfall["expectedKwh"], **losses}


@pytest.mark.parametrize(
    ("kind", "own"),
    [(Exclusion, WORKING), (Exclusion, on_the_third(None)), (MaintenanceWindow, on_the_third(0))],
    ids=["working", "silent", "switched off"],
)
def test_leaving_out_one_inverter_does_not_hide_anothers_outage(owner, client, kind, own):
    ratios, waterfall = figures(owner, client, kind, A=own)
    # 88 inverter-hours are left, each of 8 kWh at the rating.
    assert ratios == pytest.approx([80 / 88, 80 / 88, 0.8 * 80 / 88], rel=1e-3)
    assert waterfall == pytest.approx({"expected": 704, "DESIGN": 140.8, "OUTAGES": 51.2}, rel=1e-3)


def test_leaving_out_the_dead_inverter_leaves_the_others_in(owner, client):
    ratios, waterfall = figures(owner, client, excluded="C")
    assert ratios == pytest.approx([1, 1, 0.8], rel=1e-3)
    assert waterfall == pytest.approx({"expected": 704, "DESIGN": 140.8}, rel=1e-3)


def test_a_meter_is_shared_out_by_what_the_inverters_gave(owner, client):
    meter = {"plant.ac_power [kW]": lambda t: 0.95 * WORKING(t) * (2 if t.day == 3 else 3)}
    (by_time, _, ratio), _ = figures(owner, client, more=meter)
    assert (by_time, ratio) == pytest.approx((80 / 88, 0.95 * 0.8 * 80 / 88), rel=1e-3)


def test_the_whole_plants_outage_counts_for_the_inverters_that_are_not_left_out(owner, client):
    ratios, _ = figures(owner, client, A=on_the_third(0), B=on_the_third(0))
    assert ratios == pytest.approx([72 / 88, 72 / 88, 0.8 * 72 / 88], rel=0.01)
