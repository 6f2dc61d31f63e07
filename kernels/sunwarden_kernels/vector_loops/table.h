/* Compiles every loop for vectors of WIDTH floats. */
#include "vectors.h"

#include "deviations.h"
#include "levels.h"
#include "screening.h"
#include "sums.h"
#include "traces.h"

static const Loops table = {
    deviations, quarter_sums, peer_levels, weighted_medians, running_totals, moving_means,
    quantiles, hold, group_sums, span_sums, count_known, sums_beside_mean, extremes, count_repeats,
};
