"""Administrators' changes to contacts, rules and webhooks."""

from collections.abc import Callable
from datetime import time
from typing import Any, TypeVar

import strawberry
from django.db.models import Model
from strawberry import UNSET

from sunwarden.assets.models import Plant, Portfolio
from sunwarden.notifications import digests, models, routes
from sunwarden.notifications.models import Medium
from sunwarden.tenants.models import Role
from sunwarden_api.graphql.context import Info
from sunwarden_api.graphql.fields import field
from sunwarden_api.graphql.notifications import Contact, Delivery, RoutingRule, Webhook
from sunwarden_api.graphql.payloads import DeleteInput, DeletePayload, Payload
from sunwarden_api.graphql.relay import key_of, row_of
from sunwarden_kernels.glossary import AlarmKind, Severity

M = TypeVar("M", bound=Model)

_ID_LISTS = {"portfolios": Portfolio, "plants": Plant, "contacts": models.Contact}
_SAVING = "Without `id` it is created. What is left out stays as it is, and null resets it."


def _optional(description: str) -> Any:
    return strawberry.field(default=UNSET, description=description)


@strawberry.input(description=_SAVING)
class SaveContactInput:
    id: strawberry.ID | None = _optional("The one to change.")
    name: str | None = _optional("Needed for a new one.")
    email: str | None = _optional("This or `phone` is needed.")
    phone: str | None = _optional("With its country's code, such as +351912345678.")
    timezone: str | None = _optional("An IANA name; UTC unless given.")
    quiet_from: time | None = _optional("Such as 22:00.")
    quiet_until: time | None = _optional("Such as 07:00.")
    wakes_for_critical: bool | None = _optional("False unless given.")
    digest_at: time | None = _optional("The clock time of a daily digest by email.")


@strawberry.input
class _ScopeInput:
    id: strawberry.ID | None = _optional("The one to change.")
    name: str | None = _optional("Needed for a new one.")
    portfolios: list[strawberry.ID] | None = _optional("With none, and no plants, all are meant.")
    plants: list[strawberry.ID] | None = _optional("Beside the portfolios' own.")
    kinds: list[AlarmKind] | None = _optional("All unless given.")
    least_severity: Severity | None = _optional("WARNING unless given.")
    is_enabled: bool | None = _optional("True unless given.")


@strawberry.input(description=_SAVING)
class SaveRoutingRuleInput(_ScopeInput):
    contacts: list[strawberry.ID] | None = _optional("One at least, in the order of escalation.")
    media: list[Medium] | None = _optional("EMAIL and SMS unless given.")
    escalate_after_minutes: int | None = _optional("Without it, all are told at once.")
    tells_when_cleared: bool | None = _optional("True unless given.")


@strawberry.input(description=_SAVING)
class SaveWebhookInput(_ScopeInput):
    url: str | None = _optional("Needed for a new one.")
    renew_secret: bool = strawberry.field(default=False, description="The old one stops at once.")


@strawberry.input(description="Whom to send a test message.")
class SendTestMessageInput:
    to: strawberry.ID = strawberry.field(description="A contact's id, or a webhook's.")


@strawberry.type(description="The answer to `saveContact`.")
class SaveContactPayload(Payload):
    contact: Contact | None = strawberry.field(default=None, description="As it is now.")


@strawberry.type(description="The answer to `saveRoutingRule`.")
class SaveRoutingRulePayload(Payload):
    rule: RoutingRule | None = strawberry.field(default=None, description="As it is now.")


@strawberry.type(description="The answer to `saveWebhook`.")
class SaveWebhookPayload(Payload):
    webhook: Webhook | None = strawberry.field(default=None, description="As it is now.")
    secret: str | None = strawberry.field(default=None, description="Shown only when it is new.")


@strawberry.type(description="The answer to `sendTestMessage`.")
class SendTestMessagePayload(Payload):
    deliveries: list[Delivery] = strawberry.field(default_factory=list, description="To follow.")


@strawberry.type
class NotificationMutations:
    @field("Creates or changes a contact.")
    def save_contact(self, info: Info, input: SaveContactInput) -> SaveContactPayload:
        payload = SaveContactPayload()
        with payload.attempt():
            payload.contact = Contact(row=routes.save_contact(*_given(info, models.Contact, input)))
        return payload

    @field("Creates or changes a routing rule. It holds for the events from now on.")
    def save_routing_rule(self, info: Info, input: SaveRoutingRuleInput) -> SaveRoutingRulePayload:
        payload = SaveRoutingRulePayload()
        with payload.attempt():
            payload.rule = RoutingRule(
                row=routes.save_rule(*_given(info, models.RoutingRule, input))
            )
        return payload

    @field("Creates or changes a webhook.")
    def save_webhook(self, info: Info, input: SaveWebhookInput) -> SaveWebhookPayload:
        payload = SaveWebhookPayload()
        with payload.attempt():
            row, given = _given(info, models.Webhook, input)
            old = row.secret = "" if given.pop("renew_secret") else row.secret
            payload.webhook = Webhook(row=routes.save_webhook(row, given))
            payload.secret = None if old else row.secret
        return payload

    @field("Removes a contact, also from its rules.")
    def delete_contact(self, info: Info, input: DeleteInput) -> DeletePayload:
        return _delete(info, models.Contact, input, routes.delete_contact)

    @field("Removes a routing rule.")
    def delete_routing_rule(self, info: Info, input: DeleteInput) -> DeletePayload:
        return _delete(info, models.RoutingRule, input, Model.delete)

    @field("Removes a webhook. What is queued for it is not sent.")
    def delete_webhook(self, info: Info, input: DeleteInput) -> DeletePayload:
        return _delete(info, models.Webhook, input, Model.delete)

    @field("Sends a test to each of a contact's addresses, or to a webhook.")
    def send_test_message(self, info: Info, input: SendTestMessageInput) -> SendTestMessagePayload:
        payload = SendTestMessagePayload()
        with payload.attempt():
            info.context.actor.require(Role.ADMINISTRATOR)
            to: models.Contact | models.Webhook
            if input.to.startswith("webhook_"):
                to = row_of(input.to, models.Webhook.objects.all(), "to")
            else:
                to = row_of(input.to, models.Contact.objects.all(), "to")
            payload.deliveries = [Delivery(row=row) for row in digests.send_test(to)]
        return payload


def _given(info: Info, model: type[M], input: object) -> tuple[M, dict[str, Any]]:
    """The row that the input is for, and the fields that it sets."""
    info.context.actor.require(Role.ADMINISTRATOR)
    given = {name: value for name, value in vars(input).items() if value is not UNSET}
    for name in given.keys() & _ID_LISTS:
        given[name] = [key_of(id, _ID_LISTS[name], name) for id in given[name] or ()]
    if (id := given.pop("id", None)) is None:
        return model(), given
    return row_of(id, model._default_manager.select_for_update(), "id"), given


def _delete(
    info: Info, model: type[M], input: DeleteInput, remove: Callable[[M], object]
) -> DeletePayload:
    payload = DeletePayload()
    with payload.attempt():
        remove(_given(info, model, input)[0])
        payload.deleted_id = input.id
    return payload
