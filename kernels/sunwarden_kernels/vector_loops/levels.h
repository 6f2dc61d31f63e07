/* The median of a group's live members, at WIDTH samples at a time. */
#define LIVE_SHARE 0.1f
/* Most groups are padded to this many, because a sort of fixed length stays in registers. */
#define UNROLLED LANES

/* Batcher's merge exchange. Its comparisons do not depend on the data, so each lane is sorted. */
static inline __attribute__((always_inline)) void sort_lanes(float *items, ptrdiff_t count) {
    int top = 0;
    while ((ptrdiff_t)2 << top < count) top++;
#pragma GCC unroll 4
    for (int round = top; round >= 0; round--)
#pragma GCC unroll 4
        for (int pass = top + 1; pass > round; pass--) {
            ptrdiff_t bit = (ptrdiff_t)1 << round, wanted = pass > top ? 0 : bit;
            ptrdiff_t gap = pass > top ? bit : ((ptrdiff_t)1 << pass) - bit;
#pragma GCC unroll 16
            for (ptrdiff_t place = 0; place < count - gap; place++) {
                if ((place & bit) != wanted) continue;
                float *left = items + place * WIDTH, *right = left + gap * WIDTH;
                Floats one = load(left), other = load(right);
                store(left, lower(one, other));
                store(right, either(other < one, one, other));
            }
        }
}

/* Each lane has `chosen` items that count, and infinity for the others. Zero where it has none. */
static inline Floats lane_medians(float *items, ptrdiff_t count, Ints chosen) {
    if (count > UNROLLED / 4 && count <= UNROLLED) {
        for (ptrdiff_t place = count; place < UNROLLED; place++)
            store(items + place * WIDTH, all(INFINITY));
        sort_lanes(items, UNROLLED);
    } else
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

/* The scratch has LANES floats for each member, and for UNROLLED more. */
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
            best = higher(best, output);
        }
        /* At night nobody is live. */
        if (highest_lane(best) == 0) {
            store_within(levels + t, either(present > 0, all(0), all(NAN)), group.samples - t);
            store_within(counts + t, (Floats)live, group.samples - t);
            continue;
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

/* The least item that, with all below it, holds half of the weight, for LANES rows side by side.
 * Comparing all pairs needs no branch, and so beats sorting for a day's hours or a month's days. */
static void weighted_medians(const double *items, const double *weights, ptrdiff_t count,
                             double *medians) {
    enum { PARTS = 2 * LANES / WIDTH };
    const Doubles *item = (const Doubles *)items, *weight = (const Doubles *)weights, none = {0};
    Doubles whole[PARTS] = {{0}}, least[PARTS];
    for (int part = 0; part < PARTS; part++) {
        for (ptrdiff_t at = part; at < count * PARTS; at += PARTS)
            whole[part] += either_double(item[at] == item[at], weight[at], none);
        least[part] = either_double(whole[part] > 0, none + INFINITY, none + NAN);
    }
    for (const Doubles *own = item; own < item + count * PARTS; own += PARTS) {
        Doubles below[PARTS] = {{0}};
        for (ptrdiff_t at = 0; at < count * PARTS; at += PARTS)
            for (int part = 0; part < PARTS; part++)
                below[part] += either_double(item[at + part] <= own[part], weight[at + part], none);
        for (int part = 0; part < PARTS; part++) {
            Doubles lesser = either_double(own[part] < least[part], own[part], least[part]);
            least[part] = either_double(below[part] >= whole[part] / 2, lesser, least[part]);
        }
    }
    memcpy(medians, least, sizeof least);
}
