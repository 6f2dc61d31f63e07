"""What a fault costs a day while it lasts."""

from datetime import date, timedelta

import numpy as np
from django.db.models import Avg

from sunwarden.alarms.evidence import Evidence
from sunwarden.alarms.models import Alarm
from sunwarden.alarms.severity import share_of_plant
from sunwarden.analysis.models import DeviceDay
from sunwarden.assets.layout import Layout
from sunwarden.assets.tariffs import Tariffs
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import HOUR
from sunwarden_kernels.series import day_bounds
from sunwarden_kernels.sun import sky

RECENT = timedelta(days=14)
# Of a clear day at the nameplate, for a plant that has not yet shown a whole day.
USUAL_DAY = 0.6


def daily_cost(alarm: Alarm, layout: Layout) -> tuple[float | None, float | None]:
    """In kWh and money: its own last week, or until it has whole days, its share of a usual day."""
    evidence, period = Evidence(**alarm.evidence), alarm.each_period()[-1]
    if evidence.share is None:
        return None, None
    day = period.started_at.date()
    days = DeviceDay.objects.filter(equipment=layout.equipment[PLANT], day__gt=day + timedelta(1))
    kwh = evidence.lost_kwh_a_day
    if not days.exists() and (usual := _usual_kwh(layout, layout.rows[alarm.equipment_id], day)):
        kwh = (1 - evidence.share) * usual
    latest = days.order_by("-day").values_list("day", flat=True).first() or day
    tariff = Tariffs(alarm.plant).on(latest)
    return kwh, None if kwh is None or tariff is None else kwh * tariff


def _usual_kwh(layout: Layout, row: int, day: date) -> float | None:
    devices = layout.on(day)
    before = DeviceDay.objects.filter(
        day__range=(day - RECENT, day - timedelta(1)), energy_kwh__gt=0
    )
    for above in devices.line_of(row):
        whole = before.filter(equipment=layout.equipment[above], completeness__gt=0.8)
        if kwh := whole.aggregate(kwh=Avg("energy_kwh"))["kwh"]:
            return float(kwh * share_of_plant(devices, row) / share_of_plant(devices, above))
    size = (
        devices.dc_kw[row]
        if devices.dc_kw[row] > 0
        else devices.dc_kw[PLANT] * share_of_plant(devices, row)
    )
    hours = sky(layout.site(day), np.arange(*day_bounds(day, layout.plant.zone), HOUR)).clear.sum()
    return float(USUAL_DAY * size * hours) if size > 0 else None
