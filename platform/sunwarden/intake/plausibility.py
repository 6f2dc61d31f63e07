"""Warns when readings contradict the plant's nameplate, time zone or coordinates."""

from collections import defaultdict
from datetime import date, datetime
from functools import cache
from math import inf, log10
from statistics import median

import numpy as np

from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Capacity, Plant
from sunwarden.readings.merging import BlockChange
from sunwarden.readings.models import Channel
from sunwarden.readings.writer import Arrival, Writer
from sunwarden.sources.report import some_of
from sunwarden_kernels.arrays import Floats, Integers, Mask
from sunwarden_kernels.devices import Devices
from sunwarden_kernels.glossary import HOUR, Quantity
from sunwarden_kernels.plausibility import DayShape, day_shape, share_of_clear_day
from sunwarden_kernels.quality import POWERS, rated_kw

LIGHTS = (Quantity.POA_IRRADIANCE, Quantity.GHI)
FOLLOWS_THE_SUN = (*POWERS, *LIGHTS, Quantity.DC_CURRENT, Quantity.ENERGY)
# Shares of a clear day at the nameplate. Weather can explain a low one, unless it lasts.
TOO_HIGH, TOO_LOW, FAR_TOO_LOW, DAYS_TO_BE_LOW = 2.5, 0.15, 0.004, 5
TOO_FAR_FROM_NOON, TOO_LONG = 45 * 60, 2 * HOUR
# A shorter push may be all dawn, so it can only show that values are too large.
MIN_PUSH_SECONDS = 8 * HOUR


