"""Tells what the analysis will leave out of an import's energy, or read in another way.

Analysing a whole file twice would be slow. So a quick look at the readings as they are written
picks the oddest days, and only those are read back and measured as the analysis will.
"""

from collections import defaultdict
from collections.abc import Iterator
from copy import copy
from datetime import date, datetime, timedelta
from enum import StrEnum
from math import inf, log10
from uuid import UUID

import numpy as np

from sunwarden.assets.layout import Layout
from sunwarden.readings.blocks import Blocks, Grid
from sunwarden.readings.channels import Channels
from sunwarden.readings.windows import Windows
from sunwarden.sources.report import some_of
from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.counter_checks import TOLERANCE
from sunwarden_kernels.counter_scales import NOTHING
from sunwarden_kernels.counters import Counter
from sunwarden_kernels.darkness import dark_output
from sunwarden_kernels.glossary import DAY, HOUR, Flag, Quantity
from sunwarden_kernels.measurements import ENERGIES, ChannelState, Measurements
from sunwarden_kernels.quality import POWERS, output_floor
from sunwarden_kernels.sun import Site

OUTPUTS = (*POWERS, *ENERGIES)
# For each kind of oddity, this many days are read back, each with a few before it.
DAYS_READ_BACK, DAYS_BEFORE, MAX_EQUIPMENT = 4, 3, 40
# A counter has shrunk if its best day of the month after is within these shares of its best day of
# the fortnight before. That is a tenth, give or take the weather, which needs some days to tell.
TENTH, DAYS_AFTER_SHRINKING, DAYS_BEFORE_SHRINKING, MIN_DAYS_SHRUNK = (0.04, 0.16), 30, 14, 3


class Finding(StrEnum):
    """The warnings, with places for the channels and the first day on which each was seen."""

    RESCALED = (
        "The counter {names} changes its scale on {day}, as after a change of unit or of firmware. "
        "Its readings were brought back to one unit."
    )
    SHRUNK = (
        "From {day} the counter {names} gives about a tenth of what it did. It was believed. If "
        "neither snow nor a fault explains that, its unit has changed: split the file there, and "
        "map the later part as in [10 kWh]."
    )
    REPEATED = "{names} gives a day's total twice, as on {day}. It was counted once."
    OVERRULED = (
        "The counter {names} leaps or stands still against the logged power, as on {day}. "
        "The power was counted for that time."
    )
    DISAGREES = (
        "The counter {names} and the power that is logged beside it disagree, as on {day}. "
        "The counter was believed. Check the unit of each, and that both are of one device."
    )
    DARK = (
        "{names} shows output in the dark, as on {day}, although its days fit the sun. Loggers do "
        "that when they replay old readings. It was not counted."
    )
    COUNTS_IN_DARK = (
        "The counter {names} rises in the dark, as on {day}. It was believed, since counters also "
        "catch up at night. If that energy is false, map the power in its place."
    )
    NIGHTLONG = (
        "{names} shows output deep into the night, as on {day}. It was counted, as a battery's "
        "would be. If there is no battery, check the sensor, and that the column is production."
    )


