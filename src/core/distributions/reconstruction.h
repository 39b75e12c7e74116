/* From moments in doubles to a law that is a short row of doubles, and its tails and quantiles.
 * Kinds, methods and statuses are those of include/rc_core.h.
 *
 * Python pickles these rows, so their layout is a storage format: it may only be extended. */
#ifndef RC_RECONSTRUCTION_H
#define RC_RECONSTRUCTION_H

#include <stddef.h>

/* Both are 0 for an order or a method that is out of range. */
size_t rc_law_size(int order, int method);
size_t rc_law_work(int order, int method);

/* law[0] receives the order that was used, or 0 on failure. */
int rc_reconstruct(const double *values, int order, int kind, double low, double high, int method,
                   double *law, double *work);

/* The mass below t (side -1) or above it (side 1), and the t at which that is q. */
double rc_law_tail(const double *law, double t, int side);
double rc_law_quantile(const double *law, double q, int side);

#endif
