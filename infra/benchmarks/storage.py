"""Writing readings, beside binary COPY of a row for each; and the bytes that each takes."""

import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from itertools import product

import numpy as np
from django.db import connection

from infra.benchmarks.harness import reference_plant, scratch_services
from infra.benchmarks.stored import store_simulation, wait_for_workers
from infra.released_dump.plain_blocks import write_plain
from sunwarden.assets.plants import save_plant
from sunwarden.db.bulk import execute
from sunwarden.demo.simulated import frames_of, simulated_spec
from sunwarden.readings import store
from sunwarden.readings.blocks import EPOCH
from sunwarden.readings.store import count_readings
from sunwarden.readings.writer import Writer
from sunwarden.sources.frames import ChannelName, Frame
from sunwarden.tenants.directory import ensure_organization
from sunwarden.tenants.scope import tenant
from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.glossary import DAY, HOUR, EquipmentKind, Quantity
from sunwarden_kernels.simulation.plant import Simulation

DAYS, ROWS_DAYS, PUSHED_DAYS, STEP = 30, 7, 5, 300
# Whole chunks, so that each case has its own.
YEAR = 12 * DAYS
CASES = (Quantity.DC_CURRENT, YEAR), (Quantity.DC_POWER, DAYS), (Quantity.ENERGY_TOTAL, DAYS)
KW_PER_AMPERE = 12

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
        yield from _settled(rival)
        # Years earlier, so that its chunk holds nothing else.
        size = _push(Simulation(reference_plant(first_day=date(2016, 6, 1), days=PUSHED_DAYS)))
        yield f"ours, {PUSHED_DAYS} days pushed a sample at a time: {size:.2f} bytes"
        for year, step in enumerate((STEP, 900, HOUR), 2017):
            yield f"{DAYS} days analysed, at {step // 60} minutes: {_largest_tables(step, year)}"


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


def _settled(rival: float) -> Iterator[str]:
    """A month is that of the equinox, whose days are as long as a year's on average."""
    simulation = Simulation(reference_plant(first_day=date(2025, 3, 5), days=YEAR))
    currents = [
        series.values
        for readings in simulation.days()
        for series in readings.series
        if series.quantity is Quantity.DC_CURRENT
    ]
    keys = [device.key for device in simulation.equipment if device.kind is EquipmentKind.STRING]
    start = 10 * YEAR
    for (quantity, days), decimals, blank_nights in product(CASES, (2, 3), (False, True)):
        names = [ChannelName(tuple(key.split("/")), quantity) for key in keys]
        parts = _logged(currents[:days], quantity, decimals, blank_nights)
        speed, size, released = _write(simulation, names, parts, start, days)
        start += 2 * days
        yield (
            f"ours, {days} days of {quantity} with {decimals} decimals"
            f"{' and blank nights' * blank_nights}: {speed:.1f} million a second, "
            f"{speed / rival:.0f} times; {size:.2f} bytes, and {released:.2f} as 0.1.0 stores them"
        )


def _logged(
    currents: list[Floats], quantity: Quantity, decimals: int, blank_nights: bool
) -> Iterator[Floats]:
    """The readings of 15 days at a time. A power or a counter is that of a 100 kW inverter."""
    random, counted = np.random.default_rng(0), np.array([[1e6]])
    for first in range(0, len(currents), 15):
        amperes = np.hstack(currents[first : first + 15], dtype=np.float64)
        # The simulation rounds to 2 decimals, and the digits that it drops are noise.
        values = amperes + random.uniform(-0.005, 0.005, amperes.shape) * (amperes > 0)
        if quantity is not Quantity.DC_CURRENT:
            values *= KW_PER_AMPERE
        if quantity is Quantity.ENERGY_TOTAL:
            values = counted + values.cumsum(axis=1) * STEP / HOUR
            counted = values[:, -1:]
        yield np.where(amperes.any(axis=0) | (not blank_nights), values.round(decimals), np.nan)


def _write(
    simulation: Simulation, names: list[ChannelName], parts: Iterator[Floats], start: int, days: int
) -> tuple[float, float, float]:
    """Store so many days from the day `start`, and after them a copy in the release's form."""
    organization, at = ensure_organization(f"Storage {start}").id, start * DAY
    with tenant(organization):
        plant, before = save_plant(simulated_spec(simulation, name="Reference")), _size()
        Writer(plant).channels.ensure(names)
    with tenant(organization):
        writer, seconds = Writer(plant), 0.0
        for values in parts:
            times = np.arange(at, at + values.shape[1] * STEP, STEP)
            at, began = times[-1] + STEP, time.perf_counter()
            writer.write(Frame(names, times, values.astype(np.float64, copy=False)), STEP)
            seconds += time.perf_counter() - began
        began = time.perf_counter()
    seconds += time.perf_counter() - began
    with tenant(organization):
        count, between = count_readings(plant), _size()
        channels = list(plant.channels.values_list("id", flat=True))
        for day in (EPOCH + timedelta(start + n) for n in range(days)):
            for blocks in store.read(channels, day, day):
                write_plain(replace(blocks, grid=blocks.grid._replace(day=day + timedelta(days))))
        return count / seconds / 1e6, (between - before) / count, (_size() - between) / count


def _largest_tables(step: int, year: int) -> str:
    """Store and analyse a month, and name the tables that grew most."""
    organization = ensure_organization(f"Tables {step}").id
    tables = connection.introspection.table_names()
    before = {table: _size(table) for table in tables}
    scenario = reference_plant(first_day=date(year, 3, 5), days=DAYS, step=step)
    with tenant(organization):
        store_simulation(scenario, name="Reference")
    wait_for_workers(organization)
    growth = Counter({table: _size(table) - size for table, size in before.items()})
    return ", ".join(f"{table} {size / 1e6:.1f} MB" for table, size in growth.most_common(4))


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
