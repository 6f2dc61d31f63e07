"""Puts a message that has not arrived back into the outbox, under its own id."""

from datetime import datetime

from sunwarden.db.locks import Lock, lock
from sunwarden.errors import InputError
from sunwarden.jobs.queue import enqueue
from sunwarden.notifications import consent, outbox
from sunwarden.notifications.jobs import NOTIFY
from sunwarden.notifications.models import (
    ARRIVED,
    GIVEN_UP,
    Delivery,
    DeliveryStatus,
    Medium,
    Notice,
    Purpose,
)
from sunwarden.services.rate_limits import RateLimit
from sunwarden.tenants.access import STAFF
from sunwarden.tenants.models import Invitation, Member

RESENDS = RateLimit("emails and SMS sent again", 200, 24 * 3600)


def resend(delivery: Delivery, now: datetime) -> None:
    """Queue a message that was given up. One that is queued already stays as it is."""
    lock(Lock.NOTIFICATIONS, delivery.organization_id)
    is_given_up = Delivery.objects.filter(id=delivery.id, status__in=GIVEN_UP).select_for_update()
    if not is_given_up.exists():
        delivery.refresh_from_db()
        if delivery.status in ARRIVED:
            raise InputError("It has been sent already.", field="id")
        return
    _readdress(delivery, now)
    _require_worth_sending(delivery)
    delivery.status, delivery.error, delivery.provider_id = DeliveryStatus.QUEUED, "", ""
    outbox.withhold_if_barred(delivery, now)
    if delivery.error:
        raise InputError(delivery.error, field="id")
    if delivery.medium != Medium.WEBHOOK:
        RESENDS.take(delivery.organization_id)
    delivery.due_at = delivery.resent_at = now
    delivery.save()
    enqueue(NOTIFY)


def _readdress(delivery: Delivery, now: datetime) -> None:
    """Use the recipient's current address, since a wrong one is a usual cause of a failure."""
    if not (address := _current_address(delivery, now)):
        raise InputError("Its recipient has since been removed or switched off.", field="id")
    if delivery.medium == Medium.SMS:
        line = consent.opt_out_line(address)
        delivery.body = delivery.body.removesuffix(line) + line
    delivery.address = address
    delivery.notices.update(address=address)


def _current_address(delivery: Delivery, now: datetime) -> str:
    if hook := delivery.webhook:
        return hook.url if hook.is_enabled else ""
    if delivery.contact:
        return delivery.contact.address(Medium(delivery.medium))
    if delivery.purpose == Purpose.INVITATION:
        # A later invitation has another link.
        valid = Invitation.objects.filter(created_at__lte=delivery.created_at, expires_at__gt=now)
        is_current = valid.filter(email=delivery.address).exists()
    elif delivery.purpose == Purpose.REPORT:
        is_current = _may_read_every_report(delivery.address)
    else:
        listed = delivery.notices.values_list("alarm__plant__notify", flat=True)
        is_current = delivery.address in (listed.first() or ())
    return delivery.address if is_current else ""


def _may_read_every_report(address: str) -> bool:
    """Tell whether a report may go again to a member. What it is about is no longer known."""
    member = Member.objects.filter(user__email=address).first()
    if member and (member.role not in STAFF or member.portfolios is not None):
        raise InputError(
            "Send the report from its schedule, which checks what this member may see.", field="id"
        )
    return member is not None


def _require_worth_sending(delivery: Delivery) -> None:
    if delivery.purpose == Purpose.REPORT and not delivery.attachments.exists():
        raise InputError(
            "It has no files. Send the report from its schedule, or download it.", field="id"
        )
    alarms = set(delivery.notices.values_list("alarm", flat=True))
    later_notices = Notice.objects.filter(
        alarm__in=alarms,
        address=delivery.address,
        delivery__status__in=ARRIVED,
        delivery__created_at__gt=delivery.created_at,
    )
    if alarms and alarms == set(later_notices.values_list("alarm", flat=True)):
        raise InputError("A later message has told this address of the same alarms.", field="id")
