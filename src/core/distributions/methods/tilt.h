/* Maximum entropy on a quadrature rule, by Newton's method. */
#ifndef RC_TILT_H
#define RC_TILT_H

#include <stddef.h>

size_t rc_tilt_work_size(size_t size, size_t nodes);

/* Minimises  log sum_i exp(start_i + l'basis_i) - l'target + l'penalty l / 2  over `size`
 * multipliers l. `basis` has a row of `nodes` values for each. `logs` receives the logs of the
 * tilted weights, which sum to 1. Returns whether Newton's decrement fell to tolerance^2, or to
 * the round-off of the objective. */
int rc_tilt(const double *basis, const double *start, const double *target, const double *penalty,
            size_t size, size_t nodes, double tolerance, int iterations, double *logs, double *work);

#endif
