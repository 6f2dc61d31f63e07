"""From DC power to AC power, and through a battery. Power is in kW."""

import numpy as np
from pvlib.inverter import sandia

from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.simulation.look_alikes.scenario import Inverter

FULL_LOAD_EFFICIENCY = 0.965
# The bend that resistive losses give the curve: Sandia's C0, times the rating.
CURVATURE = -0.02
# A battery's efficiency each way, and the share of its capacity that it can move in an hour.
BATTERY_EFFICIENCY, C_RATE = 0.95, 0.5


def max_dc_power(inverter: Inverter) -> float:
    """Give the DC power at which the inverter reaches its rating."""
    return inverter.ac_kw / FULL_LOAD_EFFICIENCY


def ac_power(inverter: Inverter, dc_power: Floats) -> Floats:
    """Convert by Sandia's model, with no effect of the voltage and no draw at night."""
    parameters = dict.fromkeys(("C1", "C2", "C3", "Pnt", "Vdco"), 0.0) | {
        "Paco": inverter.ac_kw,
        "Pdco": max_dc_power(inverter),
        "Pso": inverter.self_consumption * inverter.ac_kw,
        "C0": CURVATURE / inverter.ac_kw,
    }
    return np.maximum(sandia(0, dc_power, parameters), 0)


def through_battery(solar: Floats, load: Floats, capacity_kwh: float, hours: float) -> Floats:
    """Give the AC power of an inverter that stores its surplus, and covers the load from the store.

    The battery begins empty, and each sample lasts `hours`.
    """
    limit = C_RATE * capacity_kwh
    surplus = np.clip(solar - load, -limit, limit) * hours
    wanted = np.where(surplus > 0, surplus * BATTERY_EFFICIENCY, surplus / BATTERY_EFFICIENCY)
    stored = [0.0]
    for kwh in wanted.tolist():
        stored.append(min(max(stored[-1] + kwh, 0), capacity_kwh))
    charged = np.diff(stored) / hours
    return solar - np.where(charged > 0, charged / BATTERY_EFFICIENCY, charged * BATTERY_EFFICIENCY)
