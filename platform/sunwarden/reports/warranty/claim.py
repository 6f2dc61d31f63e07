"""Gathers what a warranty claim says: the unit, its period, and the evidence of that time."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import NamedTuple

from django.db.models import Max, Min, Q, QuerySet
from django.db.models.functions import Coalesce
from django.utils import timezone

from sunwarden.alarms.models import Alarm
from sunwarden.analysis.models import AnalysisStatus, DeviceDay, Episode
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Equipment
from sunwarden.curves.models import Curve
from sunwarden.economics.catalogue import Catalogue
from sunwarden.economics.costs import Costs
from sunwarden.errors import InputError
from sunwarden.events.models import DeviceEvent
from sunwarden.performance.models import Trend
from sunwarden.reports.periods import bounds_of
from sunwarden.reports.warranty.faults import (
    ClaimedFault,
    FaultFinder,
    only_tracker_of,
    own_episodes,
)
from sunwarden.reports.warranty.units import UnitInService, units_between
from sunwarden.work.models import WorkOrder
from sunwarden_kernels.glossary import AlarmKind
from sunwarden_kernels.glossary import EquipmentKind as Kind

DEFAULT_DAYS = 365
MAX_EVENTS, MAX_CURVES = 20_000, 200


class ClaimScope(NamedTuple):
    """The device and the days that a claim is asked for. A day that is None takes its default."""

    device: Equipment
    first: date | None = None
    last: date | None = None


@dataclass(frozen=True)
class WarrantyClaim:
    """A claim for one unit. Its days are those of the period on which that unit served."""

    device: Equipment
    service: UnitInService
    first: date
    last: date
    # The other units of the period that was asked for.
    others: list[UnitInService]
    read_until: datetime
    dc_kw: float
    module: str
    faults: list[ClaimedFault]
    energy_kwh: dict[date, float]
    # The latest of them, if there are too many.
    events: list[DeviceEvent]
    event_count: int
    curves: list[Curve]
    curve_count: int
    # Its own, or else that of the nearest equipment above it.
    trend: Trend | None
    orders: list[WorkOrder]
    catalogue: Catalogue

    @property
    def claimed_kwh(self) -> float:
        return _claimed_kwh(self.faults)

    @property
    def claimed_money(self) -> float | None:
        """The worth of the claimed energy, or None if any of it has no price."""
        amounts = [day.claimed_money for fault in self.faults for day in fault.days]
        return None if None in amounts else sum(filter(None, amounts))


def scope_of(subject: Equipment | Alarm | WorkOrder) -> ClaimScope:
    """Return the device and the days that a subject stands for. An order has its main alarm's."""
    if isinstance(subject, WorkOrder):
        link = subject.links.filter(alarm__withdrawn=False).order_by("id").first()
        subject = link.alarm if link else subject.equipment
    if isinstance(subject, Equipment):
        return ClaimScope(subject)
    device = subject.equipment
    if device.kind == Kind.MPPT and device.parent and device.parent.kind == Kind.INVERTER:
        device = device.parent
    if subject.kind == AlarmKind.TRACKER:
        device = only_tracker_of(device) or device
    days = _days_of(subject)
    return ClaimScope(device, min(days), max(days) if subject.ended_at else None)


