"""Acceptance tests: a period's performance ratio against the contracted one."""

from dataclasses import dataclass
from datetime import date

from django.db.models import F, Q

from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Plant
from sunwarden.assets.tariffs import Tariffs
from sunwarden.errors import InputError
from sunwarden.performance.figures import CREDITS, whole
from sunwarden.performance.models import AcceptanceKind, AcceptanceTest, PerformanceDay

# Of its daylight. Loggers sleep through dawn and dusk.
WHOLE_DAY = 0.9


@dataclass(frozen=True)
class Result:
    """An acceptance test's result.

    `has_passed` is None until the readings cover the period's last day, or go past it.
    """

    ratio: float
    has_passed: bool | None
    deviation_kwh: float
    deviation_money: float | None
    rated_days: int


def create_test(
    plant: Plant, kind: AcceptanceKind, first: date, last: date, ratio: float, corrected: bool
) -> AcceptanceTest:
    if last < first:
        raise InputError("The period must not end before it starts.", field="last_day")
    if not 0 < ratio <= 1.2:
        raise InputError(
            "Give the contracted ratio as a fraction, such as 0.8.", field="contracted_ratio"
        )
    return plant.acceptance_tests.create(
        kind=kind,
        first_day=first,
        last_day=last,
        contracted_ratio=ratio,
        corrects_temperature=corrected,
    )


def result_of(test: AcceptanceTest, layout: Layout) -> Result | None:
    """Work out a test's result. None while its period has no performance ratio."""
    figures = whole(layout, test.first_day, test.last_day)
    names = (
        ("warm_kwh", "warm_expected_kwh")
        if test.corrects_temperature
        else ("matched_kwh", "reference_kwh")
    )
    if (ratio := figures.credited_ratio(*names)) is None:
        return None
    days = layout.equipment[0].performance_days.filter(day__range=(test.first_day, test.last_day))
    deviations = {
        day: measured + (credit or 0) - test.contracted_ratio * promised
        for day, measured, promised, credit in days.values_list("day", *names, CREDITS[names[0]])
        if promised is not None
    }
    is_whole = Q(day=test.last_day, logged_hours__gte=WHOLE_DAY * F("daylight_hours"))
    is_over = PerformanceDay.objects.filter(
        is_whole | Q(day__gt=test.last_day), equipment=layout.equipment[0]
    ).exists()
    return Result(
        ratio,
        ratio >= test.contracted_ratio if is_over else None,
        sum(deviations.values()),
        Tariffs.of(layout.plant).value(deviations),
        len(deviations),
    )
