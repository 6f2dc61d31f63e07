"""Draws a plant with a battery, an export limit or prices from a seed, and scores the detector."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from typing import Any

from sunwarden_kernels.glossary import DAY, HOUR, MeterRole, Quantity
from sunwarden_kernels.simulation.look_alikes.draw import Draw
from sunwarden_kernels.simulation.look_alikes.sites import (
    BATTERY,
    Battery,
    Control,
    SiteLookAlike,
    SiteSimulation,
)
from sunwarden_kernels.simulation.look_alikes.trials import WITHIN_DAY
from sunwarden_kernels.simulation.scenario import PlantedFault, Trouble
from sunwarden_kernels.simulation.scoring import Score, score_simulation

DAYS = 120
# Each fault begins within a few days of its day here, and lasts this many.
DEAD_STRING, DEAD_INVERTER, DEAD_BATTERY = (30, 25), (70, 6), (90, 20)
# A battery is planted dead only where it would have shifted this many times its capacity.
MIN_MISSED_CYCLES = 3
BATTERY_LOGS = (
    (Quantity.BATTERY_POWER, Quantity.STATE_OF_CHARGE),
    (Quantity.BATTERY_POWER,),
    (Quantity.ENERGY,),
    (Quantity.STATE_OF_CHARGE,),
)


def site_look_alike(seed: int) -> SiteLookAlike:
    """Draw a plant. Seeds in a row go through all kinds, healthy in every other round."""
    label, draw = list(SITES)[seed % len(SITES)], Draw(seed)
    plant = replace(SITES[label](draw), label=label)
    return replace(plant, faults=_faults(draw, plant)) if seed // len(SITES) % 2 else plant


def score_site(seed: int) -> Score:
    """Score the plant of a seed. A battery that had next to nothing to do need not be found."""
    simulation = SiteSimulation(plant := site_look_alike(seed))
    score = score_simulation(simulation)
    least = MIN_MISSED_CYCLES * plant.battery.capacity_kwh if plant.battery else 0
    findings = [
        finding
        for finding in score.findings
        if finding.days is not None
        or finding.fault.trouble is not Trouble.DEAD_BATTERY
        or simulation.lost_kwh[finding.fault] >= least
    ]
    return replace(score, findings=findings)


def _faults(draw: Draw, plant: SiteLookAlike) -> tuple[PlantedFault, ...]:
    def planted(device: str, when: tuple[int, int], **details: Any) -> PlantedFault:
        start = when[0] + draw.uniform(0, 4)
        return PlantedFault(device, start, start + when[1], **details)

    count = len(plant.inverters)
    # Where strings are not logged, a dead one is a loss of its inverter.
    inverter = f"INV{draw.count(1, count)}"
    if plant.input_quantity:
        faults = [planted(f"{inverter}/S2", DEAD_STRING)]
    else:
        faults = [planted(inverter, DEAD_STRING, loss=1 / len(plant.inverters[0].arrays))]
    if count > 1:
        faults.append(planted(f"INV{draw.count(2, count)}", DEAD_INVERTER))
    if plant.battery:
        faults.append(planted(BATTERY, DEAD_BATTERY, trouble=Trouble.DEAD_BATTERY))
    return tuple(faults)


def _site(draw: Draw, steps: tuple[int, ...], least_inverters: int = 1) -> SiteLookAlike:
    """A household or a factory. Its loggers show a dead string in one way or another."""
    draw.begin(steps=steps, min_days=DAYS, max_days=DAYS)
    count, strings = draw.count(least_inverters, 4), draw.count(3, 4)
    has_sensor = draw.step < DAY and draw.one_of([True, False])
    plant = draw.plant(
        [draw.inverter(strings)] * count,
        input_quantity=draw.inputs if count == 1 else draw.one_of([None, draw.inputs]),
        sensors=(Quantity.POA_IRRADIANCE,) * has_sensor,
    )
    idle_load = draw.one_of([None, None, 0.3, 0.1, 0])
    return SiteLookAlike(
        **{item.name: getattr(plant, item.name) for item in fields(plant)},
        load=draw.uniform(0.08, 0.25) if idle_load is None else draw.uniform(0.25, 0.7),
        idle_load=idle_load,
        control=draw.one_of(list(Control)[: 4 if count > 1 else 1]),
    )


def _limited(
    draw: Draw, is_zero: bool, meter: MeterRole | None, steps: tuple[int, ...] = WITHIN_DAY
) -> SiteLookAlike:
    plant = _site(draw, steps, 1 + (DAY in steps))
    rating = sum(inverter.ac_kw for inverter in plant.inverters)
    if is_zero:
        return replace(plant, export_limit_kw=0, meter=meter)
    limit, load = draw.uniform(0.4, 0.7) * rating, plant.load * draw.one_of([0, 0.5])
    return replace(plant, export_limit_kw=round(limit, 1), meter=meter, load=load)


def _with_battery(
    draw: Draw, is_hybrid: bool, meter: MeterRole | None, limit: float | None = None
) -> SiteLookAlike:
    plant = _site(draw, WITHIN_DAY)
    size = plant.inverters[0].ac_kw * (1 if is_hybrid else len(plant.inverters))
    capacity, reserve = round(size * draw.uniform(0.6, 1.5)), draw.one_of([0.05, 0.1, 0.3])
    return replace(
        plant,
        battery=Battery(capacity, is_hybrid, draw.one_of(BATTERY_LOGS), reserve),
        meter=meter,
        export_limit_kw=limit,
        control=Control.SAME_SHARE,
        logs_dc_power=is_hybrid and draw.one_of([True, False]),
    )


def _traded(draw: Draw) -> SiteLookAlike:
    return replace(_site(draw, (300, 900, HOUR)), stops_at_negative_prices=True)


SITES: dict[str, Callable[[Draw], SiteLookAlike]] = {
    "hybrid, grid meter": partial(_with_battery, is_hybrid=True, meter=MeterRole.GRID),
    "hybrid, no meter": partial(_with_battery, is_hybrid=True, meter=None),
    "hybrid, zero export": partial(_with_battery, is_hybrid=True, meter=MeterRole.GRID, limit=0),
    "AC battery, load meter": partial(_with_battery, is_hybrid=False, meter=MeterRole.LOAD),
    "export limit, grid meter": partial(_limited, is_zero=False, meter=MeterRole.GRID),
    "export limit, no meter": partial(_limited, is_zero=False, meter=None),
    "zero export, grid meter": partial(_limited, is_zero=True, meter=MeterRole.GRID),
    "zero export, load meter": partial(_limited, is_zero=True, meter=MeterRole.LOAD),
    "zero export, no meter": partial(_limited, is_zero=True, meter=None),
    "zero export, daily totals": partial(_limited, is_zero=True, meter=None, steps=(DAY,)),
    "negative prices": _traded,
}
