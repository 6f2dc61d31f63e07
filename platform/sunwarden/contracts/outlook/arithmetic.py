"""What the rest of a contract year must bring for a guarantee to hold. It needs no database."""

from datetime import UTC, date
from functools import lru_cache
from math import ceil, floor

import numpy as np

from sunwarden.contracts.figures import TOLERANCE
from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.glossary import DAY, HOUR
from sunwarden_kernels.sun import Site, sky

_STEP = HOUR // 12
_EPOCH = date(1970, 1, 1)


def required(guaranteed: float, so_far: float, rest: float) -> float | None:
    """Return what the rest must reach. `rest` is its weight, with that of the time so far as 1."""
    return max(guaranteed + (guaranteed - so_far) / rest, 0) if rest > TOLERANCE else None


def allowance(guaranteed: float, so_far: float, rest: float, counted: float) -> float:
    """Return what may still be lost, in the unit of what has been `counted` so far."""
    return max(counted * ((1 - guaranteed) * (1 + rest) - (1 - so_far)), 0)


def allowed_breaches(guaranteed: float, met: int, breached: int) -> int:
    """Return how many of the next faults may be late before the share falls under the guarantee."""
    return max(floor(met / guaranteed + TOLERANCE) - met - breached, 0)


def responses_needed(guaranteed: float, met: int, breached: int) -> int | None:
    """Return how many faults in a row must be met to reach the guarantee. None if none will do."""
    if guaranteed == 1:
        return None if breached else 0
    return max(ceil(breached / (1 - guaranteed) - TOLERANCE) - met - breached, 0)


@lru_cache(maxsize=512)
def clear_days(latitude: float, first: date, last: date, threshold: float) -> tuple[Floats, Floats]:
    """Return each day's hours above a threshold in W/m², and its kWh/m², under a clear sky.

    The plane faces the equator. These weigh the seasons against each other, and nothing more.
    """
    site = Site(latitude, 0, UTC, min(abs(latitude), 30), 180 * (latitude >= 0))
    start, end = (first - _EPOCH).days * DAY, ((last - _EPOCH).days + 1) * DAY
    light = sky(site, np.arange(start, end, _STEP) + _STEP // 2).clear.reshape(-1, DAY // _STEP)
    hours = _STEP / HOUR
    return (light > threshold / 1000).sum(axis=1) * hours, light.sum(axis=1) * hours
