"""Loops over who was heard when. `detectors/silence.py` explains them and checks the shapes.

The masks are packed by `numpy.packbits`, with a row for each device.
"""

import numpy as np

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t, uint8_t

# How many bits each byte has set.
cdef uint8_t BITS[256]
BITS[:] = [bin(byte).count("1") for byte in range(256)]


def any_known(const uint8_t[:, ::1] known):
    """Mark the rows, and the columns, that have any reading. This mask is not packed."""
    cdef ptrdiff_t row, t, samples = known.shape[1]
    cdef const uint8_t* own
    cdef uint8_t seen
    rows, columns = np.empty(known.shape[0], np.bool_), np.zeros(samples, np.bool_)
    cdef uint8_t[::1] by_row = rows, by_column = columns
    cdef uint8_t* stamped = &by_column[0]
    with nogil:
        for row in range(known.shape[0]):
            own, seen = &known[row, 0], 0
            for t in range(samples):
                seen |= own[t]
                stamped[t] |= own[t]
            by_row[row] = seen
    return rows, columns


def pass_up(
    const ptrdiff_t[::1] parents, const uint8_t[:, ::1] lacking, const uint8_t[::1] has_own,
    uint8_t[:, ::1] heard, int64_t[::1] steps,
):
    """Give the devices with readings at or below them, and two masks.

    Those are where all of a device's readings lack, and where all its children's do. It also adds
    the children to their parents' `heard`, and raises `steps` to the longest below.
    """
    cdef ptrdiff_t row, parent, byte, count = lacking.shape[0], width = lacking.shape[1]
    cdef uint8_t of_children
    are_known, masks = np.empty(count, np.bool_), np.empty((2, count, width), np.uint8)
    cdef uint8_t[::1] is_known = are_known
    cdef uint8_t[:, ::1] whole = masks[0], below = masks[1]
    cdef int[::1] children = np.zeros(count, np.intc)
    with nogil:
        # Every parent comes before its children.
        for row in range(count - 1, -1, -1):
            is_known[row], parent = has_own[row] or children[row] > 0, parents[row]
            if not children[row]:
                for byte in range(width):
                    whole[row, byte], below[row, byte] = lacking[row, byte], 0
            for byte in range(width if children[row] else 0):
                of_children = below[row, byte]
                whole[row, byte] = of_children & (lacking[row, byte] if has_own[row] else 255)
                # An only child speaks for itself.
                below[row, byte] = whole[row, byte] if children[row] == 1 else of_children
            if parent < 0 or not is_known[row]:
                continue
            for byte in range(width if not children[parent] else 0):
                below[parent, byte] = 255
            for byte in range(width):
                below[parent, byte] &= whole[row, byte]
            for byte in range(width):
                heard[parent, byte] |= heard[row, byte]
            steps[parent] = max(steps[parent], steps[row])
            children[parent] += 1
    return are_known, masks[0], masks[1]


def may_matter(
    const uint8_t[:, ::1] silent, const uint8_t[:, ::1] due, ptrdiff_t samples, double needed
):
    """Mark the rows with a silence of the `needed` due samples, or of any at the day's end."""
    cdef ptrdiff_t row, byte, bit
    cdef int count, longest
    result = np.empty(silent.shape[0], np.bool_)
    cdef uint8_t[::1] matters = result
    with nogil:
        for row in range(silent.shape[0]):
            count = longest = 0
            for byte in range(silent.shape[1]):
                if silent[row, byte] == 0 or silent[row, byte] == 255:
                    count = count + BITS[due[row, byte]] if silent[row, byte] else 0
                    longest = max(longest, count)
                    continue
                for bit in range(min(8, samples - 8 * byte)):
                    count += due[row, byte] >> (7 - bit) & 1
                    count *= silent[row, byte] >> (7 - bit) & 1
                    longest = max(longest, count)
            matters[row] = longest >= needed or count > 0
    return result


def shares_heard(const uint8_t[:, ::1] heard, const ptrdiff_t[::1] edges):
    """Give the share of each span between the edges that was heard, with a row for each span."""
    cdef ptrdiff_t row, span, byte, first, last, rows = heard.shape[0]
    cdef uint8_t within
    cdef float length
    result = np.zeros((edges.shape[0] - 1, rows), np.float32)
    cdef float[:, ::1] shares = result
    with nogil:
        for span in range(edges.shape[0] - 1):
            first, last = edges[span], edges[span + 1]
            for byte in range(first // 8, (last + 7) // 8):
                within = 255 >> max(first - 8 * byte, 0) & 255 << max(8 * byte + 8 - last, 0)
                for row in range(rows):
                    shares[span, row] += BITS[heard[row, byte] & within]
            length = last - first
            for row in range(rows):
                shares[span, row] /= length
    return result
