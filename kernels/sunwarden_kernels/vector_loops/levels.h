/* The median of a group's live members, at WIDTH samples at a time. */
#define LIVE_SHARE 0.1f

/* Batcher's merge exchange. Its comparisons do not depend on the data, so each lane is sorted. */
static inline void sort_lanes(float *items, ptrdiff_t count) {
    ptrdiff_t top = 1;
    while (2 * top < count) top *= 2;
    for (ptrdiff_t bit = top; bit > 0; bit /= 2)
        for (ptrdiff_t merged = 2 * top; merged > bit; merged /= 2) {
            int is_first = merged == 2 * top;
            ptrdiff_t gap = is_first ? bit : merged - bit, wanted = is_first ? 0 : bit;
            for (ptrdiff_t place = 0; place + gap < count; place++) {
                if ((place & bit) != wanted) continue;
                float *left = items + place * WIDTH, *right = left + gap * WIDTH;
                Floats one = load(left), other = load(right);
                store(left, either(other < one, other, one));
                store(right, either(other < one, one, other));
            }
        }
}

/* Each lane has `chosen` items that count, and infinity for the others. Zero where it has none. */
static inline Floats lane_medians(float *items, ptrdiff_t count, Ints chosen) {
    sort_lanes(items, count);
    Floats lower = {0}, upper = {0};
    for (int32_t place = 0; place <= count / 2; place++) {
        lower = either((chosen - 1) >> 1 == place, load(items + place * WIDTH), lower);
        upper = either(chosen >> 1 == place, load(items + place * WIDTH), upper);
    }
    return only(chosen > 0, either((chosen & 1) == 1, upper, (lower + upper) / 2));
}

static inline Ints is_live(Floats output, Floats best) {
    return (Ints)(only(output >= LIVE_SHARE * best, output) > 0);
}

/* The scratch has LANES floats for each member. */
static void peer_levels(Group group, const float *size, const uint8_t *trusted, float *scratch,
                        float *levels, int *counts) {
    for (ptrdiff_t t = 0; t < group.samples; t += WIDTH) {
        Floats best = {0};
        Ints present = {0}, live = {0}, preferred = {0};
        for (ptrdiff_t member = 0; member < group.count; member++) {
            Floats output = load_within(row_of(group, member) + t, group.end);
            output /= size[group.members[member]];
            store(scratch + member * WIDTH, output);
            present -= known(output);
            best = either(output > best, output, best);
        }
        for (ptrdiff_t member = 0; member < group.count; member++) {
            Ints lives = is_live(load(scratch + member * WIDTH), best);
            live -= lives;
            if (trusted[group.members[member]]) preferred -= lives;
        }
        Ints chosen = {0};
        for (ptrdiff_t member = 0; member < group.count; member++) {
            Floats output = load(scratch + member * WIDTH);
            if (!trusted[group.members[member]]) output = only(preferred == 0, output);
            chosen -= is_live(output, best);
            store(scratch + member * WIDTH, either(is_live(output, best), output, all(INFINITY)));
        }
        Floats level = either(present > 0, lane_medians(scratch, group.count, chosen), all(NAN));
        store_within(levels + t, level, group.samples - t);
        store_within(counts + t, (Floats)live, group.samples - t);
    }
}

/* The least item that, with all below it, holds half of the weight. Comparing all pairs needs no
 * branch, and so beats sorting for a day's hours. `items` has room for LANES more. */
static double weighted_median(double *items, const double *weights, ptrdiff_t count) {
    double whole = 0, median = INFINITY;
    for (ptrdiff_t place = 0; place < count; place++) whole += weights[place];
    for (int lane = 0; lane < WIDTH / 2; lane++) items[count + lane] = INFINITY;
    Doubles least = INFINITY - (Doubles){0};
    for (ptrdiff_t first = 0; first < count; first += WIDTH / 2) {
        Doubles some, below = {0};
        memcpy(&some, items + first, sizeof some);
        for (ptrdiff_t place = 0; place < count; place++)
            below += either_double(items[place] <= some, weights[place] - (Doubles){0}, (Doubles){0});
        least = either_double(below >= whole / 2, either_double(some < least, some, least), least);
    }
    for (int lane = 0; lane < WIDTH / 2; lane++) median = least[lane] < median ? least[lane] : median;
    return whole > 0 ? median : NAN;
}
