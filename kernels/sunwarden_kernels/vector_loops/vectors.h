/* Vectors of WIDTH floats, in the notation that gcc and clang share. A true lane is -1. */
typedef float Floats __attribute__((vector_size(4 * WIDTH)));
typedef int32_t Ints __attribute__((vector_size(4 * WIDTH)));
typedef float FourFloats __attribute__((vector_size(16)));
typedef int32_t FourInts __attribute__((vector_size(16)));

static inline Floats all(float value) { return value - (Floats){0}; }

static inline Floats only(Ints where, Floats values) { return (Floats)(where & (Ints)values); }

static inline Floats either(Ints where, Floats yes, Floats no) {
    return (Floats)((where & (Ints)yes) | (~where & (Ints)no));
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

static inline const float *row_of(Group group, ptrdiff_t member) {
    return group.values + group.members[member] * group.samples;
}
