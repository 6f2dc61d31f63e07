"""Has the hypertable's chunks made apart from the transactions that fill them.

Making a chunk locks the hypertable against making any other until the transaction ends. In one
organization's long import, that would hold up another's first readings of a new month.
"""

from contextlib import suppress
from datetime import date

import psycopg
from django.db import connection
from psycopg.errors import LockNotAvailable

from sunwarden.db.bulk import execute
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
_PASSING_ROW = """
    INSERT INTO readings_block
        (channel_id, day, step_seconds, offset_seconds, count, present, samples)
    VALUES (0, %s, 0, 0, 0, '', '')
"""

# The days that chunks cover. None is ever dropped.
_known: set[tuple[date, date]] = set()


def make_room(day: date) -> None:
    if _has_room(day) or execute(_OWN_LOCK, []).fetchall():
        return
    parameters = connection.get_connection_params()
    # If another is making chunks the slow way, as a restore does, ours waits its turn there.
    with (
        connection.wrap_database_errors,
        suppress(LockNotAvailable),
        psycopg.connect(**parameters) as own,
    ):
        if not own.execute(_IS_HYPERTABLE).rowcount:
            _known.add((date.min, date.max))
            return
        _known.update(own.execute(_CHUNKS).fetchall())
        if not _has_room(day):
            own.execute(SET_ORGANIZATION, [str(current_organization())])
            own.execute("SET LOCAL lock_timeout = '10s'")
            own.execute(_PASSING_ROW, [day])
            own.execute("DELETE FROM readings_block WHERE channel_id = 0 AND day = %s", [day])
            _known.update(own.execute(_CHUNKS).fetchall())


def _has_room(day: date) -> bool:
    return any(start <= day < end for start, end in _known.copy())
