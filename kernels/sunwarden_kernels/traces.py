"""The 16 peer indicators at every sample (Tereso, 2021)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sunwarden_kernels import _loops
from sunwarden_kernels.arrays import Floats, Integers, Singles
from sunwarden_kernels.references import LEAST_DEVIATION, Reference


class Traces(NamedTuple):
    """Each is by device, window, quarter and sample."""

    means: Singles
    global_quantiles: Singles
    individual_quantiles: Singles


def traces(
    deviation: Floats,
    quarters: Integers,
    windows: Sequence[int],
    references: tuple[Reference, Reference],
    since: int = 0,
) -> Traces:
    """The mean of each quarter's part of the last so many samples, and its two quantiles.

    `quarters` gives each sample's quarter from 0 to 3, or -1 at night. A mean moves only at the
    samples of its own quarter. The `references`, global and individual, are by device, window and
    quarter. The samples before `since` only fill the windows.
    """
    if quarters.shape != deviation.shape[1:] or quarters.min() < -1 or quarters.max() > 3:
        raise ValueError("Each sample needs a quarter from -1 to 3.")
    if min(windows) < 1 or not 0 <= since < len(quarters):
        raise ValueError("Each window needs a sample, and so does what is shown.")
    centres, spreads = np.empty((2, 2, len(deviation), len(windows), 4), np.float32)
    for place in range(2):
        centres[place] = references[place].mean
        spreads[place] = np.maximum(references[place].deviation, LEAST_DEVIATION)
    singles = np.ascontiguousarray(deviation, np.float32)
    lengths = np.array(windows, np.intp)
    return Traces(
        *_loops.traces(singles, quarters.astype(np.int8), lengths, centres, spreads, since)
    )
