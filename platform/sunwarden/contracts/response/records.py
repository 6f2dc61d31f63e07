"""A response as plain data, judged at one moment. Closed months store it, so fields only grow."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from enum import StrEnum
from uuid import UUID

from pydantic import TypeAdapter

from sunwarden.contracts.response.models import ResponseClock
from sunwarden.contracts.response.stages import (
    GOING_ON,
    LATE,
    ClockEnding,
    Course,
    ResponseState,
    StageResult,
    judge,
    state_of,
)
from sunwarden_kernels.sun import Site


class PauseReason(StrEnum):
    """Why a response clock does not run for a while."""

    NO_ACCESS = "no_access"
    UNSAFE = "unsafe"
    FORCE_MAJEURE = "force_majeure"


@dataclass(frozen=True)
class Pause:
    """A time in which a clock does not run. It has no end while it goes on."""

    number: int
    start: datetime
    end: datetime | None
    reason: PauseReason
    note: str
    author: str
    entered_at: datetime


PAUSES = TypeAdapter(list[Pause])


@dataclass(frozen=True)
class Response:
    """One fault's response. `day` is that of its alarm, in the plant's zone."""

    clock_id: UUID
    plant_id: UUID
    plant_name: str
    currency: str
    contract_id: UUID
    day: date
    equipment_label: str
    # The main alarm's equipment, or None for the whole plant; and the number of alarms.
    equipment_name: str | None
    alarm_count: int
    kind: str
    fault_class: str
    lost_share: float
    raised_at: datetime
    acknowledged_at: datetime | None
    arrived_at: datetime | None
    arrival_entered_at: datetime | None
    ended_at: datetime | None
    end_entered_at: datetime | None
    ending: ClockEnding | None
    pauses: list[Pause]
    stages: list[StageResult]
    # A period's figures set these: the first day of its contract year, and its damages within that
    # year's cap. Those are None if its terms set none.
    contract_year: date = date.min
    owed: float | None = None

    @property
    def state(self) -> ResponseState:
        return state_of(self.stages)

    @property
    def breaches(self) -> list[StageResult]:
        return [stage for stage in self.stages if stage.state in LATE]

    @property
    def going_on(self) -> list[StageResult]:
        return [stage for stage in self.stages if stage.state in GOING_ON]

    @property
    def next_stage(self) -> StageResult | None:
        """Of the stages that go on, the one that is due first."""
        never = datetime.max.replace(tzinfo=UTC)
        return min(self.going_on, key=lambda stage: stage.due_at or never, default=None)

    @property
    def damages(self) -> float:
        """Before any cap."""
        return sum(stage.damages or 0 for stage in self.breaches)


RESPONSES = TypeAdapter(list[Response])


def response_of(clock: ResponseClock, now: datetime) -> Response:
    plant, terms, losses = clock.plant, clock.spec, clock.each_loss
    pauses, ending = PAUSES.validate_python(clock.pauses), _ending_of(clock)
    course = Course(
        losses,
        clock.acknowledged_at,
        clock.arrived_at,
        clock.ended_at,
        ending,
        [(pause.start, pause.end) for pause in pauses],
    )
    fault_class = terms.class_of(lost_share := losses[-1][1])
    return Response(
        clock_id=clock.id,
        plant_id=plant.id,
        plant_name=plant.name,
        currency=plant.currency,
        contract_id=clock.contract_id,
        day=clock.raised_at.astimezone(plant.zone).date(),
        equipment_label=clock.equipment_label,
        equipment_name=clock.equipment_name or None,
        alarm_count=clock.alarm_count,
        kind=clock.kind,
        fault_class=fault_class.name if fault_class else "",
        lost_share=lost_share,
        raised_at=clock.raised_at,
        acknowledged_at=clock.acknowledged_at,
        arrived_at=clock.arrived_at,
        arrival_entered_at=clock.arrival_entered_at,
        ended_at=clock.ended_at,
        end_entered_at=clock.end_entered_at,
        ending=ending,
        pauses=pauses,
        stages=judge(course, terms, Site(plant.latitude, plant.longitude, plant.zone, 0, 0), now),
    )


def _ending_of(clock: ResponseClock) -> ClockEnding | None:
    return ClockEnding(clock.ending) if clock.ending else None
