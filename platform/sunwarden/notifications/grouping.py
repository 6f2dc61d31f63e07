"""Turns the notices that are due into messages: one for each address and plant."""

from collections import defaultdict
from datetime import datetime, timedelta
from uuid import UUID, uuid4

from django.conf import settings

from sunwarden.alarms.event_log import MAX_NEWS_AGE
from sunwarden.alarms.models import AlarmEvent
from sunwarden.analysis.jobs import ANALYSES
from sunwarden.assets.models import Plant
from sunwarden.intake.models import ImportStatus
from sunwarden.jobs.queue import pending_jobs
from sunwarden.notifications import consent, emails, outbox, sms
from sunwarden.notifications.alarm_summaries import summaries_of
from sunwarden.notifications.error_isolation import isolate_errors
from sunwarden.notifications.holds import RECHECK_INTERVAL, Holds
from sunwarden.notifications.links import link_to
from sunwarden.notifications.models import Medium, Notice, Purpose, Reason, waiting_notices

# A history that comes piece by piece is still one import. It is over when the pushes have rested
# for so many windows, but a logger that always lags must not keep its summary back for ever.
BETWEEN_SUMMARIES, WINDOWS_OF_REST, MAX_IMPORT_TIME = timedelta(hours=1), 10, timedelta(hours=6)


def write_messages(now: datetime, *, hurry: bool = False) -> None:
    """Put a message into the outbox for each group of notices that is due, escalations too.

    With `hurry`, nothing waits for further alarms to join it.
    """
    waiting = waiting_notices().filter(due_at__lte=now + _window())
    due = list(waiting.select_related("alarm__plant", "alarm__incident", "contact"))
    # An incident that has changed since it was routed would be told as it is now, and then again.
    unrouted = AlarmEvent.objects.filter(is_routed=False)
    changed = set(unrouted.values_list("alarm__incident", flat=True))
    holds = Holds([notice for notice in due if notice.alarm.incident_id not in changed], now)
    groups: defaultdict[tuple[str, str, UUID], list[Notice]] = defaultdict(list)
    for notice in holds.release():
        groups[notice.medium, notice.address, notice.alarm.plant_id].append(notice)
    for (_, _, plant_id), notices in groups.items():
        notices.sort(key=lambda notice: notice.id)
        news = [notice for notice in notices if notice.reason != Reason.STILL_OPEN]
        if not (hurry or any(notice.due_at <= now for notice in news or notices)):
            continue
        if not news and (later := _summary_deferred_until(notices, now, hurry)):
            _defer(notices, later)
            continue
        # In case the writing fails.
        _defer(notices, now + RECHECK_INTERVAL)
        with isolate_errors(f"a message about the plant {plant_id}"):
            _write_message(notices, Purpose.ALARMS if news else Purpose.SUMMARY, now)
            for notice in {notice.alarm.incident_id: notice for notice in news}.values():
                holds.postpone_escalation(notice)


def _window() -> timedelta:
    return timedelta(seconds=settings.GROUP_SECONDS)


def _defer(notices: list[Notice], until: datetime) -> None:
    Notice.objects.filter(id__in=[notice.id for notice in notices]).update(due_at=until)


def _summary_deferred_until(notices: list[Notice], now: datetime, hurry: bool) -> datetime | None:
    first = notices[0]
    is_patient = not hurry and now - first.created_at < MAX_IMPORT_TIME
    if is_patient and _is_importing(first.alarm.plant, now):
        return now + _window()
    earlier = Notice.objects.filter(
        alarm__plant=first.alarm.plant,
        address=first.address,
        reason=Reason.STILL_OPEN,
        delivery__created_at__gt=now - BETWEEN_SUMMARIES,
    )
    last = earlier.values_list("delivery__created_at", flat=True).last()
    return last + BETWEEN_SUMMARIES if last else None


def _is_importing(plant: Plant, now: datetime) -> bool:
    if plant.imports.filter(status=ImportStatus.QUEUED).exists():
        return True
    status = getattr(plant, "analysis_status", None)
    if status and status.last_reading_at and now - status.last_reading_at < MAX_NEWS_AGE:
        return False
    is_pushed = plant.fed_live_at and now - plant.fed_live_at < WINDOWS_OF_REST * _window()
    return bool(is_pushed) or pending_jobs(ANALYSES, [plant.id]).exists()


def _write_message(notices: list[Notice], purpose: Purpose, now: datetime) -> None:
    first, id = notices[0], uuid4()
    plant, link = first.alarm.plant, link_to("a", first.organization_id, id)
    summaries = summaries_of({notice.alarm: Reason(notice.reason) for notice in notices})
    if first.medium == Medium.EMAIL:
        content = emails.render_alarms(plant, summaries, purpose, link)
    else:
        footer = consent.footer_for(first.address)
        content = outbox.MessageContent(sms.render_alarms(plant, summaries, link, footer))
    delivery = outbox.add(
        Medium(first.medium), first.address, purpose, now, content, id=id, contact=first.contact
    )
    told = {summary.alarm.incident_id: summary for summary in summaries}
    for notice in notices:
        summary = told[notice.alarm.incident_id]
        notice.delivery, notice.told_severity = delivery, summary.state if summary.is_open else ""
        if not summary.is_open:
            # It has told the end too, which must not be told again.
            notice.reason = Reason.ENDED
        elif notice.reason != Reason.ENDED and notice.alarm.is_over and notice.tells_when_cleared:
            notice.about_the_end(now).save()
    fields = ["delivery", "address", "reason", "told_severity"]
    Notice.objects.bulk_update(notices, fields, batch_size=200)
