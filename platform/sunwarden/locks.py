"""Locks held in the database, so that they bind every process on every machine."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum

from django.db import connection


class Lock(StrEnum):
    """Processes of two releases can run side by side, so these names must stay."""

    ALARMS = "alarms"
    ANALYSIS = "analysis"
    CHORE = "chore"
    CURVES = "curves"
    EXPORT_REQUEST = "export request"
    FAILURE_MODES = "failure modes"
    MEMBERS = "members"
    MIGRATIONS = "migrations"
    NOTIFICATIONS = "notifications"
    PERFORMANCE = "performance"
    PLANT = "plant"
    UPLOADS = "uploads"


class BusyError(Exception):
    """Someone else has the lock. A worker comes back later, and serves others meanwhile."""


def lock(name: Lock, *of: object) -> None:
    """Wait for the lock, and hold it until the transaction ends."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_xact_lock(%s)", [_key(name, *of)])


def try_lock(name: Lock, *of: object) -> bool:
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_xact_lock(%s)", [_key(name, *of)])
        return bool(cursor.fetchone() == (True,))


def lock_now(name: Lock, *of: object) -> None:
    if not try_lock(name, *of):
        raise BusyError


@contextmanager
def session_lock(name: Lock, *of: object, wait: bool = False) -> Iterator[bool]:
    """For work of several transactions. False if another has it."""
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT pg_{'' if wait else 'try_'}advisory_lock(%s)", [_key(name, *of)])
        is_ours = cursor.fetchone() != (False,)
    try:
        yield is_ours
    finally:
        if is_ours:
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_unlock(%s)", [_key(name, *of)])


def _key(*parts: object) -> int:
    digest = hashlib.blake2b("\0".join(map(str, parts)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, signed=True)
