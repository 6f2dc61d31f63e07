"""Contacts, routing rules, webhooks and deliveries."""

from datetime import datetime, time
from typing import Any
from uuid import UUID

import strawberry

from sunwarden.assets import models as assets
from sunwarden.notifications import models
from sunwarden.notifications.links import without_links
from sunwarden.notifications.models import DeliveryStatus, Medium, Purpose
from sunwarden_api.graphql.alarms.types import Alarm
from sunwarden_api.graphql.core.fields import described, field
from sunwarden_api.graphql.core.lazy_types import Plant, Portfolio
from sunwarden_api.graphql.core.model_types import (
    ModelType,
    column,
    foreign_key,
    group_by,
    rows_by_ids,
)
from sunwarden_api.graphql.core.relay import Node
from sunwarden_kernels.glossary import AlarmKind, Severity


@strawberry.type(description="A person or a team that rules can name.")
class Contact(Node):
    row: strawberry.Private[models.Contact]
    name: str = column("It is the author of what they acknowledge by a link.")
    email: str | None = column("For email.", blank_as_null=True)
    phone: str | None = column("For SMS, in E.164 form.", blank_as_null=True)
    timezone: str = column("An IANA name, for the quiet hours and the digest.")
    quiet_from: time | None = column("From this clock time, messages wait.")
    quiet_until: time | None = column("At this clock time, those that waited are sent.")
    wakes_for_critical: bool = column("Whether critical alarms break the quiet hours.")
    digest_at: time | None = column("The clock time of the daily digest; null for none.")
    digests_all_plants: bool = column(
        "Whether, while it is in no rule, its digest has all plants. Else it has none."
    )

    @field("Whether its number has replied STOP, so that it gets no SMS.")
    def has_opted_out(self) -> bool:
        return self.row.phone in self.batch(_opted_out_numbers)

    @field("Why the last email or the last SMS has not arrived; null if both have.")
    def problem(self) -> str | None:
        return self.load(_problems, "contact")


@strawberry.type(description="A number that has replied STOP. It is sent no SMS.")
class SmsOptOut(Node):
    row: strawberry.Private[models.SmsOptOut]
    phone: str = column("In E.164 form.")
    created_at: datetime = column("When the provider first refused an SMS for it.")


@strawberry.interface(description="Chooses alarms.")
class AlarmScope(ModelType):
    name: str = column("For people to know it by.")
    covers_all_plants: bool = column(
        "False if it is limited to the portfolios and plants listed, even when none is left."
    )
    kinds: list[AlarmKind] = column("Empty for all kinds.")
    least_severity: Severity = column("This severity and those above it.")
    is_enabled: bool = column("False while it is switched off.")

    @field("All plants of these.")
    def portfolios(self) -> list[Portfolio]:
        return self.many(rows_by_ids, "portfolios", assets.Portfolio)

    @field("And these plants.")
    def plants(self) -> list[Plant]:
        return self.many(rows_by_ids, "plants", assets.Plant)


@strawberry.type(description="Says which contacts hear of which alarms.")
class RoutingRule(Node, AlarmScope):
    row: strawberry.Private[models.RoutingRule]
    media: list[Medium] = column("How they are told, as far as they have an address for it.")
    escalate_after_minutes: int | None = column(
        "How long each contact has to acknowledge before the next is told; null tells all."
    )
    tells_when_cleared: bool = column("Whether those who were told also hear of the end.")

    @field("In the order of escalation.")
    def contacts(self) -> list[Contact]:
        return self.many(rows_by_ids, "contacts", models.Contact)


@strawberry.type(description="Gets each event of its alarms that is not history, signed.")
class Webhook(Node, AlarmScope):
    row: strawberry.Private[models.Webhook]
    url: str = column("Where the JSON is posted.")

    @field("Why its last message has not arrived; null if it has.")
    def problem(self) -> str | None:
        return self.load(_problems, "webhook")


@strawberry.type(description="One try at sending.")
class DeliveryAttempt:
    started_at: datetime = described("When it began.")
    finished_at: datetime | None = described("Null if under way, or cut off.")
    error: str | None = described("Why it failed.")


@strawberry.type(description="One message to one address. Its id is the same in every attempt.")
class Delivery(Node):
    row: strawberry.Private[models.Delivery]
    medium: Medium = column("How it goes.")
    address: str = column("An email address, a number or a URL.")
    contact: Contact | None = foreign_key(
        "Null for a webhook, and for a plant file's `notify` list."
    )
    purpose: Purpose = column("Why it was written.")
    subject: str | None = column(
        "An email's subject, or a webhook's type of event.", blank_as_null=True
    )
    status: DeliveryStatus = column("How far it has come.")
    error: str | None = column("Why it has not arrived.", blank_as_null=True)
    created_at: datetime = column("When it was written.")

    @field("Its text or JSON, without the links that are for its addressee alone.")
    def body(self) -> str:
        return without_links(self.row.body)

    @field("The alarms that an email or an SMS tells of.")
    def alarms(self) -> list[Alarm]:
        return self.many(_notified_alarms)

    @field("While it is queued: no attempt is made before this.")
    def next_attempt_at(self) -> datetime | None:
        return self.row.due_at if self.row.status == DeliveryStatus.QUEUED else None

    @field("The oldest first.")
    def attempts(self) -> list[DeliveryAttempt]:
        return [
            DeliveryAttempt(
                started_at=a.started_at, finished_at=a.finished_at, error=a.error or None
            )
            for a in self.batch(_attempts).get(self.row.id, ())
        ]


def _opted_out_numbers(contacts: list[models.Contact]) -> set[str]:
    opt_outs = models.SmsOptOut.objects.filter(phone__in=[contact.phone for contact in contacts])
    return set(opt_outs.values_list("phone", flat=True))


def _problems(recipients: list[Any], kind: str) -> dict[UUID, str | None]:
    deliveries = models.Delivery.objects.filter(**{f"{kind}__in": recipients})
    tried, key = deliveries.exclude(status=DeliveryStatus.QUEUED, error=""), f"{kind}_id"
    latest = group_by(tried.order_by(key, "medium", "-created_at").distinct(key, "medium"), key)
    return {
        to.id: " ".join(d.error for d in latest.get(to.id, ())).strip() or None for to in recipients
    }


def _notified_alarms(deliveries: list[models.Delivery]) -> dict[UUID, list[Any]]:
    notices = models.Notice.objects.filter(delivery__in=deliveries).select_related("alarm")
    each = group_by(notices.order_by("id"), "delivery_id")
    return {id: [notice.alarm for notice in group] for id, group in each.items()}


def _attempts(deliveries: list[models.Delivery]) -> dict[UUID, list[models.Attempt]]:
    attempts = models.Attempt.objects.filter(delivery__in=deliveries).order_by("id")
    return group_by(attempts, "delivery_id")
