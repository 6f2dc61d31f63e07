"""Has the database keep the plans of `bulk.execute`'s statements, which halves its work on them."""

import time
from math import inf
from typing import Any
from weakref import WeakKeyDictionary

import psycopg
from django.db import connection

from sunwarden.db.bulk import execute

# A plan that was made for a small table must not outlast that table's growth by long.
KEPT_SECONDS = 10

# When each connection's plans are next discarded. Never, if it keeps none.
_kept_until: WeakKeyDictionary[psycopg.Connection[Any], float] = WeakKeyDictionary()


def keep_plans() -> None:
    """Prepare this connection's statements from now on. Call it before each piece of work.

    Behind a pooler it does nothing, since the next transaction may get another session.
    """
    connection.ensure_connection()
    link, now = connection.connection, time.monotonic()
    if link not in _kept_until:
        # A pooler makes up the process id that it tells its clients.
        is_direct = execute("SELECT pg_backend_pid()", []).fetchone() == (link.info.backend_pid,)
        link.prepare_threshold = 0 if is_direct else None
        _kept_until[link] = now + KEPT_SECONDS if is_direct else inf
    elif _kept_until[link] < now:
        with connection.cursor() as cursor:
            cursor.execute("DISCARD PLANS")
        _kept_until[link] = now + KEPT_SECONDS
