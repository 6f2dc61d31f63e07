"""Holds a counter against the power that is logged beside it."""

from math import nan

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers
from sunwarden_kernels.counters import Counter, Rises
from sunwarden_kernels.glossary import HOUR

# Samples of power miss what passes between them, so the two may differ by this share of a day.
TOLERANCE = 0.2
MIN_SHARED_SPANS = 6
STANDSTILL_SECONDS = 2 * HOUR
# Under this share of its height at noon, the sun gives too little to explain a leap.
LOW_SUN = 0.15


class LoggedPower:
    """One device's power on a day. `kw` has a value or NaN between each two `edges`."""

    def __init__(self, kw: Floats, edges: Integers, sun_elevation: Floats) -> None:
        seconds, self._edges = np.diff(edges), edges
        self._step_kwh = float(np.fmax.reduce(kw, initial=0) * seconds[0] / HOUR)
        kwh = np.fmax(kw, 0) * seconds / HOUR
        # Loggers write zero for an inverter that they cannot hear, or its last value.
        is_heard = (kw > 0) & (np.diff(kw, prepend=nan) != 0)
        self._kwh, self._heard_kwh = (np.append(0, np.cumsum(e)) for e in (kwh, kwh * is_heard))
        is_day = sun_elevation > sun_elevation.max() * LOW_SUN
        self._unheard = np.append(0, np.cumsum(~is_heard & is_day))

    def counter_over_power(self, values: Floats, times: Integers) -> float:
        """The usual ratio of a counter's rises to this power's energy; NaN if too few show it."""
        moves = np.flatnonzero(~np.isnan(values))
        moves = moves[np.diff(values[moves], prepend=nan) != 0]
        counted, since, until = np.diff(values[moves]), times[moves[:-1]], times[moves[1:]]
        logged = self._between(self._kwh, since, until)
        shared = (counted > 0) & (logged > 0) & (self._between(self._unheard, since, until) == 0)
        if shared.sum() < MIN_SHARED_SPANS:
            return nan
        return float(np.median(counted[shared] / logged[shared]))

    def correction(self, counter: Counter, rises: Rises) -> float:
        """The kWh to add to a counter's day where this power disproves it.

        That is a leap for which there was no power, or a standstill while there was. What a
        standstill is credited with goes into `counter.credited`, for the day that it catches up.
        """
        if not rises.kwh.size:
            return 0
        logged = self._between(self._kwh, rises.since, rises.until)
        excess = rises.kwh - logged
        slack = self._slack(logged, rises)
        if counter.credited and excess.sum() > slack / 2:
            repaid, counter.credited = min(counter.credited, float(excess.sum())), 0
            return -repaid
        leap = int(excess.argmax())
        # A leap may make up for any time since the counter last moved, yesterday's too.
        moved = rises.until[:leap][rises.kwh[:leap] > 0][-1:]
        is_heard = moved.size and not self._between(self._unheard, moved, rises.until[[leap]])[0]
        if is_heard and excess[leap] > slack and abs(excess.sum() - excess[leap]) < slack / 2:
            return -float(excess[leap])
        # Only a standstill that lasts to the day's last reading has not been made up.
        still = np.logical_and.accumulate(rises.kwh[::-1] == 0)[::-1]
        missed, seconds = float(logged[still].sum()), (rises.until - rises.since)[still].sum()
        heard = self._between(self._heard_kwh, rises.since, rises.until)[still].sum()
        if seconds >= STANDSTILL_SECONDS and min(heard, -excess.sum()) > slack:
            counter.credited += missed
            return missed
        return 0

    def contradicts(self, rises: Rises) -> bool:
        """Whether the counter and this power differ widely over the spans that both were heard."""
        heard = self._between(self._unheard, rises.since, rises.until) == 0
        heard &= rises.since >= self._edges[0]
        # A counter that catches up has its energy in other spans than the power.
        logged = self._between(self._kwh, rises.since, rises.until)
        differences = (rises.kwh - logged)[heard].sum(), (rises.kwh - logged).sum()
        return bool(np.abs(differences).min() > self._slack(logged, rises))

    def _slack(self, logged: Floats, rises: Rises) -> float:
        """Their stamps may also mark different ends of a step."""
        return float(TOLERANCE * logged.sum() + 2 * (self._step_kwh + rises.resolution))

    def _between(self, running: Floats, since: Integers, until: Integers) -> Floats:
        return np.interp(until, self._edges, running) - np.interp(since, self._edges, running)
