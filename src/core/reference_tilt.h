/* The multipliers of smooth.h's tilt, by Newton's method on a quadrature rule for the family.
 *
 * They minimise  sum_i exp(logs_i) G(l'basis_i) - l'target,  where G' = g and the target is 1 for
 * the even members of the basis and 0 for the odd. Newton's method cannot see a tail that holds no
 * mass, and stalls when a step wakes it. A logarithmic barrier keeps a little mass on every node,
 * and the caller withdraws it in stages. */
#ifndef RC_REFERENCE_TILT_H
#define RC_REFERENCE_TILT_H

#include "smooth.h"

/* `table` has rows of `stride` values: the logs, each member of the basis, and the workspace. */
typedef struct {
    double *table, knee;
    size_t nodes, stride;
    int size;
} rc_dual;

size_t rc_dual_size(int order, size_t nodes);

/* On those of n nodes v, with their weights, that could come to hold mass. */
rc_dual rc_dual_build(const rc_smooth *law, const double *v, const double *weights, size_t n,
                      double *table);

/* Returns whether Newton's decrement fell to `tolerance` within `iterations`, and before the work
 * in `budget`, counted in nodes visited, ran out. */
int rc_dual_newton(const rc_dual *dual, double *multipliers, double barrier, double tolerance,
                   int iterations, double *budget);

/* The largest error in a moment, with no barrier. */
double rc_dual_misfit(const rc_dual *dual, const double *multipliers);

#endif
