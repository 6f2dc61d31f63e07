"""The demo's staff: their accounts and their routing rules.

They are roles and no people, and their mail never leaves the home.
"""

from datetime import datetime, time
from typing import NamedTuple
from uuid import UUID

from sunwarden.assets.models import Portfolio
from sunwarden.notifications.digests import send_test
from sunwarden.notifications.models import Contact, Medium, RoutingRule
from sunwarden.notifications.rules import save_contact, save_rule
from sunwarden.notifications.transports.mail import DEMO_DOMAIN
from sunwarden.reports.models import ReportSchedule
from sunwarden.reports.schedules import save_schedule
from sunwarden.tenants.access import Permission, command_line_actor
from sunwarden.tenants.audit import audited
from sunwarden.tenants.directory import add_member
from sunwarden.tenants.models import Member, Role, Token, TokenScope, User
from sunwarden.tenants.scope import tenant
from sunwarden.tenants.tokens import TokenTerms, issue_token
from sunwarden_kernels.glossary import AlarmKind, Severity

TOKENS = {"Logger gateway": TokenScope.PUSH, "Reporting": TokenScope.READ}


_QUIET_NIGHTS = {"quiet_from": time(22), "quiet_until": time(7), "wakes_for_critical": True}


class StaffRole(NamedTuple):
    name: str
    email: str
    role: Role


DESK = StaffRole("Operations desk", f"operations-desk@{DEMO_DOMAIN}", Role.ADMINISTRATOR)
TECHNICIAN = StaffRole("Field technician", f"field-technician@{DEMO_DOMAIN}", Role.TECHNICIAN)
MANAGER = StaffRole("Asset manager", f"asset-manager@{DEMO_DOMAIN}", Role.VIEWER)
STAFF = (DESK, TECHNICIAN, MANAGER)
CLIENT = StaffRole("Plant owner", f"plant-owner@{DEMO_DOMAIN}", Role.CLIENT)


def add_staff(organization_id: UUID) -> None:
    """Add the members and tokens.

    Nobody has their passwords or the tokens' text. An account that exists is left alone.
    """
    for staff in STAFF:
        _add_account(organization_id, staff)
    with tenant(organization_id):
        for name, scope in TOKENS.items():
            if not Token.objects.filter(name=name).exists():
                operator = command_line_actor(organization_id)
                details = {"name": name, "scope": scope}
                with audited(operator, Permission.ADMINISTER, "createToken", details) as change:
                    change.is_of(issue_token(operator, name, TokenTerms(scope=scope))[0])


def add_client(portfolio: Portfolio) -> None:
    """Add a client, who sees that portfolio alone."""
    if member := _add_account(portfolio.organization_id, CLIENT):
        with tenant(portfolio.organization_id):
            Member.objects.filter(id=member.id).update(portfolios=[portfolio.id])


def _add_account(organization_id: UUID, staff: StaffRole) -> Member | None:
    if User.objects.filter(email__iexact=staff.email).exists():
        return None
    member = add_member(organization_id, staff.email, staff.role)
    member.user.name = staff.name
    member.user.save()
    return member


def add_routing() -> None:
    if Contact.objects.exists():
        return
    contacts = {
        staff: save_contact(
            Contact(),
            {"name": staff.name, "email": staff.email, "timezone": "Europe/Lisbon"}
            | (_QUIET_NIGHTS if staff is TECHNICIAN else {}),
        )
        for staff in STAFF
    }
    desk, technician, manager = (contacts[staff].id for staff in (DESK, TECHNICIAN, MANAGER))
    rules: list[dict[str, object]] = [
        {"name": "Warnings to the desk", "contacts": [desk]},
        {
            "name": "Critical alarms to the field, then to the manager",
            "least_severity": Severity.CRITICAL,
            "contacts": [technician, manager],
            "escalate_after_minutes": 30,
        },
        {
            "name": "Warranty matters",
            "kinds": [AlarmKind.DEGRADATION, AlarmKind.CURVE],
            "contacts": [manager],
        },
    ]
    for rule in rules:
        save_rule(RoutingRule(), rule | {"media": [Medium.EMAIL]})
    send_test(contacts[TECHNICIAN])


def add_report_schedule(portfolio: Portfolio, now: datetime) -> None:
    manager = Contact.objects.filter(email=MANAGER.email).first()
    if manager and not ReportSchedule.objects.exists():
        save_schedule(ReportSchedule(), {"portfolio": portfolio, "contacts": [manager.id]}, now)
