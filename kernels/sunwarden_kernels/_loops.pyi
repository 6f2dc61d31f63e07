import numpy as np
from numpy.typing import NDArray

from sunwarden_kernels.arrays import Floats, Integers, Singles

# Those that this processor has. The last is used unless another is asked for.
INSTRUCTION_SETS: tuple[str, ...]

def instruction_set() -> str: ...
def use_instruction_set(name: str) -> None: ...
def deviations(values: Singles, size: Singles, members: Integers, starts: Integers) -> Singles: ...
def quarter_sums(
    values: Singles, size: Singles, members: Integers, starts: Integers, bounds: Integers
) -> tuple[Singles, Integers]: ...
def peer_levels(
    values: Singles, size: Singles, trusted: NDArray[np.uint8], members: Integers, starts: Integers
) -> tuple[Singles, Integers]: ...
def traces(
    deviation: Singles,
    quarters: NDArray[np.int8],
    windows: Integers,
    centres: Singles,
    spreads: Singles,
    since: int,
) -> Singles: ...
def group_sums(
    values: Singles, weights: Floats, members: Integers, starts: Integers
) -> tuple[Singles, Floats]: ...
def span_sums(values: Singles, edges: Integers, where: NDArray[np.uint8] | None) -> Floats: ...
def weighted_row_medians(table: Floats, weights: Floats) -> Floats: ...
