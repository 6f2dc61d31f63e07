import numpy as np
from numpy.typing import NDArray

from sunwarden_kernels.arrays import Floats, Integers, Singles

def predict(
    factors: Singles,
    doubts: Singles,
    scatter: Singles,
    groups: Integers,
    slots: Integers,
    sunshine: Singles,
    places: Singles,
) -> Singles: ...
def update(
    factors: Singles,
    doubts: Singles,
    scatter: Singles,
    groups: Integers,
    slots: Integers,
    sunshine: Singles,
    places: Singles,
    extra_scatter: Singles,
    observed: Singles,
    weights: Singles,
    held: NDArray[np.uint8],
    level_variance: Floats,
    usage: Singles,
) -> Floats: ...
