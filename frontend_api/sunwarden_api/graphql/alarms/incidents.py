"""Incidents, with their filter and their orders."""

from datetime import datetime

import strawberry
from django.db.models import Case, Exists, OuterRef, Q, QuerySet, When
from django.utils import timezone

from sunwarden.alarms import models
from sunwarden.alarms.queries import valid_incidents
from sunwarden.assets import models as assets
from sunwarden_api.graphql.alarms.filters import AlarmFilter, AlarmOrder, alarms_where, sort_key
from sunwarden_api.graphql.alarms.types import Alarm, daily_costs
from sunwarden_api.graphql.core.fields import field
from sunwarden_api.graphql.core.filters import apply_filter
from sunwarden_api.graphql.core.lazy_types import Plant
from sunwarden_api.graphql.core.model_types import column, foreign_key, local_time
from sunwarden_api.graphql.core.relay import After, Connection, First
from sunwarden_api.graphql.core.scalars import number
from sunwarden_api.graphql.response.clocks import ResponseClockFields
from sunwarden_api.graphql.work.fields import RepairOrderFields
from sunwarden_kernels.glossary import AlarmKind, Severity

_BY_ENERGY = (Case(When(ended_at=None, then=0), default=1).asc(), "-ranking_kwh")


@strawberry.type
class Incident(RepairOrderFields, ResponseClockFields):
    """The alarms of one plant that have one cause. Times are in the plant's time zone."""

    row: strawberry.Private[models.Incident]
    plant: Plant = foreign_key()
    """The plant that has the faults."""
    main_alarm: Alarm = foreign_key()
    """The worst of the open alarms, or of all alarms once the incident has ended."""
    severity: Severity = column()
    """How serious the incident is: by what it is losing while open, and then by what it cost."""
    summary: str = column()
    """The incident in a few sentences. The wording may change between releases."""
    equipment_label: str = column()
    """The name of the equipment at fault, or a count such as "6 inverters"."""
    alarm_count: int = column()
    """The number of alarms. Zero if all were withdrawn, or the incident was merged.

    Lists leave such an incident out.
    """
    occurrences: int = column()
    """The sum of the alarms' occurrences."""
    merged_into: "Incident | None" = foreign_key()
    """The older incident that took over this one's alarms."""
    started_at: datetime = local_time()
    """When the first alarm's fault began."""
    ended_at: datetime | None = local_time()
    """When the last alarm ended. Null while any is open."""
    acknowledged_at: datetime | None = local_time()
    """When the incident, or the last of its open alarms, was acknowledged.

    That holds for alarms that join later, unless they raise the severity.
    """
    closed_at: datetime | None = local_time()
    """When the last alarm was closed. Null unless all of them are."""
    lost_kwh: float | None = column()
    """The energy that all the alarms have lost so far, in kWh."""
    lost_money: float | None = column()
    """The value of the lost energy at the prices of its time, in the plant's currency."""

    @field()
    def lost_kwh_per_day(self) -> float | None:
        """The energy that the open alarms lose on a typical day of this month, in kWh."""
        return number(self.batch(daily_costs).of_part(self.row.plant_id, self.row.lost_share)[0])

    @field()
    def lost_money_per_day(self) -> float | None:
        """The value of `lostKwhPerDay` at present prices, in the plant's currency."""
        return number(self.batch(daily_costs).of_part(self.row.plant_id, self.row.lost_share)[1])

    @field()
    def alarms(
        self,
        first: First = None,
        after: After = None,
        filter: AlarmFilter | None = None,
        order_by: AlarmOrder = AlarmOrder.NEWEST,
    ) -> Connection[Alarm]:
        """The incident's alarms."""
        return self.page("incident", first, after, alarms_where, filter, order_by)


@strawberry.input
class IncidentFilter:
    """Conditions on incidents. An incident must meet all that are given."""

    portfolios: list[strawberry.ID] | None = None
    """Only incidents of these portfolios."""
    plants: list[strawberry.ID] | None = None
    """Only incidents of these plants."""
    kinds: list[AlarmKind] | None = None
    """Only incidents with an alarm of one of these kinds."""
    severities: list[Severity] | None = None
    """Only incidents of these severities."""
    is_open: bool | None = None
    """True for ongoing incidents only, false for ended ones only."""
    is_acknowledged: bool | None = None
    """True for acknowledged incidents only, false for unacknowledged ones only."""
    is_snoozed: bool | None = None
    """True for open incidents whose open alarms are all snoozed now, false for all others."""


def incidents_where(filter: IncidentFilter | None, order: AlarmOrder) -> QuerySet[models.Incident]:
    filter = filter or IncidentFilter()
    incidents = apply_filter(
        valid_incidents(),
        filter,
        {
            "plants": ("plant__in", assets.Plant),
            "portfolios": ("plant__portfolio__in", assets.Portfolio),
            "severities": "severity__in",
            "is_open": "ended_at__isnull",
        },
    )
    alarms = models.Alarm.objects.filter(incident=OuterRef("id"), withdrawn=False)
    if filter.kinds is not None:
        incidents = incidents.filter(Exists(alarms.filter(kind__in=filter.kinds)))
    if filter.is_acknowledged is not None:
        incidents = incidents.exclude(acknowledged_at__isnull=filter.is_acknowledged)
    if filter.is_snoozed is not None:
        asleep, is_open = Q(snoozed_until__gt=timezone.now()), Q(ended_at=None)
        # Few incidents have a snoozed alarm, and the others need no look at their alarms.
        having = models.Alarm.objects.filter(asleep).values("incident")
        snoozed = is_open & Q(id__in=having) & ~Exists(alarms.filter(is_open).exclude(asleep))
        incidents = incidents.filter(snoozed if filter.is_snoozed else ~snoozed)
    by_energy = _BY_ENERGY if order is AlarmOrder.MOST_SEVERE else ()
    return incidents.order_by(sort_key(order), *by_energy, *incidents.query.order_by)
