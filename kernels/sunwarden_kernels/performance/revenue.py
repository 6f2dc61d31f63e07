"""What a day's energy earned, and what a lost or curtailed kWh was worth."""

from dataclasses import dataclass

import numpy as np

from sunwarden_kernels.arrays import Floats, divide, fill, total
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.flows import power_flows
from sunwarden_kernels.glossary import DAY, HOUR, MeterRole, Quantity
from sunwarden_kernels.measurements import ENERGIES
from sunwarden_kernels.outputs import Outputs
from sunwarden_kernels.performance.curtailment import CLAIMABLE, MIN_STANDBY_KW, Curtailed
from sunwarden_kernels.performance.days import Day, DeviceDay
from sunwarden_kernels.prices import QUARTER, by_sample
from sunwarden_kernels.series import resample

# Of the output. A controller that aims at no export lets less than this through. [sim]
STRAY_EXPORT = 0.02
# What gives a grid meter's export, the best first.
EXPORTS = (Quantity.AC_POWER, *ENERGIES)


@dataclass(frozen=True)
class Terms:
    """What a kWh is worth on one day, in the plant's currency. NaN is what is not known.

    `market` has the logged prices by minute, and `export` what a kWh that is fed in earns.
    """

    market: Floats
    export: Floats
    own_use: float = np.nan
    may_export: bool = True


@dataclass(frozen=True)
class Earnings:
    """One device's money for a day. NaN is what cannot be had.

    The capture price is `market_value / priced_kwh`. Claims are the worth of curtailed energy.
    """

    revenue: float
    own_use_revenue: float
    priced_kwh: float
    market_value: float
    grid_operator_claim: float = np.nan
    trader_claim: float = np.nan


class Valuation:
    """Puts prices on one day of a plant. `curtailed` is that of the whole plant."""

    def __init__(self, outputs: Outputs, day: Day, terms: Terms, curtailed: Curtailed | None):
        self._outputs, self._day, self._terms = outputs, day, terms
        self._curtailed_kw = fill(curtailed.total_kw, 0) if curtailed else np.zeros(1)
        self._flows = power_flows(outputs)
        self._pv = np.maximum(fill(self._flows.pv, day.output(PLANT)), 0)
        self._exported = self._export_kw()
        self._own_share = self._share_of_own_use()
        # Where only own use has a tariff, export earns nothing.
        export = terms.export if np.isnan(self._own_share) else fill(terms.export, 0)
        self._market, self._export, self._export_lost = (
            by_sample(minutes, outputs.times, outputs.step)
            for minutes in (terms.market, export, np.maximum(export, 0))
        )

    def earnings(self, device: DeviceDay) -> Earnings:
        energy, made = device.sums.energy_kwh, self._shape(self._day.output(device.row))
        own_use, price = np.nan, float(made @ self._export)
        if not np.isnan(share := self._own_share):
            exported = self._shape(fill(self._exported, self._pv * (1 - share)))
            own_use = energy * share * self._terms.own_use
            price = (1 - share) * float(exported @ self._export) + share * self._terms.own_use
        claims = {}
        if device.curtailed:
            worth = self._lost_worth(self._curtailed_kw) * self._outputs.step / HOUR
            claims = {f"{c}_claim": float(device.curtailed.kw[c] @ worth) for c in CLAIMABLE}
        is_priced = ~np.isnan(self._market)
        priced_kwh = energy * made[is_priced].sum() if is_priced.any() else np.nan
        market_value = energy * float(total(made * self._market))
        return Earnings(energy * price, own_use, priced_kwh, market_value, **claims)

    def lost_kwh_worth(self) -> Floats:
        """Give what a kWh lost to a fault was worth, and the output that was to be expected.

        The result is (2, quarters of an hour). The second row has no unit.
        """
        outputs, power = self._outputs, np.maximum(self._day.output(PLANT), 0)
        # What was curtailed could not be lost a second time.
        allowed = fill(divide(power, power + self._curtailed_kw), 1)
        if not outputs.is_daily[PLANT]:
            # Nor does the outage of a whole plant count a loss at a negative price.
            allowed[(self._market < 0) & ~(power > MIN_STANDBY_KW)] = 0
        expected = fill(self._day.light(PLANT), outputs.sky.clear) * allowed
        outage_kw = np.zeros(1) if np.isnan(self._own_share) else self._day.outage_kw()
        worth = self._lost_worth(outage_kw)
        start, end = outputs.measured.readings.start, outputs.measured.readings.end
        quarters = np.arange(start, end, QUARTER)
        table = resample(np.array([worth, expected]), start, outputs.step, quarters, QUARTER)
        # Sums of floats leave a trace where there should be none.
        return np.maximum(table.round(9), 0)

    def stored_kwh_worth(self) -> float:
        """Give what a battery gained by keeping a spare kWh for the load. NaN without own use.

        That is the own-use tariff, less what the kWh earned instead. Curtailed, it earned nothing.
        """
        exported = fill(self._exported, self._pv * self._terms.may_export)
        earned = divide(total(exported * self._export), (exported + self._curtailed_kw).sum())
        return float(np.maximum(self._terms.own_use - fill(earned, 0), 0))

    def _lost_worth(self, lost_kw: Floats) -> Floats:
        """By sample. What was lost would first have covered the load, and the rest been fed in."""
        if np.isnan(self._own_share):
            return self._export_lost
        flows, own = self._flows, np.full(len(self._export), self._own_share)
        if self._terms.may_export and not self._has_daily_flows():
            unmet = np.maximum(flows.battery - flows.grid, 0)
            of_the_last_kwh = 1.0 * (flows.grid <= STRAY_EXPORT * flows.pv)
            of_all = fill(np.minimum(divide(unmet, lost_kw), 1), of_the_last_kwh)
            own = np.where(np.isnan(unmet), own, of_all)
        return own * self._terms.own_use + (1 - own) * self._export_lost

    def _has_daily_flows(self) -> bool:
        is_meter = ~self._outputs.devices.measures_pv
        logged = filter(None, map(self._outputs.measured.by_quantity.get, EXPORTS))
        return any((each.step[is_meter[each.rows]] == DAY).any() for each in logged)

    def _export_kw(self) -> Floats:
        """By the grid meters' own figures, since an interval may hold both export and import."""
        outputs, net = self._outputs, np.maximum(self._flows.grid, 0)
        meters = outputs.devices.meters(MeterRole.GRID) & outputs.devices.in_service
        logged = [outputs.measured.of(row, *EXPORTS) for row in np.flatnonzero(meters).tolist()]
        gross = [np.maximum(each, 0) for each in logged if each is not None]
        return fill(np.sum(gross, axis=0, dtype=np.float64), net) if gross else net

    def _share_of_own_use(self) -> float:
        """Of the day's output. NaN if own use has no tariff, or nothing tells it from export."""
        if np.isnan(self._terms.own_use):
            return np.nan
        pv, known = self._pv, ~np.isnan(self._pv + self._exported)
        if np.isnan(self._exported[self._outputs.sky.elevation > 0]).all():
            return np.nan if self._terms.may_export else 1
        exported = fill(divide(self._exported[known].sum(), pv[known].sum()), 0)
        return 1 - min(float(exported), 1)

    def _shape(self, power: Floats) -> Floats:
        """Each sample's share of the energy. Without any, it is spread as a clear day's."""
        shapes = (fill(np.maximum(power, 0), 0), self._outputs.sky.clear, np.ones(len(power)))
        shape = next(shape for shape in shapes if shape.any())
        return shape / float(shape.sum())
