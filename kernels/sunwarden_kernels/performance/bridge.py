"""The waterfall from a budget to the measured energy. Its bars add up exactly.

The steps are those of the library res-asset-kpi, with bars for missing and for excluded time.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from math import prod

import numpy as np

from sunwarden_kernels.arrays import Floats, fill


class Bar(StrEnum):
    """The bars, in the order in which they are taken. Another order would give other sizes."""

    IRRADIATION = "irradiation"
    TEMPERATURE = "temperature"
    MISSING_READINGS = "missing_readings"
    DEGRADATION = "degradation"
    SOILING = "soiling"
    CLIPPING = "clipping"
    CURTAILMENT = "curtailment"
    EXCLUDED_TIME = "excluded_time"
    OUTAGES = "outages"
    OTHER_FAULTS = "other_faults"
    REST = "rest"


LOSS_BARS = tuple(Bar)[3:-1]


@dataclass(frozen=True)
class BudgetDays:
    """A plant's days, each array with a figure for each. NaN is what is not known."""

    budget_kwh: Floats
    actual_kwh: Floats
    # Measured over budgeted: the irradiation, and the modules' power at their temperature.
    irradiation_ratio: Floats
    temperature_ratio: Floats
    # The shares of the day's output that the readings lack, and that fell in excluded time.
    missing_share: Floats
    excluded_share: Floats
    # What was produced in that excluded time.
    excluded_kwh: Floats
    # The losses that could be measured, but for that of excluded time.
    lost_kwh: Mapping[Bar, Floats]


def bridge(days: BudgetDays, assumed: Mapping[Bar, float]) -> dict[Bar, float]:
    """Give the kWh by which each cause moved the energy from the budget. A loss is negative.

    `assumed` are the shares that the budget allows for its losses. A bar that cannot be told
    is left out, and what it would hold is in the rest.
    """
    bars, running = {}, days.budget_kwh
    weather = {Bar.IRRADIATION: days.irradiation_ratio, Bar.TEMPERATURE: days.temperature_ratio}
    for bar, ratio in weather.items():
        if not np.isnan(ratio).all():
            change = running * (fill(ratio, 1) - 1)
            bars[bar], running = float(change.sum()), running + change

    missing = running * days.missing_share
    # A day without readings is not missing as far as an outage is known to have taken it.
    outages = np.where(np.isnan(days.actual_kwh), days.lost_kwh.get(Bar.OUTAGES, 0), 0)
    missing -= np.clip(outages, 0, np.maximum(missing, 0))
    bars[Bar.MISSING_READINGS] = 0 - float(missing.sum())

    lost = {bar: float(np.nansum(kwh)) for bar, kwh in days.lost_kwh.items()}
    lost[Bar.EXCLUDED_TIME] = max(
        float(np.nansum(running * days.excluded_share - fill(days.excluded_kwh, 0))), 0
    )
    shares = {bar: assumed.get(bar, 0) for bar in LOSS_BARS if bar in lost}
    potential = float((running - missing).sum()) / prod(1 - share for share in shares.values())
    for bar, share in shares.items():
        bars[bar] = potential * share - lost[bar]
        potential *= 1 - share

    miss = float(np.nansum(days.actual_kwh) - days.budget_kwh.sum())
    return bars | {Bar.REST: miss - sum(bars.values())}