class Corrections:
    """Watches the blocks that an import writes, and then says what was found in them."""

    def __init__(self, channels: Channels, site: Site) -> None:
        self._channels, self._site, self._first = channels, site, inf
        # By kind of oddity, day and equipment: how odd it is.
        self._oddities: defaultdict[str, defaultdict[date, dict[UUID, float]]] = defaultdict(
            lambda: defaultdict(dict)
        )
        self._logged_kwh: dict[tuple[UUID, date], float] = {}
        self._counted_kwh: dict[tuple[int, date], float] = {}
        self._last: dict[int, float] = {}

    def observe(self, blocks: Blocks, quantity: Quantity, values: Floats, ids: list[int]) -> None:
        """Look at the unflagged `values` of the channels `ids`, which have one quantity."""
        grid, owners = blocks.grid, [self._channels.by_id[id].equipment_id for id in ids]
        self._first = min(self._first, grid.times[np.isnan(values).all(axis=0).argmin()])
        if quantity.is_counter:
            for id, owner, row in zip(ids, owners, values, strict=True):
                self._observe_counter(id, owner, grid.day, row[row > NOTHING], quantity)
            self._observe_darkness(grid, Quantity.ENERGY, np.diff(values, append=np.nan), owners)
            return
        if grid.step == DAY:
            return
        sums = np.nansum(values, axis=1)
        if quantity is Quantity.AC_POWER:
            for owner, kwh in zip(owners, (sums * grid.step / HOUR).tolist(), strict=True):
                self._logged_kwh[owner, grid.day] = kwh
        elif quantity is Quantity.ENERGY:
            for row in np.flatnonzero(np.fmax.reduce(values, axis=1) > sums / 3):
                self._note("total", grid.day, owners[row], sums[row])
        self._observe_darkness(grid, quantity, values, owners)

    def _observe_darkness(
        self, grid: Grid, quantity: Quantity, values: Floats, owners: list[UUID]
    ) -> None:
        floor = output_floor(quantity, grid.step)
        if found := dark_output(values, grid.start, grid.step, self._site, floor):
            for kind, rows in (("dark", found.stray), ("nightlong", found.nightlong)):
                for row in np.flatnonzero(rows):
                    self._note(kind, grid.day, owners[row], 1)

    def findings(self, layout: Layout) -> dict[Finding, dict[str, date]]:
        """For each finding, its channels' names, with the first day on which each showed it."""
        for (id, day), counted in self._counted_kwh.items():
            owner = self._channels.by_id[id].equipment_id
            if (logged := self._logged_kwh.get((owner, day), 0)) > 0:
                apart = abs(counted - logged) / max(counted, logged)
                self._note("power", day, owner, round(apart, 1) * (apart > TOLERANCE))
        found: defaultdict[Finding, dict[str, date]] = defaultdict(dict)
        for day, owners in sorted(self._oddest_days().items()):
            for finding, name, seen in self._read_back(layout, day, owners):
                found[finding].setdefault(name, seen)
        # Days that are read back without those before the change lack its correction.
        for name in found.get(Finding.RESCALED, ()):
            found[Finding.DISAGREES].pop(name, None)
        for name, day in self._shrunk(layout):
            if name not in found.get(Finding.RESCALED, ()):
                found[Finding.SHRUNK][name] = day
        return {finding: days for finding, days in found.items() if days}

    def _shrunk(self, layout: Layout) -> Iterator[tuple[str, date]]:
        """A daily counter with no power beside it may change its unit overnight unseen."""
        counted: defaultdict[int, dict[date, float]] = defaultdict(dict)
        for (id, day), kwh in self._counted_kwh.items():
            channel = self._channels.by_id[id]
            is_alone = (channel.equipment_id, day) not in self._logged_kwh
            if channel.quantity == Quantity.ENERGY_TODAY and is_alone and kwh > 0:
                counted[id][day] = kwh
        for id, days in counted.items():
            if since := day_of_shrinking(days):
                owner = layout.equipment[layout.rows[self._channels.by_id[id].equipment_id]]
                yield f"{owner.name}.{Quantity.ENERGY_TODAY}", since

    def _observe_counter(
        self, id: int, owner: UUID, day: date, values: Floats, quantity: Quantity
    ) -> None:
        steps = np.diff(values)
        self._counted_kwh[id, day] = counted = float(steps[steps > 0].sum())
        if not values.size:
            return
        if steps.max(initial=0) > counted / 3 or steps.min(initial=0) < 0:
            self._note("leap", day, owner, np.abs(steps).max() / (counted or 1))
        level = float(values.max() if quantity is Quantity.ENERGY_TODAY else values[-1])
        if id not in self._last:
            # Only the stored days can show whether it has changed since the file before.
            self._note("first", day, owner, 1)
        else:
            self._note("level", day, owner, round(abs(log10(level / self._last[id]))))
        if quantity is Quantity.ENERGY_TOTAL and counted:
            overnight = abs(values[0] - self._last.get(id, values[0])) / counted
            self._note("overnight", day, owner, overnight * (overnight > 1 / 3))
        self._last[id] = level

    def _note(self, kind: str, day: date, owner: UUID, oddity: float) -> None:
        if oddity > 0:
            self._oddities[kind][day][owner] = float(oddity)

    def _oddest_days(self) -> dict[date, set[UUID]]:
        chosen: defaultdict[date, set[UUID]] = defaultdict(set)
        for days in self._oddities.values():
            ranked = sorted(days.items(), key=lambda item: (-max(item[1].values()), item[0]))
            for day, owners in ranked[:DAYS_READ_BACK]:
                chosen[day].update(sorted(owners, key=owners.__getitem__)[-MAX_EQUIPMENT:])
        return chosen

    def _read_back(
        self, layout: Layout, day: date, owners: set[UUID]
    ) -> Iterator[tuple[Finding, str, date]]:
        channels = self._channels.by_id.values()
        chosen = (c for c in channels if c.equipment_id in owners and c.quantity in OUTPUTS)
        start, state = day - timedelta(days=DAYS_BEFORE), ChannelState()
        since = max(
            datetime.fromtimestamp(self._first, layout.plant.zone).date(), start + timedelta(1)
        )
        for readings in Windows(layout, chosen).past_days(start, day + timedelta(days=1)):
            before = {key: copy(counter) for key, counter in state.counters.items()}
            devices, site = layout.on(readings.day), layout.site(readings.day)
            measured = Measurements(readings, devices, site, state)
            found = [
                *_in_samples(measured, site),
                *_in_rises(measured, site),
                *_in_counters(measured, state, before, devices.keys),
            ]
            for finding, row, quantity in found if readings.day >= since else ():
                yield finding, f"{layout.equipment[row].name}.{quantity}", readings.day


