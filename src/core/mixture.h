/* The likelihood of y given x when the coefficients follow a Gaussian mixture. */
#ifndef RC_MIXTURE_H
#define RC_MIXTURE_H

#include "base.h"

enum { RC_MAX_RANDOM = 12 };

/* `columns` regressors, of which the first `random` (1 to RC_MAX_RANDOM) have random
 * coefficients. A table has one row for each component: its weight, its mean
 * coefficients, and the lower triangle of their covariance, row by row. */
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
size_t rc_mixture_work_size(rc_mixture_shape shape);

/* Row i has regressor j at data[j * stride + i], and y after the last regressor. Returns
 * the log-likelihood of n rows, less its constant; each counts `weights[i]` times, or
 * once if that is NULL. `slopes`, laid out like the table, receives
 * its derivatives (for a weight, by the weight's logarithm). `rough` works in single precision. */
double rc_mixture_sums(rc_mixture_shape shape, int rough, const double *table, const double *data,
                       const double *weights, size_t stride, size_t n, double *slopes,
                       double *work);

/* Unconstrained parameters: for each component a logit, the random coefficients' means and
 * a Cholesky factor with its diagonal in logs; then the fixed coefficients. */
size_t rc_mixture_parameters(rc_mixture_shape shape);

/* `floor` is a lower triangle that is added to every covariance. */
void rc_mixture_unpack(rc_mixture_shape shape, const double *parameters, const double *floor,
                       double *table);

/* Returns the prior's terms; `gradient` receives that of those terms minus the log-likelihood. */
double rc_mixture_gradient(rc_mixture_shape shape, rc_mixture_prior prior,
                           const double *parameters, const double *table, const double *slopes,
                           double *gradient, double *work);

/* A guess at the inverse curvature along each parameter, from `rows` whitened rows. */
void rc_mixture_scales(rc_mixture_shape shape, rc_mixture_prior prior, const double *table,
                       double rows, double *scales);

#endif
