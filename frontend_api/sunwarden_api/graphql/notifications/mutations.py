"""Administrators' changes to contacts, rules, webhooks and deliveries."""

from collections.abc import Callable
from datetime import time
from typing import Any, TypeVar

import strawberry
from django.db.models import Model
from django.utils import timezone
from strawberry import UNSET

from sunwarden.assets.models import Plant, Portfolio
from sunwarden.notifications import digests, models, resending, rules
from sunwarden.notifications.models import Medium
from sunwarden.reports import schedules
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.core.fields import input_values
from sunwarden_api.graphql.core.model_types import wrap_all
from sunwarden_api.graphql.core.mutations import (
    DeleteInput,
    DeletePayload,
    Payload,
    mutation,
)
from sunwarden_api.graphql.core.relay import keys_of, row_of
from sunwarden_api.graphql.notifications.types import Contact, Delivery, RoutingRule, Webhook
from sunwarden_kernels.glossary import AlarmKind, Severity

M = TypeVar("M", bound=Model)

_ID_LISTS = {"portfolios": Portfolio, "plants": Plant, "contacts": models.Contact}


@strawberry.input
class SaveContactInput:
    """A contact to create or change. Omitted fields keep their values, and null resets a field."""

    id: strawberry.ID | None = UNSET
    """The id of the contact to change. Omit it to create one."""
    name: str | None = UNSET
    """The contact's name. Required for a new contact."""
    email: str | None = UNSET
    """The address for emails. A contact needs this or `phone`."""
    phone: str | None = UNSET
    """The number for SMS, with its country code, such as +351912345678."""
    timezone: str | None = UNSET
    """The IANA time zone of the quiet hours and the digest. The default is UTC."""
    quiet_from: time | None = UNSET
    """The clock time at which quiet hours begin, such as 22:00."""
    quiet_until: time | None = UNSET
    """The clock time at which quiet hours end, such as 07:00."""
    wakes_for_critical: bool | None = UNSET
    """Whether critical alarms are sent during quiet hours. The default is false."""
    digest_at: time | None = UNSET
    """The clock time of the daily digest by email. Null for no digest."""
    digests_all_plants: bool | None = UNSET
    """Whether the digest covers all plants while the contact is in no routing rule.

    It starts as true, and becomes false when the contact leaves a rule.
    """


@strawberry.input
class _ScopeInput:
    id: strawberry.ID | None = UNSET
    """The id of the rule or webhook to change. Omit it to create one."""
    name: str | None = UNSET
    """A name for people to recognise. Required for a new rule or webhook."""
    portfolios: list[strawberry.ID] | None = UNSET
    """The portfolios to cover.

    With no portfolios and no plants, all plants are covered. However, if all that were listed have
    been deleted, empty lists change nothing.
    """
    plants: list[strawberry.ID] | None = UNSET
    """The plants to cover, besides those of `portfolios`."""
    covers_all_plants: bool | None = UNSET
    """True removes the limit to portfolios and plants.

    False refuses any change that would remove it.
    """
    kinds: list[AlarmKind] | None = UNSET
    """The kinds of alarm to cover. The default is all kinds."""
    least_severity: Severity | None = UNSET
    """The lowest severity to cover. The default is WARNING."""
    is_enabled: bool | None = UNSET
    """Whether the rule or webhook is switched on. The default is true."""


@strawberry.input
class SaveRoutingRuleInput(_ScopeInput):
    """A routing rule to create or change.

    Omitted fields keep their values, and null resets a field.
    """

    contacts: list[strawberry.ID] | None = UNSET
    """The ids of one or more contacts, in the order of escalation."""
    media: list[Medium] | None = UNSET
    """How the contacts are notified. The default is EMAIL and SMS."""
    escalate_after_minutes: int | None = UNSET
    """The minutes before the next contact is notified. Without it, all are notified at once."""
    tells_when_cleared: bool | None = UNSET
    """Whether notified contacts are also told when the alarm ends. The default is true."""


@strawberry.input
class SaveWebhookInput(_ScopeInput):
    """A webhook to create or change. Omitted fields keep their values, and null resets a field."""

    url: str | None = UNSET
    """The URL to which events are posted. Required for a new webhook."""
    sends_work_orders: bool | None = UNSET
    """Whether it also gets the `work_order.*` events of its plants. The default is false."""
    renew_secret: bool = False
    """True creates a new signing secret. The old one stops working at once."""


@strawberry.input
class SendTestMessageInput:
    """Names the recipient of a test message."""

    to: strawberry.ID
    """The id of a contact or a webhook."""


@strawberry.input
class ResendDeliveryInput:
    """Names the message to send again."""

    id: strawberry.ID
    """The delivery's id."""


