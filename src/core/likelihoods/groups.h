/* Likelihoods of groups that each draw their coefficients once.
 *
 * A group enters through `random` rows of `columns` numbers, [R | W]. R'R is the cross product of
 * its random regressors, with a row of zeros in R for each direction that they lack, and W holds
 * the other columns' projections on the same basis, with y last. So its cost does not depend on
 * its rows. `random` is at most RC_MAX_RANDOM.
 *
 * The likelihood "groups" has five arrays: those numbers; a row of error variances for each group;
 * the probabilities of a row's entries; a square matrix Q; and the groups' weights, or nothing. Its
 * own parameters c are the coefficients of W's columns before y. What the groups' own lines leave of
 * those columns adds -m'Qm / 2, with m = (-c, 1). */
#ifndef RC_LIKELIHOODS_GROUPS_H
#define RC_LIKELIHOODS_GROUPS_H

#include <stdint.h>

#include "mixture/likelihood.h"

typedef struct {
    const double *stats, *weights; /* which may be NULL */
    /* For each group, where its columns stand among `width`; if NULL, those are its `columns`.
     * Two of them may share a place only if one is all zeros. */
    const int64_t *places;
    size_t count;
    int random, columns, width;
} rc_groups;

size_t rc_group_normal_work_size(rc_groups groups);

/* With V = I + R F F' R' for the square `factor` F, and C = [R | W]: returns the sum of log det V,
 * and adds C' V^-1 C to `products`, which must start at zero. If `form` is not NULL, it instead adds
 * R' V^-1 R - D form D' to `gradient`, with D = R' V^-1 C: the derivative by F F' of
 * log det V + trace(form products). `products` and `form` have `width` rows and columns. */
double rc_group_normal(rc_groups groups, const double *factor, const double *form, double *products,
                       double *gradient, double *work);

#endif
