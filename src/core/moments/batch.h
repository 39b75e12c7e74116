/* Many moment fits in one call. */
#ifndef RC_BATCH_H
#define RC_BATCH_H

#include "moments/moments.h"

/* One data set's results, besides its moments. Index 0 is the intercept, 1 the slope. */
typedef struct {
    double means[2];
    double center, round_off;
    int exponents[2];
    int status; /* an rc_status; the rest is meaningless unless RC_OK */
    int exact_line;
} rc_batch_fit;

size_t rc_batch_work_size(int order, int covariance_order);

/* Fits `count` data sets of n rows. Set i has y + i n, and x + i n or, if `shared_x`, x.
 * `moments` receives 2 (order + 1) values a set, in working units. If covariance_order
 * is not 0, `covariances` receives the (2 covariance_order)^2 matrix of covariance.h. */
rc_status rc_batch_moments(const rc_moment_options *options, const double *x, int shared_x,
                           const double *y, size_t count, size_t n, int covariance_order,
                           rc_batch_fit *fits, double *moments, double *covariances,
                           double *work);

#endif
