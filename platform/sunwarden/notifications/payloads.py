"""Writes the JSON that webhooks get."""

import json
from datetime import datetime

from sunwarden.alarms.event_log import cursor_of
from sunwarden.alarms.models import AlarmEvent
from sunwarden.notifications.outbox import MessageContent
from sunwarden.utils.ids import public_id


def render_event(event: AlarmEvent) -> MessageContent:
    alarm, plant = event.alarm, event.alarm.plant
    moments = ("started_at", "detected_at", "ended_at")
    data = {
        "cursor": cursor_of(event.position),
        "author": event.author or None,
        "text": event.text or None,
        "plant": {"id": public_id(plant), "name": plant.name, "currency": plant.currency or None},
        "alarm": {
            "id": public_id(alarm),
            "incident": public_id(alarm.incident),
            "equipment": alarm.equipment.name,
            "kind": alarm.kind,
            "severity": event.severity,
            **{name: alarm.local(getattr(alarm, name)) for name in moments},
            "lost_kwh": alarm.lost_kwh,
            "lost_money": alarm.lost_money,
            "occurrences": alarm.occurrences,
            "summary": event.summary,
        },
    }
    return render_envelope(f"alarm.{event.change}", event.created_at, data)


def render_envelope(kind: str, time: datetime, data: object) -> MessageContent:
    envelope = {"type": kind, "timestamp": time, "data": data}
    return MessageContent(json.dumps(envelope, default=datetime.isoformat), subject=kind)
