"""Judges each stage of a response against its limit. It needs no database."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum
from math import inf

from sunwarden.contracts.response.terms import ClockHours, FaultClass, ResponseSpec, ResponseStage
from sunwarden.contracts.response.timetable import HORIZON, Timetable
from sunwarden_kernels.sun import Site


class ClockEnding(StrEnum):
    """How the fault of a response clock came to an end."""

    CLEARED = "cleared"
    CLOSED = "closed"
    WITHDRAWN = "withdrawn"


class ResponseState(StrEnum):
    """How a response, or one stage of it, stands against its limits."""

    OVERDUE = "overdue"
    RUNNING = "running"
    PAUSED = "paused"
    BREACHED = "breached"
    MET = "met"
    NOT_NEEDED = "not_needed"


GOING_ON = (ResponseState.OVERDUE, ResponseState.RUNNING, ResponseState.PAUSED)
LATE = (ResponseState.OVERDUE, ResponseState.BREACHED)


@dataclass(frozen=True)
class Course:
    """What has happened to a fault since its alarm was raised."""

    # Each time that it lost more of the plant's power than before, with that share.
    losses: Sequence[tuple[datetime, float]]
    acknowledged_at: datetime | None = None
    arrived_at: datetime | None = None
    ended_at: datetime | None = None
    ending: ClockEnding | None = None
    pauses: Sequence[tuple[datetime, datetime | None]] = ()


@dataclass(frozen=True)
class StageResult:
    """One stage against the limit that runs out first. Hours are those of that limit's clock."""

    stage: ResponseStage
    state: ResponseState
    fault_class: str
    clock: ClockHours
    limit_hours: float
    # When the fault reached that class.
    started_at: datetime
    # Both are None if a pause that goes on comes first.
    warn_at: datetime | None
    due_at: datetime | None
    is_due_soon: bool
    stopped_at: datetime | None
    hours: float
    damages: float | None

    @property
    def hours_late(self) -> float:
        return max(self.hours - self.limit_hours, 0)

    @property
    def hours_left(self) -> float | None:
        return max(self.limit_hours - self.hours, 0) if self.state in GOING_ON else None


def judge(course: Course, terms: ResponseSpec, site: Site, now: datetime) -> list[StageResult]:
    """Return the stages that have a limit, in their order."""
    results = (_judge(stage, course, terms, site, now) for stage in ResponseStage)
    return [result for result in results if result]


def state_of(stages: Sequence[StageResult]) -> ResponseState:
    """Return the state of a whole response: that of its stage which needs attention most."""
    states = {stage.state for stage in stages}
    return next((each for each in ResponseState if each in states), ResponseState.NOT_NEEDED)


def _judge(
    stage: ResponseStage, course: Course, terms: ResponseSpec, site: Site, now: datetime
) -> StageResult | None:
    stopped_at, was_done = _stop_of(stage, course, terms)
    if not (binding := _first_to_run_out(stage, course, terms, site, stopped_at)):
        return None
    start, fault_class, limit = binding
    timetable = Timetable(fault_class.clock, terms, site, course.pauses)
    due_at, until = timetable.after(start, limit), stopped_at or now
    is_late = bool(due_at and until > due_at) and course.ending is not ClockEnding.WITHDRAWN
    if is_late:
        state = ResponseState.BREACHED if stopped_at else ResponseState.OVERDUE
    elif stopped_at:
        state = ResponseState.MET if was_done else ResponseState.NOT_NEEDED
    else:
        is_paused = any(a <= now and (not b or now < b) for a, b in course.pauses)
        state = ResponseState.PAUSED if is_paused else ResponseState.RUNNING
    hours = timetable.hours_between(start, until)
    return StageResult(
        stage=stage,
        state=state,
        fault_class=fault_class.name,
        clock=fault_class.clock,
        limit_hours=limit,
        started_at=start,
        warn_at=timetable.after(start, terms.warn_at * limit),
        due_at=due_at,
        is_due_soon=state is ResponseState.RUNNING and hours >= terms.warn_at * limit,
        stopped_at=stopped_at,
        hours=hours,
        damages=_damages(fault_class, hours - limit) if is_late else None,
    )


def _stop_of(
    stage: ResponseStage, course: Course, terms: ResponseSpec
) -> tuple[datetime | None, bool]:
    """Return when a stage stopped, and whether someone's action stopped it."""
    if course.ending is ClockEnding.WITHDRAWN:
        return course.ended_at, False
    is_closed = course.ending is ClockEnding.CLOSED
    if stage is ResponseStage.REPAIR:
        return course.ended_at, is_closed or course.arrived_at is not None
    if stage is ResponseStage.ARRIVAL and is_closed and not terms.remote_fix_is_arrival:
        return course.arrived_at, True
    # Whoever has arrived has taken note, too.
    acknowledged_at = course.acknowledged_at if stage is ResponseStage.ACKNOWLEDGEMENT else None
    done = [time for time in (acknowledged_at, course.arrived_at) if time]
    stopped_at = min(filter(None, (*done, course.ended_at)), default=None)
    return stopped_at, is_closed or stopped_at in done


def _first_to_run_out(
    stage: ResponseStage,
    course: Course,
    terms: ResponseSpec,
    site: Site,
    stopped_at: datetime | None,
) -> tuple[datetime, FaultClass, float] | None:
    """Return the start, class and hours of the stage's limit that ends first.

    A graver class's limit runs from when the fault reached that class, so it takes no time away
    afterwards, and the earlier class's limit goes on running beside it.
    """
    reached: dict[FaultClass, datetime] = {}
    for time, share in course.losses:
        is_first = time == course.losses[0][0]
        if (each := terms.class_of(share)) and (is_first or not stopped_at or time <= stopped_at):
            reached.setdefault(each, time)
    limits = [(at, each, hours) for each, at in reached.items() if (hours := each.limit_of(stage))]

    def deadline(limit: tuple[datetime, FaultClass, float]) -> tuple[float, float]:
        """While a pause hides the deadlines, the limit with the fewest hours left is first."""
        start, each, hours = limit
        timetable = Timetable(each.clock, terms, site, course.pauses)
        if due_at := timetable.after(start, hours):
            return due_at.timestamp(), 0
        return inf, hours - timetable.hours_between(start, start + timedelta(seconds=HORIZON))

    return min(limits, key=deadline, default=None)


def _damages(fault_class: FaultClass, hours_late: float) -> float | None:
    fixed, hourly = fault_class.damages_per_breach, fault_class.damages_per_hour
    if fixed is None and hourly is None:
        return None
    return round((fixed or 0) + (hourly or 0) * max(hours_late, 0), 2)
