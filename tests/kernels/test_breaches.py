"""A rule's breaches, and the spans of status codes, by hand calculation."""

from datetime import date

import numpy as np
import pytest

from sunwarden_kernels.breaches import Limit, follow
from sunwarden_kernels.glossary import DAY, HOUR, Quantity
from sunwarden_kernels.resolution import Run, at_resolution
from sunwarden_kernels.series import DayReadings, Series, Timeline
from sunwarden_kernels.statuses import status_spans

STEP = 900
LOW_FOR_AN_HOUR = Limit(500, is_upper=False, seconds=HOUR)


def timeline(text, first=0):
    """A letter for each quarter of an hour: low, good, or a dot for no reading."""
    places = np.array([n for n, letter in enumerate(text) if letter != "."], np.int64)
    values = np.array([{"L": 100, "g": 900}[text[n]] for n in places], np.float32)
    return Timeline(DAY + (first + places) * STEP, np.full(len(places), STEP), values)


def found(text, size, repairs=()):
    breach, all_ended = None, []
    for first in range(0, len(text), size):
        piece = timeline(text[first : first + size], first)
        breach, ended = follow(breach, piece, LOW_FOR_AN_HOUR, [DAY + n * STEP for n in repairs])
        all_ended += ended
    return [
        tuple(t and (t - DAY) // STEP for t in (b.started_at, b.detected_at, b.ended_at))
        for b in (*all_ended, breach)
        if b and b.detected_at
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("gLLLgLLLg", []),
        ("gLLLLgggg", [(1, 4, 5)]),
        ("gLLLLggg", [(1, 4, None)]),
        ("LLLLgggLgggLggggLLLL", [(0, 3, 12), (16, 19, None)]),
        ("LL..LL", [(0, 5, None)]),
        ("L......L", []),
        ("LLL.....LLL", []),
        ("LLLL" + "." * 200 + "L", [(0, 3, None)]),
        ("LLLLg" + "." * 50 + "gL", [(0, 3, None)]),
        ("LLLLg" + "." * 95 + "g", [(0, 3, 4)]),
    ],
)
def test_breaches_are_the_same_at_once_and_in_pieces(text, expected):
    assert [found(text, size) for size in (1000, 1, 3)] == [expected] * 3


def test_a_repair_ends_a_breach_and_one_that_is_still_there_is_found_anew():
    expected = [(0, 3, 6), (6, 9, None)]
    assert [found("L" * 12, size, repairs=[6]) for size in (100, 1)] == [expected] * 2


def test_a_reading_at_the_limit_is_no_breach():
    at = Timeline(np.array([DAY]), np.array([STEP]), np.array([50.2], np.float32))
    assert [follow(None, at, Limit(50.2, upper, 0)) for upper in (True, False)] == [(None, [])] * 2


def test_a_code_stands_until_the_next_and_is_never_averaged():
    codes = np.array([[512, 512, np.nan, 768, np.nan, 2**32 - 1]])
    series = Series(Quantity.STATUS, np.array([3]), 0, STEP, codes, np.zeros((1, 6), np.uint8))
    spans = status_spans(DayReadings(date(1970, 1, 1), 0, DAY, [series]))
    assert [span[:4] for span in spans] == [
        (3, 512, 0, 2700),
        (3, 768, 2700, 4500),
        (3, 2**32 - 1, 4500, DAY),
    ]
    # Only the last code goes on, for 31 days at most, and only if it was logged once.
    [held] = [span for span in spans if span.goes_on]
    for day, end in ((1, 2 * DAY), (31, 31 * DAY + 4500)):
        [span] = status_spans(DayReadings(date(1970, 1, 1), day * DAY, (day + 1) * DAY, []), [held])
        assert (span.start, span.end, span.since, span.goes_on) == (day * DAY, end, 4500, day == 1)
    repeated = Series(Quantity.STATUS, np.array([3]), 0, STEP, codes[:, :2], series.flags[:, :2])
    assert not status_spans(DayReadings(date(1970, 1, 1), 0, DAY, [repeated]))[0].goes_on
    hourly = at_resolution(
        [Run(series.times, STEP, codes[0])], np.arange(3) * HOUR, series.quantity
    )
    assert hourly.tolist() == [768, 2**32 - 1]
