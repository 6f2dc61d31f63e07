"""The alarms that people see."""

from django.db.models import QuerySet

from sunwarden.alarms.models import Alarm


def standing_alarms() -> QuerySet[Alarm]:
    """All but the withdrawn, the newest first."""
    alarms = Alarm.objects.filter(withdrawn=False).select_related("plant", "equipment")
    return alarms.order_by("-started_at", "equipment__name", "kind", "id")
