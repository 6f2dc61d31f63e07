"""Reads and writes blocks in bulk. Reads include the open day. Writers hold the plant's lock."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from uuid import UUID

import numpy as np
import psycopg
from django.db import connection
from django.db.models import Sum
from psycopg.errors import LockNotAvailable

from sunwarden.assets.models import Plant
from sunwarden.db.bulk import array, execute
from sunwarden.readings import open_day
from sunwarden.readings.blocks import Blocks, Grid
from sunwarden.readings.models import DayBlock, OpenDayRow
from sunwarden.tenants.scope import SET_ORGANIZATION, current_organization

_IS_HYPERTABLE = "SELECT FROM pg_namespace WHERE nspname = 'readings_chunks'"
_CHUNKS = """
    SELECT (range_start AT TIME ZONE 'UTC')::date, (range_end AT TIME ZONE 'UTC')::date
    FROM timescaledb_information.chunks WHERE hypertable_name = 'readings_block'
"""
# A transaction that has had to make one itself would only wait for itself.
_OWN_LOCK = """
    SELECT 1 FROM pg_locks WHERE pid = pg_backend_pid() AND relation = 'readings_block'::regclass
                             AND mode = 'ShareUpdateExclusiveLock'
"""
_PLACEHOLDER_ROW = """
    INSERT INTO readings_block
        (channel_id, day, step_seconds, offset_seconds, count, present, samples)
    VALUES (0, %s, 0, 0, 0, '', '')
"""

# The days that chunks cover. None is ever dropped.
_chunk_ranges: set[tuple[date, date]] = set()

# One row of the result for each grid and float type, so that decoding is a few array operations.
# A row of release 0.1.0 gets the first byte that tells `unpack` of its form.
_READ = r"""
    SELECT day, step_seconds, offset_seconds, array_agg(channel_id),
           string_agg(CASE WHEN present = '' THEN samples
                           WHEN length(samples) = 4 * count THEN '\x60' || present || samples
                           ELSE '\xe0' || present || samples END, ''),
           CASE WHEN count(flags) > 0 THEN array_agg(flags) END
    FROM readings_block
    WHERE organization_id = sunwarden_organization()
      AND channel_id = ANY(%b::bigint[]) AND day BETWEEN %b AND %b
    GROUP BY day, step_seconds, offset_seconds,
             CASE WHEN present = '' THEN get_byte(samples, 0) > 127
                  ELSE length(samples) > 4 * count END
"""
# The blocks come end to end and are cut apart here, so that no Python runs for each.
_WRITE = """
    INSERT INTO readings_block
        (day, step_seconds, offset_seconds, channel_id, count, present, samples, flags)
    SELECT %(day)b, %(step)b, %(offset)b, channel, count, '',
           substr(%(samples)b, start::int + 1, size),
           CASE WHEN is_flagged = 1 THEN substr(%(flags)b, before::int + 1, count) END
    FROM unnest(%(channels)b, %(counts)b, %(befores)b, %(flagged)b, %(starts)b, %(sizes)b)
         AS t(channel, count, before, is_flagged, start, size)
"""
_OR_REPLACE = """
    ON CONFLICT (organization_id, channel_id, day, step_seconds, offset_seconds) DO UPDATE
    SET count = excluded.count, present = excluded.present, samples = excluded.samples,
        flags = excluded.flags
"""
# The policy supplies the organization. TimescaleDB 2.19 cannot plan a DELETE that repeats it.
_DELETE = """
    DELETE FROM readings_block
    WHERE day = %b AND step_seconds = %b AND offset_seconds = %b AND channel_id = ANY(%b::bigint[])
"""
# Two steps into the index for each channel, however long its history.
_RANGE = f"""
    SELECT min(first), max(last) FROM (
        SELECT (SELECT day FROM readings_block WHERE channel_id = id
                AND day BETWEEN %(first)b AND %(last)b ORDER BY day LIMIT 1) AS first,
               (SELECT day FROM readings_block WHERE channel_id = id
                AND day BETWEEN %(first)b AND %(last)b ORDER BY day DESC LIMIT 1) AS last
        FROM unnest(%(channels)b) AS id
        UNION ALL SELECT min(day), max(day) FROM {open_day.ROWS_WITHIN}
    ) AS days
