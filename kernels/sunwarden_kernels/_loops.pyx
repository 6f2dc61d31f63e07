"""Runs the loops of `vector_loops` without the GIL. Its callers check the shapes.

Groups are given as `members`, the rows of all groups end to end, and `starts`, where each begins.
"""

import numpy as np

from cython cimport floating
from libc.math cimport NAN
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint8_t

from sunwarden_kernels.prefetch cimport AHEAD, prefetch


cdef extern from "loops.h" nogil:
    enum: LANES
    ptrdiff_t scratch_row(ptrdiff_t samples)
    ptrdiff_t whole_lanes(ptrdiff_t samples)

    ctypedef struct Group:
        const float* values
        const float* end
        ptrdiff_t samples
        const ptrdiff_t* members
        ptrdiff_t count

    ctypedef struct Quarter:
        const ptrdiff_t* places
        ptrdiff_t count
        const ptrdiff_t* runs
        ptrdiff_t run_count, since, samples

    ctypedef struct Loops:
        void deviations(Group, const float*, float*, float*) nogil
        void quarter_sums(
            Group, const float*, const ptrdiff_t*, ptrdiff_t, float*, float*, int*
        ) nogil
        void peer_levels(Group, const float*, const uint8_t*, float*, float*, int*) nogil
        void weighted_medians(const double*, const double*, ptrdiff_t, double*) nogil
        void running_totals(Quarter, const float*, double*, double*) nogil
        void moving_means(Quarter, const ptrdiff_t*, const double*, const double*, float*) nogil
        void quantiles(Quarter, const float*, float, float, float*) nogil
        void hold(Quarter, const float*, float*) nogil
        void group_sums(Group, const double*, float*, double*) nogil
        void span_sums(
            const float*, const uint8_t*, const ptrdiff_t*, ptrdiff_t, float*, double*
        ) nogil
        int count_known(const float*, const int*, ptrdiff_t) nogil
        void sums_beside_mean(Group, const float*, float*, double*, double*) nogil
        void extremes(const float*, ptrdiff_t, const float*, float*) nogil
        int count_repeats(const float*, ptrdiff_t, const float*, float) nogil
        int count_outside(const float*, const float*, ptrdiff_t, float, float) nogil

    const Loops* plain_loops()
    const Loops* avx2_loops()
    const Loops* avx512_loops()


# From the narrowest vectors to the widest.
_NAMES = ("plain", "avx2", "avx512")
cdef const Loops* _tables[3]
_tables[:] = [plain_loops(), avx2_loops(), avx512_loops()]
INSTRUCTION_SETS = tuple([_NAMES[place] for place in range(3) if _tables[place]])
cdef int _chosen = _NAMES.index(INSTRUCTION_SETS[len(INSTRUCTION_SETS) - 1])


def instruction_set():
    return _NAMES[_chosen]


def use_instruction_set(name):
    global _chosen
    if name not in INSTRUCTION_SETS:
        raise ValueError(f"This processor has only {', '.join(INSTRUCTION_SETS)}.")
    _chosen = _NAMES.index(name)


