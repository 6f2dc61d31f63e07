"""Finds where a tracker's logged angle stands still while the sun moves on."""

from dataclasses import dataclass

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask
from sunwarden_kernels.detection.day import Day
from sunwarden_kernels.glossary import DAY, HOUR, Quantity
from sunwarden_kernels.trackers import sun_path

# Degrees. Under a lower sun, trackers backtrack or lie in their night position. [physics]
MIN_ELEVATION = 8
# Degrees: an angle stands still within the first, and has moved beyond the second. It is off its
# course by the third, which is more than an offset or a wrongly stated limit. [sim]
STILL, MOVED, OFF_COURSE = 2.5, 6, 16
# Backtracking that was not declared keeps a tracker off its course for less. [physics]
MIN_SECONDS = 2.5 * HOUR
# A tracker stands alone while this share of the plant's are on course. Else all may be stowed.
MIN_ON_COURSE = 1 / 3


@dataclass(frozen=True)
class Standstill:
    """A tracker's stand at one angle on one day. Times are epoch seconds."""

    angle: float
    start: int
    # None if it still stood at its last reading.
    end: int | None
    # How long it was off its course, and for how much of that the others were on theirs.
    seconds_off: int
    seconds_alone: int
    # The reading wavers, so it is not frozen.
    is_live: bool


class Angles:
    """A day's logged angles, in the hours when trackers should follow the sun."""

    def __init__(self, day: Day) -> None:
        outputs, devices, readings = day.outputs, day.devices, day.readings
        self._times, self._step = outputs.times, outputs.step
        self._angles: dict[int, Floats] = {}
        self._off: dict[int, Mask] = {}
        if not (logged := outputs.measured.by_quantity.get(Quantity.TRACKER_ANGLE)):
            return
        is_due = (day.sun > MIN_ELEVATION) & (np.arange(len(day.sun)) < day.closing_sample)
        angles = np.where(is_due & (logged.step < DAY)[:, None], logged.values, np.nan)
        bounds = readings.start, readings.end, outputs.step
        ideal = [sun_path(day.site, devices.trackers[row], *bounds).ideal for row in logged.rows]
        error = np.abs(angles - np.reshape(ideal, angles.shape))
        on_course = (error <= OFF_COURSE).sum(axis=0)
        self._others_move = on_course >= np.maximum(MIN_ON_COURSE * (error >= 0).sum(axis=0), 1)
        for place, row in enumerate(logged.rows.tolist()):
            if devices.in_service[row] and not np.isnan(angles[place]).all():
                self._angles[row], self._off[row] = angles[place], error[place] > OFF_COURSE

    @property
    def rows(self) -> list[int]:
        return list(self._angles)

    def new_standstill(self, row: int) -> Standstill | None:
        """Find the stand that kept a tracker off its course for longest, if that was long."""
        angles, off = self._angles[row], self._off[row]
        if off.sum() * self._step < MIN_SECONDS:
            return None
        crowds = (np.abs(angles[off] - angles[off, None]) <= STILL).sum(axis=1)
        near = np.abs(angles - angles[off][crowds.argmax()]) <= STILL
        runs = self._has_left(row, angle := float(np.median(angles[near]))).cumsum()
        found = self._standstill(
            row, angle, near, runs, int(np.bincount(runs, off & near).argmax())
        )
        return found if found.seconds_off >= MIN_SECONDS else None

    def continued(self, row: int, angle: float) -> Standstill | None:
        """Follow a stand from the day before. None if the angle is silent today."""
        if row not in self._angles:
            return None
        near = np.abs(self._angles[row] - angle) <= MOVED
        return self._standstill(row, angle, near, self._has_left(row, angle).cumsum(), 0)

    def _has_left(self, row: int, angle: float) -> Mask:
        """Mark the readings away from an angle. One alone may be a logger's slip."""
        known = np.flatnonzero(~np.isnan(self._angles[row]))
        away = np.abs(self._angles[row][known] - angle) > MOVED
        padded = np.pad(away, 1)
        has_left = np.zeros(len(self._times), np.bool_)
        has_left[known] = away & (padded[:-2] | padded[2:])
        return has_left

    def _standstill(self, row: int, angle: float, near: Mask, runs: Floats, run: int) -> Standstill:
        during, later = near & (runs == run), runs > run
        off, readings = self._off[row] & during, self._angles[row][during]
        return Standstill(
            angle,
            int(self._times[during.argmax()]),
            int(self._times[later.argmax()]) if later.any() else None,
            int(off.sum()) * self._step,
            int((off & self._others_move).sum()) * self._step,
            bool(np.count_nonzero(np.diff(readings)) > len(readings) / 2),
        )
