/* Rows whose y is known to lie between two limits, which are equal if it is seen exactly. The lower
 * limit stands in the place of y. The third array has the upper ones; the fourth the variance of a
 * normal error in y, or nothing; and the fifth one number, which is added to every chance. Limits
 * are finite, and one that is as good as infinite is beyond RC_FAR_LIMIT.
 *
 * Any order of the rows will do, but it is quickest with the exact ones first, and then those with
 * one limit. */
#include <math.h>

#include "base/kernels.h"
#include "likelihoods/rows.h"

static int accepts(const rc_units *units)
{
    return rc_are_rows(units) && units->lengths[2] == units->count && units->lengths[4] == 1
           && (!units->lengths[3] || units->lengths[3] == units->count);
}

static size_t table_size(const rc_units *units, int components)
{
    return (size_t)components * rc_mixture_width(rc_shape_for(units, components));
}

static size_t work_size(const rc_units *units, int components)
{
    return rc_exact_rows.work_size(units, components) + (3 * (size_t)components + 2) * RC_TILE + table_size(units, components);
}

static double run(const rc_likelihood *exact, const rc_units *units, const double *table, int components,
                  size_t first, size_t last, double *gradient, double *work)
{
    const double *low = units->arrays[0] + (size_t)(units->random + units->own) * units->count;
    size_t seen = first;
    while (!units->lengths[3] && seen < last && low[seen] == units->arrays[2][seen]) seen++;
    if (seen == last) return exact->sums(units, table, components, first, last, gradient, work);
    const rc_limits limits = {units->arrays[2] + seen, units->lengths[3] ? units->arrays[3] + seen : NULL, units->arrays[4][0]};
    const double *weights = units->lengths[1] ? units->arrays[1] + seen : NULL;
    double value = rc_kernels()->interval_rows(rc_shape_for(units, components), table, units->arrays[0] + seen, weights,
                                               limits, units->count, last - seen, gradient, work);
    if (seen > first) {
        const size_t size = table_size(units, components);
        value += exact->sums(units, table, components, first, seen, work, work + size);
        for (size_t j = 0; j < size; j++) gradient[j] += work[j];
    }
    return value;
}

static double sums(const rc_units *units, const double *table, int components, size_t first, size_t last,
                   double *gradient, double *work)
{
    return run(&rc_exact_rows, units, table, components, first, last, gradient, work);
}

static double single_sums(const rc_units *units, const double *table, int components, size_t first,
                          size_t last, double *gradient, double *work)
{
    return run(&rc_exact_rows_single, units, table, components, first, last, gradient, work);
}

const rc_likelihood rc_interval_rows = {"intervals", accepts, work_size, sums, NULL};
const rc_likelihood rc_interval_rows_single = {"intervals in single precision", accepts, work_size, single_sums, NULL};
