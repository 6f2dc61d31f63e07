"""The loops that pack and unpack rows of readings. The package describes the form."""

import numpy as np

from cython cimport floating
from libc.math cimport fabs, signbit
from libc.stdint cimport INT64_MIN, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from sunwarden_kernels.packing.bits cimport (
    Reader, Writer, bit_length, from_zigzag, has, peek, put, swapped, take, zigzag,
)

cdef enum:
    AS_IT_IS, DIVIDED, MULTIPLIED, PLAIN

cdef enum:
    FRAME = 16
    FLOATS = 63
    MAX_WIDTH = 56
    # A day at one minute.
    MAX_SLOTS = 1440
    # 3 decimals of W are 6 of kW, and computed figures often have 6 to begin with.
    MAX_DECIMALS = 9
    # One more decimal costs 3.3 bits for each reading, and a frame of floats some 350 bits.
    CHANGES_PER_MISFIT = 100

# Below it, a float64 holds each whole number, and a difference of differences has at most 53 bits.
cdef double MAX_NUMBER = 1e15
cdef int64_t MISFIT = INT64_MIN

cdef struct Scale:
    int decimals
    int conversion
    double power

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
        scale = _scale(decimals, AS_IT_IS)
        if _fits(kind, row, scale, allowed):
            return scale
        # A float64 keeps the rounding of a change of unit: 0.07 / 1000 is not 0.00007.
        if floating is double:
            scale = _scale(decimals + 3, MULTIPLIED)
            if _fits(kind, row, scale, allowed):
                return scale
            scale = _scale(decimals - 3, DIVIDED)
            if decimals > 3 and _fits(kind, row, scale, allowed):
                return scale
    scale = _scale(0, AS_IT_IS)
    _fits(kind, row, scale, row.change_count)
    return scale


cdef inline Scale _scale(int decimals, int conversion) noexcept nogil:
    cdef double power = 1
    for _ in range(decimals):
        power *= 10
    return Scale(decimals, conversion, power)


cdef inline floating _magnitude(floating kind, int64_t number, Scale scale) noexcept nogil:
    cdef double value = number / scale.power
    if floating is double and scale.conversion != AS_IT_IS:
        value = value / 1000 if scale.conversion == DIVIDED else value * 1000
    return <floating>value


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
        if _magnitude(kind, number, scale) == fabs(value):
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
    cdef uint64_t any_first, any_second
    cdef int64_t last = 0, slope = 0, number, before, step
    cdef int start = 0, size, n, width
    cdef bint is_second
    if row.count and row.numbers[0] != MISFIT:
        last = row.numbers[0]
    put(&out, bit_length(zigzag(last)), 6)
    put(&out, zigzag(last), bit_length(zigzag(last)))
    while start < row.count:
        size = min(<int>FRAME, row.count - start)
        any_first, any_second, before, step = 0, 0, last, slope
        for n in range(size):
            number = row.numbers[row.places[start + n]]
            if number == MISFIT:
                any_first = any_second = ~(<uint64_t>0)
                break
            firsts[n], seconds[n] = zigzag(number - before), zigzag(number - before - step)
            any_first |= firsts[n]
            any_second |= seconds[n]
            step, before = number - before, number
        is_second = bit_length(any_second) < bit_length(any_first)
        width = bit_length(any_second if is_second else any_first)
        if width >= 8 * <int>sizeof(floating):
            put(&out, FLOATS, 7)
            for n in range(size):
                _put_float(&out, <floating>row.readings[start + n])
        else:
            put(&out, is_second << 6 | width, 7)
            for n in range(size if width else 0):
                put(&out, seconds[n] if is_second else firsts[n], width)
            last, slope = before, step
        start += size
    return out.at + (out.pending > 0)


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
                source, &values[row, 0], slots, count, _scale(head & 31, head >> 5 & 3)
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
    cdef int start = 0, size, n, head, width = take(&source, 6)
    if width > MAX_WIDTH or not has(&source, width):
        return False
    cdef uint64_t last = from_zigzag(take(&source, width)), slope = 0, kept
    cdef floating value
    while start < count:
        size, head = min(<int>FRAME, count - start), take(&source, 7)
        width = 8 * sizeof(floating) if head == FLOATS else head & 63
        if not has(&source, size * width) or (head != FLOATS and width > MAX_WIDTH):
            return False
        if head == FLOATS:
            for n in range(start, start + size):
                _take_float(&source, &values[slots[n]])
        elif head == 0:
            value, slope = _reading(<floating>0, last, scale), 0
            for n in range(start, start + size):
                values[slots[n]] = value
        else:
            kept = 0 - <uint64_t>(head >> 6)
            for n in range(start, start + size):
                slope = (slope & kept) + from_zigzag(take(&source, width))
                last += slope
                values[slots[n]] = _reading(<floating>0, last, scale)
        start += size
    shared.at = source.at
    return True


cdef inline floating _reading(floating kind, int64_t number, Scale scale) noexcept nogil:
    return -_magnitude(kind, ~number, scale) if number < 0 else _magnitude(kind, number, scale)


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
