/* A Gaussian mixture for the coefficients: its parameters and its prior, with no data. */
#ifndef RC_MIXTURE_H
#define RC_MIXTURE_H

#include "base/base.h"

enum { RC_MAX_RANDOM = 12 };

/* A table has one row for each component: its weight, `columns` numbers, and the lower triangle of
 * its covariance, row by row. The first `random` of those numbers (1 to RC_MAX_RANDOM) are the
 * coefficients' means. The rest are the likelihood's own parameters, the same in every row. */
typedef struct {
    int components, columns, random;
} rc_mixture_shape;

/* Terms added to the negative log-likelihood, with P_k the inverse of covariance k:
 *
 *     - log weight_k  +  mean_precision |mean_k|^2 / 2
 *     + (scale trace P_k - log det P_k) * own / 2           (an inverse-Wishart prior)
 *     + (log det mean(P) - log det P_k) * shared / 2        (zero when all are alike) */
typedef struct {
    double mean_precision, scale, own, shared;
} rc_mixture_prior;

size_t rc_mixture_width(rc_mixture_shape shape);

/* Unconstrained parameters: for each component a logit, the random coefficients' means and
 * a Cholesky factor with its diagonal in logs; then the likelihood's own. */
size_t rc_mixture_parameters(rc_mixture_shape shape);

/* `floor` is a lower triangle that is added to every covariance. */
void rc_mixture_unpack(rc_mixture_shape shape, const double *parameters, const double *floor,
                       double *table);

/* Returns the prior's terms; `gradient` receives that of those terms minus the log-likelihood. */
double rc_mixture_gradient(rc_mixture_shape shape, rc_mixture_prior prior,
                           const double *parameters, const double *table, const double *by_table,
                           double *gradient, double *work);

/* A guess at the inverse curvature along each parameter, from `rows` whitened units. A likelihood
 * scales its own parameters so that a unit says about as much of each as of a mean. */
void rc_mixture_scales(rc_mixture_shape shape, rc_mixture_prior prior, const double *table,
                       double rows, double *scales);

#endif
