from typing import Any

import numpy as np
from numpy.typing import NDArray

def unpack(packed: bytes, rows: int, slots: int) -> NDArray[np.floating[Any]]: ...
