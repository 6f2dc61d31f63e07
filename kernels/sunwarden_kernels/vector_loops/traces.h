/* One device's indicators in one quarter. They are worked out only where they move. */

/* Before each place, and after the last. */
static void running_totals(Quarter quarter, const float *deviation, double *sums, double *counts) {
    double sum = sums[0] = 0, count = counts[0] = 0;
    for (ptrdiff_t place = 0; place < quarter.count; place++) {
        float value = deviation[quarter.places[place]];
        if (isfinite(value)) sum += value, count += 1;
        sums[place + 1] = sum;
        counts[place + 1] = count;
    }
}

/* `firsts` has the place at which each place's window begins. An empty one gives 0/0, or NaN. */
static void moving_means(Quarter quarter, const ptrdiff_t *firsts, const double *sums,
                         const double *counts, float *restrict means) {
    for (ptrdiff_t place = 0; place < quarter.count; place++)
        means[place] = (float)(sums[place + 1] - sums[firsts[place]]) /
                       (float)(counts[place + 1] - counts[firsts[place]]);
}

/* Abramowitz and Stegun's 26.2.19, which needs no exponential. In floats it is good to 1e-6. */
static inline Floats normal_distribution(Floats z) {
    Floats x = (Floats)((Ints)z & INT32_MAX);
    Floats power = (0.0000053830f * x + 0.0000488906f) * x + 0.0000380036f;
    power = (((power * x + 0.0032776263f) * x + 0.0211410061f) * x + 0.0498673470f) * x + 1;
    for (int squaring = 0; squaring < 4; squaring++) power *= power;
    Floats tail = 0.5f / power;
    return either(z > 0, 1 - tail, tail);
}

static void quantiles(Quarter quarter, const float *means, float centre, float deviation,
                      float *out) {
    float per_deviation = 1 / deviation;
    for (ptrdiff_t place = 0; place < quarter.count; place += WIDTH)
        store(out + place, normal_distribution((load(means + place) - centre) * per_deviation));
}

/* After the first, the stores are aligned: one that straddles two cache lines costs double. */
static inline void repeat(Floats held, float *out, ptrdiff_t length, ptrdiff_t room) {
    if (length <= 0) return;
    store_within(out, held, room);
    for (ptrdiff_t t = WIDTH - (uintptr_t)out / sizeof *out % WIDTH; t < length; t += WIDTH)
        store_within(out + t, held, room - t);
}

/* From the places to the samples that are shown. Each store may spill into what the next writes. */
static void hold(Quarter quarter, const float *moving, float *out) {
    ptrdiff_t t = 0, shown = quarter.samples - quarter.since;
    Floats held = all(NAN);
    for (ptrdiff_t run = 0; run < quarter.run_count; run++) {
        ptrdiff_t first = quarter.runs[run], length = quarter.runs[run + 1] - first;
        ptrdiff_t start = quarter.places[first] - quarter.since, end = start + length;
        if (end > 0) {
            repeat(held, out + t, start - t, shown - t);
            for (t = start > 0 ? start : 0; t < end; t += WIDTH)
                store_within(out + t, load(moving + first + t - start), shown - t);
            t = end;
        }
        held = all(moving[first + length - 1]);
    }
    repeat(held, out + t, shown - t, shown - t);
}
