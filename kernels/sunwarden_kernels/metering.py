"""What flows out of a meter or a battery and into it, whichever way that is logged."""

from dataclasses import dataclass, replace
from math import isnan, nan
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, fill, total
from sunwarden_kernels.glossary import DAY, HOUR, EquipmentKind, Quantity
from sunwarden_kernels.series import Series, resample

if TYPE_CHECKING:
    from sunwarden_kernels.measurements import Measurements

# The channels of each direction, in the order in which they give the power.
OUTFLOWS = (
    Quantity.BATTERY_POWER,
    Quantity.AC_POWER,
    Quantity.DC_POWER,
    Quantity.ENERGY,
    Quantity.ENERGY_TOTAL,
    Quantity.ENERGY_TODAY,
)
INFLOWS = (
    Quantity.IMPORT_POWER,
    Quantity.IMPORT_ENERGY,
    Quantity.IMPORT_ENERGY_TOTAL,
    Quantity.IMPORT_ENERGY_TODAY,
)
# Readings are set against a daily total if they cover this share of the day. [judgement]
NEARLY_WHOLE = 0.97
# A counter has the whole day if its rises span it to within this many seconds. [hourly readings]
SPAN_SLACK = 2 * HOUR
# Whole per cents of charge show a power only over this many seconds. [physics]
CHARGE_SECONDS = HOUR // 2


@dataclass(frozen=True)
class Flow:
    """One flow of energy on a day. NaN is what is not known.

    `kw` is by sample, and `hours` is a sample's length. `kwh` is the energy of the share of the day
    in `coverage`. A daily total has no `kw`, and a counter has the energy of its gaps too.

    The sum of two flows counts only the time for which both are known.
    """

    kw: Floats
    hours: float
    kwh: float
    coverage: float

    @classmethod
    def of(cls, kw: Floats, hours: float) -> Self:
        """Make the flow that these samples add up to."""
        return cls(kw, hours, float(total(kw)) * hours, float(np.mean(~np.isnan(kw))))

    @property
    def is_known(self) -> bool:
        return not isnan(self.kwh)

    @property
    def has_samples(self) -> bool:
        return not np.isnan(self.kw).all()

    def constant(self, kw: float) -> "Flow":
        """Make a steady flow on the same samples."""
        return Flow.of(np.full(len(self.kw), kw, np.float64), self.hours)

    def above_zero(self) -> "Flow":
        """Keep the samples' positive part."""
        return Flow.of(np.maximum(self.kw, 0), self.hours)

    def __neg__(self) -> "Flow":
        return replace(self, kw=-self.kw, kwh=-self.kwh)

    def __add__(self, other: "Flow") -> "Flow":
        both, coverage = Flow.of(self.kw + other.kw, self.hours), min(self.coverage, other.coverage)
        if coverage >= (1 if both.is_known else NEARLY_WHOLE):
            return replace(both, kwh=self.kwh + other.kwh, coverage=coverage)
        return both

    def __sub__(self, other: "Flow") -> "Flow":
        return self + -other


class TwoWays(NamedTuple):
    """Export and import at a grid meter, or a battery's discharge and charge. Both are positive."""

    out: Flow
    into: Flow
    # Whether it is only what a battery's state of charge suggests.
    is_estimated: bool = False

    @property
    def net_kw(self) -> Floats:
        """Out less in. If only one way is logged, that is known while it flows."""
        out, into = self.out.kw, self.into.kw
        return fill(out - into, np.where(out > 0, out, np.where(into > 0, -into, nan)))


def two_ways(measured: "Measurements", row: int) -> TwoWays:
    """Read a meter's or a battery's day, from signed or one-way power, energies or counters."""
    outs, ins = [], []
    for quantity in INFLOWS:
        # Some loggers write what flows in as negative.
        if parts := _parts(measured, row, quantity):
            ins.append(max(parts, key=lambda part: part.kwh))
    has_inflow = bool(ins)
    for quantity in OUTFLOWS:
        if parts := _parts(measured, row, quantity):
            outs.append(parts[0])
            is_power = quantity.unit == "kW"
            if parts[1].kwh > 0 or (is_power and not has_inflow and _may_rest(measured, parts[0])):
                ins.insert(0, parts[1])
    unknown = Flow.of(np.full(len(measured.times), nan), measured.step / HOUR)
    ways = TwoWays(_best(outs, unknown), _best(ins, unknown))
    if measured.devices.are(EquipmentKind.BATTERY)[row] and not (outs and ins):
        net = Flow.of(_power_by_charge(measured, row), unknown.hours)
        out, into = (
            ways.out if outs else net.above_zero(),
            ways.into if ins else (-net).above_zero(),
        )
        return TwoWays(out, into, is_estimated=True)
    return ways


