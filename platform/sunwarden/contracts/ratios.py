"""The sums of the performance ratio that a contract guarantees."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from typing import NamedTuple
from uuid import UUID

from sunwarden.assets.contract_specs import Terms
from sunwarden.assets.layout import roots_of
from sunwarden.assets.models import Plant
from sunwarden.contracts.coverage import ONE_DAY, Days
from sunwarden.performance.figures import Figures
from sunwarden.performance.period_sums import PeriodSums, Resolution, period_sums_of


class RatioSums(NamedTuple):
    """A ratio's numerator and denominator, and whether it is at the year's mean temperature."""

    rated_kwh: float
    reference_kwh: float
    is_corrected: bool


def ratio_sums(
    periods: Mapping[Plant, list[Days]], terms: Terms
) -> dict[tuple[UUID, date], RatioSums]:
    """Return the sums by plant and by a period's first day. Each period is within one month."""
    roots = roots_of(list(periods))
    by_span, sums = defaultdict(list), {}
    for plant, months in periods.items():
        roots[plant.id].plant, spans = plant, [months[0]]
        for first, last in months[1:]:
            follows = first == spans[-1][1] + ONE_DAY
            spans[-1:] = [(spans[-1][0], last)] if follows else [spans[-1], (first, last)]
        for span in spans:
            by_span[span].append(roots[plant.id])
    for (first, last), devices in by_span.items():
        by_device = period_sums_of(devices, first, last, Resolution.MONTH)
        for root in devices:
            for start, share in by_device[root.id].items():
                sums[root.plant_id, max(start, first)] = _sums(share, terms.corrects_temperature)
    return sums


def _sums(share: PeriodSums, corrects: bool) -> RatioSums:
    figures = Figures(share.first_day, share.last_day, [share])
    if corrects and (ratio := figures.typical_performance_ratio) is not None:
        expected = share.typical_expected_kwh() or 0
        return RatioSums(ratio * expected, expected, True)
    reference = figures.sum_of("reference_kwh") or 0
    return RatioSums((figures.performance_ratio or 0) * reference, reference, False)
