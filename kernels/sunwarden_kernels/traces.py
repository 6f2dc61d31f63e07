"""The 16 peer indicators at every sample (Tereso, 2021)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sunwarden_kernels import _loops
from sunwarden_kernels.arrays import Floats, Integers, Singles
from sunwarden_kernels.references import LEAST_DEVIATION, Reference


class Traces(NamedTuple):
    """The moving means and their quantiles, each (devices, windows, 4 quarters, samples)."""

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
    """Give each quarter's moving mean of the deviation at every sample, and its two quantiles.

    A mean moves only at the samples of its own quarter.

    Parameters
    ----------
    deviation : (devices, samples), as from `peers.deviations`
    quarters : (samples,), each sample's quarter from 0 to 3, or -1 at night
    windows : the length of each window, in samples
    references : the global and the individual one, with arrays of (devices, windows, 4)
    since : the first sample to return. Earlier ones only fill the windows.

    Returns
    -------
    Means in the unit of `deviation`, and quantiles from 0 to 1.

    References
    ----------
    Tereso (2021).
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
