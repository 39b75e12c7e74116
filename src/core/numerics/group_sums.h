/* Sums within groups of rows, for Swamy's estimator.
 *
 * `columns` holds p rows of n values, and row i of the data belongs to group codes[i].
 * Tables have the group as their last index. Results are added to what is there. */
#ifndef RC_GROUPS_H
#define RC_GROUPS_H

#include "base/base.h"

typedef struct {
    const double *columns, *y;
    const ptrdiff_t *codes;
    size_t p, n, groups;
} rc_grouped;

/* products[i][j] is the sum of columns i and j multiplied, with y as column p. */
rc_status rc_group_products(const rc_grouped *data, double *products);

/* The sums of squared residuals from each group's own p coefficients. */
rc_status rc_group_squares(const rc_grouped *data, const double *coefficients, double *squares);

#endif
