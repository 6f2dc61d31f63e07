"""Who gets a schedule's report, and in which edition. It is decided anew at each sending."""

from collections.abc import Sequence
from dataclasses import dataclass
from uuid import UUID

from sunwarden.notifications.models import Contact
from sunwarden.reports.models import Edition, ReportSchedule
from sunwarden.tenants.access import Actor, Permission
from sunwarden.tenants.models import Member


@dataclass(frozen=True)
class Recipient:
    address: str
    edition: Edition
    contact: Contact | None


def may_read(member: Member, schedule: ReportSchedule) -> bool:
    """Tell whether a member could download the report that a schedule sends."""
    actor = Actor.of(member)
    portfolio = schedule.plant.portfolio_id if schedule.plant else schedule.portfolio_id
    sees_it = actor.portfolios is None or portfolio in actor.portfolios
    return member.user.is_active and sees_it and actor.may(Permission.READ_FIGURES)


def recipients_of(schedules: Sequence[ReportSchedule]) -> dict[UUID, list[Recipient]]:
    """Return each schedule's addresses, once each."""
    members = list(Member.objects.select_related("user"))
    chosen = {id for schedule in schedules for id in schedule.contacts}
    contacts = list(Contact.objects.filter(id__in=chosen).exclude(email="").order_by("name"))
    return {schedule.id: _recipients(schedule, members, contacts) for schedule in schedules}


def _recipients(
    schedule: ReportSchedule, members: list[Member], contacts: list[Contact]
) -> list[Recipient]:
    addressed: list[tuple[str, Contact | None]] = [
        *((each.email, each) for each in contacts if each.id in schedule.contacts),
        *((m.name, None) for m in members if m.id in schedule.members and may_read(m, schedule)),
    ]
    # A contact with the address of a client or a technician gets no more than that member may.
    restricted = {m.name.casefold(): m for m in members if not Actor.of(m).is_staff}
    recipients: dict[str, Recipient] = {}
    for address, contact in addressed:
        member = restricted.get(key := address.casefold())
        if not member or may_read(member, schedule):
            edition = Edition.CLIENT if member else Edition(schedule.edition)
            recipients.setdefault(key, Recipient(address, edition, contact))
    return [recipients[key] for key in sorted(recipients)]
