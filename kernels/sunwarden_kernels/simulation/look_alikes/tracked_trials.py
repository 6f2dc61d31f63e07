"""Draws a tracked plant from a seed: healthy, with a stuck tracker, or with another fault."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from sunwarden_kernels.glossary import HOUR, Quantity
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.pv_model import Tracker
from sunwarden_kernels.simulation.look_alikes.draw import SUNNY, TEMPERATE, Draw
from sunwarden_kernels.simulation.look_alikes.tracked import Stand, TrackedPlant
from sunwarden_kernels.simulation.scenario import PlantedFault, Trouble

DAYS = 90
STUCK_ANGLES = (-45, -30, -15, 0, 0, 15, 30, 45)


@dataclass(frozen=True)
class _Case:
    """`fault` makes the fault from the draw, its start and its end."""

    inverters: tuple[int, ...] = (2, 3, 4, 6)
    angles_on: tuple[Kind | None, ...] = (None,)
    fault: Callable[[Draw, float, float], list[PlantedFault]] = lambda *_: []
    is_mixed: bool = False
    # Whether its inputs are logged. None leaves that to chance.
    has_inputs: bool | None = None


def _stuck(*names: str) -> Callable[[Draw, float, float], list[PlantedFault]]:
    def stands(draw: Draw, start: float, end: float) -> list[PlantedFault]:
        angle = draw.one_of(STUCK_ANGLES)
        return [Stand(name, start, end, angle=angle) for name in names]

    return stands


def _other(name: str, loss: float, trouble: Trouble = Trouble.LOSS) -> _Case:
    def fault(_: Draw, start: float, end: float) -> list[PlantedFault]:
        return [PlantedFault(name, start, end, loss, trouble)]

    return _Case(angles_on=ANY_ANGLES, fault=fault, has_inputs="/" in name)


ANY_ANGLES = (None, Kind.INVERTER, Kind.TRACKER)
CASES = {
    "healthy, with angles": _Case((1, 2, 4, 6), (Kind.INVERTER, Kind.TRACKER)),
    "healthy, no angles": _Case((1, 2, 4, 6)),
    "healthy, beside fixed inverters": _Case(angles_on=ANY_ANGLES, is_mixed=True),
    "stuck, by the inverter's angle": _Case((1, 2, 3, 4), (Kind.INVERTER,), _stuck("INV1")),
    "one of an inverter's trackers stuck": _Case((2, 3, 4), (Kind.TRACKER,), _stuck("INV1/T1")),
    "stuck beside peers, no angles": _Case(fault=_stuck("INV1")),
    "a lone inverter stuck, no angles": _Case((1,), fault=_stuck("INV1")),
    "all stuck, no angles": _Case((3,), fault=_stuck("INV1", "INV2", "INV3")),
    "a dead string": _other("INV1/S2", 1),
    "a weak inverter": _other("INV1", 0.2),
    "morning shade": _other("INV1", 1, Trouble.SHADE),
}


def tracked_plant(seed: int) -> TrackedPlant:
    """Draw a plant. Seeds in a row go through all cases. Any may stow, or log a frozen angle."""
    label, draw = list(CASES)[seed % len(CASES)], Draw(seed)
    case = CASES[label]
    draw.begin((*SUNNY, *SUNNY, *TEMPERATE[2:]), (300, 900, 900, HOUR), DAYS, DAYS)
    arrays, angles_on = draw.count(3, 5), draw.one_of(case.angles_on)
    inverters = [
        draw.inverter(arrays, dc_kw=25, strings=4) for _ in range(draw.one_of(case.inverters))
    ]
    has_inputs = draw.one_of([False, True]) if case.has_inputs is None else case.has_inputs
    sensors = draw.one_of([(), (Quantity.GHI,), (Quantity.GHI, Quantity.AIR_TEMPERATURE)])
    plant = draw.plant(
        inverters, sensors=sensors, input_quantity=draw.inputs if has_inputs else None
    )
    mount = Tracker(
        draw.one_of([45, 55, 60]), draw.one_of([True, True, False]), draw.uniform(0.28, 0.45)
    )
    start = draw.uniform(30, 50)
    faults = case.fault(draw, start, start + draw.uniform(14, 30))
    stows = [
        Stand("plant", day, day + draw.one_of([0.15, 0.3, 1, 1.7]), angle=draw.one_of([0, 30, -45]))
        for day in (draw.uniform(5, 22), draw.uniform(82, 88))
    ]
    reading = f"INV{len(inverters)}" + "/T2" * (angles_on is Kind.TRACKER)
    first, trouble = draw.uniform(8, 18), draw.one_of([Trouble.FROZEN, Trouble.SILENCE])
    return TrackedPlant(
        **vars(replace(plant, label=label, faults=tuple(faults))),
        mount=mount,
        stated_mount=draw.one_of([mount, mount, Tracker()]),
        fixed_inverters=len(inverters) // 2 * case.is_mixed,
        angles_on=angles_on,
        stows=tuple(stows),
        frozen_angles=(PlantedFault(reading, first, first + 9, trouble=trouble),),
        night_angle=draw.one_of([0, 0, -30]),
        flattens=draw.one_of([False, True]),
    )
