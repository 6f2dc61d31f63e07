"""Packs rows of readings into few bytes, and gives them back bit for bit.

Loggers write decimals, and one reading is near the last. So a row is kept as whole numbers of its
last decimal, and of those only the differences. A packed row is these fields, highest bit first,
with zeros up to a whole byte:

| Bits | Field |
|---|---|
| 1 | Set for float64, clear for float32 |
| 2 | The conversion: 0 for none, 1 for a division by 1000, and 2 for a multiplication by it |
| 5 | The decimals |
| varying | The lengths of the runs of empty and of filled slots in turn, to the row's end. |
| | Each is the Elias gamma code of the length plus 1. |
| 6 + width | A width, and in so many bits the number from which the differences start |
| varying | Frames of 16 readings; the last may be shorter |

A frame begins with a bit that is set for differences of differences, and a width w in 6 bits. Rice
codes follow: first the w - 1 low bits of each difference, and then the rest of each as so many
zeros and a one. Differences and the first number are in zigzag order: 0, -1, 1, -2 and so on.

The width 0 says that all differences are 0, as in a night of zeros, and nothing follows. The width
63 is for a frame in which a reading would not come back from a whole number. The floats themselves
follow, and the differences go on from the frame before.

A number n stands for n / 10^decimals, converted, and then rounded to the row's float type. A
negative reading has the complement of its magnitude's number, which gives -0.0 a number too.

The conversion 3 marks a plain row. The rest of its first byte is followed by a bit for each slot,
lowest first, and by the readings as little-endian floats. `unpack` reads those too.
"""

from sunwarden_kernels.packing._packing import pack
from sunwarden_kernels.packing._unpacking import unpack

__all__ = ["pack", "unpack"]
