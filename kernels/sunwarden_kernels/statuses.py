"""The spans of time for which devices report each status code."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from sunwarden_kernels.glossary import Quantity
from sunwarden_kernels.series import DayReadings, timelines


class StatusSpan(NamedTuple):
    """The device in `row` reported `code` from `start` until `end`, in epoch seconds."""

    row: int
    code: int
    start: int
    end: int


def status_spans(readings: DayReadings, only: Collection[int] | None = None) -> list[StatusSpan]:
    """List a day's spans, of all codes or `only` of some.

    Some loggers write a code only when it changes, so it stands until the next one. It never
    outlasts its day, or one lost message would excuse a device for good.
    """
    spans = []
    for row, (times, _, codes) in timelines(readings, Quantity.STATUS):
        firsts = np.flatnonzero(np.diff(codes, prepend=np.nan) != 0)
        edges = [*times[firsts].tolist(), readings.end]
        spans += [
            StatusSpan(row, int(code), start, end)
            for code, start, end in zip(codes[firsts].tolist(), edges, edges[1:], strict=False)
            if code.is_integer() and (only is None or code in only)
        ]
    return spans
