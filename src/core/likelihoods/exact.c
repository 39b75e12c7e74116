/* Rows whose y is seen as it is. */
#include <math.h>

#include "base/kernels.h"
#include "likelihoods/rows.h"

static size_t work_size(const rc_units *units, int components)
{
    size_t count = (size_t)components, width = rc_mixture_width(rc_shape_for(units, components));
    return RC_WORK_SLACK + count * width * RC_MAX_LANES + (width + 3 * count + 2) * RC_TILE;
}

static double run(rc_rows_kernel *kernel, const rc_units *units, const double *table, int components,
                  size_t first, size_t last, double *gradient, double *work)
{
    const double *weights = units->lengths[1] ? units->arrays[1] + first : NULL;
    return kernel(rc_shape_for(units, components), table, units->arrays[0] + first, weights, units->count,
                  last - first, gradient, work);
}

static double sums(const rc_units *units, const double *table, int components, size_t first, size_t last,
                   double *gradient, double *work)
{
    return run(rc_kernels()->exact_rows, units, table, components, first, last, gradient, work);
}

static double single_sums(const rc_units *units, const double *table, int components, size_t first,
                          size_t last, double *gradient, double *work)
{
    const double value = run(rc_kernels()->exact_rows_single, units, table, components, first, last, gradient, work);
    double all = value;
    for (size_t j = 0; j < (size_t)components * rc_mixture_width(rc_shape_for(units, components)); j++)
        all += gradient[j];
    /* Floats may have too short a range. */
    return isfinite(all) ? value : sums(units, table, components, first, last, gradient, work);
}

const rc_likelihood rc_exact_rows = {"exact", rc_are_rows, work_size, sums, NULL};
const rc_likelihood rc_exact_rows_single = {"exact in single precision", rc_are_rows, work_size, single_sums, NULL};
