from typing import Any

import numpy as np
from numpy.typing import NDArray

def pack(
    values: NDArray[np.floating[Any]],
) -> tuple[bytes, NDArray[np.int64], NDArray[np.int64]]: ...
