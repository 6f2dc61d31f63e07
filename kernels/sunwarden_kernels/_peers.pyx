"""The loops over every sample. `twins` says the same in plain NumPy; `peers` checks the shapes.

Groups are given as `members`, the rows of all groups end to end, and `starts`, where each begins.
"""

import numpy as np

from libc.math cimport NAN

cdef float LIVE_SHARE = 0.1


cdef void _group_mean(
    const float[:, ::1] values, const float[::1] size, const Py_ssize_t[::1] rows,
    Py_ssize_t low, Py_ssize_t high, float* mean, float* count,
) noexcept nogil:
    cdef Py_ssize_t member, t
    cdef const float* row
    cdef float per_size, value
    for t in range(low, high):
        mean[t] = 0
        count[t] = 0
    for member in range(rows.shape[0]):
        row = &values[rows[member], 0]
        per_size = 1 / size[rows[member]]
        for t in range(low, high):
            value = row[t] * per_size
            mean[t] += value if value == value else 0
            count[t] += 1 if value == value else 0
    for t in range(low, high):
        # A device that is alone at a sample has nothing to deviate from.
        mean[t] = mean[t] / count[t] if count[t] > 1 else <float>NAN


def deviations(
    const float[:, ::1] values, const float[::1] size,
    const Py_ssize_t[::1] members, const Py_ssize_t[::1] starts,
):
    cdef Py_ssize_t samples = values.shape[1], group, member, row, t
    cdef float per_size
    result = np.full((values.shape[0], samples), np.nan, np.float32)
    cdef float[:, ::1] out = result
    cdef float[:, ::1] work = np.empty((2, samples + 1), np.float32)
    with nogil:
        for group in range(starts.shape[0] - 1):
            _group_mean(values, size, members[starts[group]:starts[group + 1]], 0, samples,
                        &work[0, 0], &work[1, 0])
            for member in range(starts[group], starts[group + 1]):
                row = members[member]
                per_size = 1 / size[row]
                for t in range(samples):
                    out[row, t] = work[0, t] - values[row, t] * per_size
    return result


cdef enum:
    LANES = 16


cdef inline void _sum_deviations(
    const float* mean, const float* row, float per_size, Py_ssize_t length,
    float* total, int* count,
) noexcept nogil:
    # Separate running sums, which the compiler may put in one vector without reordering any.
    cdef float sums[LANES]
    cdef int counts[LANES]
    cdef Py_ssize_t lane, t = 0
    cdef float deviation, rest = 0
    cdef int rest_count = 0
    for lane in range(LANES):
        sums[lane] = 0
        counts[lane] = 0
    while t + LANES <= length:
        for lane in range(LANES):
            deviation = mean[t + lane] - row[t + lane] * per_size
            sums[lane] += deviation if deviation == deviation else 0
            counts[lane] += deviation == deviation
        t += LANES
    for t in range(t, length):
        deviation = mean[t] - row[t] * per_size
        rest += deviation if deviation == deviation else 0
        rest_count += deviation == deviation
    for lane in range(LANES):
        rest += sums[lane]
        rest_count += counts[lane]
    total[0] = rest
    count[0] = rest_count


def quarter_sums(
    const float[:, ::1] values, const float[::1] size,
    const Py_ssize_t[::1] members, const Py_ssize_t[::1] starts, const Py_ssize_t[:, ::1] bounds,
):
    cdef Py_ssize_t days = bounds.shape[0], group, day, member, row, quarter, low
    sums_result = np.zeros((values.shape[0], days, 4), np.float32)
    counts_result = np.zeros((values.shape[0], days, 4), np.intc)
    cdef float[:, :, ::1] sums = sums_result
    cdef int[:, :, ::1] counts = counts_result
    cdef float[:, ::1] work = np.empty((2, values.shape[1] + 1), np.float32)
    with nogil:
        for group in range(starts.shape[0] - 1):
            for day in range(days):
                _group_mean(values, size, members[starts[group]:starts[group + 1]],
                            bounds[day, 0], bounds[day, 4], &work[0, 0], &work[1, 0])
                for member in range(starts[group], starts[group + 1]):
                    row = members[member]
                    for quarter in range(4):
                        low = bounds[day, quarter]
                        _sum_deviations(
                            &work[0, low], &values[row, low], 1 / size[row],
                            bounds[day, quarter + 1] - low,
                            &sums[row, day, quarter], &counts[row, day, quarter],
                        )
    return sums_result, counts_result


