"""How far a job has come. It is kept in Redis: a transaction shows nothing until it ends."""

from contextlib import suppress
from uuid import UUID

from redis import RedisError

from sunwarden.services.broker import client

KEPT_SECONDS = 3600


def note_progress(job: UUID, share: float) -> None:
    with suppress(RedisError):
        client().set(f"sunwarden:progress:{job}", min(share, 0.99), ex=KEPT_SECONDS)


def noted_progress(job: UUID) -> float:
    with suppress(RedisError):
        return float(client().get(f"sunwarden:progress:{job}") or 0)
    return 0
