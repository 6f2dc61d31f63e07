"""The passes over every sample of a day. Their callers check the shapes.

Tables by group have a last row for the devices with no group, whose group number is -1.
"""

import numpy as np

from libc.math cimport NAN
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint8_t

# The tables that `hourly_sums` returns, in order.
cdef enum:
    OUTPUT, UNHEARD, COUNTED_OUTPUT, COUNTED_LEVEL, JUDGED_OUTPUT, JUDGED_LEVEL, JUDGED_SAMPLES
    CLIPPED_OUTPUT, CLIPPED_LEVEL, CLIPPED_SAMPLES, TABLES

# What a group's sample is good for, as `features.py` grades it.
cdef enum:
    COUNTS = 1
    JUDGES = 2
    NEEDS_FAINT = 4


def hourly_sums(
    const float[:, ::1] values, const uint8_t[:, ::1] masks, const ptrdiff_t[::1] groups,
    const float[::1] scale, const float[:, ::1] level, const uint8_t[:, ::1] grades,
    const ptrdiff_t[::1] edges, uint8_t unused, uint8_t clipped, float faint,
):
    cdef ptrdiff_t row, hour, t, table, group, hours = edges.shape[0] - 1
    cdef float sums[TABLES]
    cdef float value, reference
    cdef uint8_t mask, grade
    result = np.zeros((TABLES, values.shape[0], hours), np.float32)
    cdef float[:, :, ::1] out = result
    with nogil:
        for row in range(values.shape[0]):
            group = groups[row] if groups[row] >= 0 else level.shape[0] - 1
            for hour in range(hours):
                for table in range(TABLES):
                    sums[table] = 0
                for t in range(edges[hour], edges[hour + 1]):
                    value, reference = values[row, t], level[group, t]
                    mask, grade = masks[row, t], grades[group, t]
                    if mask & unused:
                        continue
                    if value != value:
                        sums[UNHEARD] += reference if reference == reference else 0
                        continue
                    sums[OUTPUT] += value
                    if mask & ~clipped or not grade & COUNTS:
                        continue
                    if grade & NEEDS_FAINT and not value < faint * reference * scale[row]:
                        continue
                    sums[COUNTED_OUTPUT] += value
                    sums[COUNTED_LEVEL] += reference
                    if grade & JUDGES and mask:
                        sums[CLIPPED_OUTPUT] += value
                        sums[CLIPPED_LEVEL] += reference
                        sums[CLIPPED_SAMPLES] += 1
                    elif grade & JUDGES:
                        sums[JUDGED_OUTPUT] += value
                        sums[JUDGED_LEVEL] += reference
                        sums[JUDGED_SAMPLES] += 1
                for table in range(TABLES):
                    out[table, row, hour] = sums[table]
    return result


def count_outside(
    const float[:, ::1] values, const ptrdiff_t[::1] groups, const float[::1] scale,
    const float[:, ::1] lows, const float[:, ::1] highs, ptrdiff_t first, ptrdiff_t last,
):
    """Count each row's values up to its group's low bound, or over its high one, both scaled."""
    cdef ptrdiff_t row, t, group
    cdef int count
    cdef float size
    cdef const float* own
    cdef const float* low
    cdef const float* high
    result = np.empty(values.shape[0], np.intc)
    cdef int[::1] counts = result
    with nogil:
        for row in range(values.shape[0]):
            group = groups[row] if groups[row] >= 0 else lows.shape[0] - 1
            own, low, high = &values[row, 0], &lows[group, 0], &highs[group, 0]
            count, size = 0, scale[row]
            for t in range(first, last):
                count += (own[t] <= low[t] * size) | (own[t] > high[t] * size)
            counts[row] = count
    return result


def without_repeats(
    const float[:, ::1] values, const uint8_t[::1] rows, const ptrdiff_t[::1] samples, ptrdiff_t lag
):
    """Blank those samples that equal both the one before and the one `lag` samples before."""
    cdef ptrdiff_t row, place, t
    cdef float value, earlier
    result = np.asarray(values).copy()
    cdef float[:, ::1] out = result
    with nogil:
        for row in range(values.shape[0]):
            for place in range(samples.shape[0] if rows[row] else 0):
                t = samples[place]
                value = values[row, t]
                if t >= lag and value == values[row, t - 1] and value > 0:
                    earlier = values[row, t - lag]
                    if value == earlier or earlier != earlier:
                        out[row, t] = NAN
    return result


def count_spans(const uint8_t[:, ::1] marks, const ptrdiff_t[::1] edges):
    """Count each row's marks between the edges. The result has a row for each span."""
    cdef ptrdiff_t row, span, t
    cdef int count
    result = np.empty((edges.shape[0] - 1, marks.shape[0]), np.float32)
    cdef float[:, ::1] counts = result
    with nogil:
        for row in range(marks.shape[0]):
            for span in range(edges.shape[0] - 1):
                count = 0
                for t in range(edges[span], edges[span + 1]):
                    count += marks[row, t]
                counts[span, row] = count
    return result


def likeliest_drops(
    const float[:, ::1] ratio, const float[:, ::1] weight,
    const double[::1] earlier, const double[::1] earlier_weight, const ptrdiff_t[::1] longest,
):
    """Split each column's days in two wherever the newer ones are most surely the lower.

    Returns rows of the squared standard score, the newer days, how many of them were judged, their
    weight, and the means before and after.
    """
    cdef ptrdiff_t column, day, judged
    cdef double all_weight, all_sum, new_weight, new_sum, old_weight, before, after, loss, score
    result = np.zeros((6, ratio.shape[1]))
    cdef double[:, ::1] best = result
    with nogil:
        for column in range(ratio.shape[1]):
            all_weight, all_sum = earlier_weight[column], earlier[column] * earlier_weight[column]
            for day in range(ratio.shape[0]):
                if weight[day, column] > 0:
                    all_weight += weight[day, column]
                    all_sum += <double>weight[day, column] * ratio[day, column]
            new_weight = new_sum = judged = 0
            for day in range(longest[column]):
                if not weight[day, column] > 0:
                    continue
                new_weight += weight[day, column]
                new_sum += <double>weight[day, column] * ratio[day, column]
                old_weight, judged = all_weight - new_weight, judged + 1
                if old_weight <= 1e-9 * all_weight or new_sum * all_weight >= all_sum * new_weight:
                    continue
                before, after = (all_sum - new_sum) / old_weight, new_sum / new_weight
                loss = 1 - after / before
                score = loss * loss * new_weight * old_weight / all_weight
                if score > best[0, column]:
                    best[0, column], best[1, column], best[2, column] = score, day + 1, judged
                    best[3, column], best[4, column], best[5, column] = new_weight, before, after
    return result
