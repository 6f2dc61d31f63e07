"""The compiled kernels beside their NumPy twins, on one core."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from infra.benchmarks.harness import best_seconds, reference_plant
from sunwarden_kernels import peers, twins
from sunwarden_kernels.groups import Groups
from sunwarden_kernels.quarters import quarter_bounds
from sunwarden_kernels.simulation.plant import Simulation

DAYS = 28


def run() -> Iterator[str]:
    simulation = Simulation(reference_plant(days=DAYS))
    days = list(simulation.days())
    strings = [day.series[1] for day in days]
    values = np.concatenate([series.values for series in strings], axis=1)
    values[np.random.default_rng(1).random(values.shape) < 0.01] = np.nan
    times = np.concatenate([series.times for series in strings])
    groups = Groups.from_labels(simulation.devices.parent[strings[0].devices])
    size, trusted = np.ones(len(values)), np.ones(len(values), np.bool_)
    bounds = np.searchsorted(times, [quarter_bounds(simulation.site, day.day) for day in days])
    quarters = (np.searchsorted(bounds.ravel(), np.arange(len(times)), side="right")) % 5 - 1

    yield f"{len(values)} strings × {DAYS} days at 5 minutes, in million readings a second"
    yield f"plain sum of the array: {values.size / best_seconds(values.sum) / 1e6:,.0f}"
    for name, arguments in {
        "quarter_sums": (values, size, groups, bounds),
        "deviations": (values, size, groups),
        "moving_means": (values, quarters, 7 * 288),
        "peer_levels": (values, size, trusted, groups),
    }.items():
        compiled, plain = (
            values.size / best_seconds(partial(getattr(module, name), *arguments)) / 1e6
            for module in (peers, twins)
        )
        yield f"{name}: Cython {compiled:,.0f}, NumPy {plain:,.0f}, {compiled / plain:.1f} times"
