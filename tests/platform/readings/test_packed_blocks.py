"""Packed blocks, beside those of release 0.1.0."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from datetime import date, timedelta
from uuid import UUID

import numpy as np
import pytest
from django.db import connection
from django.db.models.functions import Now

from infra.released_dump.in_process import work_off
from infra.released_dump.plain_blocks import write_plain
from sunwarden.assets.locks import lock_plant
from sunwarden.db.locks import BusyError
from sunwarden.jobs.models import Job
from sunwarden.readings import old_blocks, store
from sunwarden.readings.blocks import Blocks, Grid
from sunwarden.readings.jobs import PACKING
from sunwarden.readings.models import Channel, DayBlock
from sunwarden.tenants.scope import tenant
from support.backups import RELEASED, Database, restored_once
from support.database import sql
from support.jobs import handle
from support.packing import awkward_rows

DAY = date(2024, 6, 1)
VIEW = """
    SELECT split_part(quantity, ':', 2)::int, extract(epoch FROM time)::int8, value, flag
    FROM readings WHERE step_seconds = %s ORDER BY 1, 2
"""


def channels_of(plant, count):
    root = plant.equipment.get(parent=None)
    made = (Channel(plant=plant, equipment=root, quantity=f"other:{n}") for n in range(count))
    return np.array([channel.id for channel in Channel.objects.bulk_create(made)])


def awkward_blocks(channels, grid, dtype):
    values = awkward_rows(grid.step, dtype, len(channels), grid.slots)
    return Blocks(grid, channels, values, (values == -9999).astype(np.uint8))


def assert_stored(blocks):
    found = store.read(blocks.channels.tolist(), blocks.grid.day, blocks.grid.day)
    [same] = [each.for_channels(blocks.channels) for each in found if each.grid == blocks.grid]
    assert same.values.tobytes() == blocks.values.tobytes()
    assert same.flags.tobytes() == blocks.flags.tobytes()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_store_and_the_view_read_both_forms(owner, dtype):
    plant = owner.plant(timezone="UTC")
    with owner.tenant():
        channels = channels_of(plant, 60)
        is_old = np.arange(60) % 6 == 0
        for grid in (Grid(DAY, 420, 360), Grid(DAY, 3600), Grid(DAY, 86400)):
            blocks = awkward_blocks(channels, grid, dtype)
            store.write(blocks.take(~is_old), replacing=False)
            write_plain(blocks.take(is_old))
            assert_stored(blocks)
            rows, slots = np.nonzero(~np.isnan(blocks.values))
            numbers, times, values, flags = zip(*sql(VIEW, grid.step), strict=True)
            assert (list(numbers), list(times)) == (list(rows), list(grid.times[slots]))
            assert list(flags) == list(blocks.flags[rows, slots])
            assert np.array(values, dtype).tobytes() == blocks.values[rows, slots].tobytes()
            # To the last digit as the release's own rows show them.
            store.write(blocks.take(~is_old).emptied(), replacing=True)
            write_plain(blocks.take(~is_old))
            assert [row[2] for row in sql(VIEW, grid.step)] == list(values)


def test_old_blocks_are_packed_slice_by_slice(owner, monkeypatch):
    plants, stored = [owner.plant(name=name) for name in "ABC"], []
    with owner.tenant():
        store.ensure_chunk(DAY)
        for plant in plants[1:]:
            blocks = awkward_blocks(channels_of(plant, 3), Grid(DAY, 900), np.float32)
            days = (DAY + timedelta(days) for days in (0, 1, 2, 9))
            stored += [replace(blocks, grid=Grid(day, 900)) for day in days]
        for blocks in stored:
            write_plain(blocks)

    def run_beside():
        with closing(connection):
            handle(owner, PACKING, plants[1])

    with ThreadPoolExecutor(1) as other, owner.tenant():
        lock_plant(plants[1])
        assert isinstance(other.submit(run_beside).exception(), BusyError)

    def pack_all():
        """It begins with a plant that is gone."""
        job, slices = Job(subject=UUID(int=0), dirty_ranges={}), 0
        while job:
            PACKING.handler(job)
            waiting = Job.objects.filter(kind=PACKING.name)
            job, slices = waiting.first(), slices + 1
            assert waiting.delete()[0] <= 1
        return slices, sql("SELECT ctid::text FROM readings_block ORDER BY channel_id, day")

    monkeypatch.setattr(old_blocks, "BLOCKS_PER_SLICE", 3)
    with owner.tenant():
        slices, places = pack_all()
        assert slices == 1 + 2 * 3
        assert not DayBlock.objects.exclude(present=b"").exists()
        for blocks in stored:
            assert_stored(blocks)
        assert pack_all()[1] == places


@pytest.mark.long
def test_the_upgrade_has_a_releases_blocks_packed(stack, monkeypatch):
    dump, everything = RELEASED / "0.1.0.zip", "SELECT * FROM readings ORDER BY 1, 2, 3, 5, 6"
    organization = UUID(json.loads(dump.with_suffix(".json").read_text())["organization"])
    monkeypatch.setattr(old_blocks, "PAUSE", timedelta(minutes=-1))
    with Database(stack.home, like=restored_once(dump, stack.home)).in_use():
        with tenant(organization):
            assert (before := sql(everything))
            assert not DayBlock.objects.filter(present=b"").exists()
            assert Job.objects.filter(kind=PACKING.name).update(due_at=Now()) == 1
        work_off(organization, PACKING)
        # The manual gives this for getting the disk space back.
        sql("VACUUM FULL readings_block")
        with tenant(organization):
            assert not DayBlock.objects.exclude(present=b"").exists()
            assert sql(everything) == before
