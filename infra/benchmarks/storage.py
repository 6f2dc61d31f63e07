"""The bytes that a reading takes on disk, with its table's indexes and free space."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from infra.benchmarks.harness import reference_plant, scratch_services
from sunwarden_kernels.simulation.plant import Simulation

DAYS = 30

_SIZE = """
    SELECT sum(pg_total_relation_size(oid)) FROM pg_class
    WHERE oid = 'readings_block'::regclass
       OR oid IN (SELECT inhrelid FROM pg_inherits WHERE inhparent = 'readings_block'::regclass)
"""


def run() -> Iterator[str]:
    with scratch_services() as stack:
        yield f"840 strings × {DAYS} days at 5 minutes, on {stack.home.config.database_server}"
        yield f"logged day and night: {_bytes_a_reading(blank_nights=False):.2f} bytes a reading"
        yield f"with blank nights: {_bytes_a_reading(blank_nights=True):.2f} bytes a reading"


def _bytes_a_reading(blank_nights: bool) -> float:
    from sunwarden.assets.plants import save_plant
    from sunwarden.bulk import execute
    from sunwarden.demo.simulated import frames_of, simulated_spec
    from sunwarden.readings.store import count_readings
    from sunwarden.readings.writer import Writer
    from sunwarden.tenants.directory import ensure_organization
    from sunwarden.tenants.scope import tenant

    simulation = Simulation(reference_plant(days=DAYS))
    with tenant(ensure_organization("Storage").id):
        [(before,)] = execute(_SIZE, []).fetchall()
        plant = save_plant(simulated_spec(simulation, name=f"Blank nights: {blank_nights}"))
        writer = Writer(plant)
        for readings in simulation.days():
            for frame in frames_of(simulation, readings):
                blank = blank_nights & ~frame.values.any(axis=0)
                writer.write(replace(frame, values=np.where(blank, np.nan, frame.values)), 300)
        [(after,)] = execute(_SIZE, []).fetchall()
        return float(after - before) / count_readings(plant)
