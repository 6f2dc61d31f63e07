"""How much work the workers have done, counted in Redis for all of them."""

import time
from enum import StrEnum

from sunwarden.queues import Work
from sunwarden.services.broker import client

_SLICES, _SECONDS = "sunwarden:tally:slices", "sunwarden:tally:seconds"
_SWEPT = "sunwarden:tally:swept"


class Outcome(StrEnum):
    DONE = "done"
    FAILED = "failed"


def count_work(work: Work, outcome: Outcome, seconds: float) -> None:
    steps = client().pipeline()
    steps.hincrby(_SLICES, f"{work}:{outcome}")
    steps.hincrbyfloat(_SECONDS, work, seconds)
    steps.execute()


def note_sweep() -> None:
    client().set(_SWEPT, time.time())


def last_sweep() -> float:
    return float(client().get(_SWEPT) or 0)


def slices_of(work: Work, outcome: Outcome) -> int:
    return int(client().hget(_SLICES, f"{work}:{outcome}") or 0)


def seconds_of(work: Work) -> float:
    return float(client().hget(_SECONDS, work) or 0)
