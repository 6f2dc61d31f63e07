"""A contract's response times, as they are read and as they are given."""

from datetime import date, time

import strawberry

from sunwarden.contracts.response import terms
from sunwarden.contracts.response.terms import ClockHours, Weekday
from sunwarden_api.graphql.core.fields import from_attributes
from sunwarden_kernels.glossary import AlarmKind


@strawberry.type
class FaultClass:
    """The faults that lose at least a share of the plant's power. Limits run from the alarm."""

    name: str
    """The class's name."""
    min_lost_share: float
    """The least share of the plant's power that its faults lose, from 0 to 1."""
    clock: ClockHours
    """The hours that count: all, those from sunrise to sunset, or the working hours."""
    acknowledgement_hours: float | None
    """The hours within which the alarm must be acknowledged."""
    arrival_hours: float | None
    """The hours within which someone must be on site."""
    repair_hours: float | None
    """The hours within which the fault must be mended."""
    damages_per_breach: float | None
    """What is owed for each limit that is missed, in the plant's currency."""
    damages_per_hour: float | None
    """What is owed for each hour of the clock past a limit, in the plant's currency."""


@strawberry.type
class ResponseTerms:
    """The response times that a contract guarantees."""

    classes: list[FaultClass]
    """The classes of fault, the gravest first."""
    kinds: list[AlarmKind]
    """The kinds of alarm that start a clock, if they are warnings or critical."""
    working_days: list[Weekday]
    """The days of the week that have working hours."""
    working_from: time
    """When the working hours begin, in the plant's time zone."""
    working_until: time
    """When the working hours end. If that is not after their start, it is on the next day."""
    holidays: list[date]
    """The days that have no working hours."""
    remote_fix_is_arrival: bool
    """Whether closing an alarm without a visit stops the clock for arrival."""
    warn_at: float
    """The share of a limit after which people are warned."""
    guaranteed_share: float
    """The share of a contract year's faults that must be answered in time."""
    damages_cap: float | None
    """The most that is owed for breaches, for each plant and contract year."""

    @classmethod
    def of(cls, spec: terms.ResponseSpec) -> "ResponseTerms":
        gravest_first = sorted(spec.classes, key=lambda each: -each.min_lost_share)
        classes = [from_attributes(FaultClass, each) for each in gravest_first]
        return from_attributes(cls, spec, classes=classes, holidays=sorted(set(spec.holidays)))


@strawberry.input
class FaultClassInput:
    """A class of fault. It needs at least one limit, and all limits run from the alarm."""

    name: str
    """The class's name."""
    min_lost_share: float
    """The least share of the plant's power that its faults lose, from 0 to 1."""
    clock: ClockHours = ClockHours.ALL_HOURS
    """The hours that count: all, those from sunrise to sunset, or the working hours."""
    acknowledgement_hours: float | None = None
    """The hours within which the alarm must be acknowledged."""
    arrival_hours: float | None = None
    """The hours within which someone must be on site."""
    repair_hours: float | None = None
    """The hours within which the fault must be mended."""
    damages_per_breach: float | None = None
    """What is owed for each limit that is missed, in the plant's currency."""
    damages_per_hour: float | None = None
    """What is owed for each hour of the clock past a limit, in the plant's currency."""


@strawberry.input
class SetResponseTermsInput:
    """A contract's response times. A field that is left out stays, and null gives its default."""

    contract: strawberry.ID
    """The contract's id."""
    classes: list[FaultClassInput] | None = strawberry.UNSET
    """All the classes of fault. A fault that loses less than the lowest has no clock."""
    kinds: list[AlarmKind] | None = strawberry.UNSET
    """The kinds of alarm that start a clock.

    The default is outages, underperformance, silence, logged hazards, batteries and trackers.
    """
    working_days: list[Weekday] | None = strawberry.UNSET
    """The days of the week that have working hours. The default is Monday to Friday."""
    working_from: time | None = strawberry.UNSET
    """When the working hours begin, in the plant's time zone. The default is 08:00."""
    working_until: time | None = strawberry.UNSET
    """When the working hours end. The default is 17:00."""
    holidays: list[date] | None = strawberry.UNSET
    """The days that have no working hours."""
    remote_fix_is_arrival: bool | None = strawberry.UNSET
    """Whether closing an alarm without a visit stops the clock for arrival. By default it does."""
    warn_at: float | None = strawberry.UNSET
    """The share of a limit after which people are warned. The default is 0.75."""
    guaranteed_share: float | None = strawberry.UNSET
    """The share of a contract year's faults that must be answered in time. The default is 1."""
    damages_cap: float | None = strawberry.UNSET
    """The most that is owed for breaches, for each plant and contract year."""
    applies_to_running: bool = False
    """Whether running clocks take the new terms. Otherwise each keeps those that it began with."""
