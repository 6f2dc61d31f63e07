import numpy as np
from numpy.typing import NDArray

from sunwarden_kernels.arrays import Floats, Integers, Singles

def hourly_sums(
    values: Singles,
    masks: NDArray[np.uint8],
    groups: Integers,
    scale: Singles,
    level: Singles,
    grades: NDArray[np.uint8],
    edges: Integers,
    unused: int,
    clipped: int,
    faint: float,
) -> Singles: ...
def count_outside(
    values: Singles,
    groups: Integers,
    scale: Singles,
    lows: Singles,
    highs: Singles,
    first: int,
    last: int,
) -> Integers: ...
def without_repeats(
    values: Singles, rows: NDArray[np.uint8], samples: Integers, lag: int
) -> Singles: ...
def count_spans(marks: NDArray[np.uint8], edges: Integers) -> Singles: ...
def likeliest_drops(
    ratio: Singles, weight: Singles, earlier: Floats, earlier_weight: Floats, longest: Integers
) -> Floats: ...
