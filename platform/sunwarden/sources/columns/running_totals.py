"""Notices a counter that is read as the energy of each interval, and the reverse."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from sunwarden.sources.columns.site_equipment import site_kind
from sunwarden.sources.frames import ChannelName, Frame
from sunwarden.sources.report import some_of
from sunwarden_kernels.glossary import DAILY_COUNTERS, DAY, LIFETIME_COUNTERS, Quantity

MIN_CHANGES = 12
# Falls for each rise: no more than the first in a counter, and over the second in interval energy.
MAX_FALLS, _MIN_FALLS = 0.04, 0.5
# A clear morning only rises too, so the readings must reach over more than one.
_MIN_SPAN = DAY // 2


class RunningTotals:
    """Counts the rises and falls of each energy channel."""

    def __init__(self, step: int) -> None:
        self._step = step
        self._quantities = {Quantity.ENERGY, Quantity.IMPORT_ENERGY, *LIFETIME_COUNTERS}
        if step < DAY:
            self._quantities.update(DAILY_COUNTERS)
        self._changes: dict[ChannelName, NDArray[np.int64]] = defaultdict(lambda: np.zeros(3, int))

    def observe(self, frame: Frame) -> None:
        for channel, values in zip(frame.channels, frame.values, strict=True):
            if channel.quantity in self._quantities and (counted := values > 0).any():
                times = frame.times[counted]
                before, after = values[counted][:-1], values[counted][1:]
                # A daily counter's reset is no fall: it is to near zero, or across a night.
                changes = (after - before)[(np.diff(times) < 3 * self._step) & (after > before / 4)]
                self._changes[channel] += (changes > 0).sum(), (changes < 0).sum(), np.ptp(times)

    def doubt(self, *, of_production: bool) -> str | None:
        """Say what is wrong with the production's channels, or with those of other flows."""
        rising, falling = [], []
        for channel, (rises, falls, span) in self._changes.items():
            is_production = not site_kind(channel.path[-1], [channel.quantity])
            if rises + falls < MIN_CHANGES or span < _MIN_SPAN or is_production != of_production:
                continue
            if channel.quantity.is_amount and falls < rises * MAX_FALLS:
                rising.append(str(channel))
            elif channel.quantity.is_counter and falls > rises * _MIN_FALLS:
                falling.append(str(channel))
        if rising:
            return (
                f"{some_of(rising)} only rises, as a counter does, but `energy` is that of each "
                "interval. Map a counter to `energy_today` or `energy_total`."
            )
        if falling:
            return (
                f"{some_of(falling)} keeps falling, which no counter does. If it is the energy of "
                "each interval, map it to `energy`."
            )
        return None
