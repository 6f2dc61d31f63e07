"""The passes over every sample of a day. Their callers check the shapes.

Tables by group have a last row for the devices with no group, whose group number is -1.
"""

import numpy as np

from libc.math cimport NAN, fabs
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint8_t
from libc.string cimport memset

from sunwarden_kernels.prefetch cimport AHEAD, prefetch

# The tables that `hourly_sums` returns, in order.
cdef enum:
    OUTPUT, LEVEL, UNHEARD, COUNTED_OUTPUT, COUNTED_LEVEL
    JUDGED_OUTPUT, JUDGED_LEVEL, JUDGED_SAMPLES
    CLIPPED_OUTPUT, CLIPPED_LEVEL, CLIPPED_SAMPLES, TABLES

# What a group's sample is good for, as `features.py` grades it.
cdef enum:
    COUNTS = 1
    JUDGES = 2
    NEEDS_FAINT = 4


cdef struct Rules:
    uint8_t unused, clipped
    float faint


cdef inline bint _is_level(ptrdiff_t table) noexcept nogil:
    return table in (LEVEL, UNHEARD, COUNTED_LEVEL, JUDGED_LEVEL, CLIPPED_LEVEL)


cdef inline void _add_sample(
    float* sums, float value, float level, float scale, uint8_t mask, uint8_t grade, Rules rules
) noexcept nogil:
    if mask & rules.unused:
        return
    if value != value:
        sums[UNHEARD] += level if level == level else 0
        return
    sums[OUTPUT] += value
    if mask & ~rules.clipped or not grade & COUNTS:
        return
    if grade & NEEDS_FAINT and not value < rules.faint * level * scale:
        return
    sums[COUNTED_OUTPUT] += value
    sums[COUNTED_LEVEL] += level
    if grade & JUDGES and mask:
        sums[CLIPPED_OUTPUT] += value
        sums[CLIPPED_LEVEL] += level
        sums[CLIPPED_SAMPLES] += 1
    elif grade & JUDGES:
        sums[JUDGED_OUTPUT] += value
        sums[JUDGED_LEVEL] += level
        sums[JUDGED_SAMPLES] += 1


def hourly_sums(
    const float[:, ::1] values, const uint8_t[:, ::1] masks, const ptrdiff_t[::1] groups,
    const float[::1] scale, const float[:, ::1] level, const uint8_t[:, ::1] grades,
    const ptrdiff_t[::1] edges, uint8_t unused, uint8_t clipped, float faint, float length,
):
    """Sum by hour, for samples of this `length` in hours. Levels take each row's scale."""
    cdef ptrdiff_t row, hour, t, table, group, first, last, hours = edges.shape[0] - 1
    cdef Rules rules = Rules(unused, clipped, faint)
    cdef float sums[TABLES]
    cdef float whole, scaled
    cdef uint8_t odd
    result = np.empty((TABLES, values.shape[0], hours), np.float32)
    cdef float[:, :, ::1] out = result
    cdef float[:, ::1] levels = np.empty((level.shape[0], hours), np.float32)
    # Not zero where a group's hour has a sample that is not simply judged.
    cdef uint8_t[:, ::1] odd_grades = np.empty((level.shape[0], hours), np.uint8)
    with nogil:
        for group in range(level.shape[0]):
            for hour in range(hours):
                whole, odd = 0, 0
                for t in range(edges[hour], edges[hour + 1]):
                    whole += level[group, t] if level[group, t] == level[group, t] else 0
                    odd |= grades[group, t] ^ (COUNTS | JUDGES)
                levels[group, hour], odd_grades[group, hour] = whole, odd
        for row in range(values.shape[0]):
            group = groups[row] if groups[row] >= 0 else level.shape[0] - 1
            scaled, first, last = length * scale[row], edges[0], edges[hours]
            prefetch(&values[row + AHEAD, first], &values[row + AHEAD, last])
            prefetch(&masks[row + AHEAD, first], &masks[row + AHEAD + 1, 0])
            for hour in range(hours):
                for table in range(TABLES):
                    sums[table] = 0
                first, last, whole, odd = edges[hour], edges[hour + 1], 0, odd_grades[group, hour]
                for t in range(first, first if odd else last):
                    whole += values[row, t]
                    odd |= masks[row, t]
                if odd or whole != whole:
                    for t in range(first, last):
                        _add_sample(
                            sums, values[row, t], level[group, t], scale[row], masks[row, t],
                            grades[group, t], rules,
                        )
                else:
                    sums[OUTPUT] = sums[COUNTED_OUTPUT] = sums[JUDGED_OUTPUT] = whole
                    sums[COUNTED_LEVEL] = sums[JUDGED_LEVEL] = levels[group, hour]
                    sums[JUDGED_SAMPLES] = last - first
                sums[LEVEL] = 0 if masks[row, masks.shape[1] - 1] & unused else levels[group, hour]
                for table in range(TABLES):
                    out[table, row, hour] = sums[table] * (scaled if _is_level(table) else length)
    return result


