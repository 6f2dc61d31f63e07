"""The alarms that people see."""

from django.db.models import QuerySet

from sunwarden.alarms.models import Alarm


def all_alarms() -> QuerySet[Alarm]:
    """The newest first."""
    alarms = Alarm.objects.select_related("plant", "equipment")
    return alarms.order_by("-started_at", "equipment__name", "kind", "id")


def standing_alarms() -> QuerySet[Alarm]:
    return all_alarms().filter(withdrawn=False)
