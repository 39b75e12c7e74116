#include "distributions/reading/standard_moments.h"

#include <float.h>
#include <math.h>

#include "include/rc_core.h"

enum { MOST = RC_MAX_CLEAR_ORDER + 1 };

/* From the means of polynomials that obey t p[k] = up p[k + 1] + same p[k] + down p[k - 1], to
 * those of powers. No coefficient is negative, so `row` may as well hold the entries' sizes. */
static void to_powers(double *row, int order, int kind)
{
    double powers[MOST] = {row[0]};
    for (int j = 1; j <= order; j++) {
        double before = 0;
        for (int k = 0; k <= order - j; k++) {
            const double down = kind == RC_CORE_CHEBYSHEV ? 0.5 * (k > 0) : k / (2.0 * k + 1), own = row[k];
            row[k] = kind == RC_CORE_FACTORIAL ? row[k + 1] + k * own : (1 - down) * row[k + 1] + down * before;
            before = own;
        }
        powers[j] = row[0];
    }
    for (int j = 0; j <= order; j++) row[j] = powers[j];
}

static void shift(double *row, int order, double by)
{
    for (int done = 0; done < order; done++)
        for (int k = order; k > done; k--) row[k] += by * row[k - 1];
}

static void from_cumulants(double *row, int order)
{
    double central[MOST] = {1, 0}, binomials[MOST] = {1};
    for (int k = 2; k <= order; k++) {
        for (int j = k - 1; j > 0; j--) binomials[j] += binomials[j - 1];
        for (int j = 2; j <= k; j++) central[k] += binomials[j - 1] * row[j] * central[k - j];
    }
    for (int k = 0; k <= order; k++) row[k] = central[k];
}

int rc_standardize(const double *values, int order, int kind, double low, double high, rc_standard *found)
{
    const int from_zero = kind == RC_CORE_RAW || kind >= RC_CORE_FACTORIAL;
    if ((unsigned)kind > RC_CORE_LEGENDRE || !(low < high) || (kind == RC_CORE_MVSK && order > 4)
        || (kind > RC_CORE_FACTORIAL && !isfinite(high - low)))
        return RC_CORE_BAD_ARGUMENT;
    for (int k = 0; k < order + from_zero; k++)
        if (!isfinite(values[k])) return RC_CORE_NOT_FINITE;
    if (from_zero && !(fabs(values[0] - 1) <= 1e-6)) return RC_CORE_BAD_ARGUMENT;

    /* Each step is taken again on the entries' sizes, which bounds what their rounding does. */
    double *central = found->moments, *sizes = found->errors, mean = values[0];
    for (int k = 0; k <= order; k++) {
        central[k] = from_zero ? values[k] / values[0] : k > 1 ? values[k - 1] : !k;
        sizes[k] = kind > RC_CORE_FACTORIAL ? 1 : fabs(central[k]);
    }
    if (kind >= RC_CORE_FACTORIAL) to_powers(central, order, kind), to_powers(sizes, order, kind);
    if (from_zero) mean = central[1], shift(central, order, -mean), shift(sizes, order, fabs(mean));
    if (kind == RC_CORE_CUMULANTS) from_cumulants(central, order), from_cumulants(sizes, order);
    if (!(central[2] > 8 * DBL_EPSILON * sizes[2] && isfinite(sizes[2]))) return RC_CORE_IMPOSSIBLE_MOMENTS;

    const double sd = sqrt(central[2]);
    for (int k = 1; k <= order; k++) {
        for (int j = 0; j < k && (kind != RC_CORE_MVSK || k < 3); j++) central[k] /= sd, sizes[k] /= sd;
        if (kind == RC_CORE_MVSK && k == 4) central[k] += 3, sizes[k] += 3;
        sizes[k] *= DBL_EPSILON;
    }
    sizes[0] = 0;
    const double half = kind > RC_CORE_FACTORIAL ? (high - low) / 2 : 1;
    found->mean = kind > RC_CORE_FACTORIAL ? low + half * (1 + mean) : mean, found->sd = half * sd;
    return RC_CORE_OK;
}
