"""The output that orders and limits held back, by cause.

It is what was possible less what was given. What was possible is the light, times what the device
made of it while nothing held it back: the peak method of Germany's Redispatch 2.0.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np
from scipy.ndimage import binary_dilation, binary_opening, label

from sunwarden_kernels.arrays import Floats, Mask, divide, fill
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.export_limit import held_at_export_limit
from sunwarden_kernels.flows import power_flows
from sunwarden_kernels.glossary import HOUR, Quantity
from sunwarden_kernels.outputs import Outputs
from sunwarden_kernels.performance.plane import SourceKind

# In kWh/m². So much light without constraint shows what a device makes of it. [physics]
ENOUGH_LIGHT = 1.0
# Shares of a limit between which output stands at it; and of the rating, from which it clips.
AT_THE_LIMIT, PAST_THE_LIMIT, AT_THE_RATING = 0.97, 1.1, 0.98
# Of the day's highest output, what a stopped plant may still show. It is 0.1 kW at least.
STANDBY, MIN_STANDBY_KW = 0.01, 0.1
# Of what was possible. Output below this was stopped, and below the next it was reduced. The less
# is known of the light, the more of a shortfall may be clouds. [physics]
STOPPED = 0.1
REDUCED = {
    SourceKind.PLANE_SENSOR: 0.85,
    SourceKind.HORIZONTAL_SENSOR: 0.8,
    SourceKind.MODELLED: 0.5,
    SourceKind.CLEAR_SKY: STOPPED,
}
# In degrees. Under a sun this high, or half as high as at noon, a free plant produces. [physics]
HIGH_SUN = 15
# Output under this share of the export limit is not held by it. [sim]
UNDER_EXPORT_LIMIT = 0.9


class Cause(StrEnum):
    """Who or what held output back."""

    GRID_OPERATOR = "grid_operator"
    TRADER = "trader"
    EXPORT_LIMIT = "export_limit"


# A standing export limit is nobody's order, so nobody pays for it.
CLAIMABLE = (Cause.GRID_OPERATOR, Cause.TRADER)


@dataclass(frozen=True)
class Constraints:
    """What is known of a day's curtailment beside its readings.

    `negative_price` is by sample. `earlier_ratio` gives a row's kW for each kW/m² on the days
    before, or NaN. With `lowers_ratio`, the performance ratio gets no credit for curtailed energy.
    `commanded_stops` is (devices, samples), and marks what is below a stopped device too.
    """

    export_limit_kw: float | None = None
    negative_price: Mask | None = None
    earlier_ratio: Callable[[int], float] = lambda _: np.nan
    lowers_ratio: bool = False
    commanded_stops: Mask | None = None


@dataclass(frozen=True)
class Samples:
    """A device's day by sample: its kW, and the kW/m² at 25 °C.

    `working` is the share of it that is not out. `usable` marks the samples that can be compared.
    """

    row: int
    power: Floats
    light: Floats
    working: Floats
    usable: Mask


@dataclass(frozen=True)
class Curtailed:
    """A device's curtailed kW by cause and sample. It is NaN where what was possible is unknown.

    `clipped_kw` is what the inverters' rating would have cut off in those samples anyway.
    """

    held: Mask
    kw: dict[Cause, Floats]
    clipped_kw: Floats

    @property
    def total_kw(self) -> Floats:
        return np.sum(list(self.kw.values()), axis=0)


class Curtailment:
    """Finds one day's curtailment, for the plant and each inverter."""

    def __init__(self, outputs: Outputs, source: SourceKind, constraints: Constraints) -> None:
        self._outputs, self._source, self._constraints = outputs, source, constraints
        self._never = np.zeros(len(outputs.times), np.bool_)
        negative = constraints.negative_price
        self._negative = self._never if negative is None else negative
        self.at_export_limit = held_at_export_limit(outputs, constraints.export_limit_kw)
        self._at_limits = {
            Cause.GRID_OPERATOR: _at_logged_limits(outputs, Quantity.POWER_LIMIT),
            Cause.TRADER: _at_logged_limits(outputs, Quantity.TRADER_LIMIT),
        }
        self._is_possible = any(self._at_limits.values()) or bool(
            self._negative.any() or self.at_export_limit.any()
        )

    def of(self, samples: Samples, share: float) -> Curtailed | None:
        """Give a device's curtailment, if it has any. `share` is its part of the plant's size."""
        if not self._is_possible or self._outputs.is_daily[samples.row]:
            return None
        unclipped = self.unclipped_kw(samples) * samples.working
        possible = np.minimum(unclipped, self._rating(samples))
        held, marks = self._never, {}
        for cause, marked in self._marks(samples, possible).items():
            marks[cause] = marked & samples.usable & (samples.working > 0) & ~held
            held = held | marks[cause]
        if not held.any():
            return None
        lost = np.where(held, np.maximum(possible - samples.power, 0), 0)
        # An order takes only what the export limit would have let through.
        ordered = np.minimum(lost, np.maximum(self._ceiling_kw * share - samples.power, 0))
        kw = {cause: np.where(marks[cause], ordered, 0) for cause in CLAIMABLE}
        kw[Cause.EXPORT_LIMIT] = lost - sum(kw.values())
        return Curtailed(held, kw, np.where(held, unclipped - possible, 0))

    def ordered(self, row: int) -> Mask:
        """Mark the samples with a binding logged limit, a commanded stop or a negative price."""
        at_limit, stops = self._at_any_limit(row), self._constraints.commanded_stops
        commanded = self._never if stops is None else stops[row]
        marked: Mask = np.any(
            [self._negative, commanded, *(at_limit[c] for c in CLAIMABLE)], axis=0
        )
        return marked

    def may_bind(self, row: int) -> Mask:
        """Mark the samples at which a limit or a negative price may have held a device back."""
        bound = np.any([self._negative, *self._at_any_limit(row).values()], axis=0)
        return self._with_edges(bound, row) if self._is_possible else self._never

    def other_stops(self) -> Mask | None:
        """Mark the commanded stops that are no curtailment, by device and sample.

        A stop is curtailment if a negative price or a logged limit covers most of its daylight.
        """
        if (stops := self._constraints.commanded_stops) is None or not self._is_possible:
            return stops
        others, is_day = stops.copy(), self._outputs.sky.elevation > 0
        for row in np.flatnonzero(stops.any(axis=1)).tolist():
            at_limit = self._at_any_limit(row)
            ordered = np.any([self._negative, *(at_limit[cause] for cause in CLAIMABLE)], axis=0)
            runs, _ = label(stops[row])
            follows = 2 * np.bincount(runs, ordered & is_day) > np.bincount(runs, is_day)
            others[row] &= ~(follows[runs] & ordered)
        return others

    def unclipped_kw(self, samples: Samples) -> Floats:
        """Give what the light allows a device with nothing out, by sample. NaN if it is unknown.

        A day with little light outside its constraints leans on the days before.
        """
        free = samples.usable & ~self.may_bind(samples.row) & (samples.working > 0)
        free &= samples.power < AT_THE_RATING * self._rating(samples)
        light = float((samples.light * samples.working)[free].sum())
        ratio = float(divide(samples.power[free].sum(), light))
        if (trust := light * self._outputs.step / HOUR / ENOUGH_LIGHT) < 1:
            earlier = self._constraints.earlier_ratio(samples.row)
            if not np.isnan(earlier):
                ratio = trust * ratio + (1 - trust) * earlier if trust else earlier
        return ratio * samples.light

    def _at_any_limit(self, row: int) -> dict[Cause, Mask]:
        """The export limit comes first, since its controller may log its work as a power limit."""
        marks = {Cause.EXPORT_LIMIT: self.at_export_limit}
        for cause, by_row in self._at_limits.items():
            bearing = [at for of, at in by_row.items() if of == row or PLANT in (of, row)]
            marks[cause] = np.any([self._never, *bearing], axis=0)
        if limit := self._constraints.export_limit_kw:
            output = self._outputs.values[PLANT] * self._outputs.kw_per_unit[PLANT]
            is_ordered = np.any([marks[cause] for cause in CLAIMABLE], axis=0)
            # That controller has no reason to go well under the export limit.
            is_ordered &= output < UNDER_EXPORT_LIMIT * limit
            marks[Cause.EXPORT_LIMIT] = self.at_export_limit & ~is_ordered
        return marks

    def _marks(self, samples: Samples, possible: Floats) -> dict[Cause, Mask]:
        short = samples.power < REDUCED[self._source] * possible
        at_limit = self._at_any_limit(samples.row)
        at_any = np.any(list(at_limit.values()), axis=0)
        # The readings in which a limit begins and ends hold a part of it.
        marks = {
            cause: at | (self._with_edges(at, samples.row) & short & ~at_any)
            for cause, at in at_limit.items()
        }
        stopped = samples.power <= fill(STOPPED * possible, MIN_STANDBY_KW)
        # One low reading may be a cloud that missed the sensor.
        lasting = binary_opening(short, np.ones(2 if self._outputs.step < HOUR else 1, np.bool_))
        marks[Cause.TRADER] |= self._negative & (stopped | lasting)
        return marks

    def _with_edges(self, marked: Mask, row: int) -> Mask:
        reach = max(int(self._outputs.logged_step[row]) // self._outputs.step, 1)
        widened: Mask = binary_dilation(marked, iterations=reach)
        return widened

    def _rating(self, samples: Samples) -> Floats:
        return fill(self._outputs.devices.ac_kw[samples.row] * samples.working, np.inf)

    @cached_property
    def _ceiling_kw(self) -> Floats:
        """The most that the plant may give: its export limit, and what the site takes."""
        if (limit := self._constraints.export_limit_kw) is None:
            return np.full(len(self._never), np.inf)
        flows = power_flows(self._outputs)
        # Without a meter, nothing tells what a site that may not export would have taken.
        return limit + fill(np.maximum(flows.pv - flows.grid, 0), 0 if limit else np.inf)


def _at_logged_limits(outputs: Outputs, quantity: Quantity) -> dict[int, Mask]:
    """By the row that logs such a limit, the samples at which its output stands at it."""
    if not (logged := outputs.measured.by_quantity.get(quantity)):
        return {}
    rows, limit = logged.rows, logged.values
    power = np.maximum(outputs.values[rows] * outputs.kw_per_unit[rows, None], 0)
    standby = np.fmax(STANDBY * np.fmax.reduce(power, axis=1, keepdims=True), MIN_STANDBY_KW)
    binds = (power >= AT_THE_LIMIT * limit) & (power <= PAST_THE_LIMIT * limit + standby)
    binds &= ~(limit >= AT_THE_RATING * outputs.devices.ac_kw[rows, None])
    # Some loggers write zero for no limit.
    sun = outputs.sky.elevation
    by_day = (limit == 0) & (sun > min(HIGH_SUN, sun.max() / 2))
    is_heeded = (by_day & binds).sum(axis=1) > (by_day & (power > standby)).sum(axis=1)
    # A dead or sleeping inverter may report zero too. An order comes to all at once, by channels
    # that keep their value while the inverters sleep.
    to_all = ~(limit > 0).any(axis=0) & ((limit > 0) & (power <= standby)).any()
    binds &= (limit > 0) | (is_heeded[:, None] & ((rows == PLANT)[:, None] | to_all))
    return {row: at for row, at in zip(rows.tolist(), binds, strict=True) if at.any()}
