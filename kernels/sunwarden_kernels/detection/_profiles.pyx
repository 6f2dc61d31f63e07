"""Reads and updates the profiles, hour by hour. `profiles.py` explains them and checks the shapes.

Each figure of a profile is a Kalman filter of its own.
"""

import numpy as np

from libc.math cimport fabsf, isnan, log2f, sqrtf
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


# Cython takes a literal for a double, which would widen the arithmetic around it.
cdef extern from *:
    const float ONE "1.0f"


cdef enum:
    MAX_HOURS = 25


cdef struct Hour:
    # Where its sunny factor and two neighbouring dull ones are, and the weight of each.
    ptrdiff_t at[3]
    float weights[3]
    float factor, doubt, scatter


cdef struct Tables:
    # A profile's tables, each with a column for each of the `devices`.
    float* factors
    float* doubts
    float* scatter
    ptrdiff_t devices, slots, nodes


cdef Tables _tables(
    const float[:, ::1] factors, const float[:, ::1] doubts, const float[:, :, ::1] scatter
) noexcept nogil:
    return Tables(
        <float*>&factors[0, 0], <float*>&doubts[0, 0], <float*>&scatter[0, 0, 0],
        factors.shape[1], scatter.shape[1], factors.shape[0] - scatter.shape[1],
    )


cdef inline Hour _read(
    Tables tables, ptrdiff_t device, ptrdiff_t slot, float sunshine, float place
) noexcept nogil:
    cdef Hour hour
    cdef ptrdiff_t part, node = min(<ptrdiff_t>place, tables.nodes - 2)
    cdef float cloud = 1 - sunshine
    hour.at[0] = slot * tables.devices + device
    hour.at[1] = (tables.slots + node) * tables.devices + device
    hour.at[2] = hour.at[1] + tables.devices
    hour.weights[0] = sunshine
    hour.weights[2] = cloud * (place - node)
    hour.weights[1] = cloud - hour.weights[2]
    hour.factor = hour.doubt = 0
    for part in range(3):
        hour.factor += hour.weights[part] * tables.factors[hour.at[part]]
        hour.doubt += hour.weights[part] * hour.weights[part] * tables.doubts[hour.at[part]]
    hour.scatter = cloud * tables.scatter[hour.at[0]]
    hour.scatter += sunshine * tables.scatter[hour.at[0] + tables.slots * tables.devices]
    return hour


def light(
    const float[:, ::1] brightness, const float[::1] best, const float[::1] diffuse,
    const ptrdiff_t[::1] edges, const double[::1] clear_beam, const double[::1] shade_error,
    float first_level, float last_level,
):
    """Give the sunshine, the place among the dull levels and the extra scatter, by group and hour.

    `best` and `diffuse` are by sample, and `clear_beam` and `shade_error` by hour.
    """
    cdef ptrdiff_t group, hour, t, hours = edges.shape[0] - 1
    cdef float own, brightest, energy, squares, best_energy, direct, level, sunny, whole
    result = np.empty((3, brightness.shape[0], hours), np.float32)
    cdef float[:, ::1] sunshine = result[0], places = result[1], extra_scatter = result[2]
    with nogil:
        for group in range(brightness.shape[0]):
            sunny = whole = 0
            for hour in range(hours):
                energy = squares = best_energy = direct = 0
                for t in range(edges[hour], edges[hour + 1]):
                    own = brightness[group, t]
                    brightest = own if own > best[t] or isnan(best[t]) else best[t]
                    if not isnan(own):
                        energy += own
                        squares += own * own
                    if not isnan(brightest):
                        best_energy += brightest
                        direct += brightest - min(brightest, diffuse[t])
                direct = direct / (clear_beam[hour] * best_energy) if best_energy > 0 else 0
                sunshine[group, hour] = min(direct, 1)
                # By energy, since the bright minutes of an hour make most of it.
                level = min(max(squares / energy if energy > 0 else 0, first_level), last_level)
                places[group, hour] = log2f(level / first_level)
                sunny += sunshine[group, hour] * energy
                whole += energy
            sunny = sunny / whole if whole > 0 else 0
            for hour in range(hours):
                level = sunny * (1 - sunshine[group, hour]) * shade_error[hour]
                extra_scatter[group, hour] = level * level
    return result