def moving_means(const float[:, ::1] deviation, const signed char[::1] quarters, Py_ssize_t window):
    cdef Py_ssize_t samples = deviation.shape[1], row, t, quarter
    cdef double sums[4]
    cdef Py_ssize_t counts[4]
    cdef float held[4]
    cdef float value
    result = np.empty((deviation.shape[0], 4, samples), np.float32)
    cdef float[:, :, ::1] out = result
    with nogil:
        for row in range(deviation.shape[0]):
            for quarter in range(4):
                sums[quarter], counts[quarter], held[quarter] = 0, 0, NAN
            for t in range(samples):
                if t >= window and quarters[t - window] >= 0:
                    quarter, value = quarters[t - window], deviation[row, t - window]
                    if value == value:
                        counts[quarter] -= 1
                        sums[quarter] = sums[quarter] - value if counts[quarter] else 0
                quarter, value = quarters[t], deviation[row, t]
                if quarter >= 0:
                    if value == value:
                        counts[quarter] += 1
                        sums[quarter] += value
                    held[quarter] = sums[quarter] / counts[quarter] if counts[quarter] else NAN
                for quarter in range(4):
                    out[row, quarter, t] = held[quarter]
    return result


cdef float _select(float* items, Py_ssize_t length, Py_ssize_t rank) noexcept nogil:
    """Hoare's selection. It leaves no larger item before `rank`."""
    cdef Py_ssize_t low = 0, high = length - 1, left, right
    cdef float pivot
    while low < high:
        pivot, left, right = items[rank], low, high
        while left <= right:
            while items[left] < pivot:
                left += 1
            while pivot < items[right]:
                right -= 1
            if left <= right:
                items[left], items[right] = items[right], items[left]
                left += 1
                right -= 1
        if right < rank:
            low = left
        if rank < left:
            high = right
    return items[rank]


cdef float _median(float* items, Py_ssize_t length) noexcept nogil:
    cdef float upper = _select(items, length, length // 2), lower = items[0]
    cdef Py_ssize_t place
    if length % 2:
        return upper
    for place in range(1, length // 2):
        lower = max(lower, items[place])
    return (lower + upper) / 2


def peer_levels(
    const float[:, ::1] values, const float[::1] size, const unsigned char[::1] trusted,
    const Py_ssize_t[::1] members, const Py_ssize_t[::1] starts,
):
    cdef Py_ssize_t samples = values.shape[1], group, first, length, member, t, present
    cdef Py_ssize_t live, chosen
    cdef float value, best
    levels_result = np.empty((starts.shape[0] - 1, samples), np.float32)
    counts_result = np.zeros((starts.shape[0] - 1, samples), np.intc)
    cdef float[:, ::1] levels = levels_result
    cdef int[:, ::1] counts = counts_result
    cdef float[:, ::1] work = np.empty((2, members.shape[0] + 1), np.float32)
    cdef float* everyone = &work[0, 0]
    cdef float* preferred = &work[1, 0]
    with nogil:
        for group in range(starts.shape[0] - 1):
            first, length = starts[group], starts[group + 1] - starts[group]
            for t in range(samples):
                best, present = 0, 0
                for member in range(length):
                    value = values[members[first + member], t] / size[members[first + member]]
                    everyone[member] = value
                    present += value == value
                    best = value if value > best else best
                if best == 0:
                    levels[group, t] = 0 if present else NAN
                    continue
                live, chosen = 0, 0
                for member in range(length):
                    value = everyone[member]
                    if value >= LIVE_SHARE * best and value > 0:
                        everyone[live] = preferred[chosen] = value
                        live += 1
                        chosen += trusted[members[first + member]]
                counts[group, t] = live
                levels[group, t] = _median(preferred, chosen) if chosen else _median(everyone, live)
    return levels_result, counts_result
