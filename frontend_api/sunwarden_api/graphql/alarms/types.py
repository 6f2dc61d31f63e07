"""Alarms, their occurrences and their events."""

from datetime import datetime
from typing import Any
from uuid import UUID

import strawberry
from django.db.models import prefetch_related_objects

from sunwarden.alarms import models
from sunwarden.alarms.costs import DailyCosts
from sunwarden.alarms.event_log import cursor_of
from sunwarden.alarms.fault_types import advice_for
from sunwarden.alarms.maintenance import Maintenance
from sunwarden.alarms.models import Change, Outcome
from sunwarden.alarms.queries import hidden_changes, trails_of
from sunwarden.economics import findings
from sunwarden.economics.catalogue import Catalogue
from sunwarden.economics.costs import Costs
from sunwarden.economics.likely import Diagnosis
from sunwarden.work.closing import reckoned_closings
from sunwarden_api.graphql.alarms.evidence import AlarmEvidence, alarm_evidence
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import field
from sunwarden_api.graphql.core.lazy_types import Equipment, Incident, Plant
from sunwarden_api.graphql.core.model_types import ModelType, column, foreign_key, local_time
from sunwarden_api.graphql.core.scalars import number
from sunwarden_api.graphql.economics.types import (
    FailureMode,
    LikelyMode,
    failure_mode,
    likely_mode,
)
from sunwarden_api.graphql.maintenance.types import MaintenanceWindow
from sunwarden_api.graphql.reports.warranty import WarrantyFields
from sunwarden_api.graphql.response.clocks import ResponseClockFields
from sunwarden_api.graphql.work.fields import RepairOrderFields
from sunwarden_kernels.glossary import AlarmKind, Severity


@strawberry.type
class AlarmPeriod:
    """One occurrence of an alarm's fault."""

    started_at: datetime
    """When the occurrence began."""
    detected_at: datetime
    """The time of the reading that confirmed the occurrence."""
    ended_at: datetime | None
    """When the occurrence ended. Null while it lasts."""
    lost_kwh: float | None
    """The energy lost in this occurrence, in kWh."""


@strawberry.type
class AlarmClosing:
    """An earlier closing of an alarm, after which the fault came back."""

    cause: str
    """The cause that was found."""
    outcome: Outcome
    """What was done about the fault."""
    failure_mode: FailureMode | None
    """The failure mode that was found."""
    hours_to_fix: float | None
    """The hours of work on the repair."""
    repair_cost: float | None
    """The repair's total cost, in the plant's currency."""
    is_cost_reckoned: bool
    """True if `repairCost` holds labour that a work order reckoned from its hours."""


@strawberry.type
class AlarmEvent(ModelType):
    """One change of an alarm."""

    row: strawberry.Private[models.AlarmEvent]
    change: Change = column()
    """What happened to the alarm."""
    created_at: datetime = column()
    """When the event was recorded."""
    author: str | None = column(blank_as_null=True)
    """Who made the change. Null if the analysis made it."""
    text: str | None = column(blank_as_null=True)
    """The event's note, comment, assignee, time or cause.

    Null in a SNOOZED event means that the snooze was ended, and in an ASSIGNED event that the alarm
    was unassigned.
    """
    severity: Severity = column()
    """The alarm's severity at the time of the event."""
    summary: str = column()
    """The alarm's summary at the time of the event."""
    is_history: bool = column()
    """True if the event comes from readings over a day old. Such an event pages nobody."""
    alarm: "Alarm" = foreign_key()
    """The alarm in its present state."""

    @field()
    def cursor(self) -> str:
        """The event's position in the organization's log.

        Pass it as `after` to continue from here.
        """
        return cursor_of(self.row.position)


