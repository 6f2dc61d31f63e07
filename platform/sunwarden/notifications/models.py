"""Contacts, routing rules and webhooks, and the notices and messages that go to them."""

import uuid
from datetime import UTC, datetime, time, timedelta, tzinfo

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import F, Q, QuerySet
from django.db.models.functions import Now

from sunwarden.alarms.models import Alarm, rank
from sunwarden.assets.models import Plant
from sunwarden.sources.timestamps.zones import find_zone
from sunwarden.tenants.models import PublicModel, TenantModel


class Medium(models.TextChoices):
    EMAIL = "email"
    SMS = "sms"
    WEBHOOK = "webhook"


class Contact(PublicModel):
    """A person to notify, with their addresses, quiet hours and daily digest."""

    name = models.TextField()
    email = models.TextField(blank=True)
    phone = models.TextField(blank=True)
    timezone = models.TextField()
    quiet_from = models.TimeField(null=True)
    quiet_until = models.TimeField(null=True)
    wakes_for_critical = models.BooleanField()
    digest_at = models.TimeField(null=True)
    next_digest = models.DateTimeField(null=True)
    # While it is in no rule. Leaving a rule clears it, so that a digest never grows by a deletion.
    digests_all_plants = models.BooleanField(db_default=True)

    @property
    def zone(self) -> tzinfo:
        return find_zone(self.timezone)

    def address(self, medium: Medium) -> str:
        return self.email if medium is Medium.EMAIL else self.phone

    def next_time(self, clock_time: time, after: datetime) -> datetime:
        """Return when the contact's own clock next shows that time."""
        today = after.astimezone(self.zone).date()
        moments = (datetime.combine(today + timedelta(n), clock_time, self.zone) for n in range(3))
        return next(in_utc for moment in moments if (in_utc := moment.astimezone(UTC)) > after)

    def end_of_quiet(self, now: datetime) -> datetime | None:
        """Return when the contact's quiet hours end, or None outside them."""
        if self.quiet_from is None or self.quiet_until is None:
            return None
        end = self.next_time(self.quiet_until, now)
        return end if end < self.next_time(self.quiet_from, now) else None


class Scope(PublicModel):
    """The alarms that a rule or a webhook covers.

    An empty list means all. Ids are kept bare, so that a deletion never empties a list.
    """

    name = models.TextField()
    portfolios = ArrayField(models.UUIDField())
    plants = ArrayField(models.UUIDField())
    kinds = ArrayField(models.TextField())
    least_severity = models.TextField()
    is_enabled = models.BooleanField()

    class Meta:
        abstract = True

    @property
    def covers_all_plants(self) -> bool:
        return not (self.portfolios or self.plants)

    def covers(self, alarm: Alarm) -> bool:
        """Tell whether the alarm's plant and kind are covered, whatever its severity."""
        in_place = self.covers_all_plants or any(map(self.covers_plant, alarm.plants_concerned))
        return self.is_enabled and in_place and (not self.kinds or alarm.kind in self.kinds)

    def covers_plant(self, plant: Plant) -> bool:
        is_named = plant.id in self.plants or plant.portfolio_id in self.portfolios
        return is_named or self.covers_all_plants

    def matches(self, alarm: Alarm, severity: str) -> bool:
        return self.covers(alarm) and rank(severity) >= rank(self.least_severity)


class RoutingRule(Scope):
    """Which contacts hear of which alarms, by which media, and whether they escalate."""

    contacts = ArrayField(models.UUIDField())
    media = ArrayField(models.TextField())
    # With it the contacts are told one after another, and else all at once.
    escalate_after_minutes = models.IntegerField(null=True)
    tells_when_cleared = models.BooleanField()


class Webhook(Scope):
    """A URL to which alarm events are posted."""

    url = models.TextField()
    secret = models.TextField()
    sends_work_orders = models.BooleanField(db_default=False, default=False)


class Purpose(models.TextChoices):
    """What a message is for."""

    ALARMS = "alarms"
    SUMMARY = "summary"
    DIGEST = "digest"
    REPORT = "report"
    TEST = "test"
    # Its link lets in whoever has it, so only the mailbox may see its text.
    INVITATION = "invitation"
    WORK = "work"


class DeliveryStatus(models.TextChoices):
    QUEUED = "queued"
    SENT = "sent"
    DELIVERED = "delivered"
    KEPT = "kept"
    CAPPED = "capped"
    FAILED = "failed"


ARRIVED = (DeliveryStatus.SENT, DeliveryStatus.DELIVERED, DeliveryStatus.KEPT)
GIVEN_UP = (DeliveryStatus.FAILED, DeliveryStatus.CAPPED)


