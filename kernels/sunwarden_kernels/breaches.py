"""Finds where a channel stays above or below a limit: the breaches of a user's rule."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from sunwarden_kernels.glossary import DAY, HOUR
from sunwarden_kernels.series import Timeline

# A breach is over after so many seconds of good readings, so that a value which hovers at the
# limit is one breach. Readings that are rare need only have been good for the second. [judgement]
RECOVERY_SECONDS, RARE_RECOVERY_SECONDS = HOUR, DAY


@dataclass(frozen=True)
class Limit:
    """A breach is `seconds` of readings above the `value`, or else below it."""

    value: float
    is_upper: bool
    seconds: int


@dataclass(frozen=True)
class Breach:
    """Readings beyond a limit. Times are epoch seconds."""

    started_at: int
    # The value furthest beyond the limit.
    worst: float
    # None until it has lasted long enough. Till then: for how long, and until when, it was seen.
    detected_at: int | None = None
    seconds: int = 0
    seen_until: int = 0
    # The first of the good readings since, and the time that they cover.
    good_since: int | None = None
    good_seconds: int = 0
    ended_at: int | None = None
    is_daily: bool = False


def follow(
    breach: Breach | None, readings: Timeline, limit: Limit, repairs: Sequence[int] = ()
) -> tuple[Breach | None, list[Breach]]:
    """Take a channel's next readings. Return the breach that goes on, and those that ended.

    Time without readings counts neither towards a breach nor towards its end. The count towards
    one starts again after a gap that is longer than the limit's time. At each of the `repairs` a
    breach ends, and is found anew if it is still there.
    """
    times, steps, values = readings
    # In the readings' own precision, or a float32 of 0.1 would be above 0.1.
    with np.errstate(over="ignore"):
        value = values.dtype.type(limit.value)
    beyond = values > value if limit.is_upper else values < value
    if not times.size or not (breach or beyond.any()):
        return breach, []
    cuts = (beyond[1:] != beyond[:-1]) | (times[1:] - times[:-1] - steps[:-1] > limit.seconds)
    cuts |= np.diff(np.searchsorted(repairs, times, "right")) > 0
    ended = []
    for first, after in pairwise([0, *(np.flatnonzero(cuts) + 1).tolist(), len(times)]):
        run = Timeline(times[first:after], steps[first:after], values[first:after])
        if breach and (detected_at := breach.detected_at) is not None:
            if repair := next((at for at in repairs if detected_at < at <= run.times[0]), None):
                ended.append(replace(breach, ended_at=breach.good_since or repair))
                breach = None
        elif breach and run.times[0] - breach.seen_until > limit.seconds:
            breach = None
        breach = _prolonged(breach, run, limit) if beyond[first] else _recovering(breach, run)
        if breach and breach.ended_at:
            ended.append(breach)
            breach = None
    return breach, ended


def _prolonged(breach: Breach | None, run: Timeline, limit: Limit) -> Breach:
    # By way of its shortest text, so that a float32 of 1.1 is not 1.100000023.
    worst = float(str(run.values.max() if limit.is_upper else run.values.min()))
    breach = breach or Breach(int(run.times[0]), worst, is_daily=bool(run.steps[0] == DAY))
    worst = (max if limit.is_upper else min)(worst, breach.worst)
    breach = replace(breach, worst=worst, good_since=None, good_seconds=0)
    if breach.detected_at is not None:
        return breach
    seconds = breach.seconds + np.cumsum(run.steps)
    if seconds[-1] >= limit.seconds:
        detected_at = int(run.times[np.argmax(seconds >= limit.seconds)])
        return replace(breach, detected_at=detected_at, seconds=0, seen_until=0)
    return replace(breach, seconds=int(seconds[-1]), seen_until=int(run.times[-1] + run.steps[-1]))


def _recovering(breach: Breach | None, run: Timeline) -> Breach | None:
    if not breach or breach.detected_at is None:
        return None
    since, seconds = breach.good_since or int(run.times[0]), breach.good_seconds + run.steps.sum()
    is_over = seconds >= RECOVERY_SECONDS or run.times[-1] - since >= RARE_RECOVERY_SECONDS
    return replace(
        breach, good_since=since, good_seconds=int(seconds), ended_at=since if is_over else None
    )
