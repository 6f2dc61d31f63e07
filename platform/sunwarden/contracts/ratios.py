"""The sums of the performance ratio that a contract guarantees."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from uuid import UUID

from sunwarden.assets.contract_specs import Terms
from sunwarden.assets.models import Equipment, Plant
from sunwarden.contracts.coverage import ONE_DAY, Days
from sunwarden.performance.figures import Figures
from sunwarden.performance.period_sums import Resolution, period_sums_of


def ratio_sums(
    periods: Mapping[Plant, list[Days]], terms: Terms
) -> dict[tuple[UUID, date], tuple[float, float]]:
    """Return the ratio's numerator and denominator in kWh, by plant and by a period's first day.

    Each period is within one month.
    """
    roots = {
        root.plant_id: root for root in Equipment.objects.filter(plant__in=periods, parent=None)
    }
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
                figures = Figures(share.first_day, share.last_day, [share])
                if (ratio := figures.performance_ratio) is not None:
                    reference = figures.sum_of("reference_kwh") or 0
                    sums[root.plant_id, max(start, first)] = ratio * reference, reference
    return sums