def dissimilarity(
    const float[:, ::1] factors, const float[:, ::1] doubts, const float[:, ::1] usage,
    const double[::1] telling,
):
    cdef ptrdiff_t row, device, count = factors.shape[1]
    cdef float tells, beyond_doubt
    sums = np.zeros((3, count), np.float32)
    cdef float[::1] whole = sums[0], mean = sums[1], spread = sums[2]
    with nogil:
        for row in range(factors.shape[0]):
            tells = telling[row]
            for device in range(count):
                whole[device] += usage[row, device] * tells
                mean[device] += usage[row, device] * tells * factors[row, device]
        for device in range(count):
            whole[device] += 1e-9
            mean[device] /= whole[device]
        for row in range(factors.shape[0]):
            tells = telling[row]
            for device in range(count):
                beyond_doubt = fabsf(factors[row, device] - mean[device])
                beyond_doubt -= sqrtf(doubts[row, device]) / 2
                beyond_doubt = beyond_doubt if beyond_doubt > 0 else 0
                spread[device] += usage[row, device] * tells * beyond_doubt
        for device in range(count):
            spread[device] /= max(whole[device] * mean[device], 1e-6)
    return sums[2]


def moved_doubts(
    const float[:, ::1] doubts, const float[:, ::1] factors, const float[:, ::1] movement,
    const float[:, ::1] daily_change, const float[::1] wander, float degrees, float days,
    float most,
):
    """Let the doubts grow over these days, in which the sun's path moved by these degrees."""
    cdef ptrdiff_t row, device, count = doubts.shape[1]
    cdef float deviation, doubt
    result = np.empty((doubts.shape[0], count), np.float32)
    cdef float[:, ::1] out = result
    with nogil:
        for row in range(doubts.shape[0]):
            if row < movement.shape[0]:
                for device in range(count):
                    deviation = degrees * movement[row, device] * factors[row, device]
                    deviation += days * daily_change[row, device]
                    deviation += sqrtf(doubts[row, device])
                    out[row, device] = deviation * deviation
            else:
                for device in range(count):
                    out[row, device] = doubts[row, device]
            for device in range(count):
                doubt = out[row, device] + days * wander[device] * wander[device]
                out[row, device] = doubt if doubt < most else most
    return result


def common_shift(
    const float[:, ::1] before, const float[:, ::1] after, const float[:, ::1] usage,
    const float[:, ::1] movement, float stable_movement, float min_pinned,
):
    cdef ptrdiff_t row, device, count = before.shape[1]
    cdef float moves
    sums = np.zeros((3, count), np.float32)
    cdef float[::1] pins = sums[0], whole = sums[1], shift = sums[2]
    with nogil:
        for row in range(before.shape[0]):
            for device in range(count):
                pins[device] = usage[row, device]
            for device in range(count if row < movement.shape[0] else 0):
                moves = movement[row, device] / stable_movement
                pins[device] /= ONE + moves * moves
            for device in range(count):
                whole[device] += pins[device] * before[row, device]
                whole[device] += min_pinned * usage[row, device]
            for device in range(count):
                shift[device] += pins[device] * (after[row, device] - before[row, device])
        for device in range(count):
            shift[device] = 1 + shift[device] / max(whole[device], 1e-9)
    return sums[2]


def predict(
    const float[:, ::1] factors, const float[:, ::1] doubts, const float[:, :, ::1] scatter,
    const ptrdiff_t[::1] groups, const ptrdiff_t[::1] slots,
    const float[:, ::1] sunshine, const float[:, ::1] places,
):
    """Give the factor, its relative doubt and scatter, and the sunshine, by device and hour."""
    cdef ptrdiff_t device, column, group
    cdef Hour hour
    cdef Tables tables = _tables(factors, doubts, scatter)
    cdef float per_square
    result = np.empty((4, groups.shape[0], slots.shape[0]), np.float32)
    cdef float[:, :, ::1] out = result
    with nogil:
        for device in range(groups.shape[0]):
            group = groups[device] if groups[device] >= 0 else sunshine.shape[0] - 1
            for column in range(slots.shape[0]):
                hour = _read(
                    tables, device, slots[column], sunshine[group, column], places[group, column]
                )
                per_square = 1 / (hour.factor * hour.factor)
                out[0, device, column] = hour.factor
                out[1, device, column] = hour.doubt * per_square
                out[2, device, column] = hour.scatter * per_square
                out[3, device, column] = sunshine[group, column]
    return result


