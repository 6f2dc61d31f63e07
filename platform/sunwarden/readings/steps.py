"""Tells the step at which readings were logged from their stamps."""

import numpy as np
from numpy.typing import NDArray

from sunwarden_kernels.glossary import DAY, HOUR

FINEST_STEP = 60
USUAL_STEPS = np.array([*(60 * m for m in (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30)),
                        *(HOUR * h for h in (1, 2, 3, 4, 6, 8, 12, 24))])  # fmt: skip
# A logger that waits its step after each slow poll runs this much behind its setting.
DRIFT = 0.12
# Fewer gaps than this could be a logger that was mostly offline.
GAPS_TO_TELL_COARSER = 8


def usual_gap(times: NDArray[np.int64]) -> int | None:
    """The step that most gaps between the stamps are near, the finer one in a tie."""
    gaps = np.diff(times)
    if not gaps.size:
        return None
    steps, counts = np.unique(_nearest_step(gaps), return_counts=True)
    best = int(steps[counts.argmax()])
    # Exactly regular stamps are believed, however odd their step.
    exact, exact_counts = np.unique(gaps, return_counts=True)
    if gaps.size >= GAPS_TO_TELL_COARSER and exact_counts.max() >= 0.9 * gaps.size:
        regular = int(exact[exact_counts.argmax()])
        return regular if FINEST_STEP <= regular < DAY and regular % 30 == 0 else best
    return best


def step_of_day(times: NDArray[np.int64], file_step: int) -> int:
    """The file's step, unless this day shows that the logger was set to another."""
    step = usual_gap(times)
    if step is None or step == file_step:
        return file_step
    agreeing = np.count_nonzero(np.abs(np.diff(times) - step) <= max(DRIFT * step, 30))
    if step < file_step:
        # On a finer grid, the rest of a day with a burst of rows would lose most of its energy.
        keeping = np.count_nonzero(np.abs(np.diff(times) - file_step) <= DRIFT * file_step)
        if keeping >= GAPS_TO_TELL_COARSER:
            return file_step
        return step if agreeing >= 3 or step == FINEST_STEP < times.size else file_step
    return step if agreeing >= max(GAPS_TO_TELL_COARSER, 0.8 * (times.size - 1)) else file_step


def standard_step(seconds: int) -> int:
    if FINEST_STEP <= seconds < DAY and seconds % 30 == 0:
        return seconds
    return int(_nearest_step(np.array([seconds]))[0])


def _nearest_step(gaps: NDArray[np.int64]) -> NDArray[np.int64]:
    gaps = np.maximum(gaps, FINEST_STEP)
    usual = USUAL_STEPS[np.abs(np.log(gaps[:, None] / USUAL_STEPS)).argmin(axis=1)]
    whole_minutes = np.rint(gaps / 60).astype(np.int64) * 60
    return np.where(np.abs(gaps - usual) <= DRIFT * usual, usual, whole_minutes)
