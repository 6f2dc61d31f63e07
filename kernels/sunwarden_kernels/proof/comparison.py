"""Holds a device against one reference: what it should have given, and which readings can tell."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import hypot, nan, sqrt
from typing import NamedTuple

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask, divide, fill, row_medians
from sunwarden_kernels.devices import Devices
from sunwarden_kernels.glossary import DAY, HOUR, EquipmentKind
from sunwarden_kernels.proof.findings import ProofReason, ProofReference, Span
from sunwarden_kernels.proof.observations import LIGHTS, Observations, Subject, Surroundings
from sunwarden_kernels.proof.snow import snowy


class Precision(NamedTuple):
    """How well a reference tells a level, in shares of the output. [sim, real]"""

    # The least scatter between days; and the error that no number of days takes away.
    scatter: float
    bias: float
    # It tells the light of single readings, and not only of days.
    is_prompt: bool


PRECISIONS = {
    ProofReference.PEERS: Precision(0.005, 0.004, True),
    ProofReference.SENSOR: Precision(0.012, 0.01, True),
    ProofReference.OTHER_DEVICES: Precision(0.05, 0.03, True),
    ProofReference.NEIGHBOURS: Precision(0.04, 0.02, False),
    ProofReference.WEATHER: Precision(0.05, 0.025, False),
    ProofReference.CLEAR_SKY: Precision(0.05, 0.05, False),
}
# In kW/m²: the light from which a reading tells a level, and from which no output is an outage.
MIN_LIGHT, MIN_LIGHT_FOR_OUTAGE = 0.08, 0.15
# A day tells a level with so many kWh/m² in such readings, and this share of its daylight logged.
MIN_IRRADIATION, MIN_COVERAGE, WHOLE_DAY = 0.4, 0.6, 0.85
# The share of a clear sky's light from which there are shadows. [sim]
SUNNY = 0.65
# Of the expected output: nothing, and more than a trace. [sim]
DEAD, ALIVE = 0.05, 0.1
# What leaks through a dead device, as a share of a trace. [real]
LEAK = 0.7
# A companion under this share of the best one has a fault that no alarm tells of yet. [sim]
FAILING = 0.3
# Devices under this share of their highest output are dark. [sim]
TRACE_OF_BEST = 0.003
# The share of the scatter between days that lasts for a spell of weather, and the days in which
# the seasons shift a reference by as much again. [real]
LASTING, SEASON_DAYS = 0.4, 45
# The standard error of a median, over that of a mean.
MEDIAN_ERROR = 1.25
REASONS = list(ProofReason)
USABLE = -1


class Levels(NamedTuple):
    """Days, the output of each as a share of the expected one, and the end of its last reading."""

    days: Integers
    levels: Floats
    until: Floats

    def where(self, chosen: Mask | slice) -> "Levels":
        return Levels(*(figures[chosen] for figures in self))  # type: ignore[arg-type]


def scatter_of(levels: Floats) -> float:
    """Estimate the standard deviation between days, without letting odd days count."""
    if len(levels) < 4:
        return float(np.ptp(levels)) / 2 if len(levels) else 0
    return 1.48 * float(np.median(np.abs(levels - np.median(levels))))


@dataclass(frozen=True)
class Comparison:
    """A device beside one reference, whose `signal` follows the light in any unit."""

    seen: Observations
    reference: ProofReference
    signal: Floats
    # The light by that signal, in kW/m².
    light: Floats
    # Each reading's place in `REASONS`, if it cannot tell a fault. Else `USABLE`.
    reasons: Integers
    # The healthy output for each unit of the signal, as the sizes have it, or NaN.
    parity: float = nan

    @property
    def precision(self) -> Precision:
        return PRECISIONS[self.reference]

    @cached_property
    def _index(self) -> Integers:
        return np.unique(self.seen.day, return_inverse=True)[1]

    def by_day(self, figures: Floats, chosen: Mask) -> Floats:
        """Sum figures over time, for each day that was observed."""
        amounts = np.where(chosen, fill(figures, 0) * self.seen.hours, 0)
        return np.bincount(self._index, amounts).astype(np.float64)

    def blocked_by(self, reason: ProofReason) -> Mask:
        return np.asarray(self.reasons == REASONS.index(reason))

    def telling(self, needs_sun: bool = False, in_snow: bool = False) -> Mask:
        """Mark the readings that tell the device's level."""
        usable = (self.reasons == USABLE) | (in_snow & self.blocked_by(ProofReason.SNOW))
        usable &= ~(self.seen.clipped | self.seen.near_limit) & (self.light >= MIN_LIGHT)
        return np.asarray(usable & (self.light >= SUNNY * needs_sun * self.seen.clear))

    def levels(self, expected: Floats, within: Mask, telling: Mask) -> Levels:
        """Give the level of each day that lies `within` for the most part, and has enough light."""
        seen, chosen = self.seen, within & telling
        is_whole_day = self.reference is ProofReference.NEIGHBOURS
        logged = chosen if is_whole_day else within & ~np.isnan(seen.output + self.signal)
        daylight = self.by_day(seen.clear, seen.clear >= MIN_LIGHT * is_whole_day)
        counts = self.by_day(seen.clear, logged) >= (
            (WHOLE_DAY if is_whole_day else MIN_COVERAGE) * daylight
        )
        counts &= self.by_day(self.light, chosen) >= MIN_IRRADIATION
        # The last day may still be going on.
        noon = seen.clear[seen.day == seen.day[-1]].max()
        counts[-1] &= seen.is_daily[-1] or seen.clear[-1] <= noon / 3
        levels = divide(self.by_day(seen.output, chosen), self.by_day(expected, chosen))
        lasts = np.flatnonzero(np.diff(seen.day, append=0))
        return Levels(seen.day[lasts], levels, seen.until[lasts]).where(counts & (levels > -1))

    def expectation(self, healthy: Mask, telling: Mask) -> tuple[Floats, Levels]:
        """Learn from the `healthy` readings what the device should give, and give their levels.

        Each hour of the day has a factor of its own, for shade and for modules that face otherwise.
        """
        seen = self.seen
        # A repowering changes what it should give.
        signal = self.signal * fill(divide(seen.dc_kw, seen.dc_kw[-1]), 1)
        days = self.levels(signal, healthy, telling)
        if not (days := days.where(days.levels > 0)).days.size:
            return signal * nan, days
        if self.reference is ProofReference.CLEAR_SKY:
            return signal * days.levels.max(), days._replace(levels=days.levels / days.levels.max())
        usual = float(np.median(days.levels))
        typical = days.days[np.abs(days.levels / usual - 1) <= 3 * scatter_of(days.levels) / usual]
        chosen = healthy & telling & np.isin(seen.day, typical)
        hour = np.where(seen.is_daily, 24, seen.since % DAY // HOUR).astype(np.intp)
        given, due = (
            np.bincount(hour[chosen], (each * seen.hours)[chosen], 25)
            for each in (seen.output, usual * signal)
        )
        prior = due.max() / 10 + 1e-9
        expected = usual * signal * ((given + prior) / (due + prior))[hour]
        days = self.levels(expected, healthy, telling)
        days = days.where(days.levels > 0)
        middle = np.median(days.levels)
        return expected * middle, days._replace(levels=days.levels / middle)

    def alive(self, expected: Floats) -> Mask:
        """Mark the readings at which the device gave more than a trace."""
        seen = self.seen
        is_low = (seen.output < ALIVE * expected) & self.precision.is_prompt
        return np.asarray((seen.output > seen.trace) & ~is_low)

    def dead(self, expected: Floats) -> Mask:
        """Mark the readings at which it gave nothing, and nothing else explains that."""
        seen = self.seen
        least = MIN_LIGHT_FOR_OUTAGE * np.where(seen.is_daily | self.precision.is_prompt, 1, 2)
        is_due = (np.fmin(self.light, seen.clear) >= least) & ~(expected < 3 * seen.trace)
        nothing = np.fmax(LEAK * seen.trace, DEAD * expected * self.precision.is_prompt)
        return np.asarray((self.reasons == USABLE) & is_due & (seen.output <= nothing))

    def error_of(self, levels: Floats, scatter: float) -> float:
        """Give the standard error of the levels' median, for days that scatter at least so much."""
        least = max(scatter, self.precision.scatter) * max(float(np.median(levels)), 0.3)
        return MEDIAN_ERROR * max(least, scatter_of(levels)) / sqrt(len(levels))

    def bias_over(self, days: float, scatter: float) -> float:
        """Give the error between two levels so many days apart, for days that scatter so much."""
        bias = max(self.precision.bias, LASTING * scatter)
        return bias * hypot(1, min(days, 4 * SEASON_DAYS) / SEASON_DAYS)


def comparisons(
    seen: Observations, subject: Subject, devices: Devices, around: Surroundings
) -> Iterator[Comparison]:
    """Yield a comparison with each reference that has readings, the best first."""

    def during(spans: Mapping[int, list[Span]], rows: list[int]) -> Mask:
        return seen.during(span for row in rows for span in spans.get(row, ()))

    each = seen.companions.copy()
    for place, row in enumerate(subject.companions):
        is_faulty = during(around.outages, [row]) | during(around.losses, [row])
        is_unused = not (each[place] > 2 * seen.trace * seen.is_current).any()
        each[place, is_faulty | is_unused | during(around.stops, devices.line_of(row))] = nan
    count, sizes = len(subject.peers), _sizes(devices, [subject.row, *subject.companions])
    scaled = each / fill(sizes, 1)[1:, None]
    lights = dict(zip(LIGHTS, seen.lights, strict=True))
    lights[ProofReference.SENSOR] = np.where(seen.during(around.bad_light), nan, seen.lights[0])
    signals = lights | {
        ProofReference.PEERS: common_signal(scaled[:count]),
        ProofReference.OTHER_DEVICES: common_signal(scaled[count:]),
        ProofReference.CLEAR_SKY: seen.clear,
    }
    of_others = fill(signals[ProofReference.PEERS], signals[ProofReference.OTHER_DEVICES])
    is_alone = np.isnan(of_others).all()
    is_snowy = snowy(seen, seen.output if is_alone else of_others, around.latitude)
    # Siblings that are all dark tell of their parent before any alarm does.
    siblings = each[np.isin(subject.companions, subject.siblings)]
    best = np.fmax.reduce(siblings, axis=0, initial=nan)
    is_dark = best <= np.fmax(TRACE_OF_BEST * np.fmax.reduce(best), seen.trace * seen.is_current)
    is_parent_out = during(around.outages, subject.ancestors) | (is_dark & (seen.clear > 0.3))
    for reference in ProofReference:
        if not (signals[reference] > 0).any():
            continue
        signal, is_peer = signals[reference], reference is ProofReference.PEERS
        is_absolute = reference in (ProofReference.SENSOR, ProofReference.WEATHER)
        light = signal if is_absolute else _as_light(seen, signal)
        is_shared = is_peer and subject.peers[0] in subject.siblings
        blocks = {
            ProofReason.OTHER_WORK: during(around.stops, devices.line_of(subject.row)),
            ProofReason.NO_READINGS: np.isnan(seen.output),
            ProofReason.CURTAILED: seen.ordered,
            ProofReason.SNOW: is_snowy | seen.during(around.snow),
            ProofReason.PARENT_FAULT: is_parent_out
            | (during(around.losses, subject.ancestors) & (not is_shared)),
            ProofReason.NO_REFERENCE: np.isnan(signal),
            ProofReason.LOW_LIGHT: is_dark | (light < MIN_LIGHT),
        }
        reasons = np.select(list(blocks.values()), list(map(REASONS.index, blocks)), USABLE)
        yield Comparison(seen, reference, signal, light, reasons, sizes[0] if is_peer else nan)


def _sizes(devices: Devices, rows: list[int]) -> Floats:
    """Give the devices' sizes if all have one. Strings' currents are alike."""
    if (devices.dc_kw[rows] > 0).all():
        return devices.dc_kw[rows]
    return np.full(len(rows), 1 if devices.are(EquipmentKind.STRING)[rows[0]] else nan)


def common_signal(outputs: Floats) -> Floats:
    """Give the devices' median, each at its usual ratio to it, so that any may drop out."""
    if not len(outputs) or np.isnan(outputs).all():
        return np.full(outputs.shape[1], nan)
    rough = row_medians(np.ascontiguousarray(outputs.T))
    usual = row_medians(divide(outputs, rough * (rough >= np.nanmax(rough) / 5)))
    alike = divide(outputs, usual[:, None])
    best = np.fmax.reduce(alike, axis=0)
    alike[(alike < FAILING * best) & (best > 0)] = nan
    return row_medians(np.ascontiguousarray(alike.T))


def _as_light(seen: Observations, signal: Floats) -> Floats:
    """Scale a signal to kW/m², taking its best readings under a high sun to be of a clear sky."""
    known = ~np.isnan(signal)
    high = known & (seen.clear >= seen.clear[known].max() / 2)
    return divide(signal, np.quantile(divide(signal, seen.clear)[high], 0.95))
