#include "moments/covariance.h"

#include <math.h>
#include <string.h>

#include "base/kernels.h"

size_t rc_covariance_sums_size(int order) { return RC_DERIVATIVE_SUMS(order); }

size_t rc_covariance_work_size(int order)
{
    size_t m = (size_t)order;
    return rc_moments_work_size(order) + 2 * RC_DERIVATIVE_SUMS(m) + (3 * m + 4) * RC_TILE;
}

size_t rc_linearization_size(int order)
{
    size_t m = (size_t)order;
    return (m + 1) * (m + 4) + 4 * m * m;
}

rc_linearization rc_linearization_in(double *buffer, int order)
{
    size_t m = (size_t)order;
    return (rc_linearization){order, buffer, buffer + (m + 1) * (m + 1),
                              buffer + (m + 1) * (m + 4)};
}

void rc_covariance_derivatives(const rc_moment_plan *plan, int order, const double *x,
                               const double *y, size_t n, double *sums, double *work)
{
    size_t size = RC_DERIVATIVE_SUMS(order);
    rc_dd *pairs = (rc_dd *)work;
    rc_kernels()->derivative_sums(&plan->frame, order, 1, x, y, n, pairs, work + 2 * size);
    for (size_t j = 0; j < size; j++) sums[j] = pairs[j].hi;
}

/* Entries 00, 01 and 11. NaN when the equations are singular to working precision. */
static void invert_normal_equations(int fixed, double s0, double sk, double s2k, double *inverse)
{
    double rho = sk / s0, spread = s2k - rho * sk;
    inverse[0] = inverse[1] = inverse[2] = 0;
    if (fixed == RC_FIX_SLOPE) {
        inverse[0] = 1 / s0;
    } else if (fixed == RC_FIX_INTERCEPT) {
        inverse[2] = 1 / s2k;
    } else {
        inverse[2] = spread > 1e-13 * s2k ? 1 / spread : NAN;
        inverse[1] = -rho * inverse[2];
        inverse[0] = 1 / s0 - rho * inverse[1];
    }
}

/* Records that a unit of estimate j moves the two equations of order k by d0 and d1. */
static void couple(const rc_linearization *linear, int k, int j, double d0, double d1)
{
    const double *inverse = linear->inverse + 3 * k;
    double *row = linear->coupling + 2 * (k - 1) * 2 * linear->order;
    row[j] = inverse[0] * d0 + inverse[1] * d1;
    row[j + 2 * linear->order] = inverse[1] * d0 + inverse[2] * d1;
}

void rc_covariance_linearize(const rc_moment_plan *plan, const double *moments,
                             const double *sums, const rc_linearization *linear, double *work)
{
    int m = linear->order;
    const double *gamma = moments, *beta = moments + m + 1;
    double *s = work, *binomial = work + 2 * m + 1;
    memcpy(s, sums, (2 * (size_t)m + 1) * sizeof *s);
    for (int k = m; k >= 2; k--) {
        binomial[0] = 1;
        for (int l = 1; l <= k; l++) binomial[l] = binomial[l - 1] * (k - l + 1) / l;
        for (int l = 0; l <= k; l++)
            linear->terms[k * (m + 1) + l] = binomial[l] * beta[l] * gamma[k - l];
        invert_normal_equations(plan->options.fixed, s[0], s[k], s[2 * k], linear->inverse + 3 * k);

        /* The line, as its level and slope in dx. */
        const double *by_line = sums + 2 * m + 1 + (k - 1);
        couple(linear, k, 0, k * by_line[0], k * by_line[2 * m]);
        couple(linear, k, 1, k * by_line[m], k * by_line[3 * m]);
        for (int l = 2; l < k; l++) {
            double by_gamma = binomial[l] * beta[k - l], by_beta = binomial[l] * gamma[k - l];
            couple(linear, k, 2 * l - 2, by_gamma * s[k - l], by_gamma * s[2 * k - l]);
            couple(linear, k, 2 * l - 1, by_beta * s[l], by_beta * s[k + l]);
        }
        for (int p = 0; p <= 2 * k - 2; p++) s[p] += plan->frame.power_ratio * s[p + 2];
    }
}

void rc_covariance_products(const rc_moment_plan *plan, const rc_linearization *linear,
                            const double *x, const double *y, size_t n, double *products,
                            double *work)
{
    rc_kernels()->influence_products(plan, linear, x, y, n, products, work);
}
