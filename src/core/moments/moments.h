/* Moments of the two coefficients of y = A + B x (Beran and Hall 1992).
 *
 * A fit is a short sequence of passes over the data. Each pass reduces any
 * stretch of rows to a few sums, which merge, so the caller decides how rows
 * are read and shared among threads:
 *
 *     rc_moments_begin(&plan, &options);
 *     while (plan.stage != RC_STAGE_DONE) {
 *         for each chunk: rc_moments_accumulate(...), rc_moments_merge(...);
 *         rc_moments_advance(...);
 *     }
 *
 * rc_moments_run is that loop on one thread. */
#ifndef RC_MOMENTS_H
#define RC_MOMENTS_H

#include "base/base.h"

typedef enum {
    RC_STAGE_SCAN,      /* ranges, means and a checksum */
    RC_STAGE_LINE,      /* the (weighted) least-squares line */
    RC_STAGE_RESIDUALS, /* the size of its residuals */
    RC_STAGE_WEIGHTS,   /* one round of estimating the variance function */
    RC_STAGE_POWERS,    /* power sums, then the recursion */
    RC_STAGE_DONE
} rc_stage;

typedef enum { RC_FIX_NONE, RC_FIX_INTERCEPT, RC_FIX_SLOPE } rc_fixed;

typedef struct {
    int order;
    int tier;             /* an rc_tier */
    int weighted_line;    /* efficient means rather than least squares */
    int weighted_powers;  /* weights 1 / v^k at order k */
    int center_on_mean;
    int fixed;            /* an rc_fixed: that coefficient's moments are held at 0 */
    double center;
} rc_moment_options;

/* Working units. Every scale is a power of two, so applying it is exact.
 *
 *     dx = x * x_scale - x_shift          dy = y * y_scale - y_shift
 *     u  = (x * x_scale - center) * u_scale
 *     z  = (dy - level - slope * dx) * z_scale
 *     v  = 1 + ratio * u^2                (ratio 0: no weights) */
typedef struct {
    double x_scale, y_scale, u_scale, z_scale;
    double x_shift, y_shift, center;
    rc_dd level, slope;
    double line_ratio, power_ratio;
} rc_frame;

/* Everything known between two passes. Plain data: it may be copied freely. */
typedef struct {
    rc_moment_options options;
    rc_frame frame;
    int stage;             /* an rc_stage */
    int rounds;            /* of RC_STAGE_WEIGHTS so far */
    int exact_line;        /* residuals are no larger than the rounding of x and y */
    double rows;
    double x_min, x_max, y_size;
    rc_dd checksum;
    double line_weight;    /* sum of 1 / v, and of dx / v and dx^2 / v about its mean: */
    double line_middle, line_spread;
    double cancellation;   /* size of the terms that cancel in z, in z's units */
} rc_moment_plan;

/* Results of one coefficient: index k is order k, and index 1 holds 0. Moment k
 * in the user's units is (hi + lo) * 2^(k * exponent); `error` estimates the
 * round-off in hi + lo, generously. */
typedef struct {
    double hi, lo, error;
} rc_moment;

rc_status rc_moments_begin(rc_moment_plan *plan, const rc_moment_options *options);

/* The most sums any pass yields (in rc_dd), and the workspace (in doubles). */
size_t rc_moments_sums_size(int order);
size_t rc_moments_work_size(int order);

/* The sums of the current pass over 1 to RC_CHUNK_ROWS rows. */
void rc_moments_accumulate(const rc_moment_plan *plan, const double *x, const double *y,
                           size_t n, rc_dd *sums, double *work);
void rc_moments_merge(const rc_moment_plan *plan, rc_dd *total, const rc_dd *sums);

/* Ends a pass. The last one fills `moments`: order + 1 entries for the
 * intercept, then as many for the slope. */
rc_status rc_moments_advance(rc_moment_plan *plan, const rc_dd *total, rc_moment *moments,
                             double *work);

/* All remaining passes; `sums` holds twice rc_moments_sums_size entries. Afterwards its
 * first 2 order + 1 are the sums of powers of x. Without weighted_powers they depend on
 * x alone, and a fit to the same x may pass a copy as `design` rather than NULL. */
rc_status rc_moments_run(rc_moment_plan *plan, const double *x, const double *y, size_t n,
                         const rc_dd *design, rc_moment *moments, rc_dd *sums, double *work);

/* For a finished plan; index 0 is the intercept and 1 the slope. */
void rc_moments_means(const rc_moment_plan *plan, rc_dd means[2]);
void rc_moments_exponents(const rc_moment_plan *plan, int exponents[2]);

/* The largest relative round-off among the moments; infinite if one overflowed. */
double rc_moments_round_off(const rc_moment *moments, int order);

#endif
