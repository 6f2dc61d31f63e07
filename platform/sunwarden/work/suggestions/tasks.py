"""The tasks that can be suggested, and the form of a suggestion."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

from sunwarden.work.models import CountsFrom, WorkKind
from sunwarden.work.recurrence import IntervalUnit
from sunwarden_kernels.economics.modes import Part


class SuggestedTask(StrEnum):
    """A task for which Sunwarden works out an interval."""

    INVERTER_SERVICE = "inverter_service"
    STRING_INSPECTION = "string_inspection"
    SWITCHGEAR_INSPECTION = "switchgear_inspection"
    CLEANING = "cleaning"


class Service(NamedTuple):
    """Work that prevents some failures. Its hours and its share are rough estimates."""

    part: Part
    hours_per_part: float
    # The failures that it bears on, and the share of them that it can prevent.
    modes: tuple[str, ...]
    preventable: float


# Only failures that raise alarms are here, since the others' rates cannot be observed.
SERVICES = {
    SuggestedTask.INVERTER_SERVICE: Service(
        Part.INVERTER, 1, ("inverter_dead", "inverter_derated", "inverter_tripped"), 0.3
    ),
    SuggestedTask.STRING_INSPECTION: Service(
        Part.STRING,
        0.1,
        ("fuse_opens_early", "connector_failed", "dc_cable_open", "dc_cable_short"),
        0.5,
    ),
    SuggestedTask.SWITCHGEAR_INSPECTION: Service(
        Part.INVERTER,
        0.5,
        ("ac_breaker_opens_early", "relay_opens_early", "ac_cable_open", "ac_cable_short"),
        0.5,
    ),
}
# Each task's fields of `PlanSpec`.
PLANS: dict[SuggestedTask, dict[str, Any]] = {
    SuggestedTask.INVERTER_SERVICE: {
        "title": "Service the inverters",
        "checklist": [
            "Read each inverter's log",
            "Clean the filters and heat sinks, and test the fans",
            "Check the terminals for heat and torque",
        ],
    },
    SuggestedTask.STRING_INSPECTION: {
        "title": "Inspect the strings' wiring",
        "kind": WorkKind.INSPECTION,
        "checklist": [
            "Look at the fuses and connectors with a thermal camera",
            "Fix cables that hang, chafe or lie in water",
            "Measure the insulation resistance",
        ],
    },
    SuggestedTask.SWITCHGEAR_INSPECTION: {
        "title": "Inspect the AC switchgear",
        "kind": WorkKind.INSPECTION,
        "checklist": [
            "Look at the breakers and terminals with a thermal camera",
            "Operate each breaker",
            "Test the grid relay and check its settings",
        ],
    },
    SuggestedTask.CLEANING: {
        "title": "Clean the modules",
        "kind": WorkKind.CLEANING,
        "counts_from": CountsFrom.COMPLETION,
        "checklist": ["See whether rain has done it already", "Clean the modules"],
    },
}


@dataclass(frozen=True)
class Suggestion:
    """A task with the interval at which it pays best. It has none if too little is known."""

    task: SuggestedTask
    # Sentences, with the figures.
    reasoning: list[str]
    interval: int | None = None
    unit: IntervalUnit = IntervalUnit.MONTH
    # The optimum before it is rounded and limited.
    best_interval_days: float | None = None
    # Whether it rests on enough of the organization's own failures or measurements.
    has_enough_data: bool = False
    days_until_due: int = field(default=30, kw_only=True)

    @property
    def title(self) -> str:
        return str(PLANS[self.task]["title"])

    @property
    def checklist(self) -> list[str]:
        return list(PLANS[self.task]["checklist"])
