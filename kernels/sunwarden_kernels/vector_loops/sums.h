/* Sums of what is known, down a group and along a row. */

/* `present` sums the weights of the members that have a reading. */
static void group_sums(Group group, const double *weights, float *sums, double *present) {
    for (ptrdiff_t t = 0; t < group.samples; t += WIDTH) {
        Floats sum = {0};
        union { Doubles half[2]; double lanes[WIDTH]; } weight = {{{0}}};
        for (ptrdiff_t member = 0; member < group.count; member++) {
            Floats values = load_within(row_of(group, member) + t, group.end);
            sum += only(known(values), values);
            Floats ones = only(known(values), all(1));
            weight.half[0] += widened(ones, 0) * weights[group.members[member]];
            weight.half[1] += widened(ones, 1) * weights[group.members[member]];
        }
        store_within(sums + t, sum, group.samples - t);
        if (group.samples - t >= WIDTH)
            memcpy(present + t, &weight, sizeof weight);
        else
            for (int lane = 0; lane < group.samples - t; lane++)
                present[t + lane] = weight.lanes[lane];
    }
}

/* There are LANES running sums whatever the width, so that all widths add in the same order. */
static inline double sum_of(const float *items, ptrdiff_t count) {
    typedef double FourDoubles __attribute__((vector_size(32)));
    FourDoubles four = {0};
    ptrdiff_t t = 0;
    if (count >= LANES) {
        union { Doubles wide[2 * LANES / WIDTH]; FourDoubles four[4]; } sums = {{{0}}};
        for (; t + LANES <= count; t += LANES)
            for (int part = 0; part < LANES / WIDTH; part++) {
                Floats values = load(items + t + part * WIDTH);
                sums.wide[2 * part] += widened(values, 0);
                sums.wide[2 * part + 1] += widened(values, 1);
            }
        four = (sums.four[0] + sums.four[2]) + (sums.four[1] + sums.four[3]);
    }
    for (; t + 4 <= count; t += 4)
        four += (FourDoubles){items[t], items[t + 1], items[t + 2], items[t + 3]};
    double sum = (four[0] + four[2]) + (four[1] + four[3]);
    for (; t < count; t++) sum += items[t];
    return sum;
}

/* `where` may be NULL. The scratch has a float for each sample. */
static void span_sums(const float *row, const uint8_t *where, const ptrdiff_t *edges,
                      ptrdiff_t spans, float *restrict scratch, double *sums) {
    for (ptrdiff_t t = edges[0]; t < edges[spans]; t++) scratch[t] = row[t] == row[t] ? row[t] : 0;
    if (where)
        for (ptrdiff_t t = edges[0]; t < edges[spans]; t++) {
            float value = scratch[t];
            scratch[t] = where[t] ? value : 0;
        }
    for (ptrdiff_t span = 0; span < spans; span++)
        sums[span] = sum_of(scratch + edges[span], edges[span + 1] - edges[span]);
}

/* Counts a row's readings at the samples where `chosen` is 1. */
static int count_known(const float *row, const int *chosen, ptrdiff_t samples) {
    int count = 0;
    for (ptrdiff_t t = 0; t < samples; t++) count += (row[t] == row[t]) & chosen[t];
    return count;
}

/* For each member: its output over its size, and the mean of the members that are not at zero,
 * both summed over the samples that it has. The scratch has three rows. */
static void sums_beside_mean(Group group, const float *size, float *scratch, double *own,
                             double *of_mean) {
    ptrdiff_t stride = scratch_row(group.samples), padded = whole_lanes(group.samples);
    float *terms = scratch, *mean = scratch + stride, *count = mean + stride;
    for (ptrdiff_t t = 0; t < padded; t += WIDTH) store(mean + t, all(0)), store(count + t, all(0));
    for (ptrdiff_t member = 0; member < group.count; member++) {
        const float *row = row_of(group, member);
        ptrdiff_t device = group.members[member];
        int is_known = 0;
        for (ptrdiff_t t = 0; t < group.samples && !is_known; t++) is_known = row[t] == row[t];
        if (!is_known || !(size[device] > 0)) continue;
        for (ptrdiff_t t = 0; t < padded; t += WIDTH) {
            Floats output = load_row(row, t, group.samples, group.end) / size[device];
            store(terms + t, only(known(output), output));
        }
        own[device] = sum_of(terms, padded);
        for (ptrdiff_t t = 0; t < padded && own[device] > 0; t += WIDTH) {
            Ints has = known(load_row(row, t, group.samples, group.end));
            store(mean + t, load(mean + t) + load(terms + t));
            store(count + t, load(count + t) + only(has, all(1)));
        }
    }
    for (ptrdiff_t t = 0; t < padded; t += WIDTH)
        store(mean + t, only(load(count + t) > 0, load(mean + t) / load(count + t)));
    for (ptrdiff_t member = 0; member < group.count; member++) {
        for (ptrdiff_t t = 0; t < padded; t += WIDTH) {
            Ints has = known(load_row(row_of(group, member), t, group.samples, group.end));
            store(terms + t, only(has, load(mean + t)));
        }
        of_mean[group.members[member]] = sum_of(terms, padded);
    }
}
