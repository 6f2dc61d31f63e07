"""The one signal by which each device is judged on a day."""

from dataclasses import replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from sunwarden_kernels.arrays import (
    Floats,
    Integers,
    Mask,
    Singles,
    divide,
    fill,
    row_medians,
    total,
)
from sunwarden_kernels.devices import PLANT, Devices
from sunwarden_kernels.glossary import DAY, HOUR, Quantity
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.groups import Groups, families
from sunwarden_kernels.measurements import ENERGIES, Measurement, Measurements
from sunwarden_kernels.sums import group_sums


class Basis(IntEnum):
    """What a device's output is measured as."""

    NONE = -1
    AC_POWER = 0
    DC_POWER = 1
    CURRENT = 2


class Outputs:
    """Each device's output on one day. `values` is (devices, samples), in kW or A by `basis`.

    A device's own power comes first, then its energy or current, then its children's sum.

    Readings within the day beat daily ones, even when they are only the children's. With
    `prefers_dc`, an inverter's AC readings are used only if nothing is logged of its DC side.
    """

    def __init__(self, measured: Measurements, devices: Devices, prefers_dc: bool = False) -> None:
        self.times, self.step, self.sky = measured.times, measured.step, measured.sky
        self.measured, self.devices = measured, devices
        count = len(devices)
        self.values: Singles = np.full((count, len(self.times)), np.nan, np.float32)
        self.basis = np.full(count, Basis.NONE, np.int64)
        self.logged_step = np.zeros(count, np.int64)
        # A counter tells of an interval only at its end, and only in whole units.
        self.from_counter = np.zeros(count, np.bool_)
        self.resolution_kwh = measured.resolution_kwh.copy()
        self.summed = np.zeros(count, np.bool_)
        self._own_kwh = np.full(count, np.nan)
        self._take_own_signals(self._has_dc_side() if prefers_dc else np.zeros(count, np.bool_))
        self._drop_zeros_that_counters_disprove()
        for rows in reversed(devices.levels):
            self._sum_children(rows[devices.produces[rows] & (self.basis[rows] != Basis.NONE)])
        self._fall_back_on_meters()

    @property
    def is_daily(self) -> Mask:
        return self.logged_step == DAY

    @property
    def measured_as(self) -> Integers:
        """Equal numbers for signals that can be compared; negative where there is none."""
        return np.where(self.basis == Basis.NONE, -1, 2 * self.basis + self.is_daily)

    @property
    def hour_starts(self) -> Integers:
        return np.arange(0, len(self.times), HOUR // self.step)

    def read_at(self, row: int, sample: int) -> int:
        """The stamp of the reading that told of this sample."""
        step, time = int(self.logged_step[row]), int(self.times[sample])
        if step % self.step == 0:
            time -= (time - int(self.times[0])) % step
        return time + step if self.from_counter[row] else time

    def energy_kwh(self) -> Floats:
        """Each device's measured energy, with nothing made up for gaps.

        A parent's own figure comes before its children's sum.
        """
        kwh, devices = self._own_kwh.copy(), self.devices
        meters = devices.are(Kind.METER) & devices.in_service & (devices.parent == PLANT)
        if np.isnan(kwh[PLANT]) and meters.sum() == 1 and kwh[meters][0] >= 0:
            kwh[PLANT] = kwh[meters][0]
        for _ in devices.levels:
            any_known = devices.sum_of_children(~np.isnan(kwh) * 1.0) > 0
            kwh = fill(kwh, np.where(any_known, devices.sum_of_children(fill(kwh, 0)), np.nan))
        return np.where(devices.in_service, kwh, np.nan)

    def irradiance(self) -> Floats:
        """The irradiance in kW/m²: the plane's if measured, else the horizontal, else NaN."""
        plane = self.weather(Quantity.POA_IRRADIANCE)
        return (self.weather(Quantity.GHI) if np.isnan(plane).all() else plane) / 1000

    def weather(self, quantity: Quantity) -> Floats:
        """The median of the plant's sensors."""
        if (sensors := self.measured.by_quantity.get(quantity)) and sensors.rows.size:
            return row_medians(sensors.values.T, upper_of_two=True)
        return np.full(len(self.times), np.nan)

    def amperes(self, rows: Integers) -> Singles:
        """Give the DC current of the devices in `rows`, where it is logged or summed."""
        amperes = self.values[rows]
        amperes[self.basis[rows] != Basis.CURRENT] = np.nan
        if current := self.measured.by_quantity.get(Quantity.DC_CURRENT):
            places = np.full(len(self.devices), -1)
            places[current.rows] = np.arange(len(current.rows))
            is_logged = (self.devices.are(Kind.STRING, Kind.MPPT) & (places >= 0))[rows]
            amperes[is_logged] = current.values[places[rows[is_logged]]]
        return amperes

    def dc_side(self, rows: Integers) -> Singles:
        """Give the DC power of the inverters in `rows`: their own, or else their inputs' sum.

        It is in A where the inputs log only current, and NaN where nothing is logged.
        """
        dc, devices = np.full((len(rows), len(self.times)), np.nan, np.float32), self.devices
        own = self.measured.by_quantity.get(Quantity.DC_POWER)
        is_input = devices.produces & (self.basis > Basis.AC_POWER) & ~self.is_daily
        for place, row in enumerate(rows.tolist()):
            if own and row in own.rows:
                dc[place] = own.values[own.rows == row][0]
            elif (inputs := is_input & (devices.parent == row)).any():
                dc[place] = self.values[inputs].sum(axis=0)
        return dc

    @cached_property
    def kw_per_unit(self) -> Floats:
        """The factor that turns each device's output into kW.

        1 for power. For current, the kilovolts of the nearest device above that shows them.
        """
        devices, is_current = self.devices, self.basis == Basis.CURRENT
        kilovolts = np.full(len(devices), np.nan)
        if is_current.any():
            if voltage := self.measured.by_quantity.get(Quantity.DC_VOLTAGE):
                working = (voltage.values > 10) & (self.sky.clear > 0.2)
                volts = row_medians(np.where(working, voltage.values, np.nan))
                kilovolts[voltage.rows] = volts / 1000
            # The current of each device above those that are measured by theirs.
            summed: dict[int, Floats] = {}
            for rows in reversed(devices.levels):
                parents = devices.parent[rows]
                for parent in set(parents[~is_current[parents]].tolist()):
                    summed[parent] = self._current_of_inputs(parent, summed)
                    kilovolts[parent] = self._kilovolts_of(
                        parent, summed[parent], kilovolts[parent]
                    )
            for rows in devices.levels:
                kilovolts[rows] = fill(kilovolts[rows], kilovolts[devices.parent[rows]])
        return np.where(is_current, kilovolts, np.where(self.basis == Basis.NONE, np.nan, 1))

    def _current_of_inputs(self, parent: int, summed: dict[int, Floats]) -> Floats:
        inputs = np.flatnonzero((self.devices.parent == parent) & self.devices.produces)
        is_current = self.basis[inputs] == Basis.CURRENT
        others = (summed.get(row, np.nan) for row in inputs[~is_current].tolist())
        return sum(others, self.values[inputs[is_current]].sum(axis=0))

    def _kilovolts_of(self, parent: int, amperes: Floats, measured: float) -> float:
        """A device's power over the current of all its inputs, if every one of them is logged."""
        if not np.isnan(measured) or self.summed[parent] or self.basis[parent] == Basis.NONE:
            return measured
        both = (amperes > 1) & (self.values[parent] > 0)
        kilovolts = float(divide(self.values[parent, both].sum(), amperes[both].sum()))
        return kilovolts if 0.01 < kilovolts < 1.5 else np.nan

    def _has_dc_side(self) -> Mask:
        logged = np.zeros(len(self.devices), np.bool_)
        for quantity in (Quantity.DC_POWER, Quantity.DC_CURRENT):
            if signal := self.measured.by_quantity.get(quantity):
                logged[signal.rows[signal.step < DAY]] = True
        for rows in reversed(self.devices.levels):
            logged[self.devices.parent[rows[logged[rows]]]] = True
        return logged

    def _take_own_signals(self, skips_ac: Mask) -> None:
        by_quantity = self.measured.by_quantity
        signals = [
            *((by_quantity.get(q), Basis.AC_POWER, q) for q in (Quantity.AC_POWER, *ENERGIES)),
            (by_quantity.get(Quantity.DC_POWER), Basis.DC_POWER, Quantity.DC_POWER),
            (self._voltage_times_current(), Basis.DC_POWER, Quantity.DC_POWER),
            (by_quantity.get(Quantity.DC_CURRENT), Basis.CURRENT, Quantity.DC_CURRENT),
        ]
        for quantity in ENERGIES:
            self._own_kwh = fill(self._own_kwh, self.measured.kwh[quantity])
        for signal, basis, quantity in signals:
            if signal is None:
                continue
            if basis is not Basis.CURRENT:
                kwh = total(signal.values) * (self.step / HOUR)
                self._own_kwh[signal.rows] = fill(self._own_kwh[signal.rows], kwh)
            vacant = self.basis[signal.rows] == Basis.NONE
            take = vacant | (self.is_daily[signal.rows] & (signal.step < DAY))
            take &= self.devices.in_service[signal.rows]
            take &= ~skips_ac[signal.rows] | (basis is not Basis.AC_POWER)
            rows = signal.rows[take]
            self.values[rows] = signal.values if take.all() else signal.values[take]
            self.basis[rows], self.logged_step[rows] = basis, signal.step[take]
            self.from_counter[rows] = quantity.is_counter

    def _drop_zeros_that_counters_disprove(self) -> None:
        """Loggers write zero for an inverter that they cannot hear. Its counter knows better."""
        edges = np.append(self.times, self.times[-1] + self.step)
        for row, rises in self.measured.rises.items():
            values = self.values[row]
            if self.from_counter[row] or self.is_daily[row] or self.basis[row] == Basis.CURRENT:
                continue
            kwh, _ = replace(rises, since=np.maximum(rises.since, edges[0] - 1)).spread_over(edges)
            # A counter's intervals reach a step beyond the samples on either side.
            slack = 2.5 * self.logged_step[row] / HOUR * np.fmax.reduce(values, initial=0)
            ends = np.flatnonzero(np.diff(~(values > 0), prepend=False, append=False))
            for first, last in ends.reshape(-1, 2):
                if kwh[first:last].sum() > slack + 2 * rises.resolution:
                    values[first:last] = np.nan

    def _voltage_times_current(self) -> Measurement | None:
        current = self.measured.by_quantity.get(Quantity.DC_CURRENT)
        voltage = self.measured.by_quantity.get(Quantity.DC_VOLTAGE)
        if not (current and voltage):
            return None
        rows, amps, volts = np.intersect1d(current.rows, voltage.rows, return_indices=True)
        # Siblings stay comparable only if all of them have a voltage.
        lacking = self.devices.parent[np.setdiff1d(current.rows, rows)]
        keep = ~np.isin(self.devices.parent[rows], lacking)
        keep &= (current.step[amps] < DAY) & (voltage.step[volts] < DAY)
        rows, amps, volts = rows[keep], amps[keep], volts[keep]
        power = current.values[amps] * voltage.values[volts] / np.float32(1000)
        power[current.values[amps] == 0] = 0
        return Measurement(rows, power, current.step[amps])

    def _sum_children(self, children: Integers) -> None:
        devices = self.devices
        # Modules are in series: their currents do not add up.
        children = children[~(devices.are(Kind.MODULE) & (self.basis == Basis.CURRENT))[children]]
        parents, measured_as = devices.parent[children], self.measured_as[children]
        votes = np.zeros((len(devices), measured_as.max(initial=0) + 1), np.intp)
        np.add.at(votes, (parents, measured_as), 1)
        # When a device's own readings are frozen, its children's are not to be trusted either.
        frozen = [run.device for run in self.measured.frozen if run.quantity is Quantity.AC_POWER]
        vacant = self.basis == Basis.NONE
        vacant[frozen] = False
        # A plant is judged by its inverters, so that a failed meter is no outage.
        vacant[PLANT] = True
        needs_sum = vacant[parents] | (self.is_daily[parents] & ~self.is_daily[children])
        summed = children[needs_sum & (measured_as == votes.argmax(axis=1)[parents])]
        if summed.size:
            self._take_sums(families(devices, summed))

    def _take_sums(self, groups: Groups) -> None:
        """Give each parent the sum of its children.

        Children without a reading are taken to do as the others, if those are the majority.
        """
        devices, rows, firsts = self.devices, groups.members, groups.starts[:-1]
        parents = devices.parent[groups.leaders]
        kwp = np.bincount(groups.of[rows], devices.dc_kw[rows])
        is_sized = devices.dc_kw[parents] >= kwp
        sizes = np.where(is_sized[groups.of], devices.dc_kw, 1)
        whole = np.where(is_sized, devices.dc_kw[parents], devices.children[parents])
        # Exactly half is enough, however the sums were rounded.
        half = np.where(is_sized, kwp, np.diff(groups.starts)) * (0.5 - 1e-12)
        sums, present = group_sums(self.values, sizes, groups)
        self.values[parents] = sums * divide(whole[:, None], present * (present >= half[:, None]))
        self.basis[parents], self.summed[parents] = self.basis[groups.leaders], True
        self.logged_step[parents] = np.maximum.reduceat(self.logged_step[rows], firsts)
        self.from_counter[parents] = np.logical_or.reduceat(self.from_counter[rows], firsts)
        self.resolution_kwh[parents] = np.add.reduceat(self.resolution_kwh[rows], firsts)

    def _fall_back_on_meters(self) -> None:
        meters = self.devices.are(Kind.METER) & (self.basis == Basis.AC_POWER)
        has_no_source = self.basis[PLANT] == Basis.NONE and not self.devices.children[PLANT]
        if has_no_source and meters.sum() == 1:
            for column in (self.values, self.basis, self.logged_step, self.from_counter):
                column[PLANT] = column[meters.argmax()]
