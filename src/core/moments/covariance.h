/* The sampling covariance of a moment fit, in double precision.
 *
 * The fit solves 2m estimating equations, two for each order, and order k involves only
 * lower orders. Each row's influence on all the estimates therefore follows by forward
 * substitution, and the covariance is the sum of the influences' outer products: the
 * sandwich, with the estimated line and the lower orders allowed for. Residuals are
 * divided by one minus their leverage, as in the jackknife (HC3).
 *
 * Estimate 2(k - 1) is the intercept's moment k and 2(k - 1) + 1 the slope's, in the
 * units of rc_moment; order 1 stands for the means. Two passes are needed. */
#ifndef RC_COVARIANCE_H
#define RC_COVARIANCE_H

#include "moments/moments.h"

/* The estimating equations of orders 1 to `order`, linearised at the estimates. */
typedef struct {
    int order;
    double *terms;    /* (order + 1)^2: C(k, l) beta[l] gamma[k - l] */
    double *inverse;  /* 3 (order + 1): the inverse of each order's normal equations */
    double *coupling; /* (2 order)^2: minus the response of estimate i to an earlier j */
} rc_linearization;

size_t rc_covariance_sums_size(int order);
size_t rc_covariance_work_size(int order);
size_t rc_linearization_size(int order);
rc_linearization rc_linearization_in(double *buffer, int order);

/* First pass, over 1 to RC_CHUNK_ROWS rows; the sums of chunks add. */
void rc_covariance_derivatives(const rc_moment_plan *plan, int order, const double *x,
                               const double *y, size_t n, double *sums, double *work);

/* `moments` holds order + 1 central moments of the intercept, then of the slope. */
void rc_covariance_linearize(const rc_moment_plan *plan, const double *moments,
                             const double *sums, const rc_linearization *linear, double *work);

/* Second pass: the lower triangle of the (2 order)^2 matrix; chunks add. */
void rc_covariance_products(const rc_moment_plan *plan, const rc_linearization *linear,
                            const double *x, const double *y, size_t n, double *products,
                            double *work);

#endif
