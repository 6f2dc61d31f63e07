"""The routes that messages lead back to. A signature stands in for a token."""

from datetime import timedelta

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_http_methods, require_POST

from sunwarden.alarms import actions
from sunwarden.alarms.models import Alarm, Incident
from sunwarden.alarms.queries import valid_incidents
from sunwarden.notifications.alarm_summaries import summaries_of
from sunwarden.notifications.links import link_to, read_link
from sunwarden.notifications.models import Delivery, Reason
from sunwarden.notifications.transports import twilio
from sunwarden.tenants.access import Actor, Permission
from sunwarden.tenants.audit import audited
from sunwarden.tenants.models import Role
from sunwarden.tenants.scope import tenant
from sunwarden.utils.ids import public_id
from sunwarden_api.console.policy import with_inline_styles

LINK_LIFE = timedelta(days=30)


@csrf_exempt
@never_cache
@with_inline_styles
@require_http_methods(["GET", "HEAD", "POST"])
def acknowledge(request: HttpRequest, token: str) -> HttpResponse:
    """Acknowledge a message's incidents, only on POST, because mail scanners open every link."""
    if ids := read_link("a", token):
        with tenant(ids[0]):
            unexpired = Delivery.objects.filter(
                id=ids[1], created_at__gt=timezone.now() - LINK_LIFE
            )
            if (delivery := unexpired.first()) and (alarms := _alarms_of(delivery)):
                return _page(request, delivery, alarms)
    note = f"Links are good for {LINK_LIFE.days} days, and only if they are copied whole."
    context = {"title": "This link does not work", "note": note}
    return render(request, "notifications/acknowledge.html", context, status=404)


def _alarms_of(delivery: Delivery) -> list[Alarm]:
    """Return a message's alarms, or none if its address is no longer a recipient."""
    alarms = list(Alarm.objects.filter(notices__delivery=delivery).distinct())
    addresses = [delivery.contact.email, delivery.contact.phone] if delivery.contact else []
    return alarms if alarms and delivery.address in (*addresses, *alarms[0].plant.notify) else []


def _page(request: HttpRequest, delivery: Delivery, alarms: list[Alarm]) -> HttpResponse:
    def waiting() -> list[Incident]:
        own = valid_incidents().filter(id__in={alarm.incident_id for alarm in alarms})
        return list(own.filter(ended_at=None, acknowledged_at=None))

    note = ""
    if request.method == "POST":
        author = delivery.contact.name if delivery.contact else delivery.address
        note = "Acknowledged. It will not be escalated." if waiting() else ""
        actor = Actor(delivery.organization_id, Role.OPERATOR, author)
        for incident in waiting():
            subject = incident if incident.alarm_count > 1 else incident.main_alarm or incident
            action = f"acknowledge{type(subject).__name__}"
            with audited(actor, Permission.OPERATE, action) as change:
                change.is_of(subject)
                actions.acknowledge_incident(incident, author)
    count = sum(incident.alarm_count for incident in waiting())
    lines = summaries_of(dict.fromkeys(alarms, Reason.OPENED))
    shown = alarms[0].plant if lines[1:] else lines[0].alarm
    context = {
        "title": alarms[0].plant.name,
        "lines": lines,
        "waiting": count and ("this alarm" if count == 1 else f"these {count} alarms"),
        "note": note,
        "console": reverse("plant" if lines[1:] else "alarm", args=[public_id(shown)]),
    }
    return render(request, "notifications/acknowledge.html", context)


@csrf_exempt
@require_POST
def sms_status(request: HttpRequest, token: str) -> HttpResponse:
    ids = read_link(twilio.CALLBACK_ROUTE, token)
    form = [(name, value) for name, values in request.POST.lists() for value in values]
    signature = request.headers.get("X-Twilio-Signature", "")
    # The URL as Twilio was given it, whatever a proxy has made of it since.
    if not ids or not twilio.is_signed(link_to(twilio.CALLBACK_ROUTE, *ids), form, signature):
        return HttpResponse(status=403)
    with tenant(ids[0]):
        if delivery := Delivery.objects.filter(id=ids[1]).select_for_update().first():
            fields = (request.POST.get(name, "") for name in ("MessageStatus", "ErrorCode"))
            twilio.note_status(delivery, *fields)
    return HttpResponse(status=204)
