"""A plant's rules and status codes."""

from datetime import date
from uuid import UUID

import strawberry
from django.db.models import Max, Min, prefetch_related_objects

from sunwarden.analysis.models import StatusDay
from sunwarden.assets import models
from sunwarden.assets.status_codes import status_table
from sunwarden.assets.status_tables import ReadyTable
from sunwarden.readings.models import Channel
from sunwarden.sources.columns.status_words import WORD_CODES
from sunwarden_api.graphql.core.fields import field
from sunwarden_api.graphql.core.lazy_types import Equipment, Plant
from sunwarden_api.graphql.core.model_types import ModelType, column, foreign_key, group_by
from sunwarden_api.graphql.core.relay import Node
from sunwarden_kernels.glossary import EquipmentKind, Quantity, Severity, StatusMeaning


@strawberry.type
class AlarmRule(Node):
    """A rule that raises an alarm when a channel stays above or below a value."""

    row: strawberry.Private[models.AlarmRule]
    plant: Plant = foreign_key()
    """The plant that the rule belongs to."""
    name: str = column()
    """The rule's name, unique in the plant."""
    channel: str = column()
    """What it watches: a quantity such as `frequency`, or a named channel as `other:Fan speed`."""
    above: float | None = column()
    """The value above which a reading breaches the rule, in the channel's unit."""
    below: float | None = column()
    """The value below which a reading breaches the rule, in the channel's unit."""
    minutes: int = column()
    """For how long readings must breach the rule. With 0, one reading is enough."""
    daylight_only: bool = column()
    """True if the night's readings do not count."""
    equipment: Equipment | None = foreign_key()
    """The one piece of equipment that it watches, if it is for one."""
    kind: EquipmentKind | None = column(blank_as_null=True)
    """The kind of equipment that it watches, if it is for all of a kind."""
    severity: Severity = column()
    """The severity of its alarms."""

    @field()
    def unit(self) -> str:
        """The unit of `above` and `below`."""
        units = (channel.unit for channel in self.load(_watched_channels))
        return next(units, Quantity(self.row.channel).unit)

    @field()
    def equipment_count(self) -> int:
        """How many pieces of equipment it watches: those in its scope that log its channel."""
        return len(self.load(_watched_channels))


@strawberry.type
class LoggedChannel:
    """A quantity or a named channel that some of a plant's equipment logs."""

    channel: str
    """The channel as a rule names it."""
    unit: str
    """The unit of its values."""


@strawberry.type
class StatusCode:
    """A status code that is in a plant's table, or that its devices have reported."""

    code: str
    """The code as a decimal number. It is text, since codes may not fit an `Int`."""
    text: str | None
    """What the code says."""
    meaning: StatusMeaning | None
    """What the code means. Null if no table explains it."""
    is_own: bool
    """True for an entry of the plant's own, which overrules the ready tables."""
    first_seen_on: date | None
    """The first day on which a device reported it. Null if none has."""
    last_seen_on: date | None
    """The last day on which a device reported it."""


@strawberry.type
class RuleFields(ModelType):
    """A plant's fields for its rules and its status codes."""

    status_tables: list[ReadyTable] = column()
    """The ready tables of status codes that apply. Where two have a code, the first counts."""

    @field()
    def status_codes(self) -> list[StatusCode]:
        """The codes that its tables have, and those that were seen, in numerical order."""
        table, seen = status_table(self.row), self.load(_seen_codes)
        own = set(map(int, self.row.status_codes))
        return [
            StatusCode(
                code=str(code),
                text=table[code].text if code in table else None,
                meaning=table[code].meaning if code in table else None,
                is_own=code in own,
                first_seen_on=seen[code][0] if code in seen else None,
                last_seen_on=seen[code][1] if code in seen else None,
            )
            for code in sorted({*(table.keys() - WORD_CODES.keys()), *own, *seen})
        ]

    @field()
    def alarm_rules(self) -> list[AlarmRule]:
        """The plant's own rules, by name."""
        return self.many(_rules)

    @field()
    def logged_channels(self) -> list[LoggedChannel]:
        """The quantities and named channels that a rule could watch."""
        return self.load(_logged_channels)


def _rules(plants: list[models.Plant]) -> dict[UUID, list[models.AlarmRule]]:
    return group_by(models.AlarmRule.objects.filter(plant__in=plants).order_by("name"), "plant_id")


def _watched_channels(rules: list[models.AlarmRule]) -> dict[UUID, list[Channel]]:
    prefetch_related_objects(rules, "plant__channels__equipment")
    return {
        rule.id: [channel for channel in rule.plant.channels.all() if channel.is_watched_by(rule)]
        for rule in rules
    }


def _logged_channels(plants: list[models.Plant]) -> dict[UUID, list[LoggedChannel]]:
    logged: dict[UUID, list[LoggedChannel]] = {plant.id: [] for plant in plants}
    for each in Channel.objects.filter(plant__in=plants).distinct("plant_id", "quantity"):
        logged[each.plant_id].append(LoggedChannel(channel=each.quantity, unit=each.unit))
    return logged


def _seen_codes(plants: list[models.Plant]) -> dict[UUID, dict[int, tuple[date, date]]]:
    seen: dict[UUID, dict[int, tuple[date, date]]] = {plant.id: {} for plant in plants}
    days = StatusDay.objects.filter(plant__in=plants).values_list("plant", "code")
    for plant, code, first, last in days.annotate(first=Min("day"), last=Max("day")):
        seen[plant][code] = first, last
    return seen