cdef inline float _bounded(float miss, float limit) noexcept nogil:
    return min(max(miss, -limit), limit)


cdef inline void _learn(
    Tables tables, Hour hour, float miss, float limit, float extra_scatter, bint is_held
) noexcept nogil:
    cdef ptrdiff_t part, at
    cdef float weight, gain, bounded = _bounded(miss, limit)
    cdef float precision = 1 / (hour.doubt + hour.scatter + extra_scatter)
    cdef float growth = SCATTER_RATE * hour.scatter * precision
    cdef float surprise = 0 if bounded == miss else DOUBT_AFTER_MISS * miss
    growth *= bounded * bounded * precision - ONE
    for part in range(2):
        at = hour.at[0] + part * tables.slots * tables.devices
        weight = hour.weights[0] if part else ONE - hour.weights[0]
        tables.scatter[at] = max(tables.scatter[at] * (ONE + weight * growth), MIN_SCATTER)
    if is_held:
        return
    for part in range(3):
        at, weight = hour.at[part], hour.weights[part]
        gain = weight * tables.doubts[at] * precision
        tables.factors[at] = max(tables.factors[at] + gain * bounded, MIN_FACTOR)
        tables.doubts[at] *= ONE - gain * weight
        tables.doubts[at] += weight * weight * surprise * surprise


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
    cdef ptrdiff_t device, column, group, count, place, part
    cdef ptrdiff_t columns = min(slots.shape[0], MAX_HOURS)
    cdef Tables tables = _tables(factors, doubts, scatter)
    cdef Hour hour
    cdef ptrdiff_t seen[MAX_HOURS]
    cdef float usual[MAX_HOURS]
    cdef float pulls[MAX_HOURS]
    cdef float change, pull, precision, miss, variance
    cdef float* used = &usage[0, 0]
    result = np.zeros(groups.shape[0])
    cdef double[::1] changes = result
    # The largest miss that counts. Zero for an hour that teaches nothing.
    cdef float[:, ::1] limits = np.zeros((groups.shape[0], columns), np.float32)
    with nogil:
        for device in range(groups.shape[0]):
            group, count = groups[device], 0
            precision = 1 / level_variance[device]
            for column in range(columns if group >= 0 else 0):
                if isnan(observed[device, column]):
                    continue
                hour = _read(
                    tables, device, slots[column], sunshine[group, column], places[group, column]
                )
                variance = hour.doubt + hour.scatter + extra_scatter[group, column]
                limits[device, column] = MAX_MISS * sqrtf(variance)
                seen[count], usual[count] = column, hour.factor
                pulls[count] = hour.factor / variance
                precision += hour.factor * pulls[count]
                count += 1
            if not count:
                continue
            change = 0
            for part in range(ROUNDS):
                pull = -change / level_variance[device]
                for place in range(count):
                    miss = observed[device, seen[place]] - usual[place] * (ONE + change)
                    pull += pulls[place] * _bounded(miss, limits[device, seen[place]])
                change += pull / precision
            changes[device], level_variance[device] = change, 1 / precision

        # Hours share the dull factors, so each waits for the last. Devices do not wait.
        for column in range(columns):
            for device in range(groups.shape[0]):
                if not limits[device, column]:
                    continue
                group, change = groups[device], changes[device]
                hour = _read(
                    tables, device, slots[column], sunshine[group, column], places[group, column]
                )
                for part in range(3):
                    used[hour.at[part]] += hour.weights[part] * weights[device, column]
                miss = observed[device, column] - hour.factor * (ONE + change)
                _learn(
                    tables, hour, miss, limits[device, column], extra_scatter[group, column],
                    held[device, column],
                )
    return result
