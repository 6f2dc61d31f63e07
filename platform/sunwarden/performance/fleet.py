"""Degradation by technology: the median of all its plants' daily rates, pooled (Ferrari, 2021)."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from django.db.models import QuerySet

from sunwarden.assets.models import Plant
from sunwarden.performance.models import Trend
from sunwarden_kernels.arrays import Floats


@dataclass(frozen=True)
class FleetRate:
    technology: str | None
    plants: int
    rate: float


def fleet_rates(plants: QuerySet[Plant]) -> list[FleetRate]:
    trends = Trend.objects.filter(equipment__plant__in=plants, equipment__parent=None)
    pooled: defaultdict[str, list[Floats]] = defaultdict(list)
    for technology, findings, rates in trends.values_list(
        "equipment__plant__technology", "findings", "rates"
    ):
        if findings["year_on_year"]:
            pooled[technology.casefold()].append(np.frombuffer(rates, "<f4"))
    return [
        FleetRate(technology or None, len(rates), float(np.median(np.concatenate(rates))))
        for technology, rates in sorted(pooled.items())
    ]