class Plausibility:
    """Checks the readings that a writer is given, using the equipment that the writer loaded."""

    def __init__(self, plant: Plant, writer: Writer, *, is_push: bool = False) -> None:
        self._plant, self._channels, self._is_push = plant, writer.channels, is_push
        writer.observers.append(self._observe)
        self._first, self._last = inf, -inf
        # Day after day, a file gives the same channels.
        self._last_ids: list[int] = []
        self._of_last = np.array([], np.str_)
        # By channel and day: the highest reading, and the sum or the rise where that is energy.
        self._peaks: defaultdict[date, list[tuple[Integers, Floats]]] = defaultdict(list)
        self._shapes: dict[date, DayShape] = {}

    @property
    def _is_brief(self) -> bool:
        return self._is_push and self._last - self._first < MIN_PUSH_SECONDS

    def _observe(self, arrival: Arrival, _: list[BlockChange]) -> None:
        blocks, channels = arrival.blocks, self._channels.by_id
        ids = blocks.channels.tolist()
        if self._is_push:
            times = blocks.grid.times[~np.isnan(blocks.values).all(axis=0)]
            self._first = min(self._first, times[0])
            self._last = max(self._last, times[-1] + blocks.grid.step)
        if ids != self._last_ids:
            self._last_ids, self._of_last = ids, np.array([channels[id].quantity for id in ids])
        quantities = self._of_last
        values = blocks.values
        if blocks.flags.any():
            values = np.where(blocks.flags == 0, values, np.nan)
        peaks = np.fmax.reduce(values, axis=1).astype(np.float64)
        if (totals := quantities == Quantity.ENERGY_TOTAL).any():
            counted = np.where(values[totals] > 0, values[totals], np.nan)
            peaks[totals] -= np.fmin.reduce(counted, axis=1)
        if (energies := quantities == Quantity.ENERGY).any():
            peaks[energies] = np.nansum(values[energies], axis=1)
        if (above_zero := peaks > 0).any():
            self._peaks[blocks.grid.day].append((blocks.channels[above_zero], peaks[above_zero]))
        if self._is_brief:
            return
        sunny = np.flatnonzero(np.isin(quantities, FOLLOWS_THE_SUN))[:50]
        if blocks.grid.step <= HOUR and (
            shape := day_shape(values[sunny], blocks.grid.times, blocks.grid.step)
        ):
            known = self._shapes.setdefault(blocks.grid.day, shape)
            if shape.seconds > known.seconds:
                self._shapes[blocks.grid.day] = shape

    def warnings(self) -> list[str]:
        if not self._peaks:
            return []
        sizes = Capacity.objects.filter(equipment__plant=self._plant).order_by("valid_from")
        layout = Layout(self._plant, (self._channels.equipment, list(sizes)))
        return [*self._unit_warnings(layout), *self._time_warnings(layout)]

    def _unit_warnings(self, layout: Layout) -> list[str]:
        channels = self._channels.by_id
        shares: defaultdict[int, list[float]] = defaultdict(list)
        stride = max(len(self._peaks) // 60, 1)

        @cache
        def traits(ids: tuple[int, ...], devices: Devices) -> tuple[Floats, Mask]:
            rated, chosen = rated_kw(devices), [channels[channel] for channel in ids]
            sizes = [_size(c, rated[layout.rows[c.equipment_id]]) for c in chosen]
            return np.array(sizes), np.array([Quantity(c.quantity).unit == "kWh" for c in chosen])

        for day, parts in self._peaks.items():
            if day.toordinal() % stride:
                continue
            ids, peaks = map(np.concatenate, zip(*parts, strict=True))
            sizes, is_energy = traits(tuple(ids.tolist()), layout.on(day))
            of_day = share_of_clear_day(peaks, sizes, is_energy, layout.site(day), day)
            for channel, share in zip(ids.tolist(), of_day.tolist(), strict=True):
                if share > 0:
                    shares[channel].append(share)
        by_factor: defaultdict[int, list[str]] = defaultdict(list)
        for channel, days in shares.items():
            good_day = float(np.quantile(days, 0.8)) if len(days) > 1 else days[0]
            least = FAR_TOO_LOW if len(days) < DAYS_TO_BE_LOW else TOO_LOW
            if good_day >= TOO_HIGH or (good_day <= least and not self._is_brief):
                power = round(log10(good_day / 0.8)) or 1
                owner = layout.equipment[layout.rows[channels[channel].equipment_id]]
                by_factor[power].append(f"{owner.name}.{channels[channel].quantity}")
        return [
            f"The values of {some_of(names)} are about {10 ** abs(power):,} times too "
            f"{'large' if power > 0 else 'small'} for the nameplate or the sun. Check their "
            "unit in the mapping, and the equipment's installed and rated power."
            for power, names in sorted(by_factor.items())
        ]

    def _time_warnings(self, layout: Layout) -> list[str]:
        """By month, since a clock that ignores daylight saving is right all winter."""
        months: defaultdict[date, list[tuple[float, float]]] = defaultdict(list)
        for day, shape in self._shapes.items():
            if deviation := shape.against_the_sun(layout.site(day)):
                months[day.replace(day=1)].append(deviation)
        enough = min(3, max(map(len, months.values()), default=0))
        judged = {
            m: [median(f) for f in zip(*days, strict=True)]
            for m, days in months.items()
            if len(days) >= enough
        }
        for month, (late, _) in judged.items():
            if abs(late) > TOO_FAR_FROM_NOON:
                summer = datetime(month.year, month.month, 15, tzinfo=self._plant.zone).dst()
                ignores_saving = summer and abs(late + HOUR) < HOUR / 2
                hint = " If the logger ignores daylight saving, turn `daylight_saving` off."
                return [
                    f"In {month:%B %Y} production is centred {abs(late) / HOUR:.1f} h "
                    f"{'after' if late > 0 else 'before'} solar noon. Check the mapping's "
                    "time zone, and the plant's time zone and longitude."
                    + (hint if ignores_saving else "")
                ]
        for month, (_, longer) in judged.items():
            if longer > TOO_LONG:
                return [
                    f"In {month:%B %Y} production lasts {longer / HOUR:.1f} h longer than the sun "
                    "is up. Check the latitude and its sign, and the mapping's order of dates."
                ]
        return []


def _size(channel: Channel, rated: float) -> float:
    """What the channel reads under 1 kW/m²; NaN if that is not known."""
    quantity = Quantity(channel.quantity)
    if quantity in LIGHTS:
        return 1000
    return rated if quantity in POWERS or quantity.unit == "kWh" else np.nan
