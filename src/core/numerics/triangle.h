/* Least squares from the triangular factor of many rows, which stands in for them. */
#ifndef RC_TRIANGLE_H
#define RC_TRIANGLE_H

#include "base/base.h"

/* `factor` is upper triangular, of `width` columns: `count` terms and then the targets. Finds the
 * terms' `inverse` and a column of `solutions` for each target. Returns a bound on the condition
 * number of the terms once each is divided by its size, which is not finite if anything is not. */
double rc_triangle_solve(const double *factor, size_t width, size_t count, const double *sizes,
                         double *inverse, double *solutions);

#endif
