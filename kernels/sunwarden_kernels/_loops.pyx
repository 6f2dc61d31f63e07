"""Runs the loops of `vector_loops` without the GIL. Its callers check the shapes.

Groups are given as `members`, the rows of all groups end to end, and `starts`, where each begins.
"""

import numpy as np

from cython cimport floating
from libc.math cimport NAN
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint8_t


cdef extern from "loops.h" nogil:
    enum: LANES
    ptrdiff_t scratch_row(ptrdiff_t samples)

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


cdef inline void _give_to_members(
    double figure, const ptrdiff_t[::1] members, ptrdiff_t first, ptrdiff_t last, double[::1] out
) noexcept nogil:
    cdef ptrdiff_t place
    for place in range(first, last):
        out[members[place]] = figure


def group_totals(
    const double[::1] figures, const ptrdiff_t[::1] members, const ptrdiff_t[::1] starts
):
    cdef ptrdiff_t number, place
    cdef double total, value
    result = np.full(figures.shape[0], np.nan)
    cdef double[::1] out = result
    for number in range(starts.shape[0] - 1):
        total = 0
        for place in range(starts[number], starts[number + 1]):
            value = figures[members[place]]
            total += value if value == value else 0
        _give_to_members(total, members, starts[number], starts[number + 1], out)
    return result


def group_maxima(
    const double[::1] figures, const ptrdiff_t[::1] members, const ptrdiff_t[::1] starts
):
    cdef ptrdiff_t number, place
    cdef double best, value
    result = np.full(figures.shape[0], np.nan)
    cdef double[::1] out = result
    for number in range(starts.shape[0] - 1):
        best = NAN
        for place in range(starts[number], starts[number + 1]):
            value = figures[members[place]]
            best = value if value > best or best != best else best
        _give_to_members(best, members, starts[number], starts[number + 1], out)
    return result


cdef double _ranked(double* items, ptrdiff_t count, ptrdiff_t rank) noexcept nogil:
    """Hoare's selection: the item that would stand at `rank` if they were sorted."""
    cdef ptrdiff_t first = 0, last = count - 1, left, right
    cdef double pivot
    while first < last:
        pivot, left, right = items[rank], first, last
        while left <= right:
            while items[left] < pivot:
                left += 1
            while pivot < items[right]:
                right -= 1
            if left <= right:
                items[left], items[right] = items[right], items[left]
                left, right = left + 1, right - 1
        if right < rank:
            first = left
        if rank < left:
            last = right
    return items[rank]


def group_medians(
    const double[::1] figures, const ptrdiff_t[::1] members, const ptrdiff_t[::1] starts
):
    cdef ptrdiff_t number, place, count
    cdef double median
    result = np.full(figures.shape[0], np.nan)
    cdef double[::1] out = result, known = np.empty(members.shape[0] + 1)
    for number in range(starts.shape[0] - 1):
        count = 0
        for place in range(starts[number], starts[number + 1]):
            known[count] = figures[members[place]]
            count += known[count] == known[count]
        median = _ranked(&known[0], count, count // 2) if count else NAN
        if count > 2 and count % 2 == 0:
            median = (median + _ranked(&known[0], count, count // 2 - 1)) / 2
        _give_to_members(median, members, starts[number], starts[number + 1], out)
    return result
