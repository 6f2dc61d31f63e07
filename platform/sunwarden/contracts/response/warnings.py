"""Tells people that a response time is about to run out, or has. Each hears of each once."""

from collections.abc import Iterator
from datetime import datetime
from uuid import UUID

from django.conf import settings

from sunwarden.alarms.dates import moment_text
from sunwarden.alarms.models import Alarm
from sunwarden.contracts.response.models import ResponseClock
from sunwarden.contracts.response.records import Response
from sunwarden.contracts.response.stages import ResponseState, StageResult
from sunwarden.db.locks import Lock, lock_now
from sunwarden.jobs.queue import enqueue
from sunwarden.notifications import consent, emails, outbox, sms
from sunwarden.notifications.jobs import NOTIFY
from sunwarden.notifications.models import Delivery, DeliveryStatus, Medium, Purpose
from sunwarden.notifications.recipients import Recipient, Recipients
from sunwarden.tenants.models import Member
from sunwarden.utils.ids import public_id
from sunwarden.work.assignees import may_work_at
from sunwarden.work.models import UNFINISHED, WorkOrder
from sunwarden_kernels.glossary import Severity


def warn(clock: ResponseClock, response: Response, now: datetime) -> datetime | None:
    """Queue the warnings that are due. Return when quiet hours will let out one that they hold."""
    stages = [s for s in response.stages if s.is_due_soon or s.state is ResponseState.OVERDUE]
    if not (stages and clock.incident):
        return None
    alarms = list(clock.incident.alarms.filter(withdrawn=False).select_related("plant"))
    is_critical, held_until = clock.incident.severity == Severity.CRITICAL, list[datetime]()
    for to, path in _recipients(clock, alarms):
        if not (news := [stage for stage in stages if not _has_heard(clock, stage, to.address)]):
            continue
        may_sleep = to.contact and not (is_critical and to.contact.wakes_for_critical)
        if to.contact and may_sleep and (end := to.contact.end_of_quiet(now)):
            held_until.append(end)
            continue
        # A change of an order takes this lock and then the clocks', so waiting could deadlock.
        lock_now(Lock.NOTIFICATIONS, clock.organization_id)
        content = _message(clock, news, to, settings.LINK_URL + path)
        sent = outbox.add(to.medium, to.address, Purpose.ALARMS, now, content, contact=to.contact)
        clock.warnings += [
            [each.stage, each.state is ResponseState.OVERDUE, to.address, str(sent.id)]
            for each in news
        ]
        clock.save(update_fields=["warnings"])
        enqueue(NOTIFY)
    return min(held_until, default=None)


def drop_unsent(clock: ResponseClock, response: Response) -> None:
    """Take the warnings of stages that have stopped out of the outbox, if they still wait there."""
    going_on = {stage.stage for stage in response.going_on}
    needed = {id for stage, _, _, id in clock.warnings if stage in going_on}
    if ids := {UUID(id) for *_, id in clock.warnings if id not in needed}:
        waiting = Delivery.objects.filter(id__in=ids, status=DeliveryStatus.QUEUED)
        free = waiting.select_for_update(skip_locked=True).values_list("id", flat=True)
        Delivery.objects.filter(id__in=list(free)).delete()


def _has_heard(clock: ResponseClock, stage: StageResult, address: str) -> bool:
    told = [stage.stage, stage.state is ResponseState.OVERDUE, address]
    return any(warning[:3] == told for warning in clock.warnings)


def _recipients(clock: ResponseClock, alarms: list[Alarm]) -> Iterator[tuple[Recipient, str]]:
    """Yield the assignees and those whom the routing tells, each with the page that they need."""
    routing, routed = Recipients(), dict[tuple[str, str], Recipient]()
    for alarm in {(each.kind, each.severity): each for each in alarms}.values():
        routed = routing.of(alarm, alarm.severity) | routed
    incident = f"/incidents/{public_id(clock.incident)}" if clock.incident else ""
    named = Member.objects.filter(user__email__in={each.assignee.lower() for each in alarms})
    pages = dict.fromkeys(named.select_related("user"), incident)
    orders = WorkOrder.objects.filter(alarms__in=alarms, state__in=UNFINISHED)
    for order in orders.select_related("assignee__user"):
        if order.assignee:
            pages[order.assignee] = f"/work/orders/{public_id(order)}"
    for member, path in pages.items():
        if may_work_at(member, clock.plant):
            # An assignee who is a contact too keeps that contact's quiet hours.
            key = Medium.EMAIL, member.user.email.lower()
            yield routed.pop(key, Recipient(*key)), path
    yield from ((to, incident) for to in routed.values())


def _message(
    clock: ResponseClock, stages: list[StageResult], to: Recipient, link: str
) -> outbox.MessageContent:
    plant, is_overdue = clock.plant, any(each.state is ResponseState.OVERDUE for each in stages)
    state = "Response overdue" if is_overdue else "Response due soon"
    sentences = " ".join(_sentence(clock, stage) for stage in stages)
    if to.medium is Medium.SMS:
        names = (sms.shortened(each, sms.MAX_NAME_LENGTH) for each in (plant.name, clock.name))
        text, footer = sms.plain(f"{', '.join(names)}. {sentences}"), consent.footer_for(to.address)
        while not sms.fits(text + footer):
            text = text[:-1]
        return outbox.MessageContent(text + footer)
    raised = moment_text(clock.raised_at.astimezone(plant.zone))
    limits = "; ".join(
        f"{each.stage} within {each.limit_hours:g} h ({each.clock.replace('_', ' ')})"
        for each in stages
    )
    return emails.render_email(
        f"[{state}] {plant.name}: {clock.name}",
        f"{plant.name}, {clock.name}",
        [],
        note=sentences,
        details=f"The alarm was raised on {raised}, plant time. "
        f"Its class is “{stages[0].fault_class}”, and the contract asks for {limits}.",
        link=link,
        action="See how it stands",
    )


def _sentence(clock: ResponseClock, stage: StageResult) -> str:
    assert stage.due_at
    due = moment_text(stage.due_at.astimezone(clock.plant.zone))
    verb = "was due on" if stage.state is ResponseState.OVERDUE else "is due by"
    return f"{stage.stage.capitalize()} {verb} {due}."
