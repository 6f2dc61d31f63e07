"""A day's stretches of downtime, and the production that counters and meters show for them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask, divide, fill
from sunwarden_kernels.availability.categories import MIN_THRESHOLD, Sign
from sunwarden_kernels.availability.production import DOUBT, Production, runs_of
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import DAY, MeterRole, Quantity
from sunwarden_kernels.measurements import ONE_STEP
from sunwarden_kernels.performance.curtailment import UNDER_EXPORT_LIMIT
from sunwarden_kernels.performance.days import Day

# In kW/m². A stop at either end of the day that stays under this is a late start. [physics]
WEAK_LIGHT = 0.1
# In V and Hz. No live grid is under these.
NO_GRID = {Quantity.AC_VOLTAGE: 50, Quantity.FREQUENCY: 10}
# A counter that shows under this share of what was expected shows nothing.
TRACE = 0.02
SIGNS = list(Sign)


@dataclass
class Stretch:
    """A device's unbroken downtime within one day. Times are epoch seconds.

    `share` is the device's part of the plant's size, and `shown` the part of the stretch for which
    a counter or a meter shows production. `doubt` is how far a working device might have fallen
    short of what was expected.
    """

    row: int
    start: int
    end: int
    sign: Sign
    is_silent: bool
    share: float
    peak_light: float
    doubt: float
    shown: float
    # What `DaySums` leaves out of a silence: its hours in daylight, those of them in which no meter
    # logged either, and the device's expected energy. Excluded times and outages are not in these.
    silent_hours: float
    unmetered_hours: float
    silent_kwh: float


@dataclass(frozen=True)
class Gap:
    """A time in which a counter was not read, or stood still, and the energy that it then showed.

    `row` is `PLANT` for a meter. `kwh` is without what other readings logged from `day_start` on.
    `part` is the device's usual part of the plant's output.
    """

    row: int
    since: int
    until: int
    day_start: int
    kwh: float
    part: float


def stretches_of(production: Production, day: Day, snow: Mask) -> list[Stretch]:
    """Cut a day's downtime into stretches of one sign each. `snow` is (devices, samples)."""
    p, times, step = production, production.outputs.times, production.outputs.step
    should_work = day.should_work(PLANT, day.light(PLANT)) & (p.light > 0)
    kwh, is_lit = fill(p.possible, 0) * p.hours, should_work | (p.light > MIN_THRESHOLD / 1000)
    no_meter = np.ones_like(is_lit) if p.metered is None else np.isnan(p.metered)
    # Where `DaySums` counts an outage, even if the device is silent.
    has_sums = ~p.silent.all(axis=0) | ~no_meter
    has_sums |= day.in_outage[p.rows].all(axis=0) & (not np.isnan(p.kw).all())
    stretches = []
    for place in np.flatnonzero(((p.silent | p.idle) & is_lit).any(axis=1)).tolist():
        row, silent = p.rows[place], p.silent[place]
        states = 2 * _signs(p, day, place, snow[row]) + silent
        is_down = (silent | p.idle[place]) & is_lit
        is_open = silent & should_work & ~day.excluded[row]
        is_open &= ~(day.in_outage[row] & has_sums)
        for state in np.unique(states[is_down]).tolist():
            for first, end in runs_of(is_down & (states == state)).tolist():
                run = slice(first, end)
                doubt = float(np.average(p.doubt[run], weights=kwh[run] + 1e-9))
                stretches.append(
                    Stretch(
                        row,
                        int(times[first]),
                        int(times[end - 1]) + step,
                        SIGNS[state // 2],
                        bool(state % 2),
                        float(p.shares[place]),
                        1000 * float(p.light[run].max()),
                        doubt,
                        _shown_by_meter(p, run, doubt) if state % 2 else 0,
                        float(is_open[run].sum() * p.hours),
                        float((is_open & no_meter)[run].sum() * p.hours),
                        float((is_open * kwh)[run].sum() * p.shares[place]),
                    )
                )
    return stretches


def _signs(p: Production, day: Day, place: int, snow: Mask) -> Integers:
    """Give each sample's place in `SIGNS`. Of the marks below, a later one wins."""
    row, is_down = p.rows[place], p.silent[place] | p.idle[place]
    weak = np.zeros_like(is_down)
    for first, end in runs_of(is_down):
        light = p.light[first:end]
        weak[first:end] = light.max() < WEAK_LIGHT and light.min() <= MIN_THRESHOLD / 1000
    grid = [
        np.fmax.reduce(logged.values, initial=np.nan) < least
        for quantity, least in NO_GRID.items()
        if (logged := p.outputs.measured.by_quantity.get(quantity))
    ]
    all_stopped = (p.silent | p.idle).all(axis=0) & (p.idle.sum(axis=0) > 1)
    # Without a grid meter, it is only known that the plant gave as much as it may export.
    limit = p.outputs.devices.export_limit_kw
    at_limit = fill(p.kw, 0).sum(axis=0) >= (
        np.inf if limit is None else UNDER_EXPORT_LIMIT * limit
    )
    marks = {
        Sign.EXPORT_LIMIT: at_limit & ~day.in_outage[row],
        Sign.SILENT: p.silent[place] & ~day.in_outage[row],
        Sign.ALL_STOPPED: all_stopped,
        Sign.LOW_LIGHT: weak & ~day.in_outage[row],
        Sign.SNOW: snow,
        Sign.NO_GRID: np.any([np.zeros_like(weak), *grid], axis=0)
        & (p.silent | p.idle).all(axis=0),
        Sign.ORDERED: day.curtailment.ordered(row),
    }
    signs = np.full(len(is_down), SIGNS.index(Sign.STOPPED))
    for sign, marked in marks.items():
        signs[marked] = SIGNS.index(sign)
    return signs


def _shown_by_meter(p: Production, run: slice, doubt: float) -> float:
    """The meter's excess over the inverters that log is what the silent ones made."""
    if p.metered is None:
        return 0
    excess = (p.metered - fill(p.kw, 0).sum(axis=0))[run]
    expected = (p.parts @ np.isnan(p.kw) * p.possible)[run]
    if not (known := ~np.isnan(excess + expected)).any():
        return 0
    return _working_share(excess[known].sum(), expected[known].sum(), doubt) * float(known.mean())


def _working_share(kwh: float, expected_kwh: float, doubt: float) -> float:
    """All of the time if the energy is about what was expected, and otherwise in proportion."""
    ratio = float(divide(kwh, expected_kwh)) if expected_kwh > 0 else float(kwh > 0)
    return 1.0 if ratio >= 1 - doubt else ratio * (ratio > TRACE)


def gaps_of(p: Production, stood_since: dict[int, int]) -> Iterator[Gap]:
    """Yield the gaps that counters closed on this day, with energy that no reading logged.

    `stood_since` has, by row, when a lifetime counter that is read once a day last moved.
    """
    outputs, devices = p.outputs, p.outputs.devices
    start, end = outputs.measured.readings.start, outputs.measured.readings.end
    logged = np.maximum(fill(p.kw, 0), 0) * p.hours
    counters = {row: (row, logged[n], float(p.parts[n])) for n, row in enumerate(p.rows)}
    meters = np.flatnonzero(devices.meters(MeterRole.PRODUCTION) & (devices.parent == PLANT))
    for row in (PLANT, *meters[: int(len(meters) == 1)].tolist()):
        counters[row] = (PLANT, logged.sum(axis=0), 1)
    totals = outputs.energy_kwh()
    for row, (of, kwh, part) in counters.items():
        if rises := outputs.measured.rises.get(row):
            step = np.median(rises.until - rises.since) if rises.kwh.size > 2 else 0
            long = (rises.until - rises.since > ONE_STEP * step) & (rises.kwh > 0)
            spans = zip(rises.since[long], rises.until[long], rises.kwh[long], strict=True)
        elif any(not np.isnan(each[row]) for each in outputs.measured.kwh.values()):
            spans = zip([stood_since.get(row, start)], [end], [totals[row]], strict=True)
        else:
            continue
        for since, until, risen in spans:
            within = (outputs.times >= since) & (outputs.times < until)
            if (unlogged := float(risen - kwh[within].sum())) > 0:
                yield Gap(of, int(since), int(until), start, unlogged, part)


def shown_by_counter(
    gap: Gap, stretches: Sequence[Stretch], times: Integers, possible_kwh: Floats
) -> Floats:
    """Give the share of each of the gap's stretches for which its counter shows production.

    `times` and `possible_kwh` are the plant's samples on all of the gap's days. Zeros are overruled
    only if they were logged on an earlier day, and fill most of the gap with the silences.
    """
    running = np.append(0, np.cumsum(fill(possible_kwh, 0)))

    def between(since: Integers | int, until: Integers | int) -> Floats:
        kwh: Floats = (
            running[np.searchsorted(times, until)] - running[np.searchsorted(times, since)]
        )
        return np.maximum(kwh, 0)

    start, end, share, doubt, is_silent = (
        np.array([getattr(stretch, name) for stretch in stretches])
        for name in ("start", "end", "share", "doubt", "is_silent")
    )
    part, is_earlier = share if gap.row == PLANT else gap.part, start < gap.day_start
    within = between(np.maximum(start, gap.since), np.minimum(end, gap.until)) * part
    before = between(gap.since, gap.day_start) * gap.part
    is_open = is_silent | (is_earlier & (2 * within[is_earlier].sum() > before))
    # What the earlier days logged is taken to be all that was expected outside their downtime.
    unlogged = gap.kwh - max(before - within[is_earlier].sum(), 0)
    if not (expected := within[is_open].sum()) > 0:
        return is_silent * 1.0 * np.isnan(possible_kwh).all()
    # Dull days and bright ones even out, though slowly.
    days = max((gap.until - gap.since) / DAY, 1)
    slack = max(np.average(doubt[is_open], weights=within[is_open]) / days**0.25, DOUBT)
    covered = fill(divide(within, between(start, end) * part), 0)
    return is_open * covered * _working_share(unlogged, expected, slack)
