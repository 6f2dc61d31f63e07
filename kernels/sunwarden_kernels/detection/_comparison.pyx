"""The tables by device and hour behind a comparison. `comparison.py` explains and steers them."""

import numpy as np

from sunwarden_kernels import _loops

from libc.math cimport NAN, fabsf, isnan, sqrtf
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint8_t


# `comparison.py` sets and explains them.
cdef struct Limits:
    float well_known, vague, shaded_weight, faint, far_above, min_hours, min_part_of_hour
    float dim, bright, poor_light_weight


# The figures by device that `Hours.sum_up` returns, in order.
cdef enum:
    WEIGHT, BEST_PRECISION, SUNSHINE, DOUBT, FACTOR, BRIGHT_SHARE, BRIGHT_HOURS
    EXPECTED, ACTUAL, DAY_EXPECTED, FIGURES


cdef inline float _ratio(float numerator, float denominator) noexcept nogil:
    return numerator / denominator if denominator > 0 else NAN


cdef inline float _known(float value) noexcept nogil:
    return 0 if isnan(value) else value


cdef class Hours:
    """Each method takes the `rows` of one level of the tree, and figures of those rows alone."""

    cdef Limits limits
    cdef object features, prediction, all_ratios, all_weights
    cdef ptrdiff_t columns
    cdef const uint8_t[:, ::1] shaded
    cdef const float[:, ::1] own, reference, hours, factor, doubt, scatter
    cdef const float[:, ::1] output, whole_reference, unheard
    # Its output over its reference, that over its group's level, and the hour's weight.
    cdef float[:, ::1] ratios, by_hour, weights, precision
    # What it should give over its reference; and what it would give over what it gives, were all
    # below it healthy.
    cdef float[:, ::1] healthy, restoring
    # What its children should give, and what they gave.
    cdef float[:, ::1] above, below

    def __init__(self, features, prediction, own, reference, hours, shaded, Limits limits):
        """`own`, `reference` and `hours` are of the judged samples."""
        cdef ptrdiff_t row
        arrays = np.empty((8, *own.shape), np.float32)
        cdef float[:, :, ::1] tables = arrays
        self.all_ratios, self.all_weights = arrays[0], arrays[2]
        self.features, self.prediction, self.limits = features, prediction, limits
        self.own, self.reference, self.hours, self.shaded = own, reference, hours, shaded
        self.factor, self.doubt = prediction.factor, prediction.doubt
        self.scatter, self.columns = prediction.scatter, own.shape[1]
        self.output, self.unheard = features.output, features.unheard
        self.whole_reference = features.reference
        self.ratios, self.by_hour, self.weights = tables[0], tables[1], tables[2]
        self.precision, self.healthy, self.restoring = tables[3], tables[4], tables[5]
        self.above, self.below = tables[6], tables[7]
        for row in range(self.own.shape[0]):
            self._weigh(row)

    cdef void _weigh(self, ptrdiff_t row) noexcept nogil:
        cdef ptrdiff_t hour
        cdef float reference, precision, floor = self.limits.well_known * self.limits.well_known
        for hour in range(self.columns):
            reference = self.reference[row, hour]
            precision = floor / (floor + self.doubt[row, hour] + self.scatter[row, hour])
            self.ratios[row, hour] = _ratio(self.own[row, hour], reference * self.factor[row, hour])
            self.precision[row, hour], self.weights[row, hour] = precision, reference * precision
            if self.shaded[row, hour]:
                self.weights[row, hour] *= self.limits.shaded_weight
            self.restoring[row, hour], self.above[row, hour], self.below[row, hour] = 1, 0, 0

    def unrestored(self, rows):
        """Give each device's median ratio to its reference, with nothing added back."""
        return self._medians(self.all_ratios.take(rows, 0), rows)

    cdef _medians(self, table, rows):
        return _loops.weighted_row_medians(table, self.all_weights.take(rows, 0))

    def beside_peers(self, rows, groups, health, members, ptrdiff_t external):
        """Hold each hour against its group's level, and give each device's median of them.

        The `members` make the level. The device in the `external` row has a reference of its own.
        """
        cdef const ptrdiff_t[::1] row_of = rows, group_of = groups.of
        cdef ptrdiff_t place, row, group, hour, columns = self.columns
        cdef float ratio, level, hours, faint = self.limits.faint
        cdef float vague = self.limits.vague * self.limits.vague
        cdef bint is_compared, is_vague
        tables = np.empty((2, row_of.shape[0], columns), np.float32)
        cdef float[:, :, ::1] ratios = tables
        # The last row is for the devices with no group.
        cdef int[:, ::1] present = np.zeros((len(groups) + 1, columns), np.intc)
        for place in range(row_of.shape[0]):
            row, group = row_of[place], group_of[place]
            for hour in range(columns):
                ratio = self.ratios[row, hour] * self.restoring[row, hour]
                ratios[0, place, hour] = ratio
                is_vague = self.doubt[row, hour] + self.scatter[row, hour] > vague
                ratios[1, place, hour] = NAN if is_vague else ratio
                present[group if group >= 0 else present.shape[0] - 1, hour] += not isnan(ratio)

        given = health, members, groups.members, groups.starts
        cdef float[:, ::1] of_all = _loops.peer_levels(tables[0], *given)[0], of_known
        cdef int[:, ::1] known
        of_known, known = _loops.peer_levels(tables[1], *given)
        for place in range(row_of.shape[0]):
            row, group, hours = row_of[place], group_of[place], 0
            for hour in range(columns):
                ratio, level = ratios[0, place, hour], 1
                is_compared = ratio < faint or row == external
                if group >= 0 and row != external and (is_compared or present[group, hour] > 1):
                    is_compared = True
                    level = of_known[group, hour] if known[group, hour] > 1 else of_all[group, hour]
                    level = level if level > faint else 1
                self.healthy[row, hour] = level
                self.by_hour[row, hour] = ratio / level if is_compared else NAN
                ratios[0, place, hour] = self.by_hour[row, hour]
                hours += 0 if self.shaded[row, hour] else self.hours[row, hour]
            if not hours >= self.limits.min_hours:
                for hour in range(columns):
                    ratios[0, place, hour] = NAN
        return self._medians(tables[0], rows)

    def beside_children(self, rows):
        """Give each device's output over its restored output, and its children's over its own."""
        cdef const ptrdiff_t[::1] row_of = rows
        cdef ptrdiff_t place, row, hour
        cdef float own, restored
        unrestored = np.empty(row_of.shape[0])
        proportions = np.empty((row_of.shape[0], self.columns), np.float32)
        cdef double[::1] shares = unrestored
        cdef float[:, ::1] of_parent = proportions
        for place in range(row_of.shape[0]):
            row, own, restored = row_of[place], 0, 0
            for hour in range(self.columns):
                own += self.own[row, hour]
                restored += self.own[row, hour] * self.restoring[row, hour]
                of_parent[place, hour] = _ratio(self.below[row, hour], self.output[row, hour])
            shares[place] = _ratio(own, restored)
        return unrestored, self._medians(proportions, rows)

    def anchor_at(
        self, const ptrdiff_t[::1] rows, const double[::1] anchors, const float[::1] health,
        const uint8_t[::1] is_pair,
    ):
        """Move each hour's level to where the group's healthy members stood."""
        cdef ptrdiff_t place, row, hour
        cdef float anchor, better
        for place in range(rows.shape[0]):
            row, anchor = rows[place], anchors[place]
            for hour in range(self.columns if is_pair[place] else 0):
                # Where one of two dips, their mean is no healthy level.
                better = 1 + fabsf(self.by_hour[row, hour] / health[place] - 1)
                if better > (1 + self.limits.far_above) * anchor:
                    self.healthy[row, hour] *= better / anchor
            for hour in range(self.columns):
                self.healthy[row, hour] *= anchor
                self.by_hour[row, hour] /= anchor

    def restore_parents(
        self, const ptrdiff_t[::1] rows, const uint8_t[::1] is_restored,
        const double[::1] known_shares, devices,
    ):
        """Work out by how much the parents would give more, were these devices healthy.

        `known_shares` are of all devices: what their open faults leave.
        """
        cdef const ptrdiff_t[::1] parents = devices.parent
        cdef const uint8_t[::1] produces = devices.produces, are_units = devices.are_units
        cdef ptrdiff_t place, row, parent, hour
        cdef float scale, unheard, healthy, as_it_is, known_share
        for place in range(rows.shape[0]):
            row = rows[place]
            parent, known_share = parents[row], known_shares[row]
            for hour in range(self.columns if produces[row] else 0):
                scale = self.factor[row, hour] * self.healthy[row, hour]
                unheard = self.unheard[row, hour] * scale
                healthy = self.whole_reference[row, hour] * scale - unheard
                if not is_restored[place]:
                    as_it_is = self.output[row, hour] * self.restoring[row, hour]
                    if are_units[row]:
                        healthy = as_it_is
                    elif known_share > 0 and not healthy >= as_it_is / known_share:
                        healthy = as_it_is / known_share
                self.above[parent, hour] += _known(healthy + unheard)
                # A child with no reading is taken to do as it last did.
                self.below[parent, hour] += _known(self.output[row, hour] + unheard * known_share)
        for place in range(rows.shape[0]):
            parent = parents[rows[place]]
            if place and parent == parents[rows[place - 1]]:
                continue
            for hour in range(self.columns):
                if self.below[parent, hour] > 0:
                    self.restoring[parent, hour] = (
                        self.above[parent, hour] / self.below[parent, hour]
                    )

    def sum_up(
        self, const double[::1] shares, const float[::1] ratings, const float[::1] sun_is_high,
        const uint8_t[::1] is_bounded,
    ):
        """Give the figures by device, and four tables by device and hour.

        Those are the share, its weight in hours of full sun, its distance from the day's share, and
        the healthy output of the judged samples.
        """
        cdef const float[:, ::1] sunshine = self.prediction.sunshine
        cdef const float[:, ::1] judged = self.features.judged_reference
        cdef const float[:, ::1] counted = self.features.counted_reference
        cdef const float[:, ::1] counted_output = self.features.counted_output
        cdef ptrdiff_t row, hour, figure
        cdef Limits limits = self.limits
        cdef float sums[FIGURES]
        cdef float share, weight, healthy, full_sun, lit, per_rating, per_weight
        cdef bint has_own
        cdef float per_brightness = 1 / (limits.bright - limits.dim)
        by_device = np.empty((FIGURES, shares.shape[0]), np.float32)
        by_hour = np.empty((4, shares.shape[0], self.columns), np.float32)
        cdef float[:, ::1] figures = by_device
        cdef float[:, :, ::1] tables = by_hour
        for row in range(shares.shape[0]):
            per_rating = 1 / ratings[row] if ratings[row] > 0 else 0
            per_weight = 1 if isnan(ratings[row]) else 1 / max(ratings[row], 1e-9)
            for figure in range(FIGURES):
                sums[figure] = 0
            for hour in range(self.columns):
                share, healthy = self.by_hour[row, hour], self.healthy[row, hour]
                healthy *= self.factor[row, hour]
                weight = 0 if isnan(share) else self.weights[row, hour]
                sums[EXPECTED] += counted[row, hour] * healthy
                sums[ACTUAL] += counted_output[row, hour] * self.restoring[row, hour]
                sums[DAY_EXPECTED] += self.whole_reference[row, hour] * healthy
                if weight > 0:
                    sums[WEIGHT] += weight
                    sums[BEST_PRECISION] = max(sums[BEST_PRECISION], self.precision[row, hour])
                    sums[SUNSHINE] += weight * sunshine[row, hour]
                    sums[DOUBT] += weight * sqrtf(self.doubt[row, hour])
                    sums[FACTOR] += weight * self.factor[row, hour]
                if weight > 0 and not self.shaded[row, hour]:
                    full_sun = self.reference[row, hour] * per_rating
                    lit = (full_sun / self.hours[row, hour] - limits.dim) * per_brightness
                    lit = min(max(lit, 0), 1) * sun_is_high[hour] + limits.poor_light_weight
                    sums[BRIGHT_HOURS] += full_sun * lit
                    sums[BRIGHT_SHARE] += full_sun * lit * share * self.factor[row, hour]
                has_own = self.hours[row, hour] >= limits.min_part_of_hour and not is_bounded[row]
                tables[0, row, hour] = share if has_own else NAN
                tables[1, row, hour] = weight * per_weight
                tables[2, row, hour] = fabsf(share - <float>shares[row])
                tables[3, row, hour] = judged[row, hour] * healthy
            for figure in range(SUNSHINE, FACTOR + 1):
                sums[figure] = _ratio(sums[figure], sums[WEIGHT])
            sums[BRIGHT_SHARE] = _ratio(sums[BRIGHT_SHARE], sums[BRIGHT_HOURS])
            for figure in range(FIGURES):
                figures[figure, row] = sums[figure]
        return by_device, by_hour