"""
_DROP = "DELETE FROM readings_block WHERE channel_id = ANY(%b::bigint[]) AND day < %b"


def ensure_chunk(day: date) -> None:
    """Create the hypertable's chunk for that day, apart from the transaction that will fill it.

    Making a chunk locks the hypertable against making any other until the transaction ends. In one
    organization's long import, that would hold up another's first readings of a new month.
    """
    if _has_chunk(day) or execute(_OWN_LOCK, []).fetchall():
        return
    parameters = connection.get_connection_params()
    # If another is making chunks the slow way, as a restore does, ours waits for it there.
    with (
        connection.wrap_database_errors,
        suppress(LockNotAvailable),
        psycopg.connect(**parameters) as separate,
    ):
        if not separate.execute(_IS_HYPERTABLE).rowcount:
            _chunk_ranges.add((date.min, date.max))
            return
        _chunk_ranges.update(separate.execute(_CHUNKS).fetchall())
        if not _has_chunk(day):
            separate.execute(SET_ORGANIZATION, [str(current_organization())])
            separate.execute("SET LOCAL lock_timeout = '10s'")
            separate.execute(_PLACEHOLDER_ROW, [day])
            separate.execute("DELETE FROM readings_block WHERE channel_id = 0 AND day = %s", [day])
            _chunk_ranges.update(separate.execute(_CHUNKS).fetchall())


def _has_chunk(day: date) -> bool:
    return any(start <= day < end for start, end in _chunk_ranges.copy())


def read(channels: Sequence[int], first_day: date, last_day: date) -> list[Blocks]:
    """Return the channels' blocks of those days, in the order of their grids."""
    return request(channels, first_day, last_day)()


def request(channels: Sequence[int], first_day: date, last_day: date) -> Callable[[], list[Blocks]]:
    """Ask for the blocks, and return a function that fetches them.

    Within `bulk.pipelined`, the database reads them while the caller goes on.
    """
    if not channels:
        return list
    # In this order, a day that is sealed in between is read twice, and not missed.
    with_open_day = open_day.request(ids := np.array(channels, np.int64), first_day, last_day)
    rows = execute(_READ, [array(ids), first_day, last_day])

    def fetch() -> list[Blocks]:
        stored = [Blocks.decode(Grid(*row[:3]), *row[3:]) for row in rows]
        return sorted(with_open_day(stored), key=lambda blocks: blocks.grid)

    return fetch


def write(blocks: Blocks, *, replacing: bool) -> None:
    """Store the blocks of a sealed day as they are. An empty one is removed."""
    empty = np.isnan(blocks.values).all(axis=1)
    if replacing and empty.any():
        execute(_DELETE, [*blocks.grid, blocks.channels[empty].tolist()])
    if not empty.all():
        filled = blocks.take(~empty)
        ensure_chunk(blocks.grid.day)
        counts, sizes, samples, flags = filled.encode()
        parameters = {
            **filled.grid._asdict(),
            "channels": array(filled.channels),
            "counts": array(counts.astype(np.int16)),
            "befores": array(np.cumsum(counts) - counts),
            "flagged": array(np.asarray(filled.flags.any(axis=1), np.int16)),
            "starts": array(np.cumsum(sizes) - sizes),
            "sizes": array(sizes.astype(np.int16)),
            "samples": samples,
            "flags": flags,
        }
        execute(_WRITE + _OR_REPLACE if replacing else _WRITE, parameters)


def count_readings(plant: Plant) -> int:
    return reading_counts([plant])[plant.id]


def reading_counts(plants: Sequence[Plant]) -> dict[UUID, int]:
    blocks = DayBlock.objects.filter(channel__plant__in=plants).values_list("channel__plant")
    rows = OpenDayRow.objects.filter(plant__in=plants).values_list("plant")
    counts: dict[UUID, int] = defaultdict(int)
    for id, count in blocks.annotate(Sum("count")).union(rows.annotate(Sum("count")), all=True):
        counts[id] += count
    return counts


def day_range(
    channels: Sequence[int], since: date = date.min, until: date = date.max
) -> tuple[date, date] | None:
    """Return the first and last day within those bounds on which a channel has a block.

    An open day of their plant may count too, though it has only other channels.
    """
    if not channels:
        return None
    ids = np.array(channels, np.int64)
    [(first, last)] = execute(_RANGE, open_day.bounds(ids, since, until) | {"channels": array(ids)})
    return (first, last) if first else None


def drop(channels: Sequence[int], before: date) -> None:
    """Delete the channels' blocks before that day."""
    execute(_DROP, [list(channels), before])
