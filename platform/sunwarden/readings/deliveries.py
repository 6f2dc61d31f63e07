"""Keeps the times at which a logger's last deliveries came, which show how often it sends."""

from collections.abc import Iterable
from itertools import pairwise
from math import inf

# Pushes that are closer together than this are pieces of one delivery.
DELIVERIES_KEPT, ONE_DELIVERY_SECONDS = 6, 60


def last_deliveries(arrivals: Iterable[float]) -> list[float]:
    """Return when the last few deliveries ended, in epoch seconds."""
    pairs = pairwise([*sorted(arrivals), inf])
    return [time for time, later in pairs if later - time > ONE_DELIVERY_SECONDS][-DELIVERIES_KEPT:]
