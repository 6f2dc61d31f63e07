"""One fault's response, and the responses of a period."""

from datetime import datetime, tzinfo
from typing import Any
from uuid import UUID

import strawberry
from django.utils import timezone

from sunwarden.assets.models import Plant
from sunwarden.contracts.response import figures, records, stages
from sunwarden.contracts.response.models import ResponseClock
from sunwarden.contracts.response.records import PauseReason
from sunwarden.contracts.response.stages import ClockEnding, ResponseState
from sunwarden.contracts.response.terms import ClockHours, ResponseStage
from sunwarden.utils.ids import public_id
from sunwarden_api.graphql.core.fields import field, from_attributes
from sunwarden_api.graphql.performance.money import Money, amounts
from sunwarden_kernels.glossary import AlarmKind


@strawberry.type
class ResponseLimit:
    """One stage of a response against its limit. Hours are those in which its clock runs."""

    stage: ResponseStage
    """The step that is timed."""
    state: ResponseState
    """How the stage stands."""
    fault_class: str
    """The name of the class whose limit runs out first."""
    clock: ClockHours
    """The hours that count."""
    limit_hours: float
    """The hours that the contract allows."""
    started_at: datetime
    """When the alarm was raised, or else when its fault grew into that class."""
    due_at: datetime | None
    """When the limit runs out. Null while a pause without an end holds it."""
    is_due_soon: bool
    """Whether the stage goes on, and enough of its limit has gone for a warning."""
    stopped_at: datetime | None
    """When the stage was done, or the fault ended. Null while it goes on."""
    hours: float
    """The hours that have run."""
    hours_left: float | None
    """The hours until the limit. Null once the stage has stopped."""
    hours_late: float
    """The hours past the limit."""
    damages: float | None
    """What the contract sets for this breach before any cap, in the plant's currency."""


@strawberry.type
class ClockPause:
    """A time in which a response clock does not run."""

    number: int
    """What names the pause among those of its clock."""
    start: datetime
    """When the pause begins."""
    end: datetime | None
    """When the pause ends. Null while it goes on."""
    reason: PauseReason
    """The reason for the pause."""
    note: str
    """More about the reason. Clients can read it."""
    author: str
    """Who entered the pause."""
    entered_at: datetime
    """When the pause was entered, which may be after it began."""


@strawberry.type
class FaultResponse:
    """How one occurrence of an incident was answered. Times are in the plant's time zone."""

    clock_id: strawberry.ID
    """The id of its response clock. In a closed month, that clock may no longer exist."""
    plant_name: str
    """The name of its plant."""
    currency: str
    """The plant's currency, in which its damages are. Empty if the plant states none."""
    state: ResponseState
    """The state of the stage that needs attention most."""
    equipment_label: str
    """The name of the equipment at fault, or a count such as "6 inverters"."""
    kind: AlarmKind
    """The kind of its main alarm."""
    fault_class: str
    """The name of the gravest class that the fault has reached."""
    lost_share: float
    """The greatest share of the plant's power that the fault has lost."""
    raised_at: datetime
    """When its first alarm was raised, which may be long after the readings that it rests on."""
    acknowledged_at: datetime | None
    """When the first of its alarms was acknowledged."""
    arrived_at: datetime | None
    """The first arrival of a work order for its alarms."""
    arrival_entered_at: datetime | None
    """When that arrival was entered, or last corrected."""
    ended_at: datetime | None
    """When the fault ended, by the readings or by a person's word."""
    end_entered_at: datetime | None
    """When Sunwarden learnt of the fault's end."""
    ending: ClockEnding | None
    """Whether the readings cleared the fault, someone closed it, or its alarms were withdrawn."""
    stages: list[ResponseLimit]
    """The stages that have a limit, in their order."""
    next_stage: ResponseLimit | None
    """Of the stages that go on, the one that is due first."""
    is_paused: bool
    """Whether a pause goes on now."""
    pauses: list[ClockPause]
    """The clock's pauses."""

    @classmethod
    def of(cls, record: records.Response, zone: tzinfo) -> "FaultResponse":
        def limit(stage: stages.StageResult) -> ResponseLimit:
            return from_attributes(ResponseLimit, stage, **_local(stage, zone))

        return from_attributes(
            cls,
            record,
            **_local(record, zone),
            clock_id=public_id(ResponseClock(id=record.clock_id)),
            stages=list(map(limit, record.stages)),
            next_stage=record.next_stage and limit(record.next_stage),
            is_paused=any(not p.end or p.end > timezone.now() for p in record.pauses),
            pauses=[from_attributes(ClockPause, p, **_local(p, zone)) for p in record.pauses],
        )


@strawberry.type
class ResponseFigures:
    """The responses to the alarms that were raised in a period. Closed months are as issued."""

    of: strawberry.Private[figures.ResponseFigures]
    plants: strawberry.Private[dict[UUID, Plant]]

    @field()
    def count(self) -> int:
        """The number of faults that had a clock."""
        return len(self.of.responses)

    @field()
    def met(self) -> int:
        """The number of faults that were answered within all their limits."""
        return self.of.met

    @field()
    def breached(self) -> int:
        """The number of faults that missed a limit, whether or not their clocks have stopped."""
        return self.of.breached

    @field()
    def running(self) -> int:
        """The number of faults whose clocks go on, and have missed no limit."""
        return self.of.running

    @field()
    def not_needed(self) -> int:
        """The number of faults that cleared before anyone had to act, or were withdrawn."""
        return self.of.not_needed

    @field()
    def share_met(self) -> float | None:
        """`met` divided by the sum of `met` and `breached`."""
        return self.of.share_met

    @field()
    def damages(self) -> list[Money]:
        """What is owed for the breaches, within each plant's cap for the contract year."""
        return amounts(self.of.damages_by_currency)

    @field()
    def responses(self) -> list[FaultResponse]:
        """Each fault's response, the oldest first."""
        return list(map(self._shown, self.of.responses))

    @field()
    def breaches(self) -> list[FaultResponse]:
        """The responses that missed a limit, the oldest first."""
        return [self._shown(each) for each in self.of.responses if each.breaches]

    def _shown(self, record: records.Response) -> FaultResponse:
        return FaultResponse.of(record, self.plants[record.plant_id].zone)


def _local(record: object, zone: tzinfo) -> dict[str, Any]:
    return {k: v.astimezone(zone) for k, v in vars(record).items() if isinstance(v, datetime)}
