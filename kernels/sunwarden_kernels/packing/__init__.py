"""Packs rows of readings into few bytes, and gives them back bit for bit.

Loggers write decimals, and one reading is near the last. So a row is kept as whole numbers of its
last decimal, and of those only the differences. A packed row is these fields, highest bit first,
with zeros up to a whole byte:

| Bits | Field |
|---|---|
| 1 | Set for float64, clear for float32 |
| 2 | The conversion: 0 for none, 1 for a division by 1000, and 2 for a multiplication by it |
| 5 | The decimals |
| varying | The lengths of the runs of empty and of filled slots in turn, until the row is covered. |
| | Each is the Elias gamma code of the length plus 1. |
| 6 + width | A width, and in so many bits the number from which the differences start |
| varying | Frames of 16 readings; the last may be shorter |

A frame is a bit that is set for differences of differences, a width in 6 bits, and a difference of
that width for each reading. So a night of zeros has the width 0. The width 63 stands for the floats
themselves, in a frame where one would not come back from a whole number. Differences skip such a
frame. They and the first number are in zigzag order: 0, -1, 1, -2 and so on.

A number n stands for n / 10^decimals, converted, and then rounded to the row's float type. A
negative reading has the complement of its magnitude's number, which gives -0.0 a number too.

The conversion 3 marks a plain row. The rest of its first byte is followed by a bit for each slot,
lowest first, and by the readings as little-endian floats. `unpack` reads those too.
"""

from sunwarden_kernels.packing._rows import pack, unpack

__all__ = ["pack", "unpack"]
