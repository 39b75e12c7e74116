/* The triangular factor of many rows, which stands in for them in any sum of products. */
#ifndef RC_TRIANGLE_H
#define RC_TRIANGLE_H

#include "base/base.h"

enum { RC_TRIANGLE_TILE = 256 };

size_t rc_triangle_work_size(size_t count);

/* Adds the cross products of `count` columns of n values, each stored whole, to R'R for the
 * upper triangle R in `factor`. Values must be below 1e150. */
void rc_triangle(const double *columns, size_t count, size_t n, double *factor, double *work);

#endif
