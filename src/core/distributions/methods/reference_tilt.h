/* The multipliers of smooth.h's tilt, by Newton's method on a quadrature rule for the family.
 *
 * They minimise  sum_i exp(logs_i) G(l'basis_i) - l'target,  where G' = g and the target is 1 for
 * the even members of the basis and 0 for the odd. With damping, a node's mass is multiplied by
 * what its basis is divided by, so that the gradient is still the miss in the moments.
 *
 * Newton's method cannot see a tail that holds no mass, and stalls when a step wakes it. A
 * logarithmic barrier then keeps a little mass on every node, and is withdrawn in stages. */
#ifndef RC_REFERENCE_TILT_H
#define RC_REFERENCE_TILT_H

#include "distributions/laws/smooth_integrals.h"

/* `table` has rows of `stride` values: the logs, each member of the basis, and the workspace. */
typedef struct {
    double *table, knee;
    size_t nodes, stride;
    int size;
} rc_dual;

typedef enum { RC_NO_TILT, RC_TILTED, RC_TILTED_SHARPLY, RC_NEEDS_NO_TILT } rc_tilt_outcome;

/* Sets the multipliers of `law`, and the offset that makes its total 1. They are confirmed, to
 * `tolerance` in each moment, on nodes that they were not found on; `grid` receives nodes that
 * resolve its bulk (and all of it, unless it is tilted sharply), and reach at least from hull[0] to hull[1] in z. */
size_t rc_fit_tilt_work(int order);
rc_tilt_outcome rc_fit_tilt(rc_smooth *law, const double hull[2], double tolerance, rc_grid *grid,
                            double *work);

/* The same tilt of masses exp(logs) on n points z, in place. The family of `law` is not read. */
size_t rc_tilt_work(int order, size_t n);
int rc_tilt_masses(rc_smooth *law, const double *z, double *logs, size_t n, double *work);

#endif
