/* Units that are single rows. The first array has a stretch of all rows for each regressor, the
 * random ones first, and then one for y. The second has their weights, or is empty. The likelihood's
 * own parameters are the other regressors' coefficients. */
#ifndef RC_LIKELIHOODS_ROWS_H
#define RC_LIKELIHOODS_ROWS_H

#include "mixture/likelihood.h"

extern const rc_likelihood rc_exact_rows, rc_exact_rows_single;

static inline int rc_are_rows(const rc_units *units)
{
    return units->lengths[0] == (size_t)(units->random + units->own + 1) * units->count
           && (!units->lengths[1] || units->lengths[1] == units->count);
}

#endif
