/* How far each device lies below the mean of its group. */

/* From `low` until `high`. `ahead` is how many samples later the next call will begin. */
static inline void group_mean(Group group, const float *size, ptrdiff_t low, ptrdiff_t high,
                              ptrdiff_t ahead, float *mean, float *count) {
    ptrdiff_t length = high - low;
    for (ptrdiff_t t = 0; t < length; t += WIDTH) store(mean + t, all(0)), store(count + t, all(0));
    for (ptrdiff_t member = 0; member < group.count; member++) {
        const float *row = row_of(group, member) + low;
        float per_size = 1 / size[group.members[member]];
        for (ptrdiff_t t = 0; t < length; t += WIDTH) {
            /* The processor does not foresee the leap over the night. */
            __builtin_prefetch(row + ahead + t);
            Floats output = load_within(row + t, group.end) * per_size;
            store(mean + t, load(mean + t) + only(known(output), output));
            store(count + t, load(count + t) + only(known(output), all(1)));
        }
    }
    /* A device that is alone at a sample has nothing to deviate from. */
    for (ptrdiff_t t = 0; t < length; t += WIDTH)
        store(mean + t, either(load(count + t) > 1, load(mean + t) / load(count + t), all(NAN)));
}

/* The scratch has two rows. */
static void deviations(Group group, const float *size, float *scratch, float *out) {
    float *mean = scratch;
    group_mean(group, size, 0, group.samples, 0, mean, scratch + scratch_row(group.samples));
    for (ptrdiff_t member = 0; member < group.count; member++) {
        const float *row = row_of(group, member);
        float per_size = 1 / size[group.members[member]], *own = out + (row - group.values);
        for (ptrdiff_t t = 0; t < group.samples; t++) own[t] = mean[t] - row[t] * per_size;
    }
}

/* There are LANES running sums whatever the width, so that all widths add in the same order. */
static inline void sum_deviations(const float *mean, const float *row, const float *end,
                                  float per_size, ptrdiff_t length, FourFloats *sum,
                                  FourFloats *count) {
    union { Floats wide[LANES / WIDTH]; FourFloats four[4]; } sums;
    union { Floats wide; FourFloats four[WIDTH / 4]; } counts = {{0}};
    for (int part = 0; part < LANES / WIDTH; part++) {
        Floats running = {0};
        for (ptrdiff_t t = part * WIDTH; t < length; t += LANES) {
            Floats deviation = load(mean + t) - load_within(row + t, end) * per_size;
            running += only(known(deviation), deviation);
            counts.wide += only(known(deviation), all(1));
        }
        sums.wide[part] = running;
    }
    *sum = (sums.four[0] + sums.four[2]) + (sums.four[1] + sums.four[3]);
    *count = counts.four[0];
    for (int part = 1; part < WIDTH / 4; part++) *count += counts.four[part];
}

/* The sum of the lanes of each of four vectors. */
static inline FourFloats lane_sums(const FourFloats *four) {
    FourFloats a = four[0], b = four[1], c = four[2], d = four[3];
    FourFloats ab = (FourFloats){a[0], b[0], a[1], b[1]} + (FourFloats){a[2], b[2], a[3], b[3]};
    FourFloats cd = (FourFloats){c[0], d[0], c[1], d[1]} + (FourFloats){c[2], d[2], c[3], d[3]};
    return (FourFloats){ab[0], ab[1], cd[0], cd[1]} + (FourFloats){ab[2], ab[3], cd[2], cd[3]};
}

/* The scratch has six rows. */
static void quarter_sums(Group group, const float *size, const ptrdiff_t *bounds, ptrdiff_t days,
                         float *scratch, float *sums, int *counts) {
    ptrdiff_t stride = scratch_row(group.samples);
    float *mean = scratch + 4 * stride;
    for (ptrdiff_t day = 0; day < days; day++, bounds += 5) {
        ptrdiff_t ahead = day + 1 < days ? bounds[5] - bounds[0] : 0;
        group_mean(group, size, bounds[0], bounds[4], ahead, mean, mean + stride);
        /* Each quarter's mean ends in NaN, so that its last vector leaves out what lies beyond. */
        for (int quarter = 0; quarter < 4; quarter++) {
            ptrdiff_t length = bounds[quarter + 1] - bounds[quarter];
            for (ptrdiff_t t = 0; t < length; t += WIDTH)
                store(scratch + quarter * stride + t, load(mean + bounds[quarter] - bounds[0] + t));
            store(scratch + quarter * stride + length, all(NAN));
        }
        for (ptrdiff_t member = 0; member < group.count; member++) {
            const float *row = row_of(group, member);
            float per_size = 1 / size[group.members[member]];
            FourFloats sum[4], count[4];
#pragma GCC unroll 4
            for (int quarter = 0; quarter < 4; quarter++)
                sum_deviations(scratch + quarter * stride, row + bounds[quarter], group.end, per_size,
                               bounds[quarter + 1] - bounds[quarter], sum + quarter, count + quarter);
            FourFloats by_quarter = lane_sums(sum);
            FourInts present = __builtin_convertvector(lane_sums(count), FourInts);
            ptrdiff_t at = (group.members[member] * days + day) * 4;
            memcpy(sums + at, &by_quarter, sizeof by_quarter);
            memcpy(counts + at, &present, sizeof present);
        }
    }
}
