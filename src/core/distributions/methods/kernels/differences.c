/* Hausdorff's masses C(m, j) (-Delta)^(m - j) mu[j] by repeated differencing.
 * Compiled for both precision tiers. */
#include "base/binomial.h"
#include "base/kernels.h"

void RC_TIER_KERNEL(differences)(const rc_dd *moments, int order, rc_dd *masses, double *work)
{
    size_t length = (size_t)order + 1 + 2 * RC_MAX_LANES;
    memset(work, 0, 4 * length * sizeof(double));
    dd_array row = dd_take(&work, length), binomial = dd_take(&work, length);
    for (int j = 0; j <= order; j++) dd_put(row, j, moments[j]);
    binomial.hi[0] = 1;
    for (int last = order;; last--) {
        masses[last] = dd_first(dd_get(row, last));
        if (last == 0) break;
        for (int j = 0; j < last; j += RC_LANES)
            dd_store(row, j, dd_sub(dd_load(row, j), dd_load(row, j + 1)));
        next_binomial_row(binomial, order - last + 1);
    }
    for (int j = 0; j <= order; j++)
        masses[j] = dd_first(dd_mul(dd_set(masses[j]), dd_get(binomial, j)));
}
