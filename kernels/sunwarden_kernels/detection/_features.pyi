import numpy as np
from numpy.typing import NDArray

from sunwarden_kernels.arrays import Floats, Integers, Mask, Singles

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
    length: float,
) -> Singles: ...
def as_bits(chosen: Mask, first: int) -> Integers: ...
def without_repeats(table: Singles, rows: Mask, samples: Integers, lag: int) -> Singles: ...
def first_above(
    values: Singles,
    groups: Integers,
    scale: Singles,
    bounds: Singles,
    needed: int,
    then_stops: Mask | None = None,
) -> Mask: ...
def likeliest_drops(
    ratio: Singles, weight: Singles, earlier: Floats, earlier_weight: Floats, longest: Integers
) -> Floats: ...
