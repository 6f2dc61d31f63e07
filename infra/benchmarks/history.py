"""A live push to a plant with a month of history, and to one with ten months."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from infra.benchmarks.harness import reference_plant, scratch_server
from infra.benchmarks.loggers import Logger, ending_now
from infra.benchmarks.stored import wait_for_workers
from sunwarden.tenants.directory import ensure_organization
from sunwarden_kernels.simulation.scenario import PlantedFault

HISTORIES, PUSHES, HOUR = (36, 360), 30, 14


def run() -> Iterator[str]:
    with scratch_server() as client:
        loggers, pushed, rated = [], [], []
        for days in HISTORIES:
            scenario, samples = ending_now(reference_plant(days=days + 1), HOUR)
            # A past outage for each week, and one that lasts.
            past = zip(scenario.string_names[1::13], range(2, days - 3, 7), strict=False)
            faults = [PlantedFault(name, day + 0.4, day + 1.5) for name, day in past]
            faults.append(PlantedFault(scenario.string_names[0], days - 2.5, days + 1))
            owner = ensure_organization(f"History of {days} days").id
            loggers.append(Logger(owner, replace(scenario, faults=tuple(faults)), name="Reference"))
            loggers[-1].push(client, 0, samples - PUSHES)
            wait_for_workers(owner)
        # They alternate, so that a machine whose speed varies slows them alike.
        for sample in range(samples - PUSHES, samples):
            for logger in loggers:
                began = time.perf_counter()
                logger.push(client, sample)
                logger.wait_for_analysis()
                pushed.append((analysed := time.perf_counter()) - began)
                wait_for_workers(logger.plant.organization_id)
                rated.append(time.perf_counter() - analysed)
    for what, seconds in (("stored and analysed", pushed), ("performance figures", rated)):
        short, long = np.mean(np.reshape(seconds, (PUSHES, 2)), axis=0)
        yield (
            f"{what}: {short:.3f} s with {HISTORIES[0]} days, {long:.3f} s with {HISTORIES[1]}, "
            f"{long / short:.2f} times"
        )
