import numpy as np
from numpy.typing import NDArray

from sunwarden_kernels.arrays import Integers, Mask, Singles

def any_known(known: Mask) -> tuple[Mask, Mask]: ...
def pass_up(
    parents: Integers,
    lacking: NDArray[np.uint8],
    has_own: Mask,
    heard: NDArray[np.uint8],
    steps: Integers,
) -> tuple[Mask, NDArray[np.uint8], NDArray[np.uint8]]: ...
def may_matter(
    silent: NDArray[np.uint8], due: NDArray[np.uint8], samples: int, needed: float
) -> Mask: ...
def shares_heard(heard: NDArray[np.uint8], edges: Integers) -> Singles: ...
