"""Finds the maintenance windows that explain an alarm or pause its escalation."""

from collections.abc import Collection
from datetime import datetime

from django.db.models import prefetch_related_objects

from sunwarden.alarms.models import Alarm
from sunwarden.assets.layout import layouts_of
from sunwarden.assets.models import MaintenanceWindow
from sunwarden.assets.periods import windows_over
from sunwarden_kernels.detection.episodes import Pattern


class Maintenance:
    """The windows over some alarms' equipment, loaded at once. None applies to an arc."""

    def __init__(self, alarms: Collection[Alarm]) -> None:
        plants = list({alarm.plant for alarm in alarms})
        prefetch_related_objects(plants, "maintenance_windows")
        layouts = layouts_of([plant for plant in plants if plant.maintenance_windows.all()])
        self._windows = {
            equipment: windows
            for layout in layouts.values()
            for equipment, windows in windows_over(layout).items()
        }

    def ends_at(self, alarm: Alarm, now: datetime) -> datetime | None:
        """When the work that is going on at the alarm's equipment ends, if any is."""
        return max((w.end for w in self._over(alarm) if w.start <= now < w.end), default=None)

    def explaining(self, alarm: Alarm) -> MaintenanceWindow | None:
        """Return the window for which an alarm was withdrawn, if there is one."""
        if not alarm.withdrawn:
            return None
        last = alarm.ended_at or alarm.each_period()[-1].detected_at
        during = (w for w in self._over(alarm) if w.start <= last and alarm.started_at < w.end)
        return min(during, key=lambda window: window.start, default=None)

    def _over(self, alarm: Alarm) -> list[MaintenanceWindow]:
        is_arc = alarm.evidence["pattern"] == Pattern.ARC
        return [] if is_arc else self._windows.get(alarm.equipment_id, [])
