"""Tells assignees of their orders by email, and webhooks of every change."""

from django.conf import settings
from django.template.loader import render_to_string
from django.utils import timezone

from sunwarden.jobs.queue import enqueue
from sunwarden.notifications import outbox
from sunwarden.notifications.jobs import NOTIFY
from sunwarden.notifications.models import Medium, Purpose, Webhook
from sunwarden.notifications.payloads import render_envelope
from sunwarden.tenants.models import Member, Role
from sunwarden.utils.ids import public_id
from sunwarden.work.models import WorkEvent, WorkOrder


def email(member: Member, order: WorkOrder, news: str, reason: str = "") -> None:
    """Tell a member what has become of an order. The details go only to one who is to do it."""
    may_open = order.assignee == member or member.role != Role.TECHNICIAN
    context = {
        "title": order.name,
        "note": f"{news}{f': {reason}' if reason else '.'}",
        "order": order if order.is_unfinished and order.assignee == member else None,
        "link": f"{settings.LINK_URL}/work/orders/{public_id(order)}" if may_open else "",
        "action": "Open the work order",
    }
    text, html = (render_to_string(f"work/email.{form}", context) for form in ("txt", "html"))
    subject = f"[{news}] {order.plant.name}: {order.name}"
    content = outbox.MessageContent(text.strip() + "\n", subject, html)
    outbox.add(Medium.EMAIL, member.user.email, Purpose.WORK, timezone.now(), content)
    enqueue(NOTIFY)


def post_to_webhooks(event: WorkEvent, cursor: str) -> None:
    """Queue an event for the webhooks that have asked for work orders of its plant."""
    willing = Webhook.objects.filter(is_enabled=True, sends_work_orders=True)
    if hooks := [hook for hook in willing if hook.covers_plant(event.order.plant)]:
        data = {"cursor": cursor, **_payload(event)}
        content = render_envelope(f"work_order.{event.change}", event.created_at, data)
        for hook in hooks:
            now = timezone.now()
            outbox.add(Medium.WEBHOOK, hook.url, Purpose.WORK, now, content, webhook=hook)
        enqueue(NOTIFY)


def _payload(event: WorkEvent) -> dict[str, object]:
    order, plant = event.order, event.order.plant
    plain = ("number", "title", "kind", "priority", "state", "hours", "cost", "is_labour_reckoned")
    moments = ("first_arrived_at", "arrived_at", "completed_at")
    return {
        "author": event.author or None,
        "text": event.text or None,
        "proof": order.proofs.order_by("visit").values("state", "sentence", "won_kwh").last(),
        "plant": {"id": public_id(plant), "name": plant.name, "currency": plant.currency or None},
        "work_order": {
            "id": public_id(order),
            **{name: getattr(order, name) for name in (*plain, "is_billable")},
            "equipment": order.equipment.name,
            "alarms": [public_id(alarm) for alarm in order.alarms.only("id")],
            "assignee": order.assignee and order.assignee.name,
            "due_on": order.due_on and order.due_on.isoformat(),
            **{name: order.local(getattr(order, name)) for name in moments},
            **{name: getattr(order, name) or None for name in ("failure_mode", "cause", "summary")},
        },
    }
