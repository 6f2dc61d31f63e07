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
from sunwarden_api.graphql.core.model_types import ModelType, group_by, rows_by_ids
from sunwarden_api.graphql.core.relay import Node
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

    @field("Whether, while it is in no rule, its digest has all plants. Else it has none.")
    def digests_all_plants(self) -> bool:
        return self.row.digests_all_plants

    @field("Whether its number has replied STOP, so that it gets no SMS.")
    def has_opted_out(self) -> bool:
        return self.row.phone in self.batch(_opted_out_numbers)

    @field("Why the last email or the last SMS has not arrived; null if both have.")
    def problem(self) -> str | None:
        return self.load(_problems, "contact")


@strawberry.type(description="A number that has replied STOP. It is sent no SMS.")
class SmsOptOut(Node):
    row: strawberry.Private[models.SmsOptOut]

    @field("In E.164 form.")
    def phone(self) -> str:
        return self.row.phone

    @field("When the provider first refused an SMS for it.")
    def created_at(self) -> datetime:
        return self.row.created_at


@strawberry.interface(description="Chooses alarms.")
class AlarmScope(ModelType):
    @field("For people to know it by.")
    def name(self) -> str:
        return str(self.row.name)

    @field("False if it is limited to the portfolios and plants listed, even when none is left.")
    def covers_all_plants(self) -> bool:
        return bool(self.row.covers_all_plants)

    @field("All plants of these.")
    def portfolios(self) -> list[Portfolio]:
        return self.many(rows_by_ids, "portfolios", assets.Portfolio)

    @field("And these plants.")
    def plants(self) -> list[Plant]:
        return self.many(rows_by_ids, "plants", assets.Plant)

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
        return self.many(rows_by_ids, "contacts", models.Contact)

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
        return self.load(_problems, "webhook")


@strawberry.type(description="One try at sending.")
class DeliveryAttempt:
    started_at: datetime = described("When it began.")
    finished_at: datetime | None = described("Null if under way, or cut off.")
    error: str | None = described("Why it failed.")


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
        return self.related("contact")

    @field("Why it was written.")
    def purpose(self) -> Purpose:
        return Purpose(self.row.purpose)

    @field("An email's subject, or a webhook's type of event.")
    def subject(self) -> str | None:
        return self.row.subject or None

    @field("Its text or JSON, without the links that are for its addressee alone.")
    def body(self) -> str:
        return without_links(self.row.body)

    @field("The alarms that an email or an SMS tells of.")
    def alarms(self) -> list[Alarm]:
        return self.many(_notified_alarms)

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
