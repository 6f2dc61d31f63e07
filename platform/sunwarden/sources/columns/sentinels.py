"""Numbers that loggers write when they have no reading."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sunwarden_kernels.glossary import Quantity

# The ends of 16- and 32-bit registers, the latter also in tenths, hundredths and thousandths.
_REGISTER_ENDS = (2**32 - 1, 2**31 - 1, -(2**31))
SENTINELS = (
    *(end / scale for end in _REGISTER_ENDS for scale in (1, 10, 100, 1000)),
    *(65535, -32768, -32767, -9999, -9999.9, -99999, -999999, -7999),
)
_LOWEST_ORDINARY = max(value for value in SENTINELS if value < 0)
_MAX_ORDINARY = min(value for value in SENTINELS if value > 0)


def find_sentinels(
    values: NDArray[np.float64], extra: tuple[float, ...] = (), quantities: Sequence[Quantity] = ()
) -> NDArray[np.bool_] | None:
    """Mark the values that mean "no reading", or return None if there are none.

    `values` are as the file has them, before any conversion of units. `quantities` are those of
    its rows: as a status, any number but the `extra` ones is a code.
    """
    is_sentinel = (values >= _MAX_ORDINARY) | (values <= _LOWEST_ORDINARY)
    if is_sentinel.any():
        is_sentinel[is_sentinel] = np.isin(values[is_sentinel], SENTINELS)
        is_sentinel[[row for row, each in enumerate(quantities) if each is Quantity.STATUS]] = False
    for code in extra:
        is_sentinel |= values == code
    return is_sentinel if is_sentinel.any() else None
