"""Reads the alarms' event log, and stores a notice for each address that is to hear.

Each later step of an escalation is a notice that is due later. `holds` releases or drops it.
"""

from datetime import datetime, timedelta
from uuid import UUID

from django.conf import settings
from django.db.models import Count, Max

from sunwarden.alarms.event_log import BEGINNINGS
from sunwarden.alarms.models import Alarm, AlarmEvent, Change
from sunwarden.notifications import outbox, payloads
from sunwarden.notifications.models import Medium, Notice, Purpose, Reason, Webhook
from sunwarden.notifications.recipients import Recipients

EVENTS_PER_PASS = 500
ENDINGS = (Change.CLEARED, Change.CLOSED, Change.WITHDRAWN)
# A fault that comes and goes would otherwise wear its readers out, and use up the day's SMS.
FLAPPING_MESSAGES, FLAPPING_WITHIN, FLAPPING_PAUSE = 4, timedelta(days=1), timedelta(hours=2)


def route_events(now: datetime) -> bool:
    """Route a batch of new events. Return whether more are waiting."""
    waiting = AlarmEvent.objects.filter(is_routed=False).order_by("position")
    related = ("alarm__plant", "alarm__equipment", "alarm__incident")
    events = list(waiting.select_related(*related)[:EVENTS_PER_PASS])
    if not events:
        return False
    router = _Router(now)
    for event in events:
        router.route(event)
    waiting.filter(id__in=[event.id for event in events]).update(is_routed=True)
    return len(events) == EVENTS_PER_PASS


class _Router:
    def __init__(self, now: datetime) -> None:
        self._now, self._due = now, now + timedelta(seconds=settings.GROUP_SECONDS)
        self._recipients, self._webhooks = Recipients(), list(Webhook.objects.all())
        self._due_by_incident: dict[UUID, datetime] = {}

    def route(self, event: AlarmEvent) -> None:
        alarm = event.alarm
        for hook in self._webhooks:
            if hook.matches(alarm, event.peak_severity) and not event.is_history:
                body = payloads.render_event(event)
                outbox.add(Medium.WEBHOOK, hook.url, Purpose.ALARMS, self._now, body, webhook=hook)
        # A revision is news to those whose severity it has now reached. A fall is news to nobody.
        is_open, has_fallen = not alarm.is_over, event.severity != event.peak_severity
        is_revision = event.change == Change.REVISED and is_open and not has_fallen
        if event.change in BEGINNINGS or is_revision:
            if is_open or not event.is_history:
                self._route_start(event)
        elif event.change in ENDINGS:
            self._route_end(event)

    def _route_start(self, event: AlarmEvent) -> None:
        alarm, is_revision = event.alarm, event.change == Change.REVISED
        if not is_revision:
            outdated = (Reason.ENDED, Reason.ESCALATED)
            alarm.notices.filter(delivery=None, reason__in=outdated).delete()
        latest, due = _latest_notices(alarm), self._due_for(alarm)
        for to in self._recipients.of(alarm, event.severity).values():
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

    def _route_end(self, event: AlarmEvent) -> None:
        """Tell those who heard of an alarm of its end. An unwritten message will tell both."""
        alarm = event.alarm
        unwritten = alarm.notices.filter(delivery=None)
        unwritten.filter(reason__in=(Reason.ESCALATED, Reason.STILL_OPEN)).delete()
        if event.change == Change.WITHDRAWN or alarm.is_snoozed:
            unwritten.filter(reason=Reason.OPENED).delete()
        for last in _latest_notices(alarm).values():
            was_sent = last.delivery_id and last.reason != Reason.ENDED
            is_old_news = event.is_history and last.reason == Reason.STILL_OPEN
            if was_sent and last.tells_when_cleared and not is_old_news:
                last.about_the_end(self._due_for(alarm)).save()

    def _due_for(self, alarm: Alarm) -> datetime:
        """Return when an alarm's next notice is due, which is later if its incident flaps.

        A message that waits loses nothing, since it says how the incident stands by then.
        """
        if (id := alarm.incident_id) not in self._due_by_incident:
            since = self._now - FLAPPING_WITHIN
            recent = Notice.objects.filter(alarm__incident=id, delivery__created_at__gt=since)
            counts = recent.values("address").annotate(
                times=Count("delivery", distinct=True), at=Max("delivery__created_at")
            )
            last_sent = counts.filter(times__gte=FLAPPING_MESSAGES).values_list("at", flat=True)
            self._due_by_incident[id] = max([self._due, *(at + FLAPPING_PAUSE for at in last_sent)])
        return self._due_by_incident[id]


def _overtakes(reason: Reason, waiting: Notice) -> bool:
    """Tell whether a new notice replaces a waiting summary or step of an escalation."""
    if waiting.reason == Reason.STILL_OPEN:
        return reason is not Reason.STILL_OPEN
    return waiting.reason == Reason.ESCALATED and reason is Reason.OPENED


def _latest_notices(alarm: Alarm) -> dict[tuple[str, str], Notice]:
    return {(notice.medium, notice.address): notice for notice in alarm.notices.order_by("id")}
