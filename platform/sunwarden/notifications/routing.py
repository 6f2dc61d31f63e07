"""Reads the alarms' event log, and decides who is to hear of each event, and when."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import Count, Max

from sunwarden.alarms.journal import BEGINNINGS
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
ENDINGS = (Change.CLEARED, Change.CLOSED, Change.WITHDRAWN)
# A fault that comes and goes would otherwise wear its readers out, and use up the day's SMS.
FLAPPING_MESSAGES, FLAPPING_WITHIN, FLAPPING_PAUSE = 4, timedelta(days=1), timedelta(hours=2)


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
        alarm, is_revision = event.alarm, event.change == Change.REVISED
        if not is_revision:
            outdated = (Reason.ENDED, Reason.ESCALATED)
            alarm.notices.filter(delivery=None, reason__in=outdated).delete()
        latest, due = _latest_notices(alarm), self._due_for(alarm)
        for to in _each_once(self._recipients(alarm, event.severity)):
            if event.is_history and (to.wait or (to.medium is Medium.SMS and to.has_email)):
                continue
            reason = Reason.ESCALATED if to.wait else Reason.OPENED
            reason = Reason.STILL_OPEN if event.is_history else reason
            last = latest.get((to.medium, to.address))
            if last and not last.delivery_id:
                if not _overtakes(reason, last):
                    continue
                last.delete()
            elif last and is_revision and last.reason != Reason.ENDED:
                continue
            alarm.notices.create(
                medium=to.medium,
                address=to.address,
                contact=to.contact,
                reason=reason,
                tells_when_cleared=to.tells_when_cleared,
                due_at=due + to.wait,
            )

    def _end(self, event: AlarmEvent) -> None:
        """Only those who heard of it hear of its end. An unwritten message will tell both."""
        alarm = event.alarm
        unwritten = alarm.notices.filter(delivery=None)
        unwritten.filter(reason__in=(Reason.ESCALATED, Reason.STILL_OPEN)).delete()
        if event.change == Change.WITHDRAWN or alarm.is_snoozed:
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
                    due_at=self._due_for(alarm),
                )

    def _due_for(self, alarm: Alarm) -> datetime:
        """A message that waits loses nothing, since it says how the alarm stands by then."""
        lately = alarm.notices.filter(delivery__created_at__gt=self._now - FLAPPING_WITHIN)
        told = lately.values("address").annotate(times=Count("id"), at=Max("delivery__created_at"))
        worn = told.filter(times__gte=FLAPPING_MESSAGES).values_list("at", flat=True)
        return max([self._due, *(at + FLAPPING_PAUSE for at in worn)])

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


def _each_once(recipients: Iterator[_Recipient]) -> list[_Recipient]:
    """An address that is chosen twice hears at the earlier time, and of the end if either says."""
    chosen: dict[tuple[Medium, str], _Recipient] = {}
    for to in sorted(recipients, key=lambda to: to.wait):
        first = chosen.setdefault((to.medium, to.address), to)
        if to.tells_when_cleared:
            chosen[to.medium, to.address] = replace(first, tells_when_cleared=True)
    return list(chosen.values())


def _overtakes(reason: Reason, waiting: Notice) -> bool:
    """News does not wait for a summary, nor for its turn in an escalation."""
    if waiting.reason == Reason.STILL_OPEN:
        return reason is not Reason.STILL_OPEN
    return waiting.reason == Reason.ESCALATED and reason is Reason.OPENED


def _latest_notices(alarm: Alarm) -> dict[tuple[str, str], Notice]:
    return {(notice.medium, notice.address): notice for notice in alarm.notices.order_by("id")}