def load_claim(scope: ClaimScope) -> WarrantyClaim:
    """Gather a claim. Of several units in the period, it is for the one that lost the most."""
    device, layout = scope.device, Layout(plant := scope.device.plant)
    line, parts = layout.line_of(device.id), layout.subtree(layout.rows[device.id])
    status = AnalysisStatus.objects.filter(plant=plant).first()
    read_until = (status and status.last_reading_at) or timezone.now()
    events, curves = _events(layout, parts), plant.curves.filter(equipment__in=parts)
    asked = _period(layout, scope, _days_with_data(layout, device, events, curves))
    if not (units := units_between(device, *asked)):
        message = f"{device.name} was installed on {device.installed_on}, after that period."
        raise InputError(message, field="last_day")
    finder = FaultFinder(layout, device, read_until)
    faults = {unit: finder.between(*unit.days_within(*asked)) for unit in units}
    service = max(
        reversed(units), key=lambda unit: _weight(faults[unit], *unit.days_within(*asked))
    )
    first, last = service.days_within(*asked)
    start, end = bounds_of(first, last, plant.zone)
    alarms = {fault.alarm for fault in faults[service] if fault.alarm}
    events = events.filter(time__gte=start, time__lt=end).select_related("equipment")
    # A curve that explains a fault may have been measured after the fault's end.
    until = bounds_of(first, service.replaced_on or plant.today(), plant.zone)[1]
    explaining = Q(explains__in=alarms, measured_at__lt=until)
    curves = curves.filter(Q(measured_at__lt=end) | explaining, measured_at__gte=start)
    trends = Trend.objects.filter(equipment__in=line).select_related("equipment")
    on_it = Q(equipment__in=parts, done_at__gte=start, done_at__lt=end)
    # A repair that did not hold is evidence too.
    orders = plant.work_orders.alias(done_at=Coalesce("completed_at", "previous_completed_at"))
    orders = orders.filter(on_it | Q(alarms__in=alarms), done_at__isnull=False)
    days = device.days.filter(day__range=(first, last), energy_kwh__isnull=False)
    return WarrantyClaim(
        device=device,
        service=service,
        first=first,
        last=last,
        others=[unit for unit in units if unit is not service],
        read_until=read_until,
        dc_kw=float(layout.on(first).dc_kw[layout.rows[device.id]]),
        module=next((item.module for item in line if item.module), ""),
        faults=faults[service],
        energy_kwh={row.day: row.energy_kwh or 0 for row in days.order_by("day")},
        events=list(events.order_by("-time")[:MAX_EVENTS])[::-1],
        event_count=events.count(),
        curves=list(curves.select_related("equipment").order_by("-measured_at")[:MAX_CURVES])[::-1],
        curve_count=curves.count(),
        trend=min(trends, key=lambda trend: line.index(trend.equipment), default=None),
        orders=list(orders.distinct().order_by("number")),
        catalogue=Costs.load().catalogue,
    )


def _days_of(alarm: Alarm) -> list[date]:
    """Return its first and last days, and those of its loss, which daily totals put wider."""
    starts = [period.started_at for period in alarm.each_period()]
    episodes = Episode.objects.filter(
        equipment=alarm.equipment_id, kind=alarm.kind, started_at__in=starts
    )
    days = [date.fromisoformat(day) for e in episodes for day, kwh in e.lost_kwh.items() if kwh]
    times = filter(None, (alarm.started_at, alarm.ended_at))
    return days + [moment.astimezone(alarm.plant.zone).date() for moment in times]


def _days_with_data(
    layout: Layout, device: Equipment, events: QuerySet[DeviceEvent], curves: QuerySet[Curve]
) -> list[date]:
    """Return the first and last days of its events, its curves, and the plant's readings."""
    times = [*events.aggregate(Min("time"), Max("time")).values()]
    times += curves.aggregate(Min("measured_at"), Max("measured_at")).values()
    judged = DeviceDay.objects.filter(equipment__in=layout.line_of(device.id))
    days = [*judged.aggregate(Min("day"), Max("day")).values()]
    days += [moment.astimezone(layout.plant.zone).date() for moment in times if moment]
    return [day for day in days if day]


def _period(layout: Layout, scope: ClaimScope, known: list[date]) -> tuple[date, date]:
    """By default it is the last year with data, and takes in a fault that began before."""
    plant, first = layout.plant, scope.first
    if first and first > plant.today():
        raise InputError("The first day is in the future.", field="first_day")
    last = scope.last or max(max(known, default=plant.today()), first or date.min)
    last = min(last, plant.today())
    if not first:
        earliest = min((day for day in known if day <= last), default=date.min)
        first = max(last - timedelta(DEFAULT_DAYS - 1), earliest)
        start = bounds_of(first, last, plant.zone)[0]
        if lasting := own_episodes(layout, scope.device).exclude(ended_at__lte=start).first():
            first = min(first, lasting.started_at.astimezone(plant.zone).date())
    if last < first:
        raise InputError("The last day cannot be before the first.", field="last_day")
    return first, last


def _events(layout: Layout, parts: list[Equipment]) -> QuerySet[DeviceEvent]:
    """A log that names no device is the plant's, and so that of a plant's only inverter."""
    inverters = [item for item in layout.equipment if item.kind == Kind.INVERTER]
    root = [layout.equipment[0]] if inverters == parts[:1] else []
    return layout.plant.events.filter(equipment__in=[*parts, *root])


def _claimed_kwh(faults: list[ClaimedFault]) -> float:
    return sum(fault.claimed_kwh for fault in faults)


def _weight(faults: list[ClaimedFault], first: date, last: date) -> tuple[float, int, timedelta]:
    return _claimed_kwh(faults), sum(fault.is_claimed for fault in faults), last - first
