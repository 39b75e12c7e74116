/* The default reconstruction: a few laws that have the moments, weighted by how settled each is.
 *
 * Each candidate is a shape that is fitted to as many moments as it can take, and tilted to have
 * the rest. It is built again without the two highest moments, and its weight is the inverse square
 * of how far its cdf then moves. That move is first divided by the law's width, exp(entropy), and
 * multiplied by the square of its number of modes: a spike or a hump that the moments do not ask
 * for stays where it is whatever they say, and would otherwise pass for settled. */
#ifndef RC_CANDIDATES_H
#define RC_CANDIDATES_H

#include "distributions/laws/smooth_integrals.h"

/* Standardised moments on -below < z < above, with the recurrence of rc_tilt_basis. */
typedef struct {
    double below, above;
    int order; /* from 2 to RC_MAX_TILT */
    double moments[RC_MAX_TILT + 1], alpha[RC_MAX_TILT], root_beta[RC_MAX_TILT];
} rc_target;

typedef enum {
    RC_FROM_ENTROPY,
    RC_FROM_OUTLIERS,
    RC_FROM_BETA,
    RC_FROM_GENERALIZED_GAMMA,
    RC_FROM_GAMMA_MIXTURE,
    RC_FROM_LOGNORMAL_MIXTURE,
    RC_FROM_NORMAL_INVERSE_GAUSSIAN,
    RC_FROM_PEARSON,
    RC_CANDIDATES
} rc_start;

/* A law with narrow modes is integrated on a grid with this step. */
#define RC_SHARP_STEP 1e-3

typedef struct {
    rc_smooth law; /* with a total of 1 */
    rc_grid grid;
    int start;
    int sharp;     /* whether it has modes or cliffs that the grid does not resolve */
    int foretells; /* whether it has, untilted, a moment that it was not fitted to */
    double move;   /* the largest change in its cdf; NaN if there was no law to compare with */
    double weight;
} rc_candidate;

/* The order, less a last odd moment that is zero by symmetry and so no evidence for any law. */
int rc_telling_order(const rc_target *target);

size_t rc_candidates_work(int order);

/* Writes up to RC_CANDIDATES of them, the weightiest first, and returns how many. */
int rc_candidates(const rc_target *target, rc_candidate *found, double *work);

/* The density of maximum entropy on a bounded support. Returns whether it was found. */
int rc_maximum_entropy(const rc_target *target, rc_candidate *found, double *work);

/* The least and the greatest node of the Gauss rule of the moments up to `order`. */
void rc_target_hull(const rc_target *target, int order, double hull[2]);

/* Gives `law` the target's polynomials, and the damping that lets a tilt level off beyond the
 * outermost node of their Gauss rule. */
void rc_prepare_tilt(const rc_target *target, int order, rc_smooth *law);

#endif
