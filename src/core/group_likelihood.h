/* Likelihoods of groups that each draw their coefficients once.
 *
 * A group enters through `random` rows of `columns` numbers, [R | W]. R'R is the cross product of
 * its random regressors, with a row of zeros in R for each direction that they lack, and W holds
 * the other columns' projections on the same basis, with y last. So its cost does not depend on
 * its rows. `random` is at most RC_MAX_RANDOM. */
#ifndef RC_GROUP_LIKELIHOOD_H
#define RC_GROUP_LIKELIHOOD_H

#include "mixture.h"

typedef struct {
    const double *stats;
    size_t count;
    int random, columns;
} rc_groups;

size_t rc_group_normal_work_size(rc_groups groups);

/* With V = I + R F F' R' for the square `factor` F, and C = [R | W]: returns the sum of log det V,
 * and adds C' V^-1 C to `products`. If `form` is not NULL, it instead adds R' V^-1 R - D form D'
 * to `gradient`, with D = R' V^-1 C: the derivative by F F' of log det V + trace(form products). */
double rc_group_normal(rc_groups groups, const double *factor, const double *form, double *products,
                       double *gradient, double *work);

/* Group g has the error variance variances[g * nodes + l] with the probability chances[l]. */
typedef struct {
    const double *variances, *chances;
    int nodes;
} rc_group_errors;

/* For each group and component: its log-likelihood, without the component's weight, and the mean
 * and the covariance of its coefficients given that component. `means` may be NULL, and then
 * `covariances` is not used. */
typedef struct {
    double *logs, *means, *covariances;
} rc_group_posterior;

size_t rc_group_mixture_work_size(rc_groups groups, int components, int nodes);

/* For W = y alone, and a table as in mixture.h with no fixed column. Returns the log-likelihood
 * less its constant, and adds its derivatives to `slopes`. `posterior` may be NULL. */
double rc_group_mixture(rc_groups groups, rc_group_errors errors, const double *table,
                        int components, double *slopes, const rc_group_posterior *posterior,
                        double *work);

#endif
