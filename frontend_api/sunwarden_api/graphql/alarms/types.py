"""Alarms, their occurrences and their events."""

from datetime import datetime
from typing import Any
from uuid import UUID

import strawberry
from django.db.models import prefetch_related_objects

from sunwarden.alarms import models
from sunwarden.alarms.advice import advice_for
from sunwarden.alarms.costs import DailyCosts
from sunwarden.alarms.event_log import cursor_of
from sunwarden.alarms.maintenance import Maintenance
from sunwarden.alarms.models import Change, Outcome
from sunwarden.alarms.queries import trails_of
from sunwarden.economics import likely
from sunwarden.economics.catalogue import Catalogue
from sunwarden.economics.costs import Costs
from sunwarden_api.graphql.alarms.evidence import AlarmEvidence, alarm_evidence
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import described, field
from sunwarden_api.graphql.core.lazy_types import Equipment, Plant
from sunwarden_api.graphql.core.model_types import ModelType, column, foreign_key, local_time
from sunwarden_api.graphql.core.relay import Node
from sunwarden_api.graphql.core.scalars import number
from sunwarden_api.graphql.economics.types import (
    FailureMode,
    LikelyMode,
    failure_mode,
    likely_modes,
)
from sunwarden_api.graphql.maintenance.types import MaintenanceWindow
from sunwarden_kernels.glossary import AlarmKind, Severity


@strawberry.type(description="One occurrence of an alarm's fault.")
class AlarmPeriod:
    started_at: datetime = described("When it began.")
    detected_at: datetime = described("The reading that made it certain.")
    ended_at: datetime | None = described("Null while it goes on.")
    lost_kwh: float | None = described("The energy that it cost, in kWh.")


@strawberry.type(description="What was recorded at a closing after which the fault came back.")
class AlarmClosing:
    cause: str = described("What was found.")
    outcome: Outcome = described("What was done.")
    failure_mode: FailureMode | None = described("What had failed.")
    hours_to_fix: float | None = described("The hours of work.")
    repair_cost: float | None = described("The whole cost, in the plant's currency.")


@strawberry.type(description="One change of an alarm.")
class AlarmEvent(ModelType):
    row: strawberry.Private[models.AlarmEvent]
    change: Change = column("What happened.")
    created_at: datetime = column("When it was recorded.")
    author: str | None = column("Who did it; null for the analysis.", blank_as_null=True)
    text: str | None = column(
        "The note, comment, assignee, time or cause. Null in a SNOOZED event means that the alarm was woken, and in an ASSIGNED event that it was unassigned.",
        blank_as_null=True,
    )
    severity: Severity = column("The alarm's, at that moment.")
    summary: str = column("The alarm's, at that moment.")
    is_history: bool = column(
        "True if readings over a day old decided it. Such an event pages nobody."
    )
    alarm: "Alarm" = foreign_key("The alarm as it is now.")

    @field("Its place in the organization's log. Pass it as `after` to go on from here.")
    def cursor(self) -> str:
        return cursor_of(self.row.position)