def day_of_shrinking(kwh: dict[date, float]) -> date | None:
    """Find the day from which a counter's days give about a tenth of those before."""
    days = sorted(kwh)
    figures = [kwh[day] for day in days]
    for place in range(1, len(days) - MIN_DAYS_SHRUNK + 1):
        if figures[place] < figures[place - 1] / 2 and (days[place] - days[place - 1]).days <= 7:
            before = max(figures[max(place - DAYS_BEFORE_SHRINKING, 0) : place])
            after = max(figures[place : place + DAYS_AFTER_SHRINKING])
            if TENTH[0] * before < after < TENTH[1] * before:
                return days[place]
    return None


def as_warnings(findings: dict[Finding, dict[str, date]]) -> list[str]:
    return [
        finding.format(names=some_of(list(days)), day=min(days.values()))
        for finding, days in findings.items()
    ]


_Found = Iterator[tuple[Finding, int, Quantity]]


def _in_samples(measured: Measurements, site: Site) -> _Found:
    for series in measured.readings.series:
        if series.quantity.is_counter:
            continue
        marked = {Finding.DARK: (series.flags == Flag.DARK).any(axis=1)}
        if series.quantity is Quantity.ENERGY:
            marked[Finding.REPEATED] = (series.flags == Flag.SPIKE).any(axis=1)
        floor = output_floor(series.quantity, series.step)
        if found := dark_output(series.unflagged, series.start, series.step, site, floor):
            marked[Finding.NIGHTLONG] = found.nightlong
        for finding, rows in marked.items():
            yield from ((finding, row, series.quantity) for row in series.devices[rows].tolist())


def _in_rises(measured: Measurements, site: Site) -> _Found:
    start, floor = measured.readings.start, output_floor(Quantity.AC_POWER, measured.step)
    for quantity, kw in measured.by_quantity.items():
        if quantity.is_counter and (
            found := dark_output(kw.values, start, measured.step, site, floor)
        ):
            yield from (
                (Finding.COUNTS_IN_DARK, r, quantity) for r in kw.rows[found.stray].tolist()
            )


def _in_counters(
    measured: Measurements, state: ChannelState, before: dict[str, Counter], keys: list[str]
) -> _Found:
    for key, counter in state.counters.items():
        device, name = key.split(".")
        row, quantity = keys.index(device), Quantity(name.split()[0])
        earlier = before.get(key, Counter())
        if (counter.scale, counter.ranged_days) != (earlier.scale, earlier.ranged_days):
            yield Finding.RESCALED, row, quantity
        elif counter.repeated_kwh > earlier.repeated_kwh:
            yield Finding.REPEATED, row, quantity
        elif (row, quantity) in measured.overruled:
            yield Finding.OVERRULED, row, quantity
        elif (row, quantity) in measured.contradicted:
            yield Finding.DISAGREES, row, quantity
