"""Locks held in the database, so that they bind every process on every machine.

Each ends with its transaction.
"""

import hashlib
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from uuid import UUID

import psycopg
from django.db import connection

_RETRY_SECONDS = 0.05


class Lock(StrEnum):
    """What can be locked. Two releases can run side by side, so these values must stay."""

    ALARMS = "alarms"
    ANALYSIS = "analysis"
    CONNECTIONS = "connections"
    CONTRACTS = "contracts"
    CURVES = "curves"
    EQUIPMENT = "equipment"
    EXPORT_REQUEST = "export request"
    FAILURE_MODES = "failure modes"
    FLEET = "fleet"
    JOB = "job"
    MEMBERS = "members"
    MIGRATIONS = "migrations"
    NOTIFICATIONS = "notifications"
    PLANT = "plant"
    RESPONSE_CLOCKS = "response clocks"
    STATEMENTS = "statements"
    WEATHER = "weather"


class BusyError(Exception):
    """Someone else has the lock. A worker comes back later, and serves others meanwhile."""


def lock(name: Lock, *of: object, shared: bool = False) -> None:
    """Wait for the lock, and hold it until the transaction ends."""
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT pg_advisory_xact_lock{'_shared' * shared}(%s)", [_key(name, *of)])


def try_lock(name: Lock, *of: object, shared: bool = False) -> bool:
    """Take the lock if it is free, and tell whether it was."""
    function = f"pg_try_advisory_xact_lock{'_shared' * shared}"
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {function}(%s)", [_key(name, *of)])
        return bool(cursor.fetchone() == (True,))


def lock_now(name: Lock, *of: object, shared: bool = False) -> None:
    """Take the lock, or raise `BusyError` if someone else has it."""
    if not try_lock(name, *of, shared=shared):
        raise BusyError


def lock_each(name: Lock, ids: Iterable[UUID], seconds: float) -> set[UUID]:
    """Take the lock of each id that is free within so many seconds, and return those ids.

    It tries again and again instead of waiting, so no order of the locks can deadlock.
    """
    waiting, until = {_key(name, id): id for id in ids}, time.monotonic() + seconds
    query = "SELECT key FROM unnest(%s::bigint[]) AS key WHERE pg_try_advisory_xact_lock(key)"
    locked: set[UUID] = set()
    with connection.cursor() as cursor:
        while waiting:
            cursor.execute(query, [list(waiting)])
            locked.update(waiting.pop(key) for (key,) in cursor.fetchall())
            if not waiting or time.monotonic() > until:
                break
            time.sleep(_RETRY_SECONDS)
    return locked


@contextmanager
def lock_across_transactions(name: Lock, *of: object) -> Iterator[None]:
    """Wait for the lock, and hold it in an open transaction of a second connection."""
    with (
        connection.wrap_database_errors,
        psycopg.connect(**connection.get_connection_params()) as second,
    ):
        second.execute("SET LOCAL idle_in_transaction_session_timeout = 0")
        second.execute("SELECT pg_advisory_xact_lock(%s)", [_key(name, *of)])
        yield


def _key(*parts: object) -> int:
    digest = hashlib.blake2b("\0".join(map(str, parts)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, signed=True)
