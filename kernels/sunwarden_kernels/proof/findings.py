"""What a proof is asked, and what it answers. Times are epoch seconds, and days are ordinals."""

from dataclasses import dataclass, field
from enum import StrEnum
from math import inf, nan
from typing import NamedTuple

from sunwarden_kernels.glossary import DAY, HOUR

Span = tuple[float, float]

# A fault that returns later than this after a repair is a new fault.
WATCH_DAYS = 14
# A proof gives up when the readings have gone on for so long without deciding it.
MAX_DAYS = 90
# The days that are read: of health before a fault, and of the fault before the visit.
HEALTHY_DAYS, FAULT_DAYS = 21, 45


class ProofState(StrEnum):
    WAITING = "waiting"
    PRODUCING_AGAIN = "producing_again"
    CONFIRMED = "confirmed"
    PARTLY = "partly"
    NOT_MENDED = "not_mended"
    MEASURED = "measured"
    UNPROVABLE = "unprovable"

    @property
    def is_verdict(self) -> bool:
        return self not in (ProofState.WAITING, ProofState.PRODUCING_AGAIN)


class ProofReason(StrEnum):
    """Why a proof waits, why there can be none, or how a repair failed."""

    NO_READINGS = "no_readings"
    NIGHT = "night"
    LOW_LIGHT = "low_light"
    SNOW = "snow"
    CURTAILED = "curtailed"
    PARENT_FAULT = "parent_fault"
    OTHER_WORK = "other_work"
    STILL_OUT = "still_out"
    NOT_DONE = "not_done"
    MORE_DAYS = "more_days"
    INTERMITTENT = "intermittent"
    CAME_BACK = "came_back"
    CLEARED_BEFORE = "cleared_before"
    NO_REFERENCE = "no_reference"
    TOO_SMALL = "too_small"
    NOT_MEASURABLE = "not_measurable"


class ProofReference(StrEnum):
    """What a device is held against, the best first."""

    PEERS = "peers"
    SENSOR = "sensor"
    OTHER_DEVICES = "other_devices"
    NEIGHBOURS = "neighbours"
    WEATHER = "weather"
    CLEAR_SKY = "clear_sky"


class Symptom(StrEnum):
    OUTAGE = "outage"
    LOSS = "loss"
    # Shade and stuck trackers show only in sunshine.
    LOSS_IN_SUN = "loss_in_sun"
    SILENCE = "silence"


@dataclass(frozen=True)
class Fault:
    """What the alarms say of a device: when it was at fault, and the share that it gave then."""

    symptom: Symptom
    periods: list[Span]
    share: float = 0

    @property
    def start(self) -> float:
        return min(start for start, _ in self.periods)


@dataclass(frozen=True)
class Visit:
    """The times of the work. At least one is known."""

    arrived_at: float | None
    completed_at: float | None

    @property
    def start(self) -> float:
        return self.end if self.arrived_at is None else self.arrived_at

    @property
    def end(self) -> float:
        return inf if self.completed_at is None else self.completed_at

    @property
    def earliest(self) -> float:
        """From when a change counts as the work's. People enter their times late."""
        return self.start - (DAY if self.arrived_at is None else 2 * HOUR)


class ProofDay(NamedTuple):
    """A day's output as a share of the healthy one, if the day can tell, and the kWh won back."""

    day: int
    level: float
    won_kwh: float


class ProofSample(NamedTuple):
    """A reading beside the healthy output, in the device's own unit."""

    time: float
    output: float
    expected: float


@dataclass(frozen=True)
class Finding:
    """The proof for one device.

    `before` and `after` are shares of its healthy output, or for a cleaning of its dirty output.
    `margin` is half the width of an interval of about 95 % around `after`. NaN is not known.
    """

    state: ProofState
    reason: ProofReason | None = None
    reference: ProofReference | None = None
    before: float = nan
    after: float = nan
    margin: float = nan
    # The days after the work that could tell, and how many an intermittent fault needs.
    counted_days: int = 0
    needed_days: int = 0
    producing_since: float | None = None
    # The end of the reading that decided the verdict.
    decided_at: float | None = None
    # No later reading can change it.
    is_final: bool = False
    is_current: bool = False
    days: list[ProofDay] = field(default_factory=list)
    samples: list[ProofSample] = field(default_factory=list)
