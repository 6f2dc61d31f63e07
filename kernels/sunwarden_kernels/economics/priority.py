"""The cost priority number: what the failures that happened cost in a year."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields, replace
from math import nan

import numpy as np
from scipy.special import gammaincinv

from sunwarden_kernels.arrays import Floats, Integers

HOURS_A_YEAR = 8760
HOURS_A_MONTH = HOURS_A_YEAR / 12


@dataclass(frozen=True)
class Failure:
    """One failure that happened, or many with an array for each figure.

    Hours are the clock's. `share` is of the plant: the components taken out, over all of them.
    Until it is fixed it loses `power_loss` of that share, and while it is fixed, all of it.
    `repair_cost` is what was paid, and `cost_if_repaired` what a repair would cost.
    """

    hours_to_detect: float | Floats
    hours_to_respond: float | Floats
    hours_to_fix: float | Floats
    power_loss: float | Floats
    share: float | Floats
    repair_cost: float | Floats
    cost_if_repaired: float | Floats
    tariff: float | Floats

    @property
    def plant_hours(self) -> float | Floats:
        """Its downtime, as hours of the whole plant."""
        waiting = self.hours_to_detect + self.hours_to_respond
        return (waiting * self.power_loss + self.hours_to_fix) * self.share

    def never_detected(self) -> "Failure":
        return replace(
            self, hours_to_detect=HOURS_A_YEAR, hours_to_respond=0, hours_to_fix=0, repair_cost=0
        )

    def repaired_after_a_month(self) -> "Failure":
        return replace(
            self,
            hours_to_detect=0,
            hours_to_respond=HOURS_A_MONTH,
            repair_cost=self.cost_if_repaired,
        )


@dataclass(frozen=True)
class YearlyCost:
    """The energy and the money that failures cost in a year."""

    lost_kwh: float
    downtime_cost: float
    repair_cost: float

    @property
    def total(self) -> float:
        return self.downtime_cost + self.repair_cost

    def __add__(self, other: "YearlyCost") -> "YearlyCost":
        return YearlyCost(
            self.lost_kwh + other.lost_kwh,
            self.downtime_cost + other.downtime_cost,
            self.repair_cost + other.repair_cost,
        )


def yearly_cost(failures: Sequence[Failure], years: float, annual_kwh: float) -> YearlyCost:
    """Work out what one plant's failures cost in a year.

    However they overlap, the plant can lose only all that it gives.

    Parameters
    ----------
    failures : all that happened in the time observed
    years : the length of that time
    annual_kwh : what the plant gives in a year

    Returns
    -------
    kWh, and money in the currency of the failures' tariffs.

    References
    ----------
    Monteiro (2019).
    """
    figures = np.array(list(map(astuple, failures)), np.float64).reshape(-1, len(fields(Failure)))
    plants = np.zeros(len(failures), np.intp)
    return yearly_cost_of_plants(Failure(*figures.T), plants, *np.array([[years], [annual_kwh]]))


def yearly_cost_of_plants(
    failures: Failure, plants: Integers, years: Floats, annual_kwh: Floats
) -> YearlyCost:
    """Add up the `yearly_cost` of several plants.

    Parameters
    ----------
    failures : all that happened, with an array for each figure
    plants : the plant of each failure, as a place in `years` and `annual_kwh`
    years : the time for which each plant was observed
    annual_kwh : what each plant gives in a year
    """
    hours, years = failures.plant_hours, years[plants]
    whole = np.maximum(years * HOURS_A_YEAR, np.bincount(plants, hours)[plants])
    kwh = hours / whole * annual_kwh[plants]
    costs = kwh, kwh * failures.tariff, failures.repair_cost / years
    return YearlyCost(*(float(each.sum()) for each in costs))


def observed_rate(failures: int, exposure: float) -> tuple[float, float, float]:
    """Give a failure rate, and the two ends of Garwood's exact 95 % interval.

    The rate is `failures` over `exposure`, such as component hours. All are NaN with no exposure.
    """
    if not exposure > 0:
        return nan, nan, nan
    low = float(gammaincinv(failures, 0.025)) if failures else 0
    return failures / exposure, low / exposure, float(gammaincinv(failures + 1, 0.975)) / exposure
