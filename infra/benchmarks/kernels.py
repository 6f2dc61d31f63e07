"""The indicators beside careful NumPy and pandas, and detection, on one core."""

import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import time
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtr

from infra.benchmarks.harness import best_seconds_each, reference_plant
from sunwarden_kernels import _loops, peers
from sunwarden_kernels.arrays import Integers, Singles
from sunwarden_kernels.daily import daily_figures
from sunwarden_kernels.detection import checkpoints
from sunwarden_kernels.detection.conditions import Conditions
from sunwarden_kernels.detection.pipeline import detect_day
from sunwarden_kernels.detection.state import DetectorState
from sunwarden_kernels.glossary import DAY, Quantity
from sunwarden_kernels.groups import Groups
from sunwarden_kernels.quarters import quarter_bounds
from sunwarden_kernels.references import DAYS_A_WEEK, Reference
from sunwarden_kernels.series import DayReadings
from sunwarden_kernels.simulation.plant import Simulation
from sunwarden_kernels.traces import Traces, traces

DAYS, BLANKS = 28, 0.01
GROUPS_PER_BLOCK = 70
# Of a day's samples, those that a live plant has sent.
SO_FAR = 0.5


def run() -> Iterator[str]:
    yield f"instructions: {_loops.instruction_set()}, of {', '.join(_loops.INSTRUCTION_SETS)}"
    for scale in (1, 10):
        plant = _Plant(scale)
        yield f"{len(plant.values):,} strings × {DAYS} days at 5 minutes"
        for lines in (_day_ends(plant), _every_sample(plant), _detection(plant)):
            yield from (f"  {line}" for line in lines)


class _Plant:
    """The strings' currents, with gaps. The members of each group are neighbouring rows."""

    def __init__(self, scale: int) -> None:
        usual = reference_plant(days=DAYS)
        self.simulation = Simulation(replace(usual, inverters=usual.inverters * scale))
        self.days = list(self.simulation.days())
        self.step, self.peers = usual.step, usual.strings
        currents = [s for day in self.days for s in day.series if s.quantity is Quantity.DC_CURRENT]
        self.values: Singles = np.concatenate([s.values for s in currents], 1, dtype=np.float32)
        random = np.random.default_rng(1)
        self.values[random.random(self.values.shape, np.float32) < BLANKS] = np.nan
        self.size = random.uniform(0.98, 1.02, len(self.values)).astype(np.float32)
        self.groups = Groups.from_labels(self.simulation.devices.parent[currents[0].devices])
        times = np.concatenate([series.times for series in currents])
        site = self.simulation.site
        self.bounds = np.searchsorted(times, [quarter_bounds(site, d.day) for d in self.days])
        passed = np.searchsorted(self.bounds.ravel(), np.arange(len(times)), side="right")
        self.quarters = passed % 5 - 1


def _day_ends(plant: _Plant) -> Iterator[str]:
    ours = partial(peers.quarter_sums, plant.values, plant.size, plant.groups, plant.bounds)
    rival = partial(_day_ends_in_numpy, plant)
    (sums, counts), (rival_sums, rival_counts) = ours(), rival()
    assert_array_equal(counts, rival_counts)
    assert_allclose(sums, rival_sums, atol=1e-3)
    # The last is the one that was chosen, so it stays in use.
    for name in _loops.INSTRUCTION_SETS:
        _loops.use_instruction_set(name)
        own, numpy, plain_sum = best_seconds_each(ours, rival, plant.values.sum, repeats=9)
        yield (
            f"day-end indicators, {name}: {_cost(own, ours)}; {numpy / own:.1f} times as fast as "
            f"NumPy ({_cost(numpy, rival)}); {own / plain_sum:.2f} times a plain sum's time"
        )


def _day_ends_in_numpy(plant: _Plant) -> tuple[Singles, Integers]:
    """Daylight alone, a day at a time to stay in the cache, in place, with BLAS for the sums."""
    values = plant.values.reshape(-1, plant.peers, plant.values.shape[1])
    per_size = (1 / plant.size).reshape(-1, plant.peers, 1)
    sums, counts = np.empty((2, *values.shape[:2], len(plant.bounds), 4), np.float32)
    everyone = np.ones((1, plant.peers), np.float32)
    for day, bounds in enumerate(plant.bounds):
        samples = np.arange(bounds[0], bounds[4])[:, None]
        in_quarter = ((samples >= bounds[:4]) & (samples < bounds[1:])).astype(np.float32)
        for first in range(0, len(values), GROUPS_PER_BLOCK):
            block = slice(first, first + GROUPS_PER_BLOCK)
            outputs = values[block, :, bounds[0] : bounds[4]] * per_size[block]
            blank = np.isnan(outputs)
            np.copyto(outputs, 0, where=blank)
            known = (~blank).astype(np.float32)
            present = everyone @ known
            if (present < 2).any():
                known *= present > 1
            np.subtract(everyone @ outputs / np.maximum(present, 1), outputs, out=outputs)
            outputs *= known
            sums[block, :, day], counts[block, :, day] = outputs @ in_quarter, known @ in_quarter
    shape = len(plant.values), -1, 4
    return sums.reshape(shape), counts.reshape(shape).astype(np.intc)


