"""The reference plant's year, from a CSV file to its alarms, beside Polars parsing that file."""

import subprocess
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import httpx
import polars as pl

from infra.benchmarks.harness import best_seconds, reference_plant, scratch_server, token_headers
from infra.benchmarks.loggers import write_file
from infra.benchmarks.meters import Meter
from infra.benchmarks.stored import YEAR, YEARS_FAULTS, wait_for_workers
from sunwarden.analysis.status import status_of
from sunwarden.assets.models import Plant
from sunwarden.assets.plants import save_plant
from sunwarden.demo.simulated import simulated_spec
from sunwarden.readings.store import count_readings
from sunwarden.services.roles import PYTHON
from sunwarden.tenants.directory import ensure_organization
from sunwarden.tenants.scope import tenant
from sunwarden.utils.ids import public_id
from sunwarden_kernels.simulation.plant import Simulation

PLANT_FILE = """
name = "Reference"
latitude = 37.2
longitude = -8.0
timezone = "Europe/Lisbon"
source = [{file = "readings.csv"}]
"""


def run(years: int = 1) -> Iterator[str]:
    simulation = Simulation(
        reference_plant(
            first_day=YEAR.replace(YEAR.year + 1 - years), days=365 * years, faults=YEARS_FAULTS
        )
    )
    with scratch_server() as client, tempfile.TemporaryDirectory() as folder:
        write_file(simulation, path := Path(folder) / "readings.csv")
        # Ten years would not fit in memory, so Polars keeps only their sums.
        parse = partial(pl.read_csv, path) if years == 1 else pl.scan_csv(path).sum().collect
        parsing = best_seconds(parse, repeats=3)
        yield f"Polars parses the {path.stat().st_size >> 20:,} MB in {parsing:.2f} s"
        yield from _by_analyze(path, parsing)
        if years == 1:
            yield from _by_upload(client, path, parsing, simulation)


def _by_analyze(path: Path, parsing: float) -> Iterator[str]:

    (plant_file := path.with_name("plant.toml")).write_text(PLANT_FILE)
    owner = ensure_organization(f"Analyze {time.time()}")
    arguments = ["analyze", str(plant_file), "--organization", owner.name]
    command = [*PYTHON, "sunwarden_api.cli", *arguments]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as analyze:
        with Meter(analyze=analyze.pid) as meter:
            plant = None
            while not plant:
                assert analyze.poll() is None
                time.sleep(0.1)
                with tenant(owner.id):
                    plant = Plant.objects.first()
            stored = _wait_for_alarms(plant)
        began = time.perf_counter()
    yield from _lines("`analyze`", plant, meter, stored, parsing)
    yield f"  it ends {time.perf_counter() - began:.1f} s later, with the performance figures"


def _by_upload(
    client: httpx.Client, path: Path, parsing: float, simulation: Simulation
) -> Iterator[str]:
    with tenant(owner := ensure_organization(f"Upload {time.time()}").id):
        plant = save_plant(simulated_spec(simulation, name="Reference"))
    wait_for_workers(owner)
    url, headers = f"/plants/{public_id(plant)}/imports", token_headers(owner)
    with Meter() as meter, path.open("rb") as file:
        client.post(url, content=file, headers=headers).raise_for_status()
        stored = _wait_for_alarms(plant)
    yield from _lines("an upload", plant, meter, stored, parsing)
    wait_for_workers(owner)


def _wait_for_alarms(plant: Plant) -> float:
    """Return the moment at which its readings were stored."""

    stored = 0.0
    while True:
        with tenant(plant.organization_id):
            if not plant.imports.filter(status="queued").exists():
                stored = stored or time.perf_counter()
                if status_of(plant).is_current:
                    return stored
        time.sleep(0.1)


def _lines(way: str, plant: Plant, meter: Meter, stored: float, parsing: float) -> Iterator[str]:
    with tenant(plant.organization_id):
        found = set(plant.alarms.values_list("equipment__name", flat=True))
        assert found >= {fault.device for fault in YEARS_FAULTS}, found
        readings = count_readings(plant)
    yield (
        f"by {way}: {readings:,} readings stored after {stored - meter.began:.1f} s, and alarms "
        f"after {meter.seconds:.1f} s, {meter.seconds / parsing:.1f} times as long"
    )
    yield f"  {meter}"
