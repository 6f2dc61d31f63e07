"""Who may be given a work order, and what follows when an order changes hands."""

from django.db.models import QuerySet

from sunwarden.alarms import actions as alarm_actions
from sunwarden.assets.models import Plant
from sunwarden.errors import InputError
from sunwarden.tenants.access import Actor, Permission
from sunwarden.tenants.models import Member
from sunwarden.utils.names import printable
from sunwarden.work import history, messages
from sunwarden.work.models import UNFINISHED, WorkChange, WorkOrder, WorkState


def may_work_at(member: Member, plant: Plant) -> bool:
    sees_it = member.portfolios is None or plant.portfolio_id in member.portfolios
    return sees_it and Actor.of(member).may(Permission.WORK)


def find_member(email: str) -> Member:
    member = Member.objects.filter(user__email__iexact=printable(email).strip()).first()
    if not member:
        raise InputError(f"No member has the address {email!r:.100}.", field="assignee")
    return member


def assign(order: WorkOrder, author: str, member: Member | None) -> None:
    """Give an order to a member, or to nobody. Both they and whoever had it are told."""
    history.lock_order(order)
    if (former := order.assignee) == member:
        return
    order.require_unfinished()
    if member:
        require_able(member, order.plant)
    _hand_over(order, author, member, (member or former).name)  # type: ignore[union-attr]
    if former:
        messages.email(former, order, "No longer yours")
    if member:
        messages.email(member, order, "Assigned to you")


def require_able(member: Member, plant: Plant) -> None:
    """Refuse a member who cannot work at the plant. Hold the orders' lock."""
    present = Member.objects.filter(id=member.id).first()
    if not (present and may_work_at(present, plant)):
        raise InputError(
            f"{member.name} cannot work at {plant.name}. An assignee must see the plant, and have "
            "a role that may do work.",
            field="assignee",
        )


def release(orders: QuerySet[WorkOrder], is_leaving: bool = False) -> None:
    """Unassign those of the orders whose assignee is leaving, or can no longer work there."""
    history.lock_orders()
    unfinished = orders.filter(state__in=UNFINISHED).order_by("number")
    for order in unfinished.select_related("assignee__user", "plant"):
        if (member := order.assignee) and (is_leaving or not may_work_at(member, order.plant)):
            why = "is no longer a member" if is_leaving else "can no longer work at this plant"
            _hand_over(order, "", None, f"{member.name} {why}.")


def name_on_alarms(order: WorkOrder, author: str, former: Member | None = None) -> None:
    """Make the alarms' assignee follow. A name that someone else typed is never just cleared."""
    alarms = order.alarms.filter(withdrawn=False)
    if order.assignee and order.state != WorkState.CANCELLED:
        alarm_actions.assign_all(list(alarms), author or "Sunwarden", order.assignee.name)
    elif former:
        named = list(alarms.filter(assignee=former.name))
        alarm_actions.assign_all(named, author or "Sunwarden", "")


def _hand_over(order: WorkOrder, author: str, member: Member | None, text: str) -> None:
    former, order.assignee = order.assignee, member
    if order.state != WorkState.IN_PROGRESS:
        order.state = WorkState.ASSIGNED if member else WorkState.OPEN
    order.save()
    name_on_alarms(order, author, former)
    history.record(order, WorkChange.ASSIGNED if member else WorkChange.UNASSIGNED, author, text)
