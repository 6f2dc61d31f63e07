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
from sunwarden_api.graphql.core.fields import field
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


@strawberry.type
class Contact(Node):
    """A person or a team that can be notified."""

    row: strawberry.Private[models.Contact]
    name: str = column()
    """The contact's name. It is recorded as the author when they acknowledge an alarm by a link."""
    email: str | None = column(blank_as_null=True)
    """The address for emails."""
    phone: str | None = column(blank_as_null=True)
    """The number for SMS, in E.164 form."""
    timezone: str = column()
    """The IANA time zone of the quiet hours and the digest."""
    quiet_from: time | None = column()
    """The clock time at which quiet hours begin, and messages start to wait."""
    quiet_until: time | None = column()
    """The clock time at which quiet hours end, and waiting messages are sent."""
    wakes_for_critical: bool = column()
    """Whether critical alarms are sent during quiet hours."""
    digest_at: time | None = column()
    """The clock time of the daily digest by email. Null for no digest."""
    digests_all_plants: bool = column()
    """Whether the digest covers all plants while the contact is in no routing rule.

    If false, it then covers none.
    """

    @field()
    def has_opted_out(self) -> bool:
        """Whether the contact's number has replied STOP, so that it gets no SMS."""
        return self.row.phone in self.batch(_opted_out_numbers)

    @field()
    def problem(self) -> str | None:
        """Why the last email or the last SMS did not arrive. Null if both arrived."""
        return self.load(_problems, "contact")


@strawberry.type
class SmsOptOut(Node):
    """A phone number that has replied STOP, and gets no more SMS."""

    row: strawberry.Private[models.SmsOptOut]
    phone: str = column()
    """The phone number, in E.164 form."""
    created_at: datetime = column()
    """When the provider first refused an SMS to this number."""


@strawberry.interface
class AlarmScope(ModelType):
    """The selection of alarms that a routing rule or a webhook covers."""

    name: str = column()
    """A name for people to recognise."""
    covers_all_plants: bool = column()
    """False if only the listed portfolios and plants are covered, even when all of those have been
    deleted.
    """
    kinds: list[AlarmKind] = column()
    """The kinds of alarm that are covered. Empty means all kinds."""
    least_severity: Severity = column()
    """The lowest severity that is covered."""
    is_enabled: bool = column()
    """Whether the rule or webhook is switched on."""

    @field()
    def portfolios(self) -> list[Portfolio]:
        """The portfolios whose plants are all covered."""
        return self.many(rows_by_ids, "portfolios", assets.Portfolio)

    @field()
    def plants(self) -> list[Plant]:
        """The plants that are covered, besides those of `portfolios`."""
        return self.many(rows_by_ids, "plants", assets.Plant)


@strawberry.type
class RoutingRule(Node, AlarmScope):
    """A rule that says which contacts are notified of which alarms."""

    row: strawberry.Private[models.RoutingRule]
    media: list[Medium] = column()
    """How the contacts are notified, where they have an address for that medium."""
    escalate_after_minutes: int | None = column()
    """The minutes that each contact has to acknowledge before the next is notified.

    Null notifies all at once.
    """
    tells_when_cleared: bool = column()
    """Whether notified contacts are also told when the alarm ends."""

    @field()
    def contacts(self) -> list[Contact]:
        """The contacts to notify, in the order of escalation."""
        return self.many(rows_by_ids, "contacts", models.Contact)


@strawberry.type
class Webhook(Node, AlarmScope):
    """A URL that gets a signed message for each event of the alarms that it covers, except history
    events.
    """

    row: strawberry.Private[models.Webhook]
    url: str = column()
    """The URL to which events are posted as JSON."""
    sends_work_orders: bool = column()
    """Whether it also gets the `work_order.*` events of its plants."""

    @field()
    def problem(self) -> str | None:
        """Why the last message did not arrive. Null if it arrived."""
        return self.load(_problems, "webhook")


@strawberry.type
class DeliveryAttempt:
    """One attempt to send a message."""

    started_at: datetime
    """When the attempt began."""
    finished_at: datetime | None
    """When the attempt ended. Null if it is still running, or was interrupted."""
    error: str | None
    """Why the attempt failed."""


@strawberry.type
class Delivery(Node):
    """One message to one address. Its id is the same in every attempt."""

    row: strawberry.Private[models.Delivery]
    medium: Medium = column()
    """The medium by which the message is sent."""
    address: str = column()
    """The recipient's email address, phone number or URL."""
    contact: Contact | None = foreign_key()
    """The recipient. Null for a webhook, and for an address in a plant's `notify` list."""
    purpose: Purpose = column()
    """Why the message was written."""
    subject: str | None = column(blank_as_null=True)
    """An email's subject, or a webhook's event type."""
    status: DeliveryStatus = column()
    """The delivery's status."""
    error: str | None = column(blank_as_null=True)
    """Why the message has not arrived."""
    created_at: datetime = column()
    """When the message was written."""

    @field()
    def body(self) -> str:
        """The message's text or JSON, without the links that only its recipient may use."""
        return without_links(self.row.body)

    @field()
    def alarms(self) -> list[Alarm]:
        """The alarms that an email or an SMS reports, and later ones of their incidents."""
        return self.many(_notified_alarms)

    @field()
    def next_attempt_at(self) -> datetime | None:
        """The earliest time of the next attempt. Null unless the delivery is queued."""
        return self.row.due_at if self.row.status == DeliveryStatus.QUEUED else None

    @field()
    def attempts(self) -> list[DeliveryAttempt]:
        """The attempts to send the message, the oldest first."""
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
    return {id: list(dict.fromkeys(n.alarm for n in group)) for id, group in each.items()}


def _attempts(deliveries: list[models.Delivery]) -> dict[UUID, list[models.Attempt]]:
    attempts = models.Attempt.objects.filter(delivery__in=deliveries).order_by("id")
    return group_by(attempts, "delivery_id")
