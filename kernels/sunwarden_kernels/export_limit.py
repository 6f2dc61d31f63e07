"""Finds the times at which a plant's export limit holds its output down."""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import binary_opening, maximum_filter1d

from sunwarden_kernels.arrays import Floats, Mask, divide, fill
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.flows import power_flows
from sunwarden_kernels.glossary import DAY, HOUR
from sunwarden_kernels.outputs import Outputs

# Controllers aim under the limit by up to this share of the plant's size. With hardly any output,
# it is the second share, and the third of the output. [sim]
MARGIN, MIN_MARGIN, MARGIN_OF_OUTPUT = 0.03, 0.005, 0.25
# By a reading's length in seconds: the share of the output by which its mean may lie under the
# limit, although a part of it was held. [sim]
STEPS, PARTLY_HELD = (300, 900, HOUR, DAY), (0.1, 0.25, 0.7, 1)
# Output follows the light if their ratio stays within this factor for this many seconds and
# readings, while the light changes by the last factor. [sim]
STEADY, FOLLOW_SECONDS, FOLLOW_READINGS, LIGHT_CHANGES = 1.1, 1.25 * HOUR, 3, 1.3
# In kW/m². Under it, inverters and sensors part ways. [sim]
MIN_LIGHT = 0.05
# Shares of the day's best ratio to the light: output that may be free, and that surely is. [sim]
MAY_BE_FREE, FREE = 0.8, 0.92
# A free plant gives at least this share of its nameplate times the light. [physics]
MIN_PERFORMANCE = 0.75


def held_at_export_limit(
    outputs: Outputs, limit_kw: float | None, light: Floats | None = None
) -> Mask:
    """Mark the samples at which the plant gives less than it could, to keep to its export limit.

    `light` is the irradiance on the modules in kW/m², if it is known better than by the sensors.
    """
    if limit_kw is None:
        return np.zeros(len(outputs.times), np.bool_)
    return ExportLimit(outputs, limit_kw, light).binds


class ExportLimit:
    """One day of a plant beside its export limit. Power is in kW, by sample.

    Without a meter the load is unknown, so all of the output may have been exported.
    """

    def __init__(
        self,
        outputs: Outputs,
        limit_kw: float,
        light: Floats | None = None,
        size_kw: float = np.nan,
    ) -> None:
        self._outputs, self.limit_kw = outputs, limit_kw
        self.light = outputs.irradiance() if light is None else light
        flows, devices = power_flows(outputs), outputs.devices
        # A daily total takes a clear day's shape.
        self.pv = fill(flows.pv, outputs.values[PLANT] * outputs.kw_per_unit[PLANT])
        self.battery = fill(flows.battery, 0)
        self.grid = fill(flows.grid, self.pv + self.battery - flows.load)
        self.is_metered = ~np.isnan(self.grid)
        sizes = (devices.dc_kw[PLANT], devices.ac_kw[PLANT], size_kw, np.fmax.reduce(self.pv))
        self.size_kw = float(next((size for size in sizes if size > 0), 0))
        # What more the modules could give before the limit binds. They would spare a battery first.
        export = fill(self.grid, self.pv + self.battery)
        self.room = limit_kw - export + np.maximum(self.battery, 0)
        self._step = max(int(outputs.logged_step[PLANT]), outputs.step)

    def may_bind(self, shortfall: Floats | float = 0) -> Mask:
        """Mark all samples of which a part may have been held.

        `shortfall` is what inverters lack beside the best. A controller may have switched it off.
        """
        output = np.maximum(self.pv, 0) + shortfall
        slack = MARGIN * self.size_kw + np.interp(self._step, STEPS, PARTLY_HELD) * output
        is_near = ~(self.room - shortfall > slack) & (self._outputs.sky.elevation > 0)
        if self._step == DAY:
            # A day's totals do not tell when the load was there.
            is_near |= 2 * output >= self.limit_kw
            return np.full(len(is_near), is_near[self._outputs.sky.clear.argmax()])
        is_near &= self.is_metered | ~np.isnan(self.pv) | np.isnan(self.pv[is_near]).all()
        return np.asarray(maximum_filter1d(is_near, 2 * (self._step // self._outputs.step) + 1))

    @cached_property
    def binds(self) -> Mask:
        """The samples that were held, as far as meters and light can tell."""
        margin = MARGIN * self.size_kw
        near = np.minimum(margin, MIN_MARGIN * self.size_kw + MARGIN_OF_OUTPUT * self.pv)
        # A battery that charges keeps the export down by itself.
        is_met = self.is_metered & (self.room <= near) & (self.battery >= -near)
        is_met &= self._step < DAY
        is_at_limit = (np.abs(self.room) <= margin) & (self.limit_kw > 2 * margin)
        # Beside a load, output passes through that level freely. Held output stays there.
        width = max(HOUR // self._outputs.step, 2)
        is_met |= binary_opening(is_at_limit, np.ones(width, np.bool_)) & ~self.is_metered
        is_met |= (self.room <= 0) & (self.limit_kw > 0) & (self._step == DAY)
        is_short = self._is_short & self.may_bind()
        is_short &= (self.pv > 0) | ~self.is_metered
        return (is_met | is_short) & (self._outputs.sky.elevation > 0)

    @cached_property
    def follows_light(self) -> Mask:
        """The samples at which the plant gave about all that the light allowed."""
        return self.pv >= FREE * self.free_ratio * self.light

    @cached_property
    def _is_short(self) -> Mask:
        at_least = FREE * self.free_ratio
        if np.isnan(at_least):
            at_least = MIN_PERFORMANCE * self._outputs.devices.dc_kw[PLANT]
        # Clipping is no curtailment.
        most = (1 - MARGIN) * self._outputs.devices.ac_kw[PLANT]
        possible = np.fmin(at_least * self.light, np.where(at_least * self.light > 0, most, np.nan))
        if self._step == DAY:
            return np.full(len(possible), np.nansum(self.pv) < np.nansum(possible))
        return (self.pv < possible) & (self.light >= MIN_LIGHT)

    @cached_property
    def free_ratio(self) -> float:
        """The kW for each kW/m² while nothing held the plant. NaN if it never followed the light.

        A fault lowers this ratio, where a limit only cuts off the output in bright light.
        """
        if self._step == DAY:
            return np.nan
        every = self._step // self._outputs.step
        pv, light = (_means(figures, every) for figures in (self.pv, self.light))
        ratio = divide(pv, np.where(light >= MIN_LIGHT, light, 0))
        width = max(round(FOLLOW_SECONDS / self._step), FOLLOW_READINGS)
        if len(known := np.sort(ratio[ratio > 0])) < width:
            return np.nan
        ratios, lights = sliding_window_view(ratio, width), sliding_window_view(light, width)
        lowest = ratios.min(axis=1)
        follows = (ratios.max(axis=1) <= STEADY * lowest) & (lowest >= MAY_BE_FREE * known[-width])
        follows &= lights.max(axis=1) >= LIGHT_CHANGES * lights.min(axis=1)
        if not follows.any():
            return np.nan
        return float(max(np.median(ratios[follows]), np.median(known[-2 * width :])))


def _means(figures: Floats, every: int) -> Floats:
    whole = len(figures) // every * every
    return np.asarray(figures[:whole].reshape(-1, every).mean(axis=1))
