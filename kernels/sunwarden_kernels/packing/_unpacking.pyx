"""Unpacks rows of readings. Whatever the bytes are, it reads none beyond them."""

import numpy as np

from cython cimport floating
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from sunwarden_kernels.packing.bits cimport (
    MAX_WIDTH, Reader, bit_length, from_zigzag, has, leading_zeros, peek, swapped, take,
)
from sunwarden_kernels.packing.form cimport (
    FLOATS, FRAME, MAX_SLOTS, PLAIN, Scale, magnitude, scale_of,
)


def unpack(bytes packed, Py_ssize_t rows, int slots):
    """Return the rows that lie end to end in `packed`. They are all of one float type."""
    cdef bytes padded = packed + bytes(8)
    cdef Reader source = Reader(padded, 0, 8 * len(packed))
    values = np.full((rows, slots), np.nan, np.float64 if source.start[0] >> 7 else np.float32)
    if not (
        slots <= MAX_SLOTS
        and (
            _unpack_rows[double](&source, values)
            if source.start[0] >> 7
            else _unpack_rows[float](&source, values)
        )
    ):
        raise ValueError("The packed readings are damaged.")
    return values


cdef bint _unpack_rows(Reader* source, floating[:, ::1] values) noexcept:
    cdef Py_ssize_t row
    cdef int slots[MAX_SLOTS]
    cdef int head, count
    with nogil:
        for row in range(values.shape[0]):
            if not has(source, 8):
                return False
            head = take(source, 8)
            if head >> 7 != (sizeof(floating) == 8):
                return False
            if head >> 5 & 3 == PLAIN:
                if not _take_plain(source, &values[row, 0], values.shape[1]):
                    return False
                continue
            count = _take_runs(source, slots, values.shape[1])
            if count < 0 or not _take_frames(
                source, &values[row, 0], slots, count, scale_of(head & 31, head >> 5 & 3)
            ):
                return False
            source.at += -source.at & 7
    return source.at == source.end


cdef int _take_runs(Reader* source, int* filled, int slots) noexcept nogil:
    """List the filled slots and return their count, or -1 if the row is damaged."""
    cdef int slot = 0, count = 0, width, length, n
    cdef bint is_filled = False
    while slot < slots:
        width = 2 * (64 - bit_length(peek(source))) + 1
        if width > 2 * bit_length(MAX_SLOTS) or not has(source, width):
            return -1
        length = take(source, width) - 1
        if length > slots - slot:
            return -1
        if is_filled:
            for n in range(length):
                filled[count + n] = slot + n
            count += length
        slot, is_filled = slot + length, not is_filled
    return count


cdef bint _take_frames(
    Reader* shared, floating* values, const int* slots, int count, Scale scale
) noexcept nogil:
    # A copy stays in registers.
    cdef Reader source = shared[0]
    cdef Reader ahead
    cdef int frame, start, size, n, head, high, low = take(&source, 6)
    if low > MAX_WIDTH or not has(&source, low):
        return False
    cdef uint64_t last = from_zigzag(take(&source, low)), slope = 0, kept, highs
    cdef floating value
    for frame in range((count + FRAME - 1) // FRAME):
        start = frame * FRAME
        size, head = min(<int>FRAME, count - start), take(&source, 7)
        low, kept = (head & 63) - 1, 0 - <uint64_t>(head >> 6)
        if head == FLOATS:
            if not has(&source, size * 8 * sizeof(floating)):
                return False
            for n in range(start, start + size):
                _take_float(&source, &values[slots[n]])
        elif head == 0:
            value, slope = <floating>_reading(last, scale), 0
            for n in range(start, start + size):
                values[slots[n]] = value
        elif low < 0:
            for n in range(start, start + size):
                last += slope
                values[slots[n]] = <floating>_reading(last, scale)
        else:
            if low > MAX_WIDTH or not has(&source, size * low):
                return False
            ahead = Reader(source.start, source.at + size * low, source.end)
            highs = peek(&ahead)
            for n in range(start, start + size):
                if not highs:
                    return False
                high = leading_zeros(highs)
                highs = highs << high << 1
                ahead.at += high + 1
                slope = (slope & kept) + from_zigzag(<uint64_t>high << low | take(&source, low))
                last += slope
                values[slots[n]] = <floating>_reading(last, scale)
            source.at = ahead.at
        if not has(&source, 0):
            return False
    shared.at = source.at
    return True


cdef inline double _reading(int64_t number, Scale scale) noexcept nogil:
    return -magnitude(~number, scale) if number < 0 else magnitude(number, scale)


cdef inline void _take_float(Reader* source, floating* value) noexcept nogil:
    cdef uint64_t bits = take(source, 32)
    if floating is double:
        bits = bits << 32 | take(source, 32)
    _set_bits(value, bits)


cdef inline void _set_bits(floating* value, uint64_t bits) noexcept nogil:
    cdef uint32_t narrow = <uint32_t>bits
    if floating is double:
        memcpy(value, &bits, 8)
    else:
        memcpy(value, &narrow, 4)


cdef bint _take_plain(Reader* shared, floating* values, int slots) noexcept nogil:
    cdef Reader source = shared[0]
    cdef const uint8_t* present = source.start + (source.at >> 3)
    cdef int slot
    source.at += (slots + 7) // 8 * 8
    if not has(&source, 0):
        return False
    for slot in range(slots):
        if present[slot >> 3] >> (slot & 7) & 1:
            if not has(&source, 8 * sizeof(floating)):
                return False
            _set_bits(&values[slot], swapped(peek(&source)))
            source.at += 8 * sizeof(floating)
    shared.at = source.at
    return True