class Delivery(PublicModel):
    """A message in the outbox. It is written whole, so that every attempt sends the same."""

    medium = models.TextField(choices=Medium)
    address = models.TextField()
    contact = models.ForeignKey(Contact, models.SET_NULL, null=True, related_name="deliveries")
    webhook = models.ForeignKey(Webhook, models.SET_NULL, null=True, related_name="deliveries")
    purpose = models.TextField(choices=Purpose)
    subject = models.TextField(blank=True)
    body = models.TextField()
    html = models.TextField(blank=True)
    status = models.TextField(choices=DeliveryStatus, default=DeliveryStatus.QUEUED)
    due_at = models.DateTimeField()
    resent_at = models.DateTimeField(null=True)
    provider_id = models.TextField(blank=True)
    error = models.TextField(blank=True)

    class Meta:
        indexes = [
            models.Index(
                fields=["organization", "created_at"], condition=Q(status="queued"), name="outbox"
            ),
            models.Index(
                fields=["organization", "due_at"], condition=Q(status="failed"), name="given_up"
            ),
            models.Index(fields=["organization", "medium", "created_at"], name="deliveries_by_age"),
        ]

    @property
    def queued_at(self) -> datetime:
        return self.resent_at or self.created_at


class Attachment(TenantModel):
    """An email's file. It is kept until the email has gone."""

    delivery = models.ForeignKey(Delivery, models.CASCADE, related_name="attachments")
    name = models.TextField()
    media_type = models.TextField()
    content = models.BinaryField()


class Attempt(TenantModel):
    """One try to send a message. One that was cut off has no `finished_at`."""

    delivery = models.ForeignKey(Delivery, models.CASCADE, related_name="attempts")
    started_at = models.DateTimeField(db_default=Now())
    finished_at = models.DateTimeField(null=True)
    error = models.TextField(blank=True)


class SmsOptOut(PublicModel):
    """A number that has replied STOP."""

    phone = models.TextField()

    class Meta:
        verbose_name = "opt-out"
        constraints = [
            models.UniqueConstraint(fields=["organization", "phone"], name="opted_out_once")
        ]

    @property
    def name(self) -> str:
        return self.phone


class PasswordReset(models.Model):
    """A request whose link has yet to be mailed. The database hides it from every tenant."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    email = models.TextField()
    created_at = models.DateTimeField(db_default=Now())
    due_at = models.DateTimeField()
    attempts = models.IntegerField(default=0)


class Reason(models.TextChoices):
    """Why an address is to hear of an alarm."""

    OPENED = "opened"
    ESCALATED = "escalated"
    # It was found in old readings, and is still open.
    STILL_OPEN = "still_open"
    ENDED = "ended"


class Notice(TenantModel):
    """One address is to hear of one alarm. Those that are due together make one delivery."""

    alarm = models.ForeignKey(Alarm, models.CASCADE, related_name="notices")
    medium = models.TextField(choices=Medium)
    address = models.TextField()
    contact = models.ForeignKey(Contact, models.CASCADE, null=True, related_name="notices")
    reason = models.TextField(choices=Reason)
    tells_when_cleared = models.BooleanField()
    created_at = models.DateTimeField(db_default=Now())
    due_at = models.DateTimeField()
    delivery = models.ForeignKey(Delivery, models.CASCADE, null=True, related_name="notices")
    # The severity that its delivery gave the incident. Empty in those of release 0.1.0.
    told_severity = models.TextField(blank=True, db_default="", default="")

    class Meta:
        indexes = [
            models.Index(
                fields=["organization", "due_at"],
                condition=Q(delivery=None),
                name="notices_waiting",
            )
        ]

    def about_the_end(self, due_at: datetime) -> "Notice":
        """Make the notice that tells the same address of the alarm's end."""
        return Notice(
            alarm_id=self.alarm_id,
            medium=self.medium,
            address=self.address,
            contact_id=self.contact_id,
            reason=Reason.ENDED,
            tells_when_cleared=True,
            due_at=due_at,
        )


def waiting_notices() -> QuerySet[Notice]:
    """Return the notices that are in no message yet. An alarm's end waits for its incident's."""
    goes_on = Q(alarm__incident__ended_at=None, alarm__incident__alarm_count__gt=0)
    is_main = Q(alarm__incident__main_alarm=F("alarm"))
    return Notice.objects.filter(~Q(goes_on & ~is_main, reason=Reason.ENDED), delivery=None)
