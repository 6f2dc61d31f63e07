"""A rate that is significantly worse than the warranty is an episode, and so an alarm."""

from datetime import datetime, time, timedelta

from django.utils import timezone

from sunwarden.alarms.event_log import MAX_NEWS_AGE
from sunwarden.analysis.models import Episode
from sunwarden.assets.models import Plant
from sunwarden.performance.findings import Findings
from sunwarden.performance.models import PerformanceStatus, Trend
from sunwarden_kernels.detection.episodes import Pattern
from sunwarden_kernels.glossary import AlarmKind


def save_breaches(plant: Plant) -> bool:
    """Store an episode for each breach of the warranty, and tell whether there is or was any.

    The plant's own breach stands for its inverters'.
    """
    of_its_equipment = Trend.objects.filter(equipment__plant=plant)
    trends = of_its_equipment.select_related("equipment").defer("rates", "losses")
    allowed = plant.settings.warranty_rate
    breaches = [trend for trend in trends if Findings(**trend.findings).breaches(allowed)]
    of_plant = [trend for trend in breaches if trend.equipment.parent_id is None]
    # One inverter that ages fast drags the plant's rate along, and is the one to name.
    is_shared = len(breaches) - 1 > (len(trends) - 1) / 2 or len(breaches) == 1
    breaches = of_plant if of_plant and is_shared else [t for t in breaches if t not in of_plant]
    stored = plant.episodes.filter(kind=AlarmKind.DEGRADATION)
    first_seen = dict(stored.values_list("equipment_id", "detected_at"))
    stored.delete()
    # What only an upgrade brings to light was there before, and is dated so that it is history.
    upgrading = PerformanceStatus.objects.filter(plant=plant, is_upgrading=True)
    was_upgrading = upgrading.update(is_upgrading=False)
    history = timezone.now() - MAX_NEWS_AGE - timedelta(hours=1)
    for trend in breaches:
        start, end = (
            datetime.combine(day, time(), plant.zone) for day in (trend.first_day, trend.last_day)
        )
        end += timedelta(days=1, seconds=-1)
        seen = min(end, history) if was_upgrading else end
        Episode.objects.create(
            plant=plant,
            equipment=trend.equipment,
            kind=AlarmKind.DEGRADATION,
            pattern=Pattern.AGEING,
            started_at=start,
            detected_at=min(first_seen.get(trend.equipment_id, seen), end),
            lost_kwh={},
            share=1,
            daily_data=True,
            details=trend.findings["year_on_year"] | {"warranty": allowed},
        )
    return bool(breaches or first_seen)
