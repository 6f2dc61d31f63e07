"""What faults cost under each monitoring solution, and what each solution is worth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import log, nan
from typing import NamedTuple

import numpy as np

from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.economics.designs import PUBLISHED, Design, Fitted, fitted
from sunwarden_kernels.economics.modes import Mode, Noticed, Side, Solution
from sunwarden_kernels.economics.modes import PlantClass as Size

_NORMAL_95 = 1.6449
# Euros of 2019, for each published plant. A solution that is missing was not offered at that size.
_PRICES = {
    Solution.STRING_INVERTER: {Size.RESIDENTIAL: 974, Size.COMMERCIAL: 11121, Size.UTILITY: 111213},
    Solution.OPTIMIZER_PER_MODULE: {
        Size.RESIDENTIAL: 1962,
        Size.COMMERCIAL: 26749,
        Size.UTILITY: 267385,
    },
    Solution.OPTIMIZER_PER_PAIR: {Size.COMMERCIAL: 20867, Size.UTILITY: 208669},
    Solution.MICRO_INVERTER: {Size.RESIDENTIAL: 2907, Size.COMMERCIAL: 47523},
    Solution.CENTRAL: {Size.UTILITY: 111213},
    Solution.CENTRAL_WITH_STRING_MONITORING: {Size.UTILITY: 141218},
}
# At 5 kW, and above.
_EFFICIENCIES = {
    Solution.STRING_INVERTER: (0.971, 0.981),
    Solution.OPTIMIZER_PER_MODULE: (0.973, 0.981),
    Solution.OPTIMIZER_PER_PAIR: (0.981, 0.981),
    Solution.MICRO_INVERTER: (0.957, 0.957),
    Solution.CENTRAL: (0.984, 0.984),
    Solution.CENTRAL_WITH_STRING_MONITORING: (0.984, 0.984),
}
DISCOUNT_RATES = {Size.RESIDENTIAL: 0.026, Size.COMMERCIAL: 0.036, Size.UTILITY: 0.046}


class Offer(NamedTuple):
    """A solution's inverter efficiency, from 0 to 1, and its price, which is NaN if unknown."""

    efficiency: float
    price: float


def published_offer(solution: Solution, design: Design) -> Offer:
    """Give a solution's efficiency and price from Monteiro (2019).

    The price is in euros of 2019, scaled by kWp from the published plant that is nearest in size.
    """
    size = design.plant_class
    price = _PRICES[solution].get(size, nan) * design.kwp / PUBLISHED[size].kwp
    return Offer(_EFFICIENCIES[solution][size is not Size.RESIDENTIAL], price)


@dataclass(frozen=True)
class Terms:
    """The sunshine and the prices on which solutions are appraised.

    `peak_sun_hours` are of a day, and prices are for a kWh. Shares and rates are fractions, and the
    rates are for a year.
    """

    peak_sun_hours: float
    sun_hours_per_year: float
    tariff: float
    discount_rate: float
    years: int
    degradation: float
    self_consumption: float
    retail_price: float
    retail_growth: float

    def prices(self) -> Floats:
        """What a kWh is worth in each year."""
        retail = self.retail_price * (1 + self.retail_growth) ** np.arange(self.years)
        return self.self_consumption * retail + (1 - self.self_consumption) * self.tariff

    def present_value(self) -> float:
        """Give today's worth of a kWh in each year, less degradation, paid at each year's end."""
        age = np.arange(self.years)
        worth = self.prices() * (1 - self.degradation) ** age
        return float((worth / (1 + self.discount_rate) ** (age + 1)).sum())


@dataclass(frozen=True)
class Uncertainty:
    """How uncertain the failure rates are.

    Each rate is lognormal about its own mean. Its 95th percentile is `factor` medians.
    """

    factor: float
    draws: int
    seed: int

    def multiples(self, modes: int) -> Floats:
        """Draw the factors on each mode's rate, as (modes, draws)."""
        spread = log(self.factor) / _NORMAL_95
        # A row for each mode, so that one more mode leaves the others' draws alone.
        return np.random.default_rng(self.seed).lognormal(
            -(spread**2) / 2, spread, (modes, self.draws)
        )


class Spread(NamedTuple):
    """The figure at the stated rates, and the 5th and 95th percentiles of the draws."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Outcome:
    """A solution's cost and worth at one level of monitoring, base or extended.

    `chance_of_best` is among the solutions with a price, at the same level.
    """

    undetected_cost: Spread
    net_present_value: Spread
    chance_of_best: float


@dataclass(frozen=True)
class Appraisal:
    """One solution's energy, costs and worth.

    `costs` and `noticed` are for each mode. Costs are those of the first year.
    """

    offer: Offer
    annual_kwh: float
    costs: Floats
    noticed: list[Noticed]
    base: Outcome
    extended: Outcome


_MISSED = ((Noticed.NO, Noticed.EXTENDED), (Noticed.NO,))


def appraise(
    modes: Sequence[Mode],
    design: Design,
    terms: Terms,
    offers: Mapping[Solution, Offer],
    uncertainty: Uncertainty,
) -> dict[Solution, Appraisal]:
    """Work out what unnoticed faults cost under each solution, and its net present value.

    All solutions meet the same draws, so that chance does not separate them.

    Parameters
    ----------
    modes : the catalogue of failure modes
    design, terms : the plant, and its sunshine and prices
    offers : the solutions to compare, priced in the currency of `terms`
    uncertainty : of the failure rates

    Returns
    -------
    An appraisal of each solution in `offers`, in that currency.

    References
    ----------
    Monteiro (2019).
    """
    dc_kwh, price = design.kwp * terms.peak_sun_hours * 365, float(terms.prices()[0])
    multiples = np.column_stack([np.ones(len(modes)), uncertainty.multiples(len(modes))])
    parts, missed, values = [], [], []
    for solution, offer in offers.items():
        each = fitted(modes, design.with_monitoring(solution))
        annual = dc_kwh * offer.efficiency
        kwh = np.array([_lost_share(one, terms) for one in each])
        kwh = kwh * [dc_kwh if one.mode.side is Side.DC else annual for one in each]
        unseen = np.array([[one.noticed in level for one in each] for level in _MISSED])
        lost = np.minimum((unseen * kwh) @ multiples, annual)
        parts.append((offer, annual, kwh * price, [one.noticed for one in each]))
        missed.append(lost * price)
        values.append((annual - lost) * terms.present_value() - offer.price)
    winners = np.nan_to_num(values, nan=-np.inf).argmax(axis=0)[:, 1:]
    appraisals = {}
    for place, (solution, offer) in enumerate(offers.items()):
        chances = np.where(np.isnan(offer.price), nan, np.mean(winners == place, axis=1)).tolist()
        outcomes = map(Outcome, map(_spread, missed[place]), map(_spread, values[place]), chances)
        appraisals[solution] = Appraisal(*parts[place], *outcomes)
    return appraisals


def _lost_share(mode: Fitted, terms: Terms) -> float:
    """The share of a year's energy that the mode takes while nobody notices it."""
    share = min(mode.power_loss * mode.failures_per_hour * terms.sun_hours_per_year, 1)
    return 0 if mode.noticed is Noticed.ABSENT else share


def _spread(figures: Floats) -> Spread:
    return Spread(float(figures[0]), *np.percentile(figures[1:], [5, 95]).tolist())
