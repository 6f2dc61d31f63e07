/* Figures of a row that show at a glance whether it needs a closer look. */

/* The lowest reading, the highest, and the highest that two readings in a row reach. */
static void extremes(const float *row, ptrdiff_t samples, const float *end, float *out) {
    Floats lowest = all(INFINITY), highest = all(-INFINITY), sustained = highest;
    for (ptrdiff_t t = 0; t < samples; t += WIDTH) {
        Floats values = load_row(row, t, samples, end), next = load_row(row, t + 1, samples, end);
        lowest = lower(lowest, values);
        highest = higher(highest, values);
        sustained = higher(sustained, either(known(next), lower(values, next), next));
    }
    out[0] = -highest_lane(-lowest);
    out[1] = highest_lane(highest);
    out[2] = highest_lane(sustained);
}

/* The steps from a reading of `least` or more to an equal one, across up to two blanks. */
static int count_repeats(const float *row, ptrdiff_t samples, const float *end, float least) {
    Ints steps = {0};
    for (ptrdiff_t t = 0; t < samples; t += WIDTH) {
        Floats values = load_row(row, t, samples, end);
        values = either(values >= least, values, all(NAN));
        for (int gap = 1; gap <= 3; gap++) {
            Floats later = load_row(row, t + gap, samples, end);
            steps += (Ints)only(values == later, (Floats)(gap + (Ints){0}));
            values = either(known(later), all(NAN), values);
        }
    }
    int count = 0;
    for (int lane = 0; lane < WIDTH; lane++) count += steps[lane];
    return count;
}
