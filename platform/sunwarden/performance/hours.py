"""The stored form of a day's hours, in little-endian float32.

First comes the table by the day's own weather source. If degradation rests on another source, the
table by that one follows, and then a row that says whether it is of a daily total.
"""

import numpy as np

from sunwarden.performance.models import PerformanceDay
from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.performance.days import HOURS, DeviceDay, Hourly


def packed(own: DeviceDay, second: DeviceDay | None) -> bytes:
    more = [second.hours, np.full((1, HOURS), second.is_daily)] if second else []
    return np.concatenate([own.hours, *more]).astype("<f4").tobytes()


def hours_of(row: PerformanceDay) -> Floats:
    return _unpacked(row)[: len(Hourly)]


def second_hours_of(row: PerformanceDay) -> tuple[Floats, bool] | None:
    more = _unpacked(row)[len(Hourly) :]
    return (more[:-1], bool(more[-1, 0])) if more.size else None


def _unpacked(row: PerformanceDay) -> Floats:
    return np.frombuffer(row.hours, "<f4").reshape(-1, HOURS)
