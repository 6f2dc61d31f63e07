"""Failure modes, and the monitoring solutions that may notice them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple


class Side(StrEnum):
    """The side of the inverter on which a failure happens."""

    DC = "dc"
    AC = "ac"


class Part(StrEnum):
    """What a failure takes out."""

    MODULE = "module"
    STRING = "string"
    COMBINER = "combiner"
    INVERTER = "inverter"
    PLANT = "plant"


class PlantClass(StrEnum):
    """The thesis's three plants, of about 1 MW, 100 kW and 5 kW."""

    UTILITY = "utility"
    COMMERCIAL = "commercial"
    RESIDENTIAL = "residential"


class Solution(StrEnum):
    """A kind of inverter, with the monitoring that comes with it."""

    STRING_INVERTER = "string_inverter"
    OPTIMIZER_PER_MODULE = "optimizer_per_module"
    OPTIMIZER_PER_PAIR = "optimizer_per_pair"
    MICRO_INVERTER = "micro_inverter"
    CENTRAL = "central"
    CENTRAL_WITH_STRING_MONITORING = "central_with_string_monitoring"


class Noticed(StrEnum):
    """Whether monitoring notices a failure: always, with some makers, or never.

    `ABSENT` is for a plant that has no such part.
    """

    BASE = "base"
    EXTENDED = "extended"
    NO = "no"
    ABSENT = "absent"


class Ranks(NamedTuple):
    """A mode's FMEA ranks, each from 1 to 5. One that costs no output has none for performance."""

    occurrence: int
    detection: int
    performance: int | None
    safety: int

    @property
    def performance_rpn(self) -> int | None:
        return self.performance and self.occurrence * self.detection * self.performance

    @property
    def safety_rpn(self) -> int:
        return self.occurrence * self.detection * self.safety


@dataclass(frozen=True)
class Mode:
    """One way in which a part of a plant fails.

    `power_loss` is the share that the part loses, from 0 to 1. `detection_rank` holds where no
    monitoring notices the failure. `published` are the thesis's ranks.
    """

    code: str
    side: Side
    failures_per_hour: float
    power_loss: float
    takes_out: Part
    safety_rank: int
    detection_rank: int
    noticed_by: Mapping[Solution, Noticed]
    published: Mapping[PlantClass, Ranks]
    # The fields that a user has set. No rule of the thesis overrides them.
    changed: tuple[str, ...] = field(default=(), kw_only=True)
