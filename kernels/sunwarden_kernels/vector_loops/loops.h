/* The loops over every sample, as a table for each instruction set.
 *
 * All tables give the same bits: no sum's order depends on the width of a vector, and the build
 * forbids fused multiply-adds. Tables of values have a row for each device, and NaN for no reading.
 */
#pragma once

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* The floats in the widest vector. */
#define LANES 16

/* A row of scratch is whole vectors, with one to spare. */
static inline ptrdiff_t scratch_row(ptrdiff_t samples) { return (samples / LANES + 2) * LANES; }

static inline ptrdiff_t whole_lanes(ptrdiff_t samples) { return (samples + LANES - 1) & -LANES; }

/* `members` has the rows of one group. */
typedef struct {
    const float *values, *end;
    ptrdiff_t samples;
    const ptrdiff_t *members;
    ptrdiff_t count;
} Group;

/* The samples of one quarter of the day, which are its `places`, on all days end to end. */
typedef struct {
    const ptrdiff_t *places;
    ptrdiff_t count;
    /* Among the places: where each unbroken run begins, and the end. */
    const ptrdiff_t *runs;
    ptrdiff_t run_count;
    /* The samples from `since` until `samples` are shown. */
    ptrdiff_t since, samples;
} Quarter;

typedef struct {
    void (*deviations)(Group, const float *size, float *scratch, float *out);
    void (*quarter_sums)(Group, const float *size, const ptrdiff_t *bounds, ptrdiff_t days,
                         float *scratch, float *sums, int *counts);
    void (*peer_levels)(Group, const float *size, const uint8_t *trusted, float *scratch,
                        float *levels, int *counts);
    void (*weighted_medians)(const double *items, const double *weights, ptrdiff_t count,
                             double *medians);
    void (*running_totals)(Quarter, const float *deviation, double *sums, double *counts);
    void (*moving_means)(Quarter, const ptrdiff_t *firsts, const double *sums, const double *counts,
                         float *means);
    void (*quantiles)(Quarter, const float *means, float centre, float deviation, float *out);
    void (*hold)(Quarter, const float *moving, float *out);
    void (*group_sums)(Group, const double *weights, float *sums, double *present);
    void (*span_sums)(const float *row, const uint8_t *where, const ptrdiff_t *edges,
                      ptrdiff_t spans, float *scratch, double *sums);
    int (*count_known)(const float *row, const int *chosen, ptrdiff_t samples);
    void (*sums_beside_mean)(Group, const float *size, float *scratch, double *own,
                             double *of_mean);
    void (*extremes)(const float *row, ptrdiff_t samples, const float *end, float *out);
    int (*count_repeats)(const float *row, ptrdiff_t samples, const float *end, float least);
} Loops;

/* NULL where this processor, or its operating system, cannot run them. */
const Loops *plain_loops(void), *avx2_loops(void), *avx512_loops(void);
