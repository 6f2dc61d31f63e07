"""Packs rows of readings. The package describes the form."""

import numpy as np

from cython cimport floating
from libc.math cimport fabs, signbit
from libc.stdint cimport INT64_MIN, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from sunwarden_kernels.packing.bits cimport MAX_WIDTH, Writer, bit_length, put, zigzag
from sunwarden_kernels.packing.form cimport (
    AS_IT_IS, DIVIDED, FLOATS, FRAME, MAX_SLOTS, MULTIPLIED, Scale, magnitude, scale_of,
)

cdef enum:
    # 3 decimals of W are 6 of kW, and computed figures often have 6 to begin with.
    MAX_DECIMALS = 9
    # One more decimal costs 3.3 bits for each reading, and a frame of floats some 350 bits.
    CHANGES_PER_MISFIT = 100

# Below it, a float64 holds each whole number, and a difference of differences has at most 53 bits.
cdef double MAX_NUMBER = 1e15
cdef int64_t MISFIT = INT64_MIN

cdef struct Row:
    # Its readings, and for each the place of its value among the changes.
    int count
    double readings[MAX_SLOTS]
    int places[MAX_SLOTS]
    # The readings that differ from the one before, and their whole numbers.
    int change_count
    double changes[MAX_SLOTS]
    int64_t numbers[MAX_SLOTS]


def pack(const floating[:, :] values):
    """Return the rows packed end to end, with each one's size and its count of readings.

    NaN is no reading.
    """
    cdef Py_ssize_t row, rows = values.shape[0], slots = values.shape[1]
    if slots > MAX_SLOTS:
        raise ValueError(f"A row has at most {MAX_SLOTS} slots, not {slots}.")
    # Runs and frames' heads take less than a byte for each slot.
    packed = np.empty(rows * (slots * (sizeof(floating) + 1) + 16) + 8, np.uint8)
    sizes, counts = np.empty(rows, np.int64), np.empty(rows, np.int64)
    cdef uint8_t[::1] space = packed
    cdef int64_t[::1] row_sizes = sizes, row_counts = counts
    cdef uint8_t* at = &space[0]
    cdef Row work
    with nogil:
        for row in range(rows):
            row_sizes[row] = _pack_row(
                &values[row, 0], values.strides[1] // <int>sizeof(floating), slots, &work, at
            )
            row_counts[row] = work.count
            at += row_sizes[row]
    return packed[: at - &space[0]].tobytes(), sizes, counts


cdef Py_ssize_t _pack_row(
    const floating* values, Py_ssize_t stride, int slots, Row* row, uint8_t* start
) noexcept nogil:
    cdef Writer out = Writer(start + 1, 0, 0)
    cdef int slot = 0, first, count = 0, changes = 0
    cdef uint64_t bits, last_bits = ~(<uint64_t>0)
    cdef double value
    while slot < slots:
        first = slot
        while slot < slots and values[slot * stride] != values[slot * stride]:
            slot += 1
        _put_run(&out, slot - first)
        first = slot
        while slot < slots and values[slot * stride] == values[slot * stride]:
            value = row.readings[count] = row.changes[changes] = values[slot * stride]
            memcpy(&bits, &value, 8)
            changes += bits != last_bits
            row.places[count], last_bits = changes - 1, bits
            count += 1
            slot += 1
        if slot > first:
            _put_run(&out, slot - first)
    row.count, row.change_count = count, changes
    cdef Scale scale = _find_scale(<floating>0, row)
    start[0] = (sizeof(floating) == 8) << 7 | scale.conversion << 5 | scale.decimals
    return _put_frames(<floating>0, row, out) - start


cdef inline void _put_run(Writer* out, int length) noexcept nogil:
    put(out, length + 1, 2 * bit_length(length + 1) - 1)


