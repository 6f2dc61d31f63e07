"""Turns the notices that are due into messages: one for each address and plant."""

from collections import defaultdict
from datetime import datetime, timedelta
from uuid import UUID, uuid4

from django.conf import settings

from sunwarden.assets.models import Plant
from sunwarden.notifications import emails, outbox, texts
from sunwarden.notifications.clock_times import end_of_quiet
from sunwarden.notifications.lines import Line, lines_of
from sunwarden.notifications.links import link_to
from sunwarden.notifications.models import Medium, Notice, Purpose, Reason
from sunwarden_kernels.glossary import Severity

# Quiet hours and snoozes can be changed, so what they hold back is looked at again.
LOOK_AGAIN = timedelta(minutes=5)
# A history that comes file by file is still one import.
BETWEEN_SUMMARIES = timedelta(hours=1)


def write_messages(now: datetime, *, hurry: bool = False) -> None:
    """With `hurry`, nothing waits for further alarms to join it."""
    window = timedelta(seconds=settings.GROUP_SECONDS)
    waiting = Notice.objects.filter(delivery=None, due_at__lte=now + window).order_by("id")
    groups: defaultdict[tuple[str, str, UUID], list[Notice]] = defaultdict(list)
    for notice in waiting.select_related("alarm__plant", "alarm__equipment", "contact"):
        groups[notice.medium, notice.address, notice.alarm.plant_id].append(notice)
    for notices in groups.values():
        if not (hurry or any(notice.due_at <= now for notice in notices)):
            continue
        notices = [notice for notice in notices if _is_ready(notice, now)]
        is_summary = all(notice.reason == Reason.STILL_OPEN for notice in notices)
        if notices and is_summary and (later := _summary_waits(notices[0], now, hurry)):
            Notice.objects.filter(id__in=[notice.id for notice in notices]).update(due_at=later)
        elif notices:
            _write(notices, Purpose.SUMMARY if is_summary else Purpose.ALARMS, now)


def _is_ready(notice: Notice, now: datetime) -> bool:
    """One that is not is dropped or put off."""
    alarm, contact = notice.alarm, notice.contact
    is_snoozed = alarm.snoozed_until is not None and alarm.snoozed_until > now
    is_over = bool(alarm.ended_at or alarm.withdrawn)
    if notice.reason != Reason.ENDED and (
        (is_over and (is_snoozed or notice.reason != Reason.OPENED))
        or (notice.reason == Reason.ESCALATED and alarm.acknowledged_at)
    ):
        notice.delete()
        return False
    later = alarm.snoozed_until if is_snoozed and not is_over else None
    is_urgent = (
        alarm.severity == Severity.CRITICAL and not is_over and notice.reason != Reason.STILL_OPEN
    )
    if contact and not (is_urgent and contact.wakes_for_critical):
        later = later or end_of_quiet(contact, now)
    if later:
        notice.due_at = min(later, now + LOOK_AGAIN + timedelta(seconds=settings.GROUP_SECONDS))
        notice.save()
    return not later


def _summary_waits(notice: Notice, now: datetime, hurry: bool) -> datetime | None:
    plant: Plant = notice.alarm.plant
    window = timedelta(seconds=settings.GROUP_SECONDS)
    run = getattr(plant, "run", None)
    is_behind = not (run and run.heard_until and now - run.heard_until < timedelta(days=1))
    is_coming = plant.stale_marks.exists() or (
        plant.fed_live_at and now - plant.fed_live_at < window
    )
    if is_behind and is_coming and not hurry:
        return now + window
    earlier = Notice.objects.filter(
        alarm__plant=plant,
        address=notice.address,
        delivery__purpose=Purpose.SUMMARY,
        delivery__created_at__gt=now - BETWEEN_SUMMARIES,
    )
    last = earlier.values_list("delivery__created_at", flat=True).first()
    return last + BETWEEN_SUMMARIES if last else None


def _write(notices: list[Notice], purpose: Purpose, now: datetime) -> None:
    first, id = notices[0], uuid4()
    plant, link = first.alarm.plant, link_to("a", first.organization_id, id)
    lines: list[Line] = lines_of({notice.alarm: Reason(notice.reason) for notice in notices})
    if first.medium == Medium.EMAIL:
        content = emails.of_alarms(plant, lines, purpose, link)
    else:
        content = outbox.Content(texts.of_alarms(plant, lines, link))
    delivery = outbox.add(
        Medium(first.medium), first.address, purpose, now, content, id=id, contact=first.contact
    )
    Notice.objects.filter(id__in=[notice.id for notice in notices]).update(delivery=delivery)