def charge_at(measured: "Measurements", row: int, times: Integers) -> Floats:
    """Give a battery's state of charge in % at these times, with NaN in its readings' gaps."""
    if not (logged := _logged(measured, row, Quantity.STATE_OF_CHARGE)):
        return np.full(len(times), nan)
    series = max(logged, key=lambda each: np.count_nonzero(~np.isnan(each.values)) * each.step)
    return np.interp(times, series.times, series.values[0], left=nan, right=nan)


def _power_by_charge(measured: "Measurements", row: int) -> Floats:
    """A battery's discharge in kW, from how fast its state of charge falls."""
    middles, reach = measured.times + measured.step // 2, max(measured.step, CHARGE_SECONDS) // 2
    logged = _logged(measured, row, Quantity.STATE_OF_CHARGE)
    if not logged:
        return np.full(len(middles), nan)
    step = max(series.step for series in logged)
    reach = measured.step // 2 if 2 * step >= CHARGE_SECONDS else reach
    # At the day's two ends it is taken to go on as it does just within them.
    first, last = min(s.start for s in logged), max(int(s.times[-1]) for s in logged)
    middles = np.clip(middles, first + reach, last - reach)
    fall = charge_at(measured, row, middles - reach) - charge_at(measured, row, middles + reach)
    kw: Floats = fall / 100 * measured.devices.capacity_kwh[row] * HOUR / (2 * reach)
    return kw


def _may_rest(measured: "Measurements", out: Flow) -> bool:
    """Whether a power that is never negative may be a signed one.

    Without a battery, a site that draws nothing at night has a meter that shows only export.
    """
    is_logged_at_night = not np.isnan(out.kw[measured.sky.elevation < 0]).all()
    return bool(measured.devices.are(EquipmentKind.BATTERY).any()) or not is_logged_at_night


def _logged(measured: "Measurements", row: int, quantity: Quantity) -> list[Series]:
    """A channel's good readings within the day, with a series for each step."""
    return [
        replace(series.rows(own), values=series.unflagged[own])
        for series in measured.readings.series
        if series.quantity is quantity and series.step < DAY
        if (own := series.devices == row).any()
    ]


def _parts(measured: "Measurements", row: int, quantity: Quantity) -> tuple[Flow, Flow] | None:
    """A channel's positive part and its negative part, if it has readings."""
    hours, values = measured.step / HOUR, measured.of(row, quantity)
    kwh = float(measured.kwh[quantity][row]) if quantity in measured.kwh else nan
    if values is None and isnan(kwh):
        return None
    logged, unknown = _logged(measured, row, quantity), np.full(len(measured.times), nan)
    kw = unknown if values is None or not logged else values.astype(np.float64)
    if quantity.is_counter or not logged:
        coverage = float(values is not None)
        if logged:
            seconds, day = measured.spans[row, quantity], len(kw) * measured.step
            # A rise over a gap of days has more than this day's energy.
            coverage = 1 if abs(seconds - day) <= SPAN_SLACK else seconds / day * (seconds < day)
        if isnan(kwh):
            kwh = float(total(unknown if values is None else values)) * hours
        return Flow(kw, hours, max(kwh, 0), coverage), Flow(0 * kw, hours, max(-kwh, 0), coverage)
    both = np.array([kw, -kw]).clip(0)
    if len(logged) == 1 and (series := logged[0]).step < measured.step:
        # Within one sample, both ways may flow by turns.
        fine = series.values * (HOUR / series.step if quantity.is_amount else 1)
        both = np.concatenate([fine, -fine]).clip(0)
        both = resample(both, series.start, series.step, measured.times, measured.step)
    return Flow.of(both[0].astype(np.float64), hours), Flow.of(both[1].astype(np.float64), hours)


def _best(flows: list[Flow], unknown: Flow) -> Flow:
    """The first channel's power, and the energy of the one that has most of the day."""
    kw = unknown.kw
    for flow in flows:
        kw = fill(kw, flow.kw)
    # Of equals the last is a counter, which misses nothing between samples.
    return replace(max(reversed(flows), key=lambda f: f.coverage, default=unknown), kw=kw)