@strawberry.type
class ResendDeliveryPayload(Payload):
    """The result of `resendDelivery`."""

    delivery: Delivery | None = None
    """The queued delivery, whose status can be followed."""


@strawberry.type
class SaveContactPayload(Payload):
    """The result of `saveContact`."""

    contact: Contact | None = None
    """The contact after the change."""


@strawberry.type
class SaveRoutingRulePayload(Payload):
    """The result of `saveRoutingRule`."""

    routing_rule: RoutingRule | None = None
    """The routing rule after the change."""


@strawberry.type
class SaveWebhookPayload(Payload):
    """The result of `saveWebhook`."""

    webhook: Webhook | None = None
    """The webhook after the change."""
    secret: str | None = None
    """The signing secret. It is returned only when it is new."""


@strawberry.type
class SendTestMessagePayload(Payload):
    """The result of `sendTestMessage`."""

    deliveries: list[Delivery] = strawberry.field(default_factory=list)
    """The queued deliveries, whose status can be followed."""


@strawberry.type
class NotificationMutations:
    @mutation(Permission.ADMINISTER)
    def save_contact(self, input: SaveContactInput) -> SaveContactPayload:
        """Creates or changes a contact."""
        row = rules.save_contact(*_row_and_values(models.Contact, input))
        schedules.check_contact(row)
        return SaveContactPayload(contact=Contact(row=row))

    @mutation(Permission.ADMINISTER)
    def save_routing_rule(self, input: SaveRoutingRuleInput) -> SaveRoutingRulePayload:
        """Creates or changes a routing rule.

        The rule applies to future events, and cancels waiting messages that it no longer asks for.
        """
        row = rules.save_rule(*_row_and_values(models.RoutingRule, input))
        return SaveRoutingRulePayload(routing_rule=RoutingRule(row=row))

    @mutation(Permission.ADMINISTER)
    def save_webhook(self, input: SaveWebhookInput) -> SaveWebhookPayload:
        """Creates or changes a webhook."""
        row, values = _row_and_values(models.Webhook, input)
        old = row.secret = "" if values.pop("renew_secret") else row.secret
        rules.save_webhook(row, values)
        return SaveWebhookPayload(webhook=Webhook(row=row), secret=None if old else row.secret)

    @mutation(Permission.ADMINISTER)
    def delete_contact(self, input: DeleteInput) -> DeletePayload:
        """Deletes a contact, and removes it from its routing rules and report schedules."""
        return _delete(models.Contact, input, _delete_contact)

    @mutation(Permission.ADMINISTER)
    def delete_routing_rule(self, input: DeleteInput) -> DeletePayload:
        """Deletes a routing rule."""
        return _delete(models.RoutingRule, input, rules.delete_rule)

    @mutation(Permission.ADMINISTER)
    def delete_webhook(self, input: DeleteInput) -> DeletePayload:
        """Deletes a webhook. Messages that are queued for it are not sent."""
        return _delete(models.Webhook, input, Model.delete)

    @mutation(Permission.ADMINISTER)
    def send_test_message(self, input: SendTestMessageInput) -> SendTestMessagePayload:
        """Sends a test to each of a contact's addresses, or to a webhook."""
        to: models.Contact | models.Webhook
        if input.to.startswith("webhook_"):
            to = row_of(input.to, models.Webhook, "to")
        else:
            to = row_of(input.to, models.Contact, "to")
        return SendTestMessagePayload(deliveries=wrap_all(digests.send_test(to)))

    @mutation(Permission.ADMINISTER)
    def resend_delivery(self, input: ResendDeliveryInput) -> ResendDeliveryPayload:
        """Sends a failed or capped message again, to its recipient's present address."""
        resending.resend(row := row_of(input.id, models.Delivery, "id"), timezone.now())
        return ResendDeliveryPayload(delivery=Delivery(row=row))

    @mutation(Permission.ADMINISTER)
    def delete_sms_opt_out(self, input: DeleteInput) -> DeletePayload:
        """Lifts an SMS opt-out. Use it once the number has sent START."""
        return _delete(models.SmsOptOut, input, Model.delete)


def _row_and_values(model: type[M], input: object) -> tuple[M, dict[str, Any]]:
    """The row that the input is for, and the fields that it sets."""
    values = input_values(input)
    for name in values.keys() & _ID_LISTS:
        values[name] = values[name] and keys_of(values[name], _ID_LISTS[name], name)
    if (id := values.pop("id", None)) is None:
        return model(), values
    return row_of(id, model._default_manager.select_for_update(), "id"), values


def _delete_contact(contact: models.Contact) -> None:
    schedules.drop_contact(contact)
    rules.delete_contact(contact)


def _delete(model: type[M], input: DeleteInput, remove: Callable[[M], object]) -> DeletePayload:
    remove(_row_and_values(model, input)[0])
    return DeletePayload(deleted_id=input.id)