@strawberry.type(description="One fault of one piece of equipment. Times are in the plant's zone.")
class Alarm(Node):
    row: strawberry.Private[models.Alarm]
    plant: Plant = foreign_key("The plant at which it happened.")
    equipment: Equipment = foreign_key(
        "The highest level that failed. It is the root for a whole plant."
    )
    kind: AlarmKind = column("What sort of fault it is.")
    severity: Severity = column("How much is at stake.")
    summary: str = column("The fault in a sentence. Its wording may change.")
    started_at: datetime = local_time("When it first began.")
    detected_at: datetime = local_time("The time of the reading that first made it certain.")
    ended_at: datetime | None = local_time("When it last ended. Null while it goes on.")
    lost_kwh: float | None = column("The energy lost so far, in kWh.")
    lost_money: float | None = column("That energy at each day's tariff, in the plant's currency.")
    occurrences: int = column("How often it has happened, each within 30 days of the last.")
    is_withdrawn: bool = column(
        "True once corrected readings disprove it, or announced work explains it. Lists leave it out unless asked.",
        "withdrawn",
    )
    replaced_by: "Alarm | None" = foreign_key(
        "For a withdrawn alarm, the one that now tells of its fault."
    )
    acknowledged_at: datetime | None = local_time(
        "When someone said that they had seen its latest occurrence."
    )
    assignee: str | None = column("Who is to see to it.", blank_as_null=True)
    closed_at: datetime | None = local_time(
        "When someone closed it. Null again if the fault has come back."
    )
    cause: str | None = column("What was found when it was last closed.", blank_as_null=True)
    outcome: Outcome | None = column("What was done when it was last closed.", blank_as_null=True)
    hours_to_fix: float | None = column("The hours of work that were recorded at its closing.")
    repair_cost: float | None = column("What was recorded at its closing, in the plant's currency.")

    @field("Each occurrence, the oldest first.")
    def periods(self) -> list[AlarmPeriod]:
        return [AlarmPeriod(**period._asdict()) for period in self._with_equipment.each_period()]

    @field("For a withdrawn alarm, the announced work that explains it.")
    def explained_by(self) -> MaintenanceWindow | None:
        return self.one(_explanations)

    @field("What it costs while it lasts, in kWh on a usual day of this month. Null if withdrawn.")
    def lost_kwh_per_day(self) -> float | None:
        return number(self.batch(_daily_costs).of(self.row)[0])

    @field("That energy at today's tariff, in the plant's currency.")
    def lost_money_per_day(self) -> float | None:
        return number(self.batch(_daily_costs).of(self.row)[1])

    @field("The likeliest first. Empty for what is no failure, such as shade or silence.")
    def likely_modes(self, info: Info) -> list[LikelyMode]:
        return likely_modes(self._likely(info))

    @field("From 1 to 5: of the mode that it was closed with, else the median of its likely ones.")
    def safety_rank(self, info: Info) -> int:
        return likely.safety_rank(self.row, _catalogue(info), self._likely(info))

    @field("What a technician should check first.")
    def advice(self) -> str:
        return advice_for(self._with_equipment)

    @field("Why it was raised.")
    def evidence(self) -> AlarmEvidence:
        return alarm_evidence(self)

    @field("Until when it rests, if it does now.")
    def snoozed_until(self) -> datetime | None:
        until = self.row.snoozed_until
        return until.astimezone(self.zone) if until and self.row.is_snoozed else None

    @field("All that has happened to it, the oldest first.")
    def trail(self) -> list[AlarmEvent]:
        return self.many(trails_of)

    @field("The true mode, as it was recorded at its closing.")
    def failure_mode(self, info: Info) -> FailureMode | None:
        return _mode(info, self.row.failure_mode)

    @field("The closings before the last one, the oldest first.")
    def earlier_closings(self, info: Info) -> list[AlarmClosing]:
        def closing(failure_mode: str, outcome: str, **rest: Any) -> AlarmClosing:
            mode = _mode(info, failure_mode)
            return AlarmClosing(failure_mode=mode, outcome=Outcome(outcome), **rest)

        return [closing(**stored) for stored in self.row.earlier_closings]

    @property
    def _with_equipment(self) -> models.Alarm:
        self.fetch("plant")
        self.fetch("equipment")
        return self.row

    def _likely(self, info: Info) -> list[likely.Likelihood]:
        confirmed = info.context.once(likely.confirmed_modes)
        return likely.likely_modes(self._with_equipment, _catalogue(info), confirmed)


def _catalogue(info: Info) -> Catalogue:
    return info.context.once(Costs.load).catalogue


def _mode(info: Info, code: str) -> FailureMode | None:
    mode = _catalogue(info).get(code)
    return failure_mode(mode) if mode else None


def _explanations(alarms: list[models.Alarm]) -> dict[UUID, Any]:
    prefetch_related_objects(withdrawn := [alarm for alarm in alarms if alarm.withdrawn], "plant")
    maintenance = Maintenance(withdrawn)
    return {alarm.id: maintenance.explaining(alarm) for alarm in alarms}


def _daily_costs(alarms: list[models.Alarm]) -> DailyCosts:
    prefetch_related_objects(alarms, "plant")
    return DailyCosts({alarm.plant for alarm in alarms})
