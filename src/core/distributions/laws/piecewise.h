/* Piecewise-polynomial densities, and quadrature rules' moments. */
#ifndef RC_PIECEWISE_H
#define RC_PIECEWISE_H

#include <stddef.h>

/* On piece i the density is the sum of coefficients[k * pieces + i] s^k over k < terms, as s runs
 * from 0 to 1. below[i] is the mass before it. `edges` and `below` have pieces + 1 entries. The
 * cdf of a `proper` density is held between those masses. */
typedef struct {
    const double *edges, *coefficients, *below;
    size_t pieces;
    int terms, proper;
} rc_piecewise;

/* Also gives the density. `piece` is a guess at where t lies, and is corrected. */
double rc_piecewise_cdf(const rc_piecewise *law, double t, size_t *piece, double *density);

/* For a proper density. */
double rc_piecewise_quantile(const rc_piecewise *law, double level);

/* The cdf at t of `factor` times this law, plus one on the atoms `spread` * nodes; factor != 0. */
typedef struct {
    const double *nodes, *weights;
    size_t count;
    double spread, factor;
} rc_summand;

double rc_sum_cdf(const rc_piecewise *law, const rc_summand *other, double t, double *density);

/* Its quantile, from a guess, to 1e-11 in the level or to the last digit. */
double rc_sum_quantile(const rc_piecewise *law, const rc_summand *other, double level, double guess);

/* For k = 1 .. order, entry k - 1 of each of three rows of `sums`: the sum of weight * value^k,
 * of its size, and of its size over the weights below `faint`. */
void rc_power_means(const double *values, const double *weights, size_t n, int order, double faint,
                    double *sums);

#endif
