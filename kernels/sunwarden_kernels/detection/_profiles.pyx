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


cdef struct Blend:
    # The weights of the sunny figure and of two neighbouring dull ones, of which `node` is the first.
    float sunny, lower, upper
    ptrdiff_t node


cdef inline Blend _blend(float sunshine, float place, ptrdiff_t nodes) noexcept nogil:
    cdef ptrdiff_t node = min(<ptrdiff_t>place, nodes - 2)
    cdef float upper = place - node
    return Blend(sunshine, (1 - sunshine) * (1 - upper), (1 - sunshine) * upper, node)


cdef inline float _mixed(Blend b, float sunny, float lower, float upper) noexcept nogil:
    return b.sunny * sunny + b.lower * lower + b.upper * upper


cdef inline float _variance(Blend b, float sunny, float lower, float upper) noexcept nogil:
    return b.sunny * b.sunny * sunny + b.lower * b.lower * lower + b.upper * b.upper * upper


def predict(
    const float[:, ::1] factors, const float[:, ::1] doubts, const float[:, :, ::1] scatter,
    const ptrdiff_t[::1] groups, const ptrdiff_t[::1] slots,
    const float[:, ::1] sunshine, const float[:, ::1] places,
):
    cdef ptrdiff_t row, hour, group, slot, dull, first_node = scatter.shape[1]
    cdef Blend b
    cdef float factor
    result = np.empty((3, groups.shape[0], slots.shape[0]), np.float32)
    cdef float[:, :, ::1] out = result
    with nogil:
        for row in range(groups.shape[0]):
            group = groups[row] if groups[row] >= 0 else sunshine.shape[0] - 1
            for hour in range(slots.shape[0]):
                b = _blend(sunshine[group, hour], places[group, hour], factors.shape[0] - first_node)
                slot, dull = slots[hour], first_node + b.node
                factor = _mixed(b, factors[slot, row], factors[dull, row], factors[dull + 1, row])
                out[0, row, hour] = factor
                out[1, row, hour] = _variance(
                    b, doubts[slot, row], doubts[dull, row], doubts[dull + 1, row]
                ) / (factor * factor)
                out[2, row, hour] = (
                    (1 - b.sunny) * scatter[0, slot, row] + b.sunny * scatter[1, slot, row]
                ) / (factor * factor)
    return result


cdef inline void _correct(
    float* factor, float* doubt, float weight, float miss, float whole, float surprise
) noexcept nogil:
    cdef float gain = weight * doubt[0] / whole
    factor[0] = max(factor[0] + gain * miss, MIN_FACTOR)
    doubt[0] = doubt[0] * (1 - gain * weight) + weight * weight * surprise


def update(
    float[:, ::1] factors, float[:, ::1] doubts, float[:, :, ::1] scatter,
    const ptrdiff_t[::1] groups, const ptrdiff_t[::1] slots,
    const float[:, ::1] sunshine, const float[:, ::1] places,
    const float[:, ::1] observed, const uint8_t[:, ::1] held,
):
    cdef ptrdiff_t row, hour, group, slot, dull, first_node = scatter.shape[1]
    cdef Blend b
    cdef float miss, bounded, doubt, noise, whole, limit, change, surprise
    with nogil:
        for row in range(groups.shape[0]):
            group = groups[row]
            for hour in range(slots.shape[0] if group >= 0 else 0):
                if observed[row, hour] != observed[row, hour]:
                    continue
                b = _blend(sunshine[group, hour], places[group, hour], factors.shape[0] - first_node)
                slot, dull = slots[hour], first_node + b.node
                miss = observed[row, hour] - _mixed(
                    b, factors[slot, row], factors[dull, row], factors[dull + 1, row]
                )
                doubt = _variance(b, doubts[slot, row], doubts[dull, row], doubts[dull + 1, row])
                noise = (1 - b.sunny) * scatter[0, slot, row] + b.sunny * scatter[1, slot, row]
                whole = doubt + noise
                limit = MAX_MISS * sqrtf(whole)
                bounded = min(max(miss, -limit), limit)

                change = SCATTER_RATE * noise / whole * (bounded * bounded / whole - 1)
                scatter[0, slot, row] = max(
                    scatter[0, slot, row] * (1 + (1 - b.sunny) * change), MIN_SCATTER
                )
                scatter[1, slot, row] = max(
                    scatter[1, slot, row] * (1 + b.sunny * change), MIN_SCATTER
                )
                if held[row, hour]:
                    continue
                surprise = 0 if bounded == miss else (DOUBT_AFTER_MISS * miss) ** 2
                _correct(&factors[slot, row], &doubts[slot, row], b.sunny, bounded, whole, surprise)
                _correct(&factors[dull, row], &doubts[dull, row], b.lower, bounded, whole, surprise)
                _correct(
                    &factors[dull + 1, row], &doubts[dull + 1, row], b.upper, bounded, whole, surprise
                )