@strawberry.type
class Alarm(RepairOrderFields, WarrantyFields, ResponseClockFields):
    """One fault of one piece of equipment. Times are in the plant's time zone."""

    row: strawberry.Private[models.Alarm]
    plant: Plant = foreign_key()
    """The plant that has the fault."""
    equipment: Equipment = foreign_key()
    """The highest piece of equipment that failed. For a whole plant, this is its root."""
    incident: Incident = foreign_key()
    """The incident that the alarm shares with all others of the same cause.

    It can change as readings come in, which is logged as a revision.
    """
    kind: AlarmKind = column()
    """The kind of fault."""
    severity: Severity = column()
    """How serious the fault is. An outage or a loss has the severity of its incident."""
    summary: str = column()
    """The fault in one sentence. The wording may change between releases."""
    started_at: datetime = local_time()
    """When the fault first began."""
    detected_at: datetime = local_time()
    """The time of the reading that first confirmed the fault."""
    ended_at: datetime | None = local_time()
    """When the fault last ended. Null while it lasts."""
    lost_kwh: float | None = column()
    """The energy lost so far, in kWh."""
    lost_money: float | None = column()
    """The value of the lost energy at the prices of its time, in the plant's currency."""
    occurrences: int = column()
    """How often the fault has occurred, each time within 30 days of the time before."""
    is_withdrawn: bool = column("withdrawn")
    """True if corrected readings disprove the alarm, or maintenance explains it.

    Lists leave withdrawn alarms out unless a filter asks for them.
    """
    replaced_by: "Alarm | None" = foreign_key()
    """For a withdrawn alarm, the alarm that reports its fault instead."""
    acknowledged_at: datetime | None = local_time()
    """When someone acknowledged the latest occurrence."""
    assignee: str | None = column(blank_as_null=True)
    """Who is to handle the alarm."""
    closed_at: datetime | None = local_time()
    """When someone closed the alarm. Null again if the fault has come back."""
    cause: str | None = column(blank_as_null=True)
    """The cause recorded at the last closing."""
    outcome: Outcome | None = column(blank_as_null=True)
    """The outcome recorded at the last closing."""
    hours_to_fix: float | None = column()
    """The hours of work recorded at the last closing."""
    repair_cost: float | None = column()
    """The repair cost recorded at the last closing, in the plant's currency."""

    @field()
    def periods(self) -> list[AlarmPeriod]:
        """The fault's occurrences, the oldest first."""
        return [AlarmPeriod(**period._asdict()) for period in self._with_equipment.each_period()]

    @field()
    def explained_by(self) -> MaintenanceWindow | None:
        """For a withdrawn alarm, the maintenance window that explains it."""
        return self.one(_explanations)

    @field()
    def lost_kwh_per_day(self) -> float | None:
        """The energy that the fault loses on a typical day of this month, in kWh.

        Null for a withdrawn alarm.
        """
        return number(self.batch(daily_costs).of(self.row)[0])

    @field()
    def lost_money_per_day(self) -> float | None:
        """The value of `lostKwhPerDay` at present prices, in the plant's currency."""
        return number(self.batch(daily_costs).of(self.row)[1])

    @field()
    def likely_modes(self, info: Info) -> list[LikelyMode]:
        """The failure modes that may be the cause, the likeliest first.

        Empty if the alarm is not about a failure, as with shade or missing data.
        """
        return list(map(likely_mode, self._diagnosis(info).likely_modes))

    @field()
    def safety_rank(self, info: Info) -> int:
        """The danger, from 1 to 5: the rank of the failure mode recorded at closing, or else the
        highest that the likely modes reach with a probability of two thirds.
        """
        return self._diagnosis(info).safety_rank

    @field()
    def possible_danger(self, info: Info) -> LikelyMode | None:
        """The likeliest dangerous cause, if it is too unlikely to set `safetyRank`.

        Null while the alarm is closed, unless its work order was reopened.
        """
        danger = None if findings.is_settled(self.row) else self._diagnosis(info).possible_danger
        return danger and likely_mode(danger)

    @field()
    def first_guess(self, info: Info) -> FailureMode | None:
        """The likeliest mode just before the alarm was first closed. Null until then."""
        return _mode(info, self.row.first_guess or "")

    @field()
    def advice(self) -> str:
        """What a technician should check first."""
        return advice_for(self._with_equipment)

    @field()
    def evidence(self) -> AlarmEvidence:
        """The evidence on which the alarm was raised."""
        return alarm_evidence(self)

    @field()
    def snoozed_until(self) -> datetime | None:
        """When the snooze ends. Null unless the alarm is snoozed now."""
        until = self.row.snoozed_until
        return until.astimezone(self.zone) if until and self.row.is_snoozed else None

    @field()
    def trail(self, info: Info) -> list[AlarmEvent]:
        """All events of the alarm, the oldest first.

        A client gets no comments, assignments or snoozes.
        """
        hidden = hidden_changes(info.context.actor)
        return [event for event in self.many(trails_of) if event.row.change not in hidden]

    @field()
    def failure_mode(self, info: Info) -> FailureMode | None:
        """The failure mode recorded at the last closing."""
        return _mode(info, self.row.failure_mode)

    @field()
    def is_cost_reckoned(self) -> bool:
        """True if `repairCost` holds labour that a work order reckoned from its hours."""
        return self._is_reckoned(len(self.row.earlier_closings))

    @field()
    def earlier_closings(self, info: Info) -> list[AlarmClosing]:
        """The closings before the last one, the oldest first."""

        def closing(failure_mode: str, outcome: str, **rest: Any) -> AlarmClosing:
            mode = _mode(info, failure_mode)
            rest.pop("diagnosis", None)
            return AlarmClosing(failure_mode=mode, outcome=Outcome(outcome), **rest)

        return [
            closing(**stored, is_cost_reckoned=self._is_reckoned(place))
            for place, stored in enumerate(self.row.earlier_closings)
        ]

    def _is_reckoned(self, place: int) -> bool:
        return (self.row.id, place) in self.batch(reckoned_closings)

    @property
    def _with_equipment(self) -> models.Alarm:
        self.fetch("plant")
        self.fetch("equipment")
        return self.row

    def _diagnosis(self, info: Info) -> Diagnosis:
        return self.load(findings.diagnose, info.context.once(findings.load_causes))


def _catalogue(info: Info) -> Catalogue:
    return info.context.once(Costs.load).catalogue


def _mode(info: Info, code: str) -> FailureMode | None:
    mode = _catalogue(info).get(code)
    return failure_mode(mode) if mode else None


def _explanations(alarms: list[models.Alarm]) -> dict[UUID, Any]:
    prefetch_related_objects(withdrawn := [alarm for alarm in alarms if alarm.withdrawn], "plant")
    maintenance = Maintenance(withdrawn)
    return {alarm.id: maintenance.explaining(alarm) for alarm in alarms}


def daily_costs(rows: list[models.Alarm | models.Incident]) -> DailyCosts:
    prefetch_related_objects(rows, "plant")
    return DailyCosts({row.plant for row in rows})
