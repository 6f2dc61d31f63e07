"""The cost priority number: what the failures that happened cost in a year."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import nan

from scipy.special import gammaincinv

HOURS_A_YEAR = 8760
HOURS_A_MONTH = HOURS_A_YEAR / 12


@dataclass(frozen=True)
class Failure:
    """One failure that happened.

    Hours are the clock's. `share` is of the plant: the components taken out, over all of them.
    Until it is fixed it loses `power_loss` of that share, and while it is fixed, all of it.
    `repair_cost` is what was paid, and `cost_if_repaired` what a repair would cost.
    """

    hours_to_detect: float
    hours_to_respond: float
    hours_to_fix: float
    power_loss: float
    share: float
    repair_cost: float
    cost_if_repaired: float
    tariff: float

    @property
    def plant_hours(self) -> float:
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
    hours = max(years * HOURS_A_YEAR, sum(failure.plant_hours for failure in failures))
    kwh = [failure.plant_hours / hours * annual_kwh for failure in failures]
    return YearlyCost(
        sum(kwh),
        sum(lost * failure.tariff for lost, failure in zip(kwh, failures, strict=True)),
        sum(failure.repair_cost for failure in failures) / years,
    )


def observed_rate(failures: int, exposure: float) -> tuple[float, float, float]:
    """Give a failure rate, and the two ends of Garwood's exact 95 % interval.

    The rate is `failures` over `exposure`, such as component hours. All are NaN with no exposure.
    """
    if not exposure > 0:
        return nan, nan, nan
    low = float(gammaincinv(failures, 0.025)) if failures else 0
    return failures / exposure, low / exposure, float(gammaincinv(failures + 1, 0.975)) / exposure
