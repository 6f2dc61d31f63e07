"""Readings of any step, brought to the steps that were asked for."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, divide
from sunwarden_kernels.glossary import DAY, Quantity

_MIN_STEP = 60


class Run(NamedTuple):
    """Readings at one step.

    Intervals of `step` seconds that begin at `times`. NaN is no reading.
    """

    times: Integers
    step: int
    values: Floats


def at_resolution(runs: Iterable[Run], edges: Integers, quantity: Quantity | None = None) -> Floats:
    """Resample readings to the intervals between `edges`, which are epoch seconds.

    An interval gets the sum of an energy, the last of a counter's states or of status codes, and
    else the mean. A daily reading says nothing of the hours of its day.
    """
    count, step = len(edges) - 1, int(np.diff(edges).min())
    sums, weights = np.zeros((2, count))
    is_counter = quantity is not None and quantity.is_counter
    for run in (run for run in runs if run.step < DAY or step > DAY / 2):
        # A reading that may lie across an edge is cut into minutes.
        is_aligned = not (step % run.step or (run.times[0] - edges[0]) % run.step)
        is_whole = is_counter or run.step == DAY or is_aligned
        parts, known = 1 if is_whole else max(run.step // _MIN_STEP, 1), ~np.isnan(run.values)
        times = (run.times[known, None] + np.arange(parts) * _MIN_STEP).ravel()
        slots = np.searchsorted(edges, times, side="right") - 1
        within = (slots >= 0) & (slots < count)
        slots, values = slots[within], np.repeat(run.values[known], parts)[within]
        if is_counter or quantity is Quantity.STATUS:
            sums[slots], weights[slots] = values, 1
        elif quantity is not None and quantity.is_amount:
            np.add.at(sums, slots, values / parts)
            weights[slots] = 1
        else:
            np.add.at(sums, slots, values.astype(np.float64) * run.step / parts)
            np.add.at(weights, slots, run.step / parts)
    return divide(sums, weights)