def as_bits(const uint8_t[:, ::1] chosen, int first):
    """Give each row's marks as the bits of a number, from bit `first` on."""
    cdef ptrdiff_t row, column
    cdef int number
    result = np.empty(chosen.shape[0], np.int32)
    cdef int[::1] bits = result
    for row in range(chosen.shape[0]):
        number = 0
        for column in range(chosen.shape[1] - 1, -1, -1):
            number = 2 * number + chosen[row, column]
        bits[row] = number << first
    return result


def without_repeats(table, const uint8_t[::1] rows, const ptrdiff_t[::1] samples, ptrdiff_t lag):
    """Blank those samples that equal both the one before and the one `lag` samples before.

    The table is copied only if it has any.
    """
    cdef const float[:, ::1] values = table
    cdef float[:, ::1] out
    cdef ptrdiff_t row, place, t
    cdef float value, earlier
    result = table
    for row in range(values.shape[0]):
        for place in range(samples.shape[0] if rows[row] else 0):
            t = samples[place]
            value = values[row, t]
            prefetch(&values[row + AHEAD, t], &values[row + AHEAD, t + 1])
            if t >= lag and value == values[row, t - 1] and value > 0:
                earlier = values[row, t - lag]
                if value == earlier or earlier != earlier:
                    if result is table:
                        out = result = table.copy()
                    out[row, t] = NAN
    return result


def first_above(
    const float[:, ::1] values, const ptrdiff_t[::1] groups, const float[::1] scale,
    const float[:, ::1] bounds, int needed, const uint8_t[::1] then_stops=None,
):
    """Mark each row from when it has been over its group's scaled bound in `needed` samples.

    With `then_stops`, what counts is a fall from there to nothing, at a sample that this marks.
    """
    cdef ptrdiff_t row, t, group, samples = values.shape[1], lag = then_stops is not None
    cdef int count
    result = np.zeros((values.shape[0], samples), np.bool_)
    cdef uint8_t[:, ::1] marks = result
    with nogil:
        for row in range(values.shape[0]):
            group, count = groups[row] if groups[row] >= 0 else bounds.shape[0] - 1, 0
            prefetch(&values[row + AHEAD, 0], &values[row + AHEAD + 1, 0])
            for t in range(lag, samples):
                if lag and not (then_stops[t] and values[row, t] <= 0):
                    continue
                count += values[row, t - lag] > bounds[group, t - lag] * scale[row]
                if count >= needed:
                    memset(&marks[row, t], 1, samples - t)
                    break
    return result


def likeliest_drops(
    const float[:, ::1] ratio, const float[:, ::1] weight,
    const double[::1] earlier, const double[::1] earlier_weight, const ptrdiff_t[::1] longest,
):
    """Split each column's days in two wherever the newer ones are most surely the lower.

    Returns rows of the squared standard score, the newer days, how many of them were judged, their
    weight, and the means before and after.
    """
    cdef ptrdiff_t column, day, judged, days = 0, judged_days = 0
    cdef double all_weight, all_sum, new_weight, new_sum, old_weight, old_sum, fall, score
    cdef double highest, its_weight = 0, its_sum = 0
    result = np.zeros((6, ratio.shape[1]))
    cdef double[:, ::1] best = result
    with nogil:
        for column in range(ratio.shape[1]):
            all_weight, all_sum = earlier_weight[column], earlier[column] * earlier_weight[column]
            for day in range(ratio.shape[0]):
                if weight[day, column] > 0:
                    all_weight += weight[day, column]
                    all_sum += <double>weight[day, column] * ratio[day, column]
            new_weight = new_sum = highest = judged = 0
            for day in range(longest[column]):
                if not weight[day, column] > 0:
                    continue
                new_weight += weight[day, column]
                new_sum += <double>weight[day, column] * ratio[day, column]
                old_weight, judged = all_weight - new_weight, judged + 1
                # The loss times the newer weight and the older sum, which spares divisions.
                old_sum = all_sum - new_sum
                fall = new_weight * old_sum - new_sum * old_weight
                score = fall * fabs(fall) * old_weight / (new_weight * old_sum * old_sum)
                if score > highest and old_weight > 1e-9 * all_weight:
                    highest, days, judged_days = score, day + 1, judged
                    its_weight, its_sum = new_weight, new_sum
            if highest > 0:
                best[0, column], best[1, column] = highest / all_weight, days
                best[2, column], best[3, column] = judged_days, its_weight
                best[4, column] = (all_sum - its_sum) / (all_weight - its_weight)
                best[5, column] = its_sum / its_weight
    return result