def _every_sample(plant: _Plant) -> Iterator[str]:
    """A group at a time, as the product does it, so one group sets the peak of memory."""
    random = np.random.default_rng(2)
    own_shape = plant.peers, 2, 4
    references = (
        Reference(np.zeros((2, 4)), random.uniform(0.05, 0.1, (2, 4))),
        Reference(random.normal(0, 0.05, own_shape), random.uniform(0.02, 0.1, own_shape)),
    )
    one_group = Groups.from_labels(np.zeros(plant.peers, np.intp))
    windows = DAY // plant.step, DAYS_A_WEEK * DAY // plant.step
    groups = [slice(*ends) for ends in pairwise(plant.groups.starts)]

    def compiled(rows: slice) -> Traces:
        deviation = peers.deviations(plant.values[rows], plant.size[rows], one_group)
        return traces(deviation, plant.quarters, windows, references)

    def for_all(work: Callable[[slice], Traces]) -> None:
        for rows in groups:
            work(rows)

    in_pandas = partial(_every_sample_in_pandas, plant, references)
    for rows in groups[:: len(groups) // 10]:
        assert_allclose(compiled(rows), in_pandas(rows), atol=1e-4)
    both = (partial(for_all, work) for work in (compiled, in_pandas))
    own, pandas = best_seconds_each(*both, repeats=3)
    rival_cost = _cost(pandas, partial(in_pandas, groups[0]))
    yield (
        f"16 indicators at every sample: {_cost(own, partial(compiled, groups[0]))}; "
        f"{pandas / own:.1f} times as fast as pandas ({rival_cost})"
    )


def _every_sample_in_pandas(
    plant: _Plant, references: tuple[Reference, Reference], rows: slice
) -> Traces:
    """Windows roll, and quantiles are taken, only at the samples of their own quarter."""
    times = pd.to_timedelta(np.arange(len(plant.quarters)) * plant.step, "s")
    outputs = pd.DataFrame(plant.values[rows].T / plant.size[rows], times)
    deviation = outputs.rsub(outputs.mean(axis=1).where(outputs.count(axis=1) > 1), axis=0)
    result = np.empty((3, plant.peers, 2, 4, len(times)), np.float32)
    for quarter in range(4):
        own = deviation[plant.quarters == quarter]
        latest = own.index.get_indexer(times, method="ffill")
        for window, days in enumerate((1, DAYS_A_WEEK)):
            means = own.rolling(f"{days}D").mean().to_numpy(np.float32)
            at = ..., window, quarter
            quantiles = [ndtr((means - each.mean[at]) / each.deviation[at]) for each in references]
            # The last column is what holds before the quarter has first come.
            moving = np.full((3, plant.peers, len(own) + 1), np.nan, np.float32)
            moving[..., :-1] = [figures.T for figures in (means, *quantiles)]
            result[:, :, window, quarter] = moving.take(latest, axis=2)
    return Traces(*result)


def _detection(plant: _Plant) -> Iterator[str]:
    devices, site = plant.simulation.devices, plant.simulation.site
    *earlier, last = plant.days
    now = last.start + int(SO_FAR * DAY)
    sent = [replace(s, values=np.where(s.times < now, s.values, np.nan)) for s in last.series]

    def detect(state: DetectorState, days: list[DayReadings], conditions: Conditions) -> DetectorState:
        for day in days:
            result = detect_day(state, day, devices, site, conditions)
            state, outputs = result.state, result.outputs
            daily_figures(outputs, devices.produces, site, day.day, {}, (time(6), time(20)))
        return state

    def history() -> DetectorState:
        return detect(DetectorState(), earlier, Conditions())

    checkpoint = checkpoints.to_bytes(history())

    def push() -> DetectorState:
        live = Conditions(is_over=False, clock=now)
        return detect(checkpoints.from_bytes(checkpoint), [replace(last, series=sent)], live)

    whole, half, plain_sum = best_seconds_each(history, push, plant.values.sum, repeats=3)
    for name, seconds, work in (
        ("a day of history", whole / len(earlier), history),
        ("a live day at noon, from its checkpoint", half, push),
    ):
        ratio = seconds / (plain_sum / DAYS)
        yield f"detection, {name}: {_cost(seconds, work)}; {ratio:.0f} times a plain sum's time"


def _cost(seconds: float, work: Callable[[], object]) -> str:
    """The time, and the most memory that the work holds beside its inputs."""
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return f"{seconds * 1e3:,.1f} ms, {peak / 1e6:,.1f} MB"
