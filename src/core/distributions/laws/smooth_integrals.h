/* Integrals of the laws of smooth.h, with no table.
 *
 * A density of v is smooth and falls double-exponentially on both sides, so the trapezoidal rule
 * converges geometrically: each halving of the step doubles the digits. */
#ifndef RC_SMOOTH_INTEGRALS_H
#define RC_SMOOTH_INTEGRALS_H

#include "distributions/laws/smooth.h"

enum { RC_MOST_NODES = 16384 };

/* The nodes low, low + step, ..., high in v. */
typedef struct {
    double low, high, step;
} rc_grid;

static inline size_t rc_grid_size(rc_grid grid) { return (size_t)((grid.high - grid.low) / grid.step + 1.5); }

/* The log of the total of a law with one mode in v, or a few that no deep trough parts; NaN if it
 * does not settle. `grid` receives nodes that resolve it, and its moments up to `power`. */
double rc_smooth_log_total(const rc_smooth *law, int power, rc_grid *grid);

/* The integral of the density from v outward, on side -1 or 1. Modes lie within `grid`, which
 * resolves them. */
double rc_smooth_tail(const rc_smooth *law, rc_grid grid, double v, int side);

#endif