cdef float[::1] _scratch(ptrdiff_t length):
    """It begins on a cache line, because a vector that straddles two is slow."""
    cdef float[::1] floats = np.zeros(length + LANES, np.float32)
    return floats[LANES - <size_t>&floats[0] // sizeof(float) % LANES:]


cdef inline Group _group(
    const float[:, ::1] values, const ptrdiff_t[::1] members, const ptrdiff_t[::1] starts,
    ptrdiff_t number,
) noexcept nogil:
    return Group(
        &values[0, 0], &values[values.shape[0], 0], values.shape[1],
        &members[starts[number]], starts[number + 1] - starts[number],
    )


def deviations(
    const float[:, ::1] values, const float[::1] size,
    const ptrdiff_t[::1] members, const ptrdiff_t[::1] starts,
):
    cdef ptrdiff_t number
    result = np.full((values.shape[0], values.shape[1]), np.nan, np.float32)
    cdef float[:, ::1] out = result
    cdef float[::1] scratch = _scratch(2 * scratch_row(values.shape[1]))
    with nogil:
        for number in range(starts.shape[0] - 1):
            _tables[_chosen].deviations(
                _group(values, members, starts, number), &size[0], &scratch[0], &out[0, 0]
            )
    return result


def quarter_sums(
    const float[:, ::1] values, const float[::1] size,
    const ptrdiff_t[::1] members, const ptrdiff_t[::1] starts, const ptrdiff_t[:, ::1] bounds,
):
    cdef ptrdiff_t number, days = bounds.shape[0]
    sums_result = np.zeros((values.shape[0], days, 4), np.float32)
    counts_result = np.zeros((values.shape[0], days, 4), np.intc)
    cdef float[:, :, ::1] sums = sums_result
    cdef int[:, :, ::1] counts = counts_result
    cdef float[::1] scratch = _scratch(6 * scratch_row(values.shape[1]))
    with nogil:
        for number in range(starts.shape[0] - 1):
            _tables[_chosen].quarter_sums(
                _group(values, members, starts, number), &size[0], &bounds[0, 0], days,
                &scratch[0], &sums[0, 0, 0], &counts[0, 0, 0],
            )
    return sums_result, counts_result


def peer_levels(
    const float[:, ::1] values, const float[::1] size, const uint8_t[::1] trusted,
    const ptrdiff_t[::1] members, const ptrdiff_t[::1] starts,
):
    cdef ptrdiff_t number
    levels_result = np.empty((starts.shape[0] - 1, values.shape[1]), np.float32)
    counts_result = np.empty(levels_result.shape, np.intc)
    cdef float[:, ::1] levels = levels_result
    cdef int[:, ::1] counts = counts_result
    cdef float[::1] scratch = _scratch((members.shape[0] + LANES) * LANES)
    with nogil:
        for number in range(starts.shape[0] - 1):
            _tables[_chosen].peer_levels(
                _group(values, members, starts, number), &size[0], &trusted[0], &scratch[0],
                &levels[number, 0], &counts[number, 0],
            )
    return levels_result, counts_result


cdef Quarter _quarter(
    const signed char[::1] quarters, int number, ptrdiff_t since, ptrdiff_t* places, ptrdiff_t* runs
) noexcept nogil:
    cdef ptrdiff_t t, count = 0, run_count = 0
    for t in range(quarters.shape[0]):
        if quarters[t] == number:
            if t == 0 or quarters[t - 1] != number:
                runs[run_count] = count
                run_count += 1
            places[count] = t
            count += 1
    runs[run_count] = count
    return Quarter(places, count, runs, run_count, since, quarters.shape[0])


cdef void _window_starts(Quarter quarter, ptrdiff_t window, ptrdiff_t* firsts) noexcept nogil:
    cdef ptrdiff_t place, first = 0
    for place in range(quarter.count):
        while quarter.places[first] <= quarter.places[place] - window:
            first += 1
        firsts[place] = first


def traces(
    const float[:, ::1] deviation, const signed char[::1] quarters, const ptrdiff_t[::1] windows,
    const float[:, :, :, ::1] centres, const float[:, :, :, ::1] spreads, ptrdiff_t since,
):
    cdef const Loops* loops = _tables[_chosen]
    cdef ptrdiff_t rows = deviation.shape[0], samples = deviation.shape[1], row, window, reference
    cdef int number
    cdef Quarter quarter
    shape = (1 + centres.shape[0], rows, windows.shape[0], 4, samples - since)
    result = np.empty(shape, np.float32)
    cdef float[:, :, :, :, ::1] out = result
    cdef ptrdiff_t[:, ::1] layout = np.empty((2, samples + 1), np.intp)
    cdef ptrdiff_t[:, ::1] firsts = np.empty((windows.shape[0], samples), np.intp)
    cdef double[:, ::1] totals = np.empty((2, samples + 1))
    cdef float[::1] moving = _scratch(2 * scratch_row(samples))
    cdef double* sums = &totals[0, 0]
    cdef double* counts = &totals[1, 0]
    cdef float* means = &moving[0]
    cdef float* quantiles = &moving[scratch_row(samples)]
    with nogil:
        for number in range(4):
            quarter = _quarter(quarters, number, since, &layout[0, 0], &layout[1, 0])
            for window in range(windows.shape[0]):
                _window_starts(quarter, windows[window], &firsts[window, 0])
            for row in range(rows):
                loops.running_totals(quarter, &deviation[row, 0], sums, counts)
                for window in range(windows.shape[0]):
                    loops.moving_means(quarter, &firsts[window, 0], sums, counts, means)
                    loops.hold(quarter, means, &out[0, row, window, number, 0])
                    for reference in range(centres.shape[0]):
                        loops.quantiles(
                            quarter, means, centres[reference, row, window, number],
                            spreads[reference, row, window, number], quantiles,
                        )
                        loops.hold(quarter, quantiles, &out[1 + reference, row, window, number, 0])
    return result


def group_sums(
    const float[:, ::1] values, const double[::1] weights,
    const ptrdiff_t[::1] members, const ptrdiff_t[::1] starts,
):
    cdef ptrdiff_t number
    sums_result = np.empty((starts.shape[0] - 1, values.shape[1]), np.float32)
    present_result = np.empty(sums_result.shape)
    cdef float[:, ::1] sums = sums_result
    cdef double[:, ::1] present = present_result
    with nogil:
        for number in range(starts.shape[0] - 1):
            _tables[_chosen].group_sums(
                _group(values, members, starts, number), &weights[0],
                &sums[number, 0], &present[number, 0],
            )
    return sums_result, present_result


def span_sums(const float[:, ::1] values, const ptrdiff_t[::1] edges, const uint8_t[:, ::1] where):
    cdef ptrdiff_t row, spans = edges.shape[0] - 1
    cdef const uint8_t* chosen = NULL
    result = np.empty((values.shape[0], spans))
    cdef double[:, ::1] sums = result
    cdef float[::1] scratch = _scratch(values.shape[1])
    with nogil:
        for row in range(values.shape[0]):
            if where is not None:
                chosen = &where[row, 0]
            _tables[_chosen].span_sums(
                &values[row, 0], chosen, &edges[0], spans, &scratch[0], &sums[row, 0]
            )
    return result


def row_counts(const float[:, ::1] values, const int[::1] chosen):
    cdef ptrdiff_t row
    result = np.empty(values.shape[0], np.intp)
    cdef ptrdiff_t[::1] counts = result
    with nogil:
        for row in range(values.shape[0]):
            counts[row] = _tables[_chosen].count_known(&values[row, 0], &chosen[0], values.shape[1])
    return result


def sums_beside_mean(
    const float[:, ::1] values, const float[::1] size,
    const ptrdiff_t[::1] members, const ptrdiff_t[::1] starts,
):
    cdef ptrdiff_t number
    result = np.full((2, values.shape[0]), np.nan)
    cdef double[:, ::1] sums = result
    cdef float[::1] scratch = _scratch(3 * scratch_row(values.shape[1]))
    with nogil:
        for number in range(starts.shape[0] - 1):
            _tables[_chosen].sums_beside_mean(
                _group(values, members, starts, number), &size[0], &scratch[0],
                &sums[0, 0], &sums[1, 0],
            )
    return result


def row_extremes(const float[:, ::1] values):
    cdef ptrdiff_t row, rows = values.shape[0]
    result = np.empty((rows, 3), np.float32)
    cdef float[:, ::1] out = result
    with nogil:
        for row in range(rows):
            _tables[_chosen].extremes(
                &values[row, 0], values.shape[1], &values[rows, 0], &out[row, 0]
            )
    return result


def row_repeats(const float[:, ::1] values, float least):
    cdef ptrdiff_t row, rows = values.shape[0]
    result = np.empty(rows, np.intp)
    cdef ptrdiff_t[::1] counts = result
    with nogil:
        for row in range(rows):
            counts[row] = _tables[_chosen].count_repeats(
                &values[row, 0], values.shape[1], &values[rows, 0], least
            )
    return result


def weighted_row_medians(table, weights):
    """Both are float32, or both float64."""
    if table.itemsize == sizeof(float):
        return _weighted_row_medians[float](table, weights)
    return _weighted_row_medians[double](table, weights)


cdef _weighted_row_medians(const floating[:, :] table, const floating[:, :] weights):
    cdef ptrdiff_t rows = table.shape[0], columns = table.shape[1], block, first, lane, column
    result = np.empty(rows + LANES)
    cdef double[::1] medians = result
    cdef double[:, :, ::1] turned = np.zeros((2, columns, LANES))
    with nogil:
        for block in range((rows + LANES - 1) // LANES):
            first = block * LANES
            for column in range(columns):
                for lane in range(min(<ptrdiff_t>LANES, rows - first)):
                    turned[0, column, lane] = table[first + lane, column]
                    turned[1, column, lane] = weights[first + lane, column]
            _tables[_chosen].weighted_medians(
                &turned[0, 0, 0], &turned[1, 0, 0], columns, &medians[first]
            )
    return result[:rows]


def middles(ordered, bint upper_of_two):
    """Give the median of each row of a sorted float32 or float64 table, whose blanks come last."""
    result = np.empty(len(ordered), ordered.dtype)
    if ordered.itemsize == sizeof(float):
        _middles[float](ordered, upper_of_two, result)
    else:
        _middles[double](ordered, upper_of_two, result)
    return result


cdef void _middles(const floating[:, :] ordered, bint upper_of_two, floating[::1] out) noexcept:
    cdef ptrdiff_t row, count
    for row in range(ordered.shape[0]):
        count = ordered.shape[1]
        while count and ordered[row, count - 1] != ordered[row, count - 1]:
            count -= 1
        if not count:
            out[row] = NAN
        elif count == 2 and upper_of_two:
            out[row] = ordered[row, 1]
        else:
            out[row] = (ordered[row, count // 2] + ordered[row, (count - 1) // 2]) / 2


def hand_down(uint8_t[:, ::1] bits, const ptrdiff_t[::1] parents):
    """Add each row's bits to all the rows below it. Every parent comes before its children."""
    cdef ptrdiff_t row, t, samples = bits.shape[1]
    cdef uint8_t* own
    cdef const uint8_t* above
    with nogil:
        for row in range(1, bits.shape[0]):
            own, above = &bits[row, 0], &bits[parents[row], 0]
            for t in range(samples):
                own[t] |= above[t]


def scale_sums(
    float[:, ::1] values, const ptrdiff_t[::1] rows, const float[:, ::1] sums,
    const double[:, ::1] present, const double[::1] whole, const double[::1] least,
):
    """Scale the sums from what is present up to the whole, into these rows. Too little is NaN."""
    cdef ptrdiff_t place, t
    cdef double weight, factor = NAN
    with nogil:
        for place in range(rows.shape[0]):
            weight = NAN
            for t in range(sums.shape[1]):
                if present[place, t] != weight:
                    weight = present[place, t]
                    factor = NAN if weight < least[place] else whole[place] / weight
                values[rows[place], t] = sums[place, t] * factor


def count_outside(
    const float[:, ::1] values, const ptrdiff_t[::1] groups, const float[::1] scale,
    const float[:, ::1] level, const uint8_t[:, ::1] chosen, float low, float high,
    ptrdiff_t first, ptrdiff_t last,
):
    """Count each row's chosen values up to `low` times its scaled level, or over `high` times.

    The level's last row is for the devices with no group.
    """
    cdef ptrdiff_t row, group, t, end = min(first + whole_lanes(last - first), values.shape[1])
    cdef float usual, blank = NAN
    result = np.empty(values.shape[0], np.intc)
    cdef int[::1] counts = result
    # With blanks after the last sample, since whole vectors are quicker.
    cdef float[:, ::1] bounds = np.empty((level.shape[0], level.shape[1]), np.float32)
    with nogil:
        for group in range(level.shape[0]):
            for t in range(first, end):
                usual = level[group, t]
                bounds[group, t] = usual if chosen[group, t] & (t < last) else blank
        for row in range(values.shape[0]):
            prefetch(&values[row + AHEAD, first], &values[row + AHEAD, last])
            group = groups[row] if groups[row] >= 0 else level.shape[0] - 1
            counts[row] = _tables[_chosen].count_outside(
                &values[row, first], &bounds[group, first], end - first,
                low * scale[row], high * scale[row],
            )
    return result
