"""Time zones by name or offset, and what each does to a clock."""

import datetime as dt
import re
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray

from sunwarden.errors import InputError
from sunwarden_kernels.glossary import DAY

EPOCH = dt.datetime(1970, 1, 1)

ZONE_NAME = re.compile(
    r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Etc)(?:/[A-Z][\w+-]+){1,2}"
)
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+−])(\d\d?)(?::?([0-5]\d))?", re.IGNORECASE)


def read_offset(text: str) -> int | None:
    """Seconds east of Greenwich, from `Z`, `UTC`, `+01:00` or `GMT-8`."""
    if text.upper() in ("Z", "UTC", "GMT"):
        return 0
    offset = _OFFSET.fullmatch(text)
    if not offset or int(offset[2]) > 14:
        return None
    return (1 if offset[1] == "+" else -1) * (int(offset[2]) * 3600 + int(offset[3] or 0) * 60)


def find_zone(name: str) -> dt.tzinfo:
    """Return the zone for an IANA name or an offset such as `UTC+01:00`."""
    if (offset := read_offset(name.strip())) is not None:
        return dt.timezone(dt.timedelta(seconds=offset))
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"{name!r} is not a time zone, such as Europe/Lisbon or UTC+01:00.", field="timezone"
        ) from None


def clock_time(seconds: int) -> dt.datetime:
    """Turn seconds since 1970 on some clock into a naive datetime."""
    return EPOCH + dt.timedelta(seconds=seconds)


@lru_cache(maxsize=32_768)
def _offsets_at(zone: dt.tzinfo, clock: int) -> tuple[int, int]:
    moment = clock_time(clock)
    before, after = (zone.utcoffset(moment.replace(fold=f)) or dt.timedelta() for f in (0, 1))
    return int(before.total_seconds()), int(after.total_seconds())


@lru_cache(maxsize=32_768)
def _standard_offset(zone: dt.tzinfo, day: int) -> int:
    noon = clock_time(day * DAY + DAY // 2)
    winter = noon.replace(month=1, day=15)
    # Ireland's rules call winter the exception, with a negative saving.
    if (zone.dst(winter) or dt.timedelta()) < dt.timedelta():
        return _offsets_at(zone, int((winter - EPOCH).total_seconds()))[0]
    saving = max(zone.dst(noon) or dt.timedelta(), dt.timedelta())
    return _offsets_at(zone, day * DAY + DAY // 2)[0] - int(saving.total_seconds())


def _days(clock: NDArray[np.int64]) -> tuple[list[int], NDArray[np.int64], int]:
    days = clock // DAY
    first = int(days.min())
    return (np.flatnonzero(np.bincount(days - first)) + first).tolist(), days - first, first


def offsets(
    zone: dt.tzinfo, clock: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The offset of each clock time by the rule before a change, and by the rule after it.

    The first is greater in the hour that autumn repeats, and less in the hour that spring skips.
    """
    if not len(clock):
        return clock, clock
    days, places, first = _days(clock)
    by_day = np.zeros((2, days[-1] - first + 1), np.int64)
    for day in days:
        by_day[:, day - first] = (
            _offsets_at(zone, day * DAY)[0],
            _offsets_at(zone, (day + 1) * DAY - 1)[1],
        )
    before = by_day[0][places]
    after = before.copy()
    changing = np.flatnonzero((by_day[0] != by_day[1])[places])
    if len(changing):
        minutes, inverse = np.unique(clock[changing] // 60, return_inverse=True)
        exact = np.array([_offsets_at(zone, minute * 60) for minute in minutes.tolist()])
        before[changing], after[changing] = exact[inverse].T
    return before, after


def standard_offsets(zone: dt.tzinfo, clock: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the offset of each clock time, as if the zone had no daylight saving."""
    if not len(clock):
        return clock
    days, places, first = _days(clock)
    by_day = np.zeros(days[-1] - first + 1, np.int64)
    by_day[np.array(days) - first] = [_standard_offset(zone, day) for day in days]
    return by_day[places]


def day_before(zone: dt.tzinfo, moments: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the same clock time a day earlier, which twice a year is not 24 hours."""
    day = dt.timedelta(days=1)
    earlier = [(dt.datetime.fromtimestamp(m, zone) - day).timestamp() for m in moments.tolist()]
    return np.array(earlier, np.int64)
