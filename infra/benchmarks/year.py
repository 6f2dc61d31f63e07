"""The reference plant's year, from a CSV file to its alarms, beside Polars parsing that file."""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import httpx
import polars as pl

from infra.benchmarks.fleets import YEAR, YEARS_FAULTS, wait_for_workers
from infra.benchmarks.harness import best_seconds, reference_plant, scratch_server, token_headers
from infra.benchmarks.loggers import write_file
from infra.benchmarks.meters import Meter
from sunwarden_kernels.simulation.plant import Simulation
from sunwarden_kernels.simulation.scenario import Scenario

# A file for each year, since one may hold 2 GB.
YEARS = 1


def run() -> Iterator[str]:
    with scratch_server() as client:
        yield from measure(client, reference_plant(first_day=YEAR, days=365, faults=YEARS_FAULTS))


def measure(client: httpx.Client, scenario: Scenario) -> Iterator[str]:
    from sunwarden.assets.plants import save_plant
    from sunwarden.demo.simulated import simulated_spec
    from sunwarden.ids import public_id
    from sunwarden.readings.store import count_readings
    from sunwarden.tenants.directory import ensure_organization
    from sunwarden.tenants.scope import tenant

    simulation, organization = Simulation(scenario), ensure_organization("Year").id
    with tenant(organization):
        plant = save_plant(simulated_spec(simulation, name=f"Reference {time.time()}"))
    wait_for_workers(organization)
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        write_file(simulation, path := Path(file.name))
        parsing = best_seconds(partial(pl.read_csv, path), repeats=3)
        began, imported = time.perf_counter(), 0.0
        with Meter() as meter:
            url, headers = f"/plants/{public_id(plant)}/imports", token_headers(organization)
            client.post(url, content=file, headers=headers).raise_for_status()
            uploaded = time.perf_counter() - began
            while True:
                with tenant(organization):
                    if not plant.imports.filter(status="queued").exists():
                        imported = imported or time.perf_counter() - began
                        if not plant.stale_marks.exists():
                            break
                time.sleep(0.1)
        megabytes = path.stat().st_size >> 20
    with tenant(organization):
        found = set(plant.alarms.values_list("equipment__name", flat=True))
        assert found >= {fault.device for fault in scenario.faults}, found
        yield f"{count_readings(plant):,} readings in {megabytes} MB"
    yield f"Polars parses it in {parsing:.2f} s"
    yield f"uploaded after {uploaded:.1f} s, stored after {imported:.1f} s"
    yield f"alarms after {meter.seconds:.1f} s, {meter.seconds / parsing:.1f} times as long"
    yield str(meter)
    with Meter() as meter:
        wait_for_workers(organization)
    yield f"performance figures {meter.seconds:.1f} s later"
