"""A plant's build, and how each failure mode behaves in it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import ceil, log
from typing import NamedTuple

from sunwarden_kernels.economics.modes import Mode, Noticed, Part, PlantClass, Solution

# Inverters of up to this many kWp are taken to have one phase.
LARGEST_SINGLE_PHASE = 6
# Two strings in parallel cannot overload each other.
MOST_UNFUSED_STRINGS = 2
LARGEST_MICRO_INVERTER = 1.2
_CENTRAL = (Solution.CENTRAL, Solution.CENTRAL_WITH_STRING_MONITORING)
_SINGLE_PHASE_DERATING, _MICRO_INVERTER_FAILURES = 0.2, 0.2


@dataclass(frozen=True)
class Design:
    """A plant's monitoring and its counts of parts.

    `is_extended` is a maker whose monitoring notices the most that its kind can.
    """

    monitoring: Solution
    modules: int
    module_kw: float
    strings: int
    inverters: int
    combiners: int = 0
    transformers: int = 0
    phases: int | None = None
    is_extended: bool = False
    # False where there is only a meter for all of them.
    inverters_are_monitored: bool = True

    @property
    def kwp(self) -> float:
        return self.modules * self.module_kw

    @property
    def plant_class(self) -> PlantClass:
        """The class of the published plant that is nearest in size."""
        return min(PUBLISHED, key=lambda name: abs(log(self.kwp / PUBLISHED[name].kwp)))

    @property
    def is_single_phase(self) -> bool:
        if self.monitoring is Solution.MICRO_INVERTER:
            return True
        return (
            self.phases == 1 if self.phases else self.kwp <= LARGEST_SINGLE_PHASE * self.inverters
        )

    def count(self, part: Part) -> int:
        """Count the plant's parts of a kind. With no combiners, each inverter counts as one."""
        inverters = self.inverters
        is_micro = self.monitoring is Solution.MICRO_INVERTER
        if is_micro and self.kwp > LARGEST_MICRO_INVERTER * inverters:
            # So few cannot be the micro-inverters themselves.
            inverters = self.modules
        return {
            Part.MODULE: self.modules,
            Part.STRING: self.strings,
            Part.COMBINER: self.combiners or self.inverters,
            Part.INVERTER: inverters,
            Part.PLANT: 1,
        }[part]

    def with_monitoring(self, solution: Solution) -> "Design":
        """The same modules, wired as that solution needs."""
        if solution is self.monitoring:
            return self
        other = replace(self, monitoring=solution, inverters_are_monitored=True)
        if self.monitoring is Solution.MICRO_INVERTER:
            like = PUBLISHED[self.plant_class]
            strings = ceil(self.modules * like.strings / like.modules)
            inverters = ceil(self.modules * like.inverters / like.modules)
            other = replace(other, strings=strings, inverters=inverters, combiners=0, phases=None)
        if solution in _CENTRAL and self.monitoring not in _CENTRAL:
            other = replace(other, inverters=1, phases=None)
        return other


PUBLISHED = {
    PlantClass.UTILITY: Design(Solution.CENTRAL, 3350, 0.3, 134, 1, 5, 1),
    PlantClass.COMMERCIAL: Design(Solution.STRING_INVERTER, 336, 0.3, 16, 4, 0, 1),
    PlantClass.RESIDENTIAL: Design(Solution.STRING_INVERTER, 16, 0.3, 2, 1, 0, 0),
}


class Fitted(NamedTuple):
    """A failure mode with the rate, the loss and the detection that it has in one plant."""

    mode: Mode
    failures_per_hour: float
    power_loss: float
    noticed: Noticed


def fitted(modes: Iterable[Mode], design: Design) -> list[Fitted]:
    """Adapt each failure mode to a plant's design, by the rules of Monteiro (2019)."""
    return [_fitted(mode, design) for mode in modes]


def _fitted(mode: Mode, design: Design) -> Fitted:
    rate, loss = mode.failures_per_hour, mode.power_loss
    if mode.code.startswith("inverter_") and mode.published:
        is_micro = design.monitoring is Solution.MICRO_INVERTER
        if is_micro:
            rate *= _MICRO_INVERTER_FAILURES
        is_usual_derating = mode.code == "inverter_derated" and "power_loss" not in mode.changed
        if is_usual_derating and design.is_single_phase and not is_micro:
            loss = _SINGLE_PHASE_DERATING
    return Fitted(mode, rate, loss, _noticed(mode, design))


def _noticed(mode: Mode, design: Design) -> Noticed:
    noticed = mode.noticed_by[design.monitoring]
    lacks = {
        "transformer": design.transformers == 0,
        "fuse": design.strings <= MOST_UNFUSED_STRINGS * design.inverters,
    }
    if noticed is Noticed.ABSENT or (mode.published and lacks.get(mode.code.partition("_")[0])):
        return Noticed.ABSENT
    if not design.inverters_are_monitored and design.count(mode.takes_out) > 1:
        return Noticed.NO
    if mode.takes_out is Part.STRING and mode.power_loss and design.strings <= design.inverters:
        return Noticed.BASE
    return noticed
