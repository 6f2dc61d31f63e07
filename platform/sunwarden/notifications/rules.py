"""Creates and changes contacts, rules and webhooks. What is left out stays as it was."""

import base64
import secrets
from collections.abc import Mapping
from datetime import time
from typing import Annotated, Any, Self
from uuid import UUID

from django.db import models
from django.db.models import Q
from django.utils import timezone
from pydantic import AfterValidator, Field, model_validator

from sunwarden.assets.models import Plant, Portfolio
from sunwarden.assets.values import EmailAddress, Name, PhoneNumber, Spec, TimeZone
from sunwarden.errors import InputError, NotFoundError
from sunwarden.jobs.queue import enqueue
from sunwarden.notifications.jobs import NOTIFY
from sunwarden.notifications.models import Contact, Medium, RoutingRule, Scope, Webhook
from sunwarden.notifications.transports.webhook import checked_url
from sunwarden.utils.validation import validated
from sunwarden_kernels.glossary import AlarmKind, Severity

_PLACES: dict[str, type[models.Model]] = {"portfolios": Portfolio, "plants": Plant}


def _without_offset(moment: time) -> time:
    if moment.tzinfo:
        raise ValueError("give the contact's own clock time, without an offset")
    return moment


ClockTime = Annotated[time, AfterValidator(_without_offset)]


class ContactSpec(Spec):
    """The fields of a contact, as users give them."""

    name: Name
    email: EmailAddress | None = None
    phone: PhoneNumber | None = None
    timezone: TimeZone = "UTC"
    quiet_from: ClockTime | None = None
    quiet_until: ClockTime | None = None
    wakes_for_critical: bool = False
    digest_at: ClockTime | None = None
    digests_all_plants: bool = True

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if not (self.email or self.phone):
            raise ValueError("give an email address or a phone number")
        if (self.quiet_from is None) != (self.quiet_until is None):
            raise ValueError("quiet hours need both a start and an end")
        if self.quiet_from is not None and self.quiet_from == self.quiet_until:
            raise ValueError("quiet hours must not end when they start")
        if self.digest_at is not None and not self.email:
            raise ValueError("a digest needs an email address")
        return self


class ScopeSpec(Spec):
    """The fields that rules and webhooks share."""

    name: Name
    portfolios: list[UUID] = []
    plants: list[UUID] = []
    kinds: list[AlarmKind] = []
    least_severity: Severity = Severity.WARNING
    is_enabled: bool = True


class RuleSpec(ScopeSpec):
    contacts: list[UUID] = Field(min_length=1, max_length=100)
    media: list[Medium] = Field(default=[Medium.EMAIL, Medium.SMS], min_length=1)
    escalate_after_minutes: int | None = Field(default=None, ge=1, le=10_080)
    tells_when_cleared: bool = True


class WebhookSpec(ScopeSpec):
    url: Annotated[str, Field(max_length=2000), AfterValidator(checked_url)]
    sends_work_orders: bool = False


def save_contact(contact: Contact, changes: Mapping[str, Any]) -> Contact:
    apply_changes(contact, ContactSpec, changes, "The contact")
    contact.email, contact.phone = contact.email or "", contact.phone or ""
    at = contact.digest_at
    contact.next_digest = None if at is None else contact.next_time(at, timezone.now())
    contact.save()
    if contact.next_digest:
        enqueue(NOTIFY, None, contact.next_digest)
    return contact


def delete_contact(contact: Contact) -> None:
    for rule in RoutingRule.objects.filter(contacts__contains=[contact.id]):
        if rule.contacts == [contact.id]:
            raise InputError(
                f"The rule {rule.name!r} would tell nobody. Change or delete it first.", field="id"
            )
        rule.contacts.remove(contact.id)
        rule.save()
    contact.delete()


def save_rule(rule: RoutingRule, changes: Mapping[str, Any]) -> RoutingRule:
    former_contacts = set(rule.contacts or ())
    _change_scope(rule, RuleSpec, changes, "The rule")
    if Medium.WEBHOOK in rule.media:
        raise InputError(
            "Contacts are told by EMAIL or SMS. A webhook needs no rule.", field="media"
        )
    rule.contacts = list(dict.fromkeys(rule.contacts))
    require_all(Contact.objects.all(), rule.contacts, "contacts")
    rule.save()
    _narrow_digests(former_contacts - set(rule.contacts))
    return rule


def delete_rule(rule: RoutingRule) -> None:
    _narrow_digests(set(rule.contacts))
    rule.delete()


def save_webhook(webhook: Webhook, changes: Mapping[str, Any]) -> Webhook:
    _change_scope(webhook, WebhookSpec, changes, "The webhook")
    webhook.secret = webhook.secret or f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"
    webhook.save()
    return webhook


def apply_changes(
    row: models.Model, spec: type[Spec], changes: Mapping[str, Any], what: str
) -> None:
    """Validate a row's fields together with the changes, and set them. It does not save."""
    stored = {} if row._state.adding else {name: getattr(row, name) for name in spec.model_fields}
    merged = {
        name: value for name, value in (stored | dict(changes)).items() if value not in (None, "")
    }
    for name, value in validated(spec, merged, what):
        setattr(row, name, value)


def covers_any_plant(scope: Scope) -> bool:
    chosen = Plant.objects.filter(Q(id__in=scope.plants) | Q(portfolio__in=scope.portfolios))
    return scope.covers_all_plants or chosen.exists()


def _change_scope(scope: Scope, spec: type[Spec], changes: Mapping[str, Any], what: str) -> None:
    changes = dict(changes)
    wants_all = changes.pop("covers_all_plants", None)
    places = {name: changes[name] for name in _PLACES if name in changes}
    if wants_all and any(places.values()):
        raise InputError("All plants leave none to choose.", field="covers_all_plants")
    if wants_all:
        changes |= dict.fromkeys(_PLACES)
    elif _names_only_removed_places(scope) and not any(places.values()):
        # It reads as two empty lists, and writing those back must not mean all. Null does.
        for name, ids in places.items():
            if ids is not None or wants_all is False:
                del changes[name]
    apply_changes(scope, spec, changes, what)
    for name, ids in places.items():
        require_all(_PLACES[name]._default_manager.all(), ids or [], name)
    if wants_all is False and scope.covers_all_plants:
        raise InputError("Choose a portfolio or a plant, or else all plants.", field="plants")


def _names_only_removed_places(scope: Scope) -> bool:
    return not scope.covers_all_plants and not any(
        model._default_manager.filter(pk__in=getattr(scope, name)).exists()
        for name, model in _PLACES.items()
    )


def _narrow_digests(contacts: set[UUID]) -> None:
    Contact.objects.filter(id__in=contacts).update(digests_all_plants=False)


def require_all(rows: models.QuerySet[Any], ids: list[UUID], field: str) -> None:
    """Raise `NotFoundError` unless each id is among the rows."""
    if rows.filter(pk__in=ids).count() != len(set(ids)):
        raise NotFoundError(f"One of the {field} does not exist.", field=field)
