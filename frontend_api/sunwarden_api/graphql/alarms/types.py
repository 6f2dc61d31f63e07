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
from sunwarden_api.graphql.core.model_types import ModelType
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

    @field("Its place in the organization's log. Pass it as `after` to go on from here.")
    def cursor(self) -> str:
        return cursor_of(self.row.position)

    @field("What happened.")
    def change(self) -> Change:
        return Change(self.row.change)

    @field("When it was recorded.")
    def created_at(self) -> datetime:
        return self.row.created_at

    @field("Who did it; null for the analysis.")
    def author(self) -> str | None:
        return self.row.author or None

    @field(
        "The note, comment, assignee, time or cause. Null in a SNOOZED event means that the alarm "
        "was woken, and in an ASSIGNED event that it was unassigned."
    )
    def text(self) -> str | None:
        return self.row.text or None

    @field("The alarm's, at that moment.")
    def severity(self) -> Severity:
        return Severity(self.row.severity)

    @field("The alarm's, at that moment.")
    def summary(self) -> str:
        return self.row.summary

    @field("True if readings over a day old decided it. Such an event pages nobody.")
    def is_history(self) -> bool:
        return self.row.is_history

    @field("The alarm as it is now.")
    def alarm(self) -> "Alarm":
        return self.related("alarm")


@strawberry.type(description="One fault of one piece of equipment. Times are in the plant's zone.")
class Alarm(Node):
    row: strawberry.Private[models.Alarm]

    @field("The plant at which it happened.")
    def plant(self) -> Plant:
        return self.related("plant")

    @field("The highest level that failed. It is the root for a whole plant.")
    def equipment(self) -> Equipment:
        return self.related("equipment")

    @field("What sort of fault it is.")
    def kind(self) -> AlarmKind:
        return AlarmKind(self.row.kind)

    @field("How much is at stake.")
    def severity(self) -> Severity:
        return Severity(self.row.severity)

    @field("The fault in a sentence. Its wording may change.")
    def summary(self) -> str:
        return self.row.summary

    @field("When it first began.")
    def started_at(self) -> datetime:
        return self.row.started_at.astimezone(self.zone)

    @field("The time of the reading that first made it certain.")
    def detected_at(self) -> datetime:
        return self.row.detected_at.astimezone(self.zone)

    @field("When it last ended. Null while it goes on.")
    def ended_at(self) -> datetime | None:
        return self._local(self.row.ended_at)

    @field("The energy lost so far, in kWh.")
    def lost_kwh(self) -> float | None:
        return self.row.lost_kwh

    @field("That energy at each day's tariff, in the plant's currency.")
    def lost_money(self) -> float | None:
        return self.row.lost_money

    @field("How often it has happened, each within 30 days of the last.")
    def occurrences(self) -> int:
        return self.row.occurrences

    @field("Each occurrence, the oldest first.")
    def periods(self) -> list[AlarmPeriod]:
        return [AlarmPeriod(**period._asdict()) for period in self._with_equipment.each_period()]

    @field(
        "True once corrected readings disprove it, or announced work explains it. Lists leave it "
        "out unless asked."
    )
    def is_withdrawn(self) -> bool:
        return self.row.withdrawn

    @field("For a withdrawn alarm, the one that now tells of its fault.")
    def replaced_by(self) -> "Alarm | None":
        return self.related("replaced_by")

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

    @field("When someone said that they had seen its latest occurrence.")
    def acknowledged_at(self) -> datetime | None:
        return self._local(self.row.acknowledged_at)

    @field("Who is to see to it.")
    def assignee(self) -> str | None:
        return self.row.assignee or None

    @field("Until when it rests, if it does now.")
    def snoozed_until(self) -> datetime | None:
        return self._local(self.row.snoozed_until) if self.row.is_snoozed else None

    @field("When someone closed it. Null again if the fault has come back.")
    def closed_at(self) -> datetime | None:
        return self._local(self.row.closed_at)

    @field("What was found when it was last closed.")
    def cause(self) -> str | None:
        return self.row.cause or None

    @field("What was done when it was last closed.")
    def outcome(self) -> Outcome | None:
        return Outcome(self.row.outcome) if self.row.outcome else None

    @field("All that has happened to it, the oldest first.")
    def trail(self) -> list[AlarmEvent]:
        return self.many(trails_of)

    @field("The true mode, as it was recorded at its closing.")
    def failure_mode(self, info: Info) -> FailureMode | None:
        return _mode(info, self.row.failure_mode)

    @field("The hours of work that were recorded at its closing.")
    def hours_to_fix(self) -> float | None:
        return self.row.hours_to_fix

    @field("What was recorded at its closing, in the plant's currency.")
    def repair_cost(self) -> float | None:
        return self.row.repair_cost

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

    def _local(self, moment: datetime | None) -> datetime | None:
        return moment and moment.astimezone(self.zone)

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
