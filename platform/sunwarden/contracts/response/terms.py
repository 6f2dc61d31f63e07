"""A contract's response times. Each clock stores a copy, so a new field needs a default."""

from datetime import date, time
from enum import StrEnum
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from sunwarden.assets.values import Name, Number, Spec
from sunwarden_kernels.glossary import AlarmKind

MAX_CLASSES, MAX_HOLIDAYS, MAX_LIMIT_HOURS = 10, 1000, 2000
# The alarms that call for a response, unless the contract names others.
USUAL_KINDS = (
    AlarmKind.OUTAGE,
    AlarmKind.UNDERPERFORMANCE,
    AlarmKind.NO_DATA,
    AlarmKind.DEVICE_EVENT,
    AlarmKind.BATTERY,
    AlarmKind.TRACKER,
)
# What the console suggests that the classes be called, the gravest first.
USUAL_NAMES = ("Whole plant off", "Major loss", "Minor loss")


class ClockHours(StrEnum):
    """The hours in which a response clock runs."""

    ALL_HOURS = "all_hours"
    DAYLIGHT = "daylight"
    WORKING_HOURS = "working_hours"


class ResponseStage(StrEnum):
    """A step of the response to a fault. Each is timed from when the alarm was raised."""

    ACKNOWLEDGEMENT = "acknowledgement"
    ARRIVAL = "arrival"
    REPAIR = "repair"


class Weekday(StrEnum):
    """A day of the week."""

    MONDAY = "monday"
    TUESDAY = "tuesday"
    WEDNESDAY = "wednesday"
    THURSDAY = "thursday"
    FRIDAY = "friday"
    SATURDAY = "saturday"
    SUNDAY = "sunday"


def _without_offset(value: time) -> time:
    if value.tzinfo:
        raise ValueError("it is a time on the plant's own clock, and takes no offset")
    return value


_Limit = Annotated[Number, Field(gt=0, le=MAX_LIMIT_HOURS)]
_Share = Annotated[Number, Field(ge=0, le=1)]
_Amount = Annotated[Number, Field(ge=0, le=1e12)]
_LocalTime = Annotated[time, AfterValidator(_without_offset)]


class FaultClass(Spec):
    """The faults that lose at least a share of the plant's power, with their limits in hours."""

    name: Name
    min_lost_share: _Share
    clock: ClockHours = ClockHours.ALL_HOURS
    acknowledgement_hours: _Limit | None = None
    arrival_hours: _Limit | None = None
    repair_hours: _Limit | None = None
    damages_per_breach: _Amount | None = None
    damages_per_hour: _Amount | None = None

    def limit_of(self, stage: ResponseStage) -> float | None:
        limit: float | None = getattr(self, f"{stage}_hours")
        return limit

    @model_validator(mode="after")
    def _has_limits_in_order(self) -> Self:
        if not (limits := [limit for limit in map(self.limit_of, ResponseStage) if limit]):
            raise ValueError("it needs a limit for acknowledgement, arrival or repair")
        if limits != sorted(limits):
            raise ValueError(
                "its limits all run from the alarm, so a later step cannot have a shorter one"
            )
        return self


class ResponseSpec(Spec):
    """The classes of fault, the working hours, and what is owed for breaches."""

    classes: Annotated[tuple[FaultClass, ...], Field(min_length=1, max_length=MAX_CLASSES)]
    kinds: Annotated[tuple[AlarmKind, ...], Field(min_length=1)] = USUAL_KINDS
    working_days: Annotated[tuple[Weekday, ...], Field(min_length=1)] = tuple(Weekday)[:5]
    # A shift that ends no later than it begins ends on the next day.
    working_from: _LocalTime = time(8)
    working_until: _LocalTime = time(17)
    holidays: Annotated[tuple[date, ...], Field(max_length=MAX_HOLIDAYS)] = ()
    remote_fix_is_arrival: bool = True
    # People are warned once this share of a limit has gone.
    warn_at: Annotated[Number, Field(gt=0, lt=1)] = 0.75
    # The share of a contract year's faults that must be answered in time.
    guaranteed_share: Annotated[Number, Field(gt=0, le=1)] = 1
    # For each plant and contract year.
    damages_cap: _Amount | None = None

    @model_validator(mode="after")
    def _has_distinct_classes(self) -> Self:
        if len({each.name.casefold() for each in self.classes}) < len(self.classes):
            raise ValueError("two classes have the same name")
        if len({each.min_lost_share for each in self.classes}) < len(self.classes):
            raise ValueError("two classes begin at the same share of lost power")
        return self

    @property
    def has_damages(self) -> bool:
        return any(each.damages_per_breach or each.damages_per_hour for each in self.classes)

    def class_of(self, lost_share: float) -> FaultClass | None:
        """Return the gravest class that a loss reaches, if it reaches any."""
        reached = (each for each in self.classes if each.min_lost_share <= lost_share)
        return max(reached, key=lambda each: each.min_lost_share, default=None)
