/* Sums of what is known, down a group and along a row. */

/* Adds to `sums`, and to `present` the weights of the members that have a reading. */
static void group_sums(Group group, const double *weights, float *restrict sums,
                       double *restrict present) {
    for (ptrdiff_t member = 0; member < group.count; member++) {
        const float *row = row_of(group, member);
        double weight = weights[group.members[member]];
        for (ptrdiff_t t = 0; t < group.samples; t++) {
            float value = row[t], is_known = value == value ? 1 : 0;
            sums[t] += value == value ? value : 0;
            present[t] += is_known * weight;
        }
    }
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
    typedef double FourDoubles __attribute__((vector_size(32)));
    for (ptrdiff_t span = 0; span < spans; span++) {
        FourDoubles four = {0};
        ptrdiff_t t = edges[span];
        for (; t + 4 <= edges[span + 1]; t += 4)
            four += (FourDoubles){scratch[t], scratch[t + 1], scratch[t + 2], scratch[t + 3]};
        double sum = (four[0] + four[2]) + (four[1] + four[3]);
        for (; t < edges[span + 1]; t++) sum += scratch[t];
        sums[span] = sum;
    }
}
