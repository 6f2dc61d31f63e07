"""Reads and updates the profiles, hour by hour. `profiles.py` explains them and checks the shapes.

Each figure of a profile is a Kalman filter of its own.
"""

import numpy as np

from libc.math cimport sqrtf
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint8_t

# In standard deviations. A larger miss counts only as this much. [sim]
cdef float MAX_MISS = 3
# After such a miss, this share of it is added to the doubt, so that a lasting one is soon learnt.
cdef float DOUBT_AFTER_MISS = 0.2
# The rate at which an hour's scatter is learnt, and its smallest variance. [real]
cdef float SCATTER_RATE = 0.1
cdef float MIN_SCATTER = 0.005 ** 2
cdef float MIN_FACTOR = 0.05
# Rounds in which the day's level is refined.
cdef int ROUNDS = 2

cdef enum:
    MAX_HOURS = 25


cdef struct Hour:
    # The rows of its sunny factor and of two neighbouring dull ones, and the weight of each.
    ptrdiff_t rows[3]
    float weights[3]
    float factor, doubt, scatter


cdef inline Hour _read(
    const float[:, ::1] factors, const float[:, ::1] doubts, const float[:, :, ::1] scatter,
    ptrdiff_t device, ptrdiff_t slot, float sunshine, float place,
) noexcept nogil:
    cdef Hour hour
    cdef ptrdiff_t part, first_dull = scatter.shape[1]
    cdef ptrdiff_t node = min(<ptrdiff_t>place, factors.shape[0] - first_dull - 2)
    hour.rows[0], hour.rows[1], hour.rows[2] = slot, first_dull + node, first_dull + node + 1
    hour.weights[0] = sunshine
    hour.weights[2] = (1 - sunshine) * (place - node)
    hour.weights[1] = 1 - sunshine - hour.weights[2]
    hour.factor = hour.doubt = 0
    for part in range(3):
        hour.factor += hour.weights[part] * factors[hour.rows[part], device]
        hour.doubt += hour.weights[part] * hour.weights[part] * doubts[hour.rows[part], device]
    hour.scatter = (1 - sunshine) * scatter[0, slot, device] + sunshine * scatter[1, slot, device]
    return hour


def predict(
    const float[:, ::1] factors, const float[:, ::1] doubts, const float[:, :, ::1] scatter,
    const ptrdiff_t[::1] groups, const ptrdiff_t[::1] slots,
    const float[:, ::1] sunshine, const float[:, ::1] places,
):
    cdef ptrdiff_t device, column, group
    cdef Hour hour
    cdef float per_square
    result = np.empty((3, groups.shape[0], slots.shape[0]), np.float32)
    cdef float[:, :, ::1] out = result
    with nogil:
        for device in range(groups.shape[0]):
            group = groups[device] if groups[device] >= 0 else sunshine.shape[0] - 1
            for column in range(slots.shape[0]):
                hour = _read(
                    factors, doubts, scatter, device, slots[column],
                    sunshine[group, column], places[group, column],
                )
                per_square = 1 / (hour.factor * hour.factor)
                out[0, device, column] = hour.factor
                out[1, device, column] = hour.doubt * per_square
                out[2, device, column] = hour.scatter * per_square
    return result


cdef inline float _bounded(float miss, float limit) noexcept nogil:
    return min(max(miss, -limit), limit)


def update(
    float[:, ::1] factors, float[:, ::1] doubts, float[:, :, ::1] scatter,
    const ptrdiff_t[::1] groups, const ptrdiff_t[::1] slots,
    const float[:, ::1] sunshine, const float[:, ::1] places,
    const float[:, ::1] extra_scatter, const float[:, ::1] observed, const float[:, ::1] weights,
    const uint8_t[:, ::1] held, double[::1] level_variance, float[:, ::1] usage,
):
    """Returns the change of each device's level, which is what its hours have in common.

    It also updates the level's variance, and adds each hour's weight to its factors' usage.
    """
    cdef ptrdiff_t device, column, group, count, place, part, row, slot
    cdef Hour* hour
    cdef Hour hours[MAX_HOURS]
    cdef ptrdiff_t columns[MAX_HOURS]
    cdef float precisions[MAX_HOURS]
    cdef float limits[MAX_HOURS]
    cdef float change, pull, precision, miss, bounded, growth, weight, gain, surprise, variance
    result = np.zeros(groups.shape[0])
    cdef double[::1] changes = result
    with nogil:
        for device in range(groups.shape[0]):
            group, count = groups[device], 0
            precision = 1 / level_variance[device]
            for column in range(min(slots.shape[0], MAX_HOURS) if group >= 0 else 0):
                if observed[device, column] == observed[device, column]:
                    hours[count] = _read(
                        factors, doubts, scatter, device, slots[column],
                        sunshine[group, column], places[group, column],
                    )
                    hour, columns[count] = &hours[count], column
                    variance = hour.doubt + hour.scatter + extra_scatter[group, column]
                    limits[count], precisions[count] = MAX_MISS * sqrtf(variance), 1 / variance
                    precision += hour.factor * hour.factor / variance
                    count += 1
            if not count:
                continue
            change = 0
            for part in range(ROUNDS):
                pull = -change / level_variance[device]
                for place in range(count):
                    hour = &hours[place]
                    miss = observed[device, columns[place]] - hour.factor * (1 + change)
                    pull += hour.factor * precisions[place] * _bounded(miss, limits[place])
                change += pull / precision
            changes[device], level_variance[device] = change, 1 / precision

            for place in range(count):
                # Read afresh, since hours share the dull factors.
                hour, column = &hours[place], columns[place]
                slot = slots[column]
                hours[place] = _read(
                    factors, doubts, scatter, device, slot,
                    sunshine[group, column], places[group, column],
                )
                precisions[place] = 1 / (hour.doubt + hour.scatter + extra_scatter[group, column])
                miss = observed[device, column] - hour.factor * (1 + change)
                bounded = _bounded(miss, limits[place])
                growth = SCATTER_RATE * hour.scatter * precisions[place]
                growth *= bounded * bounded * precisions[place] - 1
                for part in range(2):
                    weight = hour.weights[0] if part else 1 - hour.weights[0]
                    scatter[part, slot, device] = max(
                        scatter[part, slot, device] * (1 + weight * growth), MIN_SCATTER
                    )
                surprise = 0 if bounded == miss else DOUBT_AFTER_MISS * miss
                for part in range(3):
                    row, weight = hour.rows[part], hour.weights[part]
                    usage[row, device] += weight * weights[device, column]
                    if held[device, column]:
                        continue
                    gain = weight * doubts[row, device] * precisions[place]
                    factors[row, device] = max(factors[row, device] + gain * bounded, MIN_FACTOR)
                    doubts[row, device] *= 1 - gain * weight
                    doubts[row, device] += weight * weight * surprise * surprise
    return result
