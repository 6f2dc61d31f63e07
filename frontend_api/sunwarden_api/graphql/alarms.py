from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import strawberry

from sunwarden.alarms import models
from sunwarden.alarms.queries import standing_alarms
from sunwarden.assets import models as assets
from sunwarden_api.graphql.fields import field
from sunwarden_api.graphql.relay import Connection, Node, key_of, paginate
from sunwarden_api.graphql.scalars import check_moment
from sunwarden_kernels.glossary import AlarmKind, Severity

if TYPE_CHECKING:
    from sunwarden_api.graphql.equipment import Equipment
    from sunwarden_api.graphql.plants import Plant


@strawberry.type(description="One occurrence of an alarm's fault.")
class AlarmPeriod:
    started_at: datetime = strawberry.field(description="When it began.")
    detected_at: datetime = strawberry.field(description="The reading that made it certain.")
    ended_at: datetime | None = strawberry.field(description="Null while it goes on.")
    lost_kwh: float | None = strawberry.field(description="The energy that it cost, in kWh.")


@strawberry.type(description="One fault of one piece of equipment. Times are in the plant's zone.")
class Alarm(Node):
    row: strawberry.Private[models.Alarm]

    @field("The plant at which it happened.")
    def plant(self) -> Annotated["Plant", strawberry.lazy(".plants")]:
        from sunwarden_api.graphql.plants import Plant

        return Plant(row=self.row.plant)

    @field("The highest level that failed. It is the root for a whole plant.")
    def equipment(self) -> Annotated["Equipment", strawberry.lazy(".equipment")]:
        from sunwarden_api.graphql.equipment import Equipment

        return Equipment(row=self.row.equipment)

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
        return self.row.started_at.astimezone(self.row.plant.zone)

    @field("The time of the reading that first made it certain.")
    def detected_at(self) -> datetime:
        return self.row.detected_at.astimezone(self.row.plant.zone)

    @field("When it last ended. Null while it goes on.")
    def ended_at(self) -> datetime | None:
        return self.row.ended_at and self.row.ended_at.astimezone(self.row.plant.zone)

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
        return [AlarmPeriod(**period._asdict()) for period in self.row.each_period()]

    @field("True once corrected readings disprove it. Lists leave it out.")
    def is_withdrawn(self) -> bool:
        return self.row.withdrawn


@strawberry.input(description="Alarms must meet every condition that is given.")
class AlarmFilter:
    plant: strawberry.ID | None = strawberry.field(default=None, description="Of this plant.")
    kinds: list[AlarmKind] | None = strawberry.field(default=None, description="Of these kinds.")
    severities: list[Severity] | None = strawberry.field(
        default=None, description="Of these severities."
    )
    is_open: bool | None = strawberry.field(default=None, description="Still going on, or ended.")
    active_since: datetime | None = strawberry.field(
        default=None, description="Not ended before this time."
    )


def alarm_connection(
    first: int | None, after: str | None, wanted: AlarmFilter | None, **scope: object
) -> Connection[Alarm]:
    alarms, wanted = standing_alarms().filter(**scope), wanted or AlarmFilter()
    if wanted.plant is not None:
        alarms = alarms.filter(plant=key_of(wanted.plant, assets.Plant, "plant"))
    if wanted.kinds is not None:
        alarms = alarms.filter(kind__in=wanted.kinds)
    if wanted.severities is not None:
        alarms = alarms.filter(severity__in=wanted.severities)
    if wanted.is_open is not None:
        alarms = alarms.filter(ended_at__isnull=wanted.is_open)
    if wanted.active_since is not None:
        check_moment(wanted.active_since, "activeSince")
        alarms = alarms.exclude(ended_at__lt=wanted.active_since)
    return paginate(alarms, Alarm, first, after)
