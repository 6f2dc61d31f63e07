"""Who hears of the demo's alarms, and gets its report. Their mail never leaves the home."""

from datetime import datetime, time

from sunwarden.assets.models import Portfolio
from sunwarden.demo.staff import DESK, MANAGER, POSTS, TECHNICIAN
from sunwarden.notifications.digests import send_test
from sunwarden.notifications.models import Contact, Medium, RoutingRule
from sunwarden.notifications.rules import save_contact, save_rule
from sunwarden.reports.models import ReportSchedule
from sunwarden.reports.schedules import save_schedule
from sunwarden_kernels.glossary import AlarmKind, Severity

_QUIET_NIGHTS = {"quiet_from": time(22), "quiet_until": time(7), "wakes_for_critical": True}


def add_routing() -> None:
    if Contact.objects.exists():
        return
    contacts = {
        post: save_contact(
            Contact(),
            {"name": post.name, "email": post.email, "timezone": "Europe/Lisbon"}
            | (_QUIET_NIGHTS if post is TECHNICIAN else {}),
        )
        for post in POSTS
    }
    desk, technician, manager = (contacts[post].id for post in (DESK, TECHNICIAN, MANAGER))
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
