"""Locks held in the database, so that they bind every process on every machine."""

import hashlib

from django.db import connection


def lock(*name: object) -> None:
    """Wait for the lock, and hold it until the transaction ends."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_xact_lock(%s)", [_key(name)])


def try_lock(*name: object) -> bool:
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_xact_lock(%s)", [_key(name)])
        return bool(cursor.fetchone() == (True,))


def _key(name: tuple[object, ...]) -> int:
    digest = hashlib.blake2b("\0".join(map(str, name)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, signed=True)
