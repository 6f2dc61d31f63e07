"""Writing readings, beside binary COPY of a row for each; and the bytes that each takes."""

import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np
from django.db import connection

from infra.benchmarks.harness import reference_plant, scratch_services
from sunwarden.assets.plants import save_plant
from sunwarden.db.bulk import execute
from sunwarden.demo.simulated import frames_of, simulated_spec
from sunwarden.readings.store import count_readings
from sunwarden.readings.writer import Writer
from sunwarden.sources.frames import Frame
from sunwarden.tenants.directory import ensure_organization
from sunwarden.tenants.scope import tenant
from sunwarden_kernels.simulation.plant import Simulation

DAYS, ROWS_DAYS, PUSHED_DAYS = 30, 7, 5

# With its indexes and free space.
_SIZE = """
    SELECT sum(pg_total_relation_size(oid)) FROM pg_class
    WHERE oid = %b::text::regclass
       OR oid IN (SELECT inhrelid FROM pg_inherits WHERE inhparent = %b::text::regclass)
"""
# It has no row security, which refuses COPY, and only the index that reading a channel needs.
_ROWS_TABLE = """
    CREATE TABLE one_a_row (channel_id bigint, time timestamptz, value real,
                            PRIMARY KEY (channel_id, time));
    SELECT create_hypertable('one_a_row', 'time', create_default_indexes => false)
"""
_COPY_ROW = np.dtype(
    [
        ("fields", ">i2"),
        *(("channel_size", ">i4"), ("channel", ">i8")),
        *(("time_size", ">i4"), ("time", ">i8")),
        *(("value_size", ">i4"), ("value", ">f4")),
    ]
)
_YEAR_2000 = 946_684_800


def run() -> Iterator[str]:
    with scratch_services() as stack:
        yield f"840 strings at 5 minutes, on {stack.home.config.database_server}"
        rival, size = _copy_rows(Simulation(reference_plant(days=ROWS_DAYS)))
        yield f"a row for each, {ROWS_DAYS} days: {rival:.2f} million a second, {size:.1f} bytes"
        for days, blank_nights in ((DAYS, False), (DAYS, True), (10 * DAYS, False)):
            speed, size = _write(Simulation(reference_plant(days=days)), blank_nights)
            yield (
                f"ours, {days} days{' with blank nights' * blank_nights}: {speed:.1f} million a "
                f"second, {speed / rival:.0f} times; {size:.2f} bytes"
            )
        # Years earlier, so that its chunk holds nothing else.
        size = _push(Simulation(reference_plant(first_day=date(2016, 6, 1), days=PUSHED_DAYS)))
        yield f"ours, {PUSHED_DAYS} days pushed a sample at a time: {size:.2f} bytes"


def _frames(simulation: Simulation) -> list[Frame]:
    """One for each quantity, as the reader gives them for a part of a file."""

    days = [frames_of(simulation, readings) for readings in simulation.days()]
    return [
        Frame(
            alike[0].channels,
            np.concatenate([frame.times for frame in alike]),
            np.hstack([frame.values for frame in alike]),
        )
        for start in range(0, len(days), 15)
        for alike in zip(*days[start : start + 15], strict=True)
    ]


def _write(simulation: Simulation, blank_nights: bool) -> tuple[float, float]:
    organization = ensure_organization(f"Storage {time.time()}").id
    frames = [
        replace(f, values=np.where(f.values.any(axis=0) | (not blank_nights), f.values, np.nan))
        for f in _frames(simulation)
    ]
    with tenant(organization):
        plant, before = save_plant(simulated_spec(simulation, name="Reference")), _size()
        Writer(plant).channels.ensure([name for frame in frames[:2] for name in frame.channels])
    began = time.perf_counter()
    with tenant(organization):
        writer = Writer(plant)
        for frame in frames:
            writer.write(frame, 300)
    seconds = time.perf_counter() - began
    with tenant(organization):
        count = count_readings(plant)
        return count / seconds / 1e6, (_size() - before) / count


def _push(simulation: Simulation) -> float:
    """The days pass in minutes, so it vacuums after each push, as autovacuum has time to."""

    organization, frames = ensure_organization("Pushes").id, _frames(simulation)
    with tenant(organization):
        plant, before = save_plant(simulated_spec(simulation, name="Reference")), _size()
    for sample in range(len(frames[0].times)):
        with tenant(organization):
            writer, one = Writer(plant), slice(sample, sample + 1)
            for frame in frames:
                writer.write(Frame(frame.channels, frame.times[one], frame.values[:, one]), 300)
        execute("VACUUM readings_block", [])
    with tenant(organization):
        return (_size() - before) / count_readings(plant)


def _copy_rows(simulation: Simulation) -> tuple[float, float]:
    """Its bytes are packed beforehand, so that only the database is timed."""

    frames, first_channel = _frames(simulation), 0
    packed = []
    for frame in frames:
        rows = np.empty(frame.values.T.shape, _COPY_ROW)
        rows["fields"], rows["channel_size"], rows["time_size"], rows["value_size"] = 3, 8, 8, 4
        rows["channel"] = first_channel + np.arange(len(frame.channels))
        rows["time"], rows["value"] = (frame.times[:, None] - _YEAR_2000) * 10**6, frame.values.T
        packed.append(rows.T.tobytes())
        first_channel += len(frame.channels)
    with connection.cursor() as cursor:
        cursor.execute(_ROWS_TABLE)
        began = time.perf_counter()
        with cursor.copy("COPY one_a_row FROM STDIN (FORMAT binary)") as copy:
            for piece in (b"PGCOPY\n\xff\r\n" + bytes(9), *packed, b"\xff\xff"):
                copy.write(piece)
        seconds = time.perf_counter() - began
    count = sum(frame.values.size for frame in frames)
    return count / seconds / 1e6, _size("one_a_row") / count


def _size(table: str = "readings_block") -> float:

    [(size,)] = execute(_SIZE, [table, table]).fetchall()
    return float(size)
