"""Finds work orders."""

from datetime import datetime

from django.db.models import Q, QuerySet

from sunwarden.sources.timestamps.zones import find_zone
from sunwarden.tenants.access import Actor
from sunwarden.tenants.models import Role
from sunwarden.work.models import UNFINISHED, WorkOrder, WorkState


def visible_orders(actor: Actor) -> QuerySet[WorkOrder]:
    """Return the orders that an actor may see: a client those done, and a technician their own."""
    if actor.role is Role.CLIENT:
        return WorkOrder.objects.filter(state=WorkState.DONE)
    if actor.role is Role.TECHNICIAN:
        return WorkOrder.objects.filter(assignee__in=[actor.member] if actor.member else [])
    return WorkOrder.objects.all()


def is_overdue() -> Q:
    """Return the condition that an order is unfinished, and its due date is over at its plant."""
    dated = Q(state__in=UNFINISHED, due_on__isnull=False)
    is_late = Q(pk__in=[])
    for zone in (
        WorkOrder.objects.filter(dated).values_list("plant__timezone", flat=True).distinct()
    ):
        is_late |= Q(plant__timezone=zone, due_on__lt=datetime.now(find_zone(zone)).date())
    return dated & is_late