cdef Scale _find_scale(floating kind, Row* row) noexcept nogil:
    """Find the fewest decimals that fit all but the odd reading, and leave its numbers in `row`."""
    cdef int change, decimals
    cdef int allowed = (row.change_count > FRAME) + row.change_count // CHANGES_PER_MISFIT
    cdef Scale scale
    # Readings that fit no scale, such as a sentinel of 3.4e38, must not spoil the others.
    for change in range(row.change_count):
        allowed += fabs(row.changes[change]) >= MAX_NUMBER
    for decimals in range(MAX_DECIMALS + 1):
        scale = scale_of(decimals, AS_IT_IS)
        if _fits(kind, row, scale, allowed):
            return scale
        # A float64 keeps the rounding of a change of unit: 0.07 / 1000 is not 0.00007.
        if floating is double:
            scale = scale_of(decimals + 3, MULTIPLIED)
            if _fits(kind, row, scale, allowed):
                return scale
            scale = scale_of(decimals - 3, DIVIDED)
            if decimals > 3 and _fits(kind, row, scale, allowed):
                return scale
    scale = scale_of(0, AS_IT_IS)
    _fits(kind, row, scale, row.change_count)
    return scale


cdef bint _fits(floating kind, Row* row, Scale scale, int allowed) noexcept nogil:
    cdef double value, scaled, factor = scale.power
    cdef int64_t number
    cdef int change
    if scale.conversion != AS_IT_IS:
        factor = factor * 1000 if scale.conversion == DIVIDED else factor / 1000
    for change in range(row.change_count):
        value = row.changes[change]
        scaled = fabs(value) * factor
        number = <int64_t>(scaled + 0.5) if scaled < MAX_NUMBER else 0
        if <floating>magnitude(number, scale) == fabs(value):
            row.numbers[change] = ~number if signbit(value) else number
        else:
            row.numbers[change] = MISFIT
            allowed -= 1
            if allowed < 0:
                return False
    return True


cdef uint8_t* _put_frames(floating kind, const Row* row, Writer out) noexcept nogil:
    cdef uint64_t firsts[FRAME]
    cdef uint64_t seconds[FRAME]
    cdef uint64_t first_sum, second_sum, total
    cdef int64_t last = 0, slope = 0, number, before, step
    cdef int frame, start, size, place, n, width
    if row.count and row.numbers[0] != MISFIT:
        last = row.numbers[0]
    put(&out, bit_length(zigzag(last)), 6)
    put(&out, zigzag(last), bit_length(zigzag(last)))
    for frame in range((row.count + FRAME - 1) // FRAME):
        start = frame * FRAME
        size = min(<int>FRAME, row.count - start)
        place = row.places[start]
        if place == row.places[start + size - 1] and row.numbers[place] == last:
            put(&out, 0, 7)
            slope = 0
            continue
        first_sum, second_sum, before, step = 0, 0, last, slope
        for n in range(size):
            number = row.numbers[row.places[start + n]]
            if number == MISFIT:
                first_sum = second_sum = ~(<uint64_t>0)
                break
            firsts[n], seconds[n] = zigzag(number - before), zigzag(number - before - step)
            first_sum += firsts[n]
            second_sum += seconds[n]
            step, before = number - before, number
        total = min(first_sum, second_sum)
        width = bit_length(total // size | (total > 0))
        # A code has about two bits more than its width.
        if width + 2 >= 8 * <int>sizeof(floating) or width > MAX_WIDTH:
            put(&out, FLOATS, 7)
            for n in range(size):
                _put_float(&out, <floating>row.readings[start + n])
            continue
        put(&out, (total < first_sum) << 6 | width, 7)
        if width:
            _put_codes(&out, &seconds[0] if total < first_sum else &firsts[0], size, width - 1)
        last, slope = before, step
    return out.at + (out.pending > 0)


cdef inline void _put_codes(Writer* out, const uint64_t* fields, int size, int low) noexcept nogil:
    """The fields' mean is below 2^(low + 1), so their high parts take fewer than 48 bits."""
    cdef uint64_t highs = 0
    cdef int n, length = 0
    for n in range(size):
        put(out, fields[n] & ((<uint64_t>1 << low) - 1), low)
        highs = highs << ((fields[n] >> low) + 1) | 1
        length += (fields[n] >> low) + 1
    put(out, highs, length)


cdef inline void _put_float(Writer* out, floating value) noexcept nogil:
    cdef uint64_t wide
    cdef uint32_t narrow
    if floating is double:
        memcpy(&wide, &value, 8)
        put(out, wide >> 32, 32)
        narrow = <uint32_t>wide
    else:
        memcpy(&narrow, &value, 4)
    put(out, narrow, 32)
