"""Administrators' changes to contacts, rules, webhooks and deliveries."""

from collections.abc import Callable
from datetime import time
from typing import Any, TypeVar

import strawberry
from django.db.models import Model
from django.utils import timezone

from sunwarden.assets.models import Plant, Portfolio
from sunwarden.notifications import digests, models, resending, rules
from sunwarden.notifications.models import Medium
from sunwarden.reports import schedules
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.core.fields import described, input_values, optional
from sunwarden_api.graphql.core.model_types import wrap_all
from sunwarden_api.graphql.core.mutations import (
    SAVING,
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


@strawberry.input(description=SAVING)
class SaveContactInput:
    id: strawberry.ID | None = optional("The one to change.")
    name: str | None = optional("Needed for a new one.")
    email: str | None = optional("This or `phone` is needed.")
    phone: str | None = optional("With its country's code, such as +351912345678.")
    timezone: str | None = optional("An IANA name; UTC unless given.")
    quiet_from: time | None = optional("Such as 22:00.")
    quiet_until: time | None = optional("Such as 07:00.")
    wakes_for_critical: bool | None = optional("False unless given.")
    digest_at: time | None = optional("The clock time of a daily digest by email.")
    digests_all_plants: bool | None = optional(
        "For its digest while it is in no rule. True unless given, and false once it leaves a rule."
    )


@strawberry.input
class _ScopeInput:
    id: strawberry.ID | None = optional("The one to change.")
    name: str | None = optional("Needed for a new one.")
    portfolios: list[strawberry.ID] | None = optional(
        "With none, and no plants, all are meant. But if all that it named have been removed, "
        "empty lists change nothing."
    )
    plants: list[strawberry.ID] | None = optional("Beside the portfolios' own.")
    covers_all_plants: bool | None = optional(
        "True lifts the limit to portfolios and plants. False refuses a change that would lift it."
    )
    kinds: list[AlarmKind] | None = optional("All unless given.")
    least_severity: Severity | None = optional("WARNING unless given.")
    is_enabled: bool | None = optional("True unless given.")


@strawberry.input(description=SAVING)
class SaveRoutingRuleInput(_ScopeInput):
    contacts: list[strawberry.ID] | None = optional("One at least, in the order of escalation.")
    media: list[Medium] | None = optional("EMAIL and SMS unless given.")
    escalate_after_minutes: int | None = optional("Without it, all are told at once.")
    tells_when_cleared: bool | None = optional("True unless given.")


@strawberry.input(description=SAVING)
class SaveWebhookInput(_ScopeInput):
    url: str | None = optional("Needed for a new one.")
    renew_secret: bool = described("The old one stops at once.", False)


@strawberry.input(description="Whom to send a test message.")
class SendTestMessageInput:
    to: strawberry.ID = described("A contact's id, or a webhook's.")


@strawberry.input(description="Which message to send again.")
class ResendDeliveryInput:
    id: strawberry.ID = described("A delivery's id.")


@strawberry.type(description="The answer to `resendDelivery`.")
class ResendDeliveryPayload(Payload):
    delivery: Delivery | None = described("To follow.", None)


@strawberry.type(description="The answer to `saveContact`.")
class SaveContactPayload(Payload):
    contact: Contact | None = described("As it is now.", None)


@strawberry.type(description="The answer to `saveRoutingRule`.")
class SaveRoutingRulePayload(Payload):
    routing_rule: RoutingRule | None = described("As it is now.", None)


@strawberry.type(description="The answer to `saveWebhook`.")
class SaveWebhookPayload(Payload):
    webhook: Webhook | None = described("As it is now.", None)
    secret: str | None = described("Shown only when it is new.", None)


@strawberry.type(description="The answer to `sendTestMessage`.")
class SendTestMessagePayload(Payload):
    deliveries: list[Delivery] = strawberry.field(default_factory=list, description="To follow.")


@strawberry.type
class NotificationMutations:
    @mutation("Creates or changes a contact.", Permission.ADMINISTER)
    def save_contact(self, input: SaveContactInput) -> SaveContactPayload:
        row = rules.save_contact(*_row_and_values(models.Contact, input))
        schedules.check_contact(row)
        return SaveContactPayload(contact=Contact(row=row))

    @mutation(
        "Creates or changes a routing rule. It holds for the events from now on, and stops the "
        "waiting messages that it no longer asks for.",
        Permission.ADMINISTER,
    )
    def save_routing_rule(self, input: SaveRoutingRuleInput) -> SaveRoutingRulePayload:
        row = rules.save_rule(*_row_and_values(models.RoutingRule, input))
        return SaveRoutingRulePayload(routing_rule=RoutingRule(row=row))

    @mutation("Creates or changes a webhook.", Permission.ADMINISTER)
    def save_webhook(self, input: SaveWebhookInput) -> SaveWebhookPayload:
        row, values = _row_and_values(models.Webhook, input)
        old = row.secret = "" if values.pop("renew_secret") else row.secret
        rules.save_webhook(row, values)
        return SaveWebhookPayload(webhook=Webhook(row=row), secret=None if old else row.secret)

    @mutation("Removes a contact, also from its rules and report schedules.", Permission.ADMINISTER)
    def delete_contact(self, input: DeleteInput) -> DeletePayload:
        return _delete(models.Contact, input, _delete_contact)

    @mutation("Removes a routing rule.", Permission.ADMINISTER)
    def delete_routing_rule(self, input: DeleteInput) -> DeletePayload:
        return _delete(models.RoutingRule, input, rules.delete_rule)

    @mutation("Removes a webhook. What is queued for it is not sent.", Permission.ADMINISTER)
    def delete_webhook(self, input: DeleteInput) -> DeletePayload:
        return _delete(models.Webhook, input, Model.delete)

    @mutation(
        "Sends a test to each of a contact's addresses, or to a webhook.", Permission.ADMINISTER
    )
    def send_test_message(self, input: SendTestMessageInput) -> SendTestMessagePayload:
        to: models.Contact | models.Webhook
        if input.to.startswith("webhook_"):
            to = row_of(input.to, models.Webhook, "to")
        else:
            to = row_of(input.to, models.Contact, "to")
        return SendTestMessagePayload(deliveries=wrap_all(digests.send_test(to)))

    @mutation(
        "Sends a failed or capped message again, to its recipient's present address.",
        Permission.ADMINISTER,
    )
    def resend_delivery(self, input: ResendDeliveryInput) -> ResendDeliveryPayload:
        resending.resend(row := row_of(input.id, models.Delivery, "id"), timezone.now())
        return ResendDeliveryPayload(delivery=Delivery(row=row))

    @mutation("Lifts an opt-out, once its number has sent START.", Permission.ADMINISTER)
    def delete_sms_opt_out(self, input: DeleteInput) -> DeletePayload:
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
