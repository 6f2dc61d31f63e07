"""How much work the workers have done, counted in Redis for all of them."""

import time
from contextlib import suppress
from enum import StrEnum

from redis import RedisError

from sunwarden.services.broker import client

_COUNTS, _SECONDS = "sunwarden:stats:counts", "sunwarden:stats:seconds"
_LAST_SWEEP = "sunwarden:stats:last_sweep"


class JobOutcome(StrEnum):
    DONE = "done"
    FAILED = "failed"


def count_job(kind: str, outcome: JobOutcome, seconds: float) -> None:
    with suppress(RedisError):
        steps = client().pipeline()
        steps.hincrby(_COUNTS, f"{kind}:{outcome}")
        steps.hincrbyfloat(_SECONDS, kind, seconds)
        steps.execute()


def note_sweep() -> None:
    client().set(_LAST_SWEEP, time.time())


def last_sweep() -> float:
    return float(client().get(_LAST_SWEEP) or 0)


def job_count(kind: str, outcome: JobOutcome) -> int:
    return int(client().hget(_COUNTS, f"{kind}:{outcome}") or 0)


def job_seconds(kind: str) -> float:
    return float(client().hget(_SECONDS, kind) or 0)
