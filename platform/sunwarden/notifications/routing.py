"""Reads the alarms' event log, and decides who is to hear of each event, and when."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.conf import settings

from sunwarden.alarms.models import Alarm, AlarmEvent, Change
from sunwarden.notifications import outbox, payloads
from sunwarden.notifications.models import (
    Contact,
    Medium,
    Notice,
    Purpose,
    Reason,
    RoutingRule,
    Webhook,
    rank,
)
from sunwarden_kernels.glossary import Severity

EVENTS_A_PASS = 500
BEGINNINGS = (Change.OPENED, Change.REOPENED)
ENDINGS = (Change.CLEARED, Change.CLOSED, Change.WITHDRAWN)


@dataclass(frozen=True)
class _Recipient:
    medium: Medium
    address: str
    contact: Contact | None = None
    wait: timedelta = timedelta(0)
    tells_when_cleared: bool = True
    # An SMS pages, so history goes by one only to those who have no other way.
    has_email: bool = False


def route_events(now: datetime) -> bool:
    """True if more are waiting."""
    waiting = AlarmEvent.objects.filter(is_routed=False).order_by("position")
    events = list(waiting.select_related("alarm__plant", "alarm__equipment")[:EVENTS_A_PASS])
    if not events:
        return False
    router = _Router(now)
    for event in events:
        router.route(event)
    waiting.filter(id__in=[event.id for event in events]).update(is_routed=True)
    return len(events) == EVENTS_A_PASS


class _Router:
    def __init__(self, now: datetime) -> None:
        self._now, self._due = now, now + timedelta(seconds=settings.GROUP_SECONDS)
        self._rules, self._webhooks = list(RoutingRule.objects.all()), list(Webhook.objects.all())
        self._contacts = Contact.objects.in_bulk()

    def route(self, event: AlarmEvent) -> None:
        alarm = event.alarm
        for hook in self._webhooks:
            if hook.matches(alarm, event.severity) and not event.is_history:
                body = payloads.of_event(event)
                outbox.add(Medium.WEBHOOK, hook.url, Purpose.ALARMS, self._now, body, webhook=hook)
        # A revision is news to those whose severity it has now reached.
        is_open = not (alarm.ended_at or alarm.withdrawn)
        if event.change in BEGINNINGS or (event.change == Change.REVISED and is_open):
            if is_open or not event.is_history:
                self._begin(event)
        elif event.change in ENDINGS:
            self._end(event)

    def _begin(self, event: AlarmEvent) -> None:
        alarm = event.alarm
        if event.change == Change.REOPENED:
            alarm.notices.filter(
                delivery=None, reason__in=(Reason.ENDED, Reason.ESCALATED)
            ).delete()
        latest = _latest_notices(alarm)
        for to in sorted(self._recipients(alarm, event.severity), key=lambda to: to.wait):
            last = latest.get((to.medium, to.address))
            if last and (event.change == Change.REVISED or not last.delivery_id):
                if last.reason == Reason.STILL_OPEN and event.change == Change.REOPENED:
                    last.delete()
                else:
                    continue
            if event.is_history and (to.wait or (to.medium is Medium.SMS and to.has_email)):
                continue
            reason = Reason.ESCALATED if to.wait else Reason.OPENED
            latest[to.medium, to.address] = alarm.notices.create(
                medium=to.medium,
                address=to.address,
                contact=to.contact,
                reason=Reason.STILL_OPEN if event.is_history else reason,
                tells_when_cleared=to.tells_when_cleared,
                due_at=self._due + to.wait,
            )

    def _end(self, event: AlarmEvent) -> None:
        """Only those who heard of it hear of its end. An unwritten message will tell both."""
        alarm = event.alarm
        unwritten = alarm.notices.filter(delivery=None)
        unwritten.filter(reason__in=(Reason.ESCALATED, Reason.STILL_OPEN)).delete()
        if event.change == Change.WITHDRAWN:
            unwritten.filter(reason=Reason.OPENED).delete()
        for last in _latest_notices(alarm).values():
            was_told = last.delivery_id and last.reason != Reason.ENDED
            is_old_news = event.is_history and last.reason == Reason.STILL_OPEN
            if was_told and last.tells_when_cleared and not is_old_news:
                alarm.notices.create(
                    medium=last.medium,
                    address=last.address,
                    contact_id=last.contact_id,
                    reason=Reason.ENDED,
                    tells_when_cleared=True,
                    due_at=self._due,
                )

    def _recipients(self, alarm: Alarm, severity: str) -> Iterator[_Recipient]:
        for rule in (rule for rule in self._rules if rule.matches(alarm, severity)):
            contacts = [self._contacts[id] for id in rule.contacts if id in self._contacts]
            media = list(map(Medium, rule.media))
            reachable = [c for c in contacts if any(c.address(medium) for medium in media)]
            for place, contact in enumerate(reachable):
                wait = timedelta(minutes=place * (rule.escalate_after_minutes or 0))
                has_email = bool(contact.email) and Medium.EMAIL in media
                for medium in (medium for medium in media if contact.address(medium)):
                    address = contact.address(medium)
                    yield _Recipient(
                        medium, address, contact, wait, rule.tells_when_cleared, has_email
                    )
        if rank(severity) >= rank(Severity.WARNING):
            has_email = any("@" in address for address in alarm.plant.notify)
            for address in alarm.plant.notify:
                medium = Medium.EMAIL if "@" in address else Medium.SMS
                yield _Recipient(medium, address, has_email=has_email)


def _latest_notices(alarm: Alarm) -> dict[tuple[str, str], Notice]:
    return {(notice.medium, notice.address): notice for notice in alarm.notices.order_by("id")}
