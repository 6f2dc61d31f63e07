import numpy as np
from numpy.typing import NDArray

from sunwarden_kernels.arrays import Integers, Singles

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
    observed: Singles,
    held: NDArray[np.uint8],
) -> None: ...
