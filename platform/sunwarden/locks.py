"""Locks held in the database, so that they bind every process on every machine."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection


class BusyError(Exception):
    """Someone else has the lock. A worker comes back later, and serves others meanwhile."""


def lock(*name: object) -> None:
    """Wait for the lock, and hold it until the transaction ends."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_xact_lock(%s)", [_key(name)])


def try_lock(*name: object) -> bool:
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_xact_lock(%s)", [_key(name)])
        return bool(cursor.fetchone() == (True,))


def lock_now(*name: object) -> None:
    if not try_lock(*name):
        raise BusyError


@contextmanager
def session_lock(*name: object, wait: bool = False) -> Iterator[bool]:
    """For work of several transactions. False if another has it."""
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT pg_{'' if wait else 'try_'}advisory_lock(%s)", [_key(name)])
        is_ours = cursor.fetchone() != (False,)
    try:
        yield is_ours
    finally:
        if is_ours:
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_unlock(%s)", [_key(name)])


def _key(name: tuple[object, ...]) -> int:
    digest = hashlib.blake2b("\0".join(map(str, name)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, signed=True)
