/* Vectors of WIDTH floats, in the notation that gcc and clang share. A true lane is -1. */
typedef float Floats __attribute__((vector_size(4 * WIDTH)));
typedef int32_t Ints __attribute__((vector_size(4 * WIDTH)));
typedef double Doubles __attribute__((vector_size(4 * WIDTH), aligned(8)));
typedef int64_t Longs __attribute__((vector_size(4 * WIDTH)));
typedef float FourFloats __attribute__((vector_size(16)));
typedef int32_t FourInts __attribute__((vector_size(16)));

static inline Floats all(float value) { return value - (Floats){0}; }

static inline Floats only(Ints where, Floats values) { return (Floats)(where & (Ints)values); }

static inline Floats either(Ints where, Floats yes, Floats no) {
    return (Floats)((where & (Ints)yes) | (~where & (Ints)no));
}

static inline Doubles either_double(Longs where, Doubles yes, Doubles no) {
    return (Doubles)((where & (Longs)yes) | (~where & (Longs)no));
}

/* The first or the second half of the lanes. */
static inline Doubles widened(Floats values, int half) {
    typedef double AllLanes __attribute__((vector_size(8 * WIDTH)));
    union { AllLanes whole; Doubles halves[2]; } lanes;
    lanes.whole = __builtin_convertvector(values, AllLanes);
    return lanes.halves[half];
}

/* Both keep `best` where `other` is NaN. */
static inline Floats higher(Floats best, Floats other) { return either(other > best, other, best); }
static inline Floats lower(Floats best, Floats other) { return either(other < best, other, best); }

static inline float highest_lane(Floats values) {
    union { Floats wide; FourFloats four[WIDTH / 4]; } lanes = {values};
    FourFloats best = lanes.four[0];
    for (int part = 1; part < WIDTH / 4; part++) {
        FourInts wins = lanes.four[part] > best;
        best = (FourFloats)((wins & (FourInts)lanes.four[part]) | (~wins & (FourInts)best));
    }
    float left = best[0] > best[1] ? best[0] : best[1];
    float right = best[2] > best[3] ? best[2] : best[3];
    return left > right ? left : right;
}

static inline Ints known(Floats values) { return values == values; }

static inline Floats load(const float *from) {
    Floats values;
    memcpy(&values, from, sizeof values);
    return values;
}

static inline void store(float *to, Floats values) { memcpy(to, &values, sizeof values); }

/* Of a vector, no more than the `room` that is left. */
static inline void store_within(void *to, Floats values, ptrdiff_t room) {
    if (room >= WIDTH)
        store(to, values);
    else
        for (int lane = 0; lane < room; lane++) {
            float value = values[lane];
            memcpy((float *)to + lane, &value, sizeof value);
        }
}

/* Lanes past the end of a row hold the next row, or zero after the last. */
static inline Floats load_within(const float *from, const float *end) {
    if (__builtin_expect(end - from >= WIDTH, 1)) return load(from);
    float last[WIDTH] = {0};
    for (int lane = 0; lane < end - from; lane++) last[lane] = from[lane];
    return load(last);
}

/* From sample `t` on, with NaN past the end of the row. */
static inline Floats load_row(const float *row, ptrdiff_t t, ptrdiff_t samples, const float *end) {
    static const float lanes[LANES] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    if (__builtin_expect(samples - t >= WIDTH, 1)) return load(row + t);
    return either(load(lanes) < (float)(samples - t), load_within(row + t, end), all(NAN));
}

static inline const float *row_of(Group group, ptrdiff_t member) {
    return group.values + group.members[member] * group.samples;
}
