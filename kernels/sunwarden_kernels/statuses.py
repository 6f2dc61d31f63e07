"""The spans of time for which devices report each status code."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from sunwarden_kernels.arrays import fill
from sunwarden_kernels.devices import Devices
from sunwarden_kernels.glossary import DAY, HOUR, Quantity
from sunwarden_kernels.series import DayReadings, timelines

# In seconds. One lost message must not excuse a dead device for good.
LONGEST_HOLD = 31 * DAY
# A device is at work above this share of its rating, and this many kW. Less is noise. [physics]
WORKING_SHARE, WORKING_KW = 0.01, 0.05
_OUTPUTS = (
    Quantity.AC_POWER,
    Quantity.DC_POWER,
    Quantity.ENERGY,
    Quantity.ENERGY_TODAY,
    Quantity.ENERGY_TOTAL,
)


class StatusSpan(NamedTuple):
    """The device in `row` had `code` from `start` until `end` of one day, in epoch seconds.

    It was logged at `since`, which may be days earlier. One that `goes_on` holds the next day too.
    """

    row: int
    code: int
    start: int
    end: int
    since: int = 0
    goes_on: bool = False


def status_spans(
    readings: DayReadings, held: Iterable[StatusSpan] = (), resumed: Mapping[int, int] = {}
) -> list[StatusSpan]:
    """List a day's spans. A code stands until the device's next one.

    A code that was logged only once goes on past midnight, since some loggers write only changes.
    `held` are such spans of the day before. Each also ends when its row has `resumed` work.
    """
    spans, logged_from = [], {}
    for row, (times, _, codes) in timelines(readings, Quantity.STATUS):
        firsts = np.flatnonzero(np.diff(codes, prepend=np.nan) != 0)
        edges = [*times[firsts].tolist(), readings.end]
        logged_from[row], is_once = edges[0], bool(firsts[-1] == len(codes) - 1)
        spans += [
            StatusSpan(row, int(code), start, end, start, is_once and end == readings.end)
            for code, start, end in zip(codes[firsts].tolist(), edges, edges[1:], strict=False)
            if code.is_integer()
        ]
    for span in held:
        ends = (logged_from.get(span.row), resumed.get(span.row), span.since + LONGEST_HOLD)
        end = max(min(filter(None, (*ends, readings.end))), readings.start)
        spans.append(span._replace(start=readings.start, end=end, goes_on=end == readings.end))
    return spans


def first_output(readings: DayReadings, devices: Devices, rows: Iterable[int]) -> dict[int, int]:
    """Give the time at which each of these rows, or a part of it, first produces on the day."""
    if not (wanted := set(rows)):
        return {}
    floors = np.fmax(WORKING_SHARE * fill(devices.ac_kw, devices.dc_kw), WORKING_KW)
    firsts: dict[int, int] = {}
    for quantity in _OUTPUTS:
        for row, (times, steps, values) in timelines(readings, quantity):
            if not (devices.produces[row] and (above := wanted & {*devices.line_of(row)})):
                continue
            if quantity.is_counter:
                times, values = times[:-1], np.diff(values) * HOUR / np.diff(times).clip(min=1)
            elif quantity.is_amount:
                values = values * HOUR / steps
            for time in times[values > floors[row]][:1].tolist():
                firsts |= {each: min(time, firsts.get(each, time)) for each in above}
    return firsts
