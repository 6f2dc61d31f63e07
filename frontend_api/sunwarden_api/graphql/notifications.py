"""Who is told of alarms, and what was sent."""

from datetime import datetime, time
from typing import Any
from uuid import UUID

import strawberry

from sunwarden.assets import models as assets
from sunwarden.notifications import models
from sunwarden.notifications.models import DeliveryStatus, Medium, Purpose
from sunwarden_api.graphql.alarms import Alarm
from sunwarden_api.graphql.fields import field
from sunwarden_api.graphql.plants import Plant, Portfolio
from sunwarden_api.graphql.relay import Connection, Node, key_of, paginate
from sunwarden_kernels.glossary import AlarmKind, Severity


@strawberry.type(description="A person or a team that rules can name.")
class Contact(Node):
    row: strawberry.Private[models.Contact]

    @field("It is the author of what they acknowledge by a link.")
    def name(self) -> str:
        return self.row.name

    @field("For email.")
    def email(self) -> str | None:
        return self.row.email or None

    @field("For SMS, in E.164 form.")
    def phone(self) -> str | None:
        return self.row.phone or None

    @field("An IANA name, for the quiet hours and the digest.")
    def timezone(self) -> str:
        return self.row.timezone

    @field("From this clock time, messages wait.")
    def quiet_from(self) -> time | None:
        return self.row.quiet_from

    @field("At this clock time, those that waited are sent.")
    def quiet_until(self) -> time | None:
        return self.row.quiet_until

    @field("Whether critical alarms break the quiet hours.")
    def wakes_for_critical(self) -> bool:
        return self.row.wakes_for_critical

    @field("The clock time of the daily digest; null for none.")
    def digest_at(self) -> time | None:
        return self.row.digest_at

    @field("Why the last email or the last SMS has not arrived; null if both have.")
    def problem(self) -> str | None:
        return _problem(self.row)


@strawberry.interface(description="Chooses alarms. With no portfolio or plant, all are meant.")
class AlarmScope:
    row: strawberry.Private[Any]

    @field("For people to know it by.")
    def name(self) -> str:
        return str(self.row.name)

    @field("All plants of these.")
    def portfolios(self) -> list[Portfolio]:
        rows = assets.Portfolio.objects.filter(id__in=self.row.portfolios).order_by("name")
        return [Portfolio(row=row) for row in rows]

    @field("And these plants.")
    def plants(self) -> list[Plant]:
        rows = assets.Plant.objects.filter(id__in=self.row.plants).order_by("name")
        return [Plant(row=row) for row in rows]

    @field("Empty for all kinds.")
    def kinds(self) -> list[AlarmKind]:
        return list(map(AlarmKind, self.row.kinds))

    @field("This severity and those above it.")
    def least_severity(self) -> Severity:
        return Severity(self.row.least_severity)

    @field("False while it is switched off.")
    def is_enabled(self) -> bool:
        return bool(self.row.is_enabled)


@strawberry.type(description="Says which contacts hear of which alarms.")
class RoutingRule(Node, AlarmScope):
    row: strawberry.Private[models.RoutingRule]

    @field("In the order of escalation.")
    def contacts(self) -> list[Contact]:
        rows = models.Contact.objects.in_bulk(self.row.contacts)
        return [Contact(row=rows[id]) for id in self.row.contacts if id in rows]

    @field("How they are told, as far as they have an address for it.")
    def media(self) -> list[Medium]:
        return list(map(Medium, self.row.media))

    @field("How long each contact has to acknowledge before the next is told; null tells all.")
    def escalate_after_minutes(self) -> int | None:
        return self.row.escalate_after_minutes

    @field("Whether those who were told also hear of the end.")
    def tells_when_cleared(self) -> bool:
        return self.row.tells_when_cleared


@strawberry.type(description="Gets each event of its alarms that is not history, signed.")
class Webhook(Node, AlarmScope):
    row: strawberry.Private[models.Webhook]

    @field("Where the JSON is posted.")
    def url(self) -> str:
        return self.row.url

    @field("Why its last message has not arrived; null if it has.")
    def problem(self) -> str | None:
        return _problem(self.row)


@strawberry.type(description="One try at sending.")
class DeliveryAttempt:
    started_at: datetime = strawberry.field(description="When it began.")
    finished_at: datetime | None = strawberry.field(description="Null if under way, or cut off.")
    error: str | None = strawberry.field(description="Why it failed.")


@strawberry.type(description="One message to one address. Its id is the same in every attempt.")
class Delivery(Node):
    row: strawberry.Private[models.Delivery]

    @field("How it goes.")
    def medium(self) -> Medium:
        return Medium(self.row.medium)

    @field("An email address, a number or a URL.")
    def address(self) -> str:
        return self.row.address

    @field("Null for a webhook, and for a plant file's `notify` list.")
    def contact(self) -> Contact | None:
        return Contact(row=self.row.contact) if self.row.contact else None

    @field("Why it was written.")
    def purpose(self) -> Purpose:
        return Purpose(self.row.purpose)

    @field("An email's subject, or a webhook's type of event.")
    def subject(self) -> str | None:
        return self.row.subject or None

    @field("Its text or JSON.")
    def body(self) -> str:
        return self.row.body

    @field("The alarms that an email or an SMS tells of.")
    def alarms(self) -> list[Alarm]:
        notices = self.row.notices.select_related("alarm__plant").order_by("id")
        return [Alarm(row=notice.alarm) for notice in notices]

    @field("How far it has come.")
    def status(self) -> DeliveryStatus:
        return DeliveryStatus(self.row.status)

    @field("Why it has not arrived.")
    def error(self) -> str | None:
        return self.row.error or None

    @field("When it was written.")
    def created_at(self) -> datetime:
        return self.row.created_at

    @field("While it is queued: no attempt is made before this.")
    def next_attempt_at(self) -> datetime | None:
        return self.row.due_at if self.row.status == DeliveryStatus.QUEUED else None

    @field("The oldest first.")
    def attempts(self) -> list[DeliveryAttempt]:
        return [
            DeliveryAttempt(
                started_at=a.started_at, finished_at=a.finished_at, error=a.error or None
            )
            for a in self.row.attempts.order_by("id")
        ]


@strawberry.input(description="Deliveries must meet every condition that is given.")
class DeliveryFilter:
    statuses: list[DeliveryStatus] | None = strawberry.field(default=None, description="In these.")
    media: list[Medium] | None = strawberry.field(default=None, description="By these.")
    contact: strawberry.ID | None = strawberry.field(default=None, description="To this contact.")
    webhook: strawberry.ID | None = strawberry.field(default=None, description="To this webhook.")


def delivery_connection(
    first: int | None, after: str | None, wanted: DeliveryFilter | None
) -> Connection[Delivery]:
    wanted = wanted or DeliveryFilter()
    conditions: dict[str, list[Any] | UUID | None] = {
        "status__in": wanted.statuses,
        "medium__in": wanted.media,
        "contact": key_of(wanted.contact, models.Contact, "contact") if wanted.contact else None,
        "webhook": key_of(wanted.webhook, models.Webhook, "webhook") if wanted.webhook else None,
    }
    rows = models.Delivery.objects.filter(**{k: v for k, v in conditions.items() if v is not None})
    return paginate(rows.order_by("-created_at", "id"), Delivery, first, after)


def _problem(to: models.Contact | models.Webhook) -> str | None:
    tried = to.deliveries.exclude(status=DeliveryStatus.QUEUED, error="")
    latest = tried.order_by("medium", "-created_at").distinct("medium")
    return " ".join(delivery.error for delivery in latest).strip() or None
