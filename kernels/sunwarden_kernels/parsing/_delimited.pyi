from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

def count_lines(data: bytes) -> int: ...
def first_fields(data: bytes, separator: str, count: int) -> bytes | None: ...
def plain_numbers(
    data: bytes,
    separator: str,
    mark: str | None,
    width: int,
    columns: Sequence[int],
    blanks: Collection[str],
) -> NDArray[np.float64] | None: ...
