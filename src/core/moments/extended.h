/* The moments of moments.h past double-double, from vectorised sums in fixed point.
 *
 * A number is `limbs` doubles, of which the j-th is a multiple of 2^(-RC_LIMB_BITS (j + 1)). The
 * fit starts from a finished plan, keeps its weights and units, and makes two passes of its own:
 *
 *     rc_extended_begin(&fit, &plan, limbs);
 *     while (fit.passes_left) {
 *         for each chunk: rc_extended_accumulate(...), rc_extended_merge(...);
 *         rc_extended_advance(...);
 *     } */
#ifndef RC_EXTENDED_H
#define RC_EXTENDED_H

#include "moments/moments.h"
#include "moments/wide.h"

/* The spare bits of a double hold a product's carries. More limbs would reach the denormals. */
enum { RC_LIMB_BITS = 46, RC_MIN_LIMBS = 3, RC_MAX_LIMBS = 19 };

/* A value, and how far round-off may have moved it. */
typedef struct {
    rc_wide value, error;
} rc_bounded;

/* Plain data. In the frame's terms the line is  dy * y_unit = level + slope * dx * x_unit,  with
 * units that keep each term below 1. `line` has both as sums of doubles. */
typedef struct {
    rc_moment_plan plan;
    int limbs, passes_left;
    double x_unit, y_unit, line[2][RC_MAX_LIMBS], line_error;
    rc_bounded means[2]; /* in the user's units, once the first pass has ended */
} rc_extended;

/* Limbs that are likely to give each of the plan's moments to this many bits; perhaps too many. */
int rc_extended_limbs(const rc_moment_plan *plan, const rc_moment *moments, int bits);

rc_status rc_extended_begin(rc_extended *fit, const rc_moment_plan *plan, int limbs);

/* How many sums a pass yields, and the workspace in doubles. */
size_t rc_extended_sums_size(int order);
size_t rc_extended_work_size(int order);

/* Over 1 to RC_CHUNK_ROWS rows. */
void rc_extended_accumulate(const rc_extended *fit, const double *x, const double *y, size_t n,
                            rc_bounded *sums, double *work);
void rc_extended_merge(const rc_extended *fit, rc_bounded *total, const rc_bounded *sums);

/* Ends a pass. The last fills `moments` as rc_moments_advance does, in the plan's units. */
void rc_extended_advance(rc_extended *fit, const rc_bounded *total, rc_bounded *moments,
                         double *work);

/* The largest relative error among a finished fit's means and moments. */
double rc_extended_round_off(const rc_extended *fit, const rc_bounded *moments);

/* For the kernel. Each series is a start times powers of a ratio, both scaled to at most 1 by
 * 2^shift. `gain` is the most by which that scaling enlarged an error, and is infinite if a
 * value left the range of fixed point. */
typedef struct {
    int shift;
    double gain;
} rc_scaling;

/* With w = 1 / v: the design's ratio (u, or else the smaller of w and 1 - w), the start u w of
 * its odd powers, and the ratios z w and u z w. */
enum { RC_BY_DESIGN, RC_BY_ODD, RC_BY_RESIDUAL, RC_BY_PRODUCT, RC_SCALINGS };

/* Whether the design's ratio is 1 - w. */
int rc_extended_uses_complement(const rc_moment_plan *plan);

#endif
