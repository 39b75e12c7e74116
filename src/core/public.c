/* The stable interface of include/rc_core.h, over the core's own. */
#include "include/rc_core.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "density/angular.h"
#include "moments/extended.h"
#include "distributions/methods/gauss.h"
#include "distributions/methods/hausdorff.h"
#include "moments/moments.h"
#include "distributions/reconstruction.h"

#define PI 3.14159265358979323846
#define MAX_PHASE 1e5
/* The spline grid's step times the largest radius; see angular.h. */
#define STEP 0.15

_Static_assert((int)RC_CONSTANT_X_SQUARED == (int)RC_CORE_CONSTANT_X_SQUARED
                   && (int)RC_DOUBLE_DOUBLE == (int)RC_CORE_DOUBLE_DOUBLE,
               "statuses and tiers are passed through unchanged");

const char *rc_core_version(void) { return RC_CORE_VERSION; }

const char *rc_core_message(int status)
{
    static const char *const messages[] = {
        "no error", "an argument is out of range", "a value is missing or infinite",
        "too few rows", "x is constant", "every x is equally far from the center",
        "no distribution has these moments, or doubles cannot tell",
        "no law of this method has these moments", "the moments have too few digits for this order"};
    return (unsigned)status <= RC_CORE_LOST_DIGITS ? messages[status] : "unknown status";
}

size_t rc_core_moments_work(int order)
{
    if (order < 2 || order > RC_MAX_ORDER) return 0;
    return 4 * rc_moments_sums_size(order) + 6 * ((size_t)order + 1) + rc_moments_work_size(order);
}

int rc_core_moments(const double *x, const double *y, size_t n, int order, int method,
                    int precision, double center, double *means, double *moments,
                    double *low_words, double *round_off, double *work, size_t work_size)
{
    rc_moment_plan plan;
    rc_moment_options options = {.order = order, .tier = precision, .weighted_line = method,
                                 .weighted_powers = method, .center = center};
    if (!x || !y || !means || !moments || !work || (unsigned)method > RC_CORE_WEIGHTED
        || rc_moments_begin(&plan, &options) != RC_OK || work_size < rc_core_moments_work(order))
        return RC_CORE_BAD_ARGUMENT;
    double *rest = work + 4 * rc_moments_sums_size(order);
    rc_moment *table = (rc_moment *)rest;
    rc_status status = rc_moments_run(&plan, x, y, n, NULL, table, (rc_dd *)work, rest + 6 * (order + 1));
    if (status != RC_OK) return (int)status;

    rc_dd both[2];
    int exponents[2];
    rc_moments_means(&plan, both);
    rc_moments_exponents(&plan, exponents);
    if (round_off) *round_off = rc_moments_round_off(table, order);
    for (int which = 0, j = 0; which < 2; which++) {
        means[which] = both[which].hi;
        for (int k = 0; k <= order; k++, j++) {
            moments[j] = ldexp(table[j].hi, k * exponents[which]);
            if (low_words) low_words[j] = ldexp(table[j].lo, k * exponents[which]);
            if (round_off && table[j].hi != 0 && !isnormal(moments[j])) *round_off = INFINITY;
        }
    }
    return RC_CORE_OK;
}

enum { BOUNDED = sizeof(rc_bounded) / sizeof(double) };

size_t rc_core_extended_work(int order)
{
    if (!rc_core_moments_work(order)) return 0;
    return rc_core_moments_work(order) + rc_extended_work_size(order)
           + BOUNDED * (2 * rc_extended_sums_size(order) + 2 * ((size_t)order + 1));
}

static void run_extended(rc_extended *fit, const double *x, const double *y, size_t n,
                         rc_bounded *moments)
{
    int order = fit->plan.options.order;
    rc_bounded *total = moments + 2 * (order + 1), *sums = total + rc_extended_sums_size(order);
    double *work = (double *)(sums + rc_extended_sums_size(order));
    while (fit->passes_left) {
        for (size_t first = 0; first < n; first += RC_CHUNK_ROWS) {
            size_t rows = n - first < RC_CHUNK_ROWS ? n - first : RC_CHUNK_ROWS;
            rc_extended_accumulate(fit, x + first, y + first, rows, first ? sums : total, work);
            if (first) rc_extended_merge(fit, total, sums);
        }
        rc_extended_advance(fit, total, moments, work);
    }
}

/* Returns the error, with what the parts cannot hold. */
static double write_parts(rc_bounded a, int exponent, int parts, double *out)
{
    rc_wide rest = rc_wide_split(rc_wide_scaled(a.value, exponent), parts, out);
    double error = rc_wide_double(rc_wide_scaled(a.error, exponent)) + fabs(rc_wide_double(rest));
    return error == 0 && (rest.sign || a.error.sign) ? DBL_TRUE_MIN : error;
}

int rc_core_extended_moments(const double *x, const double *y, size_t n, int order, int method,
                             int parts, double center, double *means, double *moments,
                             double *errors, double *work, size_t work_size)
{
    rc_moment_plan plan;
    rc_moment_options options = {.order = order, .tier = RC_DOUBLE_DOUBLE, .weighted_line = method,
                                 .weighted_powers = method, .center = center};
    if (!x || !y || !means || !moments || !errors || !work || (unsigned)method > RC_CORE_WEIGHTED
        || parts < 1 || parts > 12 || rc_moments_begin(&plan, &options) != RC_OK
        || work_size < rc_core_extended_work(order))
        return RC_CORE_BAD_ARGUMENT;
    double *rest = work + 4 * rc_moments_sums_size(order);
    rc_moment *table = (rc_moment *)rest;
    rc_status status = rc_moments_run(&plan, x, y, n, NULL, table, (rc_dd *)work, rest + 6 * (order + 1));
    if (status != RC_OK) return (int)status;

    rc_extended fit;
    rc_bounded *found = (rc_bounded *)(work + rc_core_moments_work(order));
    for (int limbs = rc_extended_limbs(&plan, table, 50 * parts);; limbs += 3) {
        rc_extended_begin(&fit, &plan, limbs < RC_MAX_LIMBS ? limbs : RC_MAX_LIMBS);
        run_extended(&fit, x, y, n, found);
        if (limbs >= RC_MAX_LIMBS || rc_extended_round_off(&fit, found) <= ldexp(1, -50 * parts)) break;
    }
    int exponents[2];
    rc_moments_exponents(&plan, exponents);
    for (int which = 0, j = 0; which < 2; which++) {
        errors[which] = write_parts(fit.means[which], 0, parts, means + which * parts);
        for (int k = 0; k <= order; k++, j++)
            errors[2 + j] = write_parts(found[j], k * exponents[which], parts, moments + j * parts);
    }
    return RC_CORE_OK;
}

int rc_core_gauss_rule(const double *moments, int n, double *nodes, double *weights)
{
    if (!moments || !nodes || !weights || n < 1 || n > RC_MAX_NODES) return RC_CORE_BAD_ARGUMENT;
    for (int k = 0; k < 2 * n; k++)
        if (!isfinite(moments[k])) return RC_CORE_NOT_FINITE;
    return rc_gauss_rule(moments, n, nodes, weights) ? RC_CORE_OK : RC_CORE_IMPOSSIBLE_MOMENTS;
}

size_t rc_core_hausdorff_work(int order)
{
    return order < 0 || order > RC_MAX_ORDER ? 0 : 4 * ((size_t)order + 1) + rc_hausdorff_work_size(order);
}

static int read_moments(const double *moments, const double *low_words, int order, double *work,
                        size_t work_size)
{
    size_t needed = rc_core_hausdorff_work(order);
    if (!moments || !work || !needed || work_size < needed) return RC_CORE_BAD_ARGUMENT;
    rc_dd *in = (rc_dd *)work;
    for (int j = 0; j <= order; j++) {
        in[j] = (rc_dd){moments[j], low_words ? low_words[j] : 0};
        if (!isfinite(in[j].hi + in[j].lo)) return RC_CORE_NOT_FINITE;
    }
    return RC_CORE_OK;
}

double rc_core_hausdorff_error(const double *moments, const double *low_words, int order, double *work,
                               size_t work_size)
{
    if (read_moments(moments, low_words, order, work, work_size) != RC_CORE_OK) return NAN;
    return ldexp(rc_hausdorff_magnification((rc_dd *)work, order, work + 4 * (order + 1)), low_words ? -102 : -53);
}

int rc_core_hausdorff(const double *moments, const double *low_words, int order, double *masses,
                      double *work, size_t work_size)
{
    int status = masses ? read_moments(moments, low_words, order, work, work_size) : RC_CORE_BAD_ARGUMENT;
    if (status != RC_CORE_OK) return status;
    rc_dd *in = (rc_dd *)work, *out = in + order + 1;
    status = (int)rc_hausdorff_masses(in, order, RC_DOUBLE_DOUBLE, out, work + 4 * (order + 1));
    double least = 0;
    for (int j = 0; j <= order; j++) least = fmin(least, masses[j] = out[j].hi);
    /* Moments may be exact, so the bound alone does not show that digits were lost. */
    if (least < -1e-6 && -least <= rc_core_hausdorff_error(moments, low_words, order, work, work_size))
        return RC_CORE_LOST_DIGITS;
    return status;
}

size_t rc_core_law_size(int order, int method) { return rc_law_size(order, method); }
size_t rc_core_law_work(int order, int method) { return rc_law_work(order, method); }

int rc_core_from_moments(const double *moments, int order, int kind, double low, double high, int method,
                         double *law, double *work, size_t work_size)
{
    if (!law || !rc_law_size(order, method)) return RC_CORE_BAD_ARGUMENT;
    law[0] = 0;
    if (!moments || !work || work_size < rc_law_work(order, method)) return RC_CORE_BAD_ARGUMENT;
    return rc_reconstruct(moments, order, kind, low, high, method, law, work);
}

int rc_core_law_order(const double *law) { return (int)law[0]; }
double rc_core_cdf(const double *law, double t) { return rc_law_tail(law, t, -1); }
double rc_core_sf(const double *law, double t) { return rc_law_tail(law, t, 1); }
double rc_core_ppf(const double *law, double q) { return rc_law_quantile(law, q, -1); }
double rc_core_isf(const double *law, double q) { return rc_law_quantile(law, q, 1); }

/* NaN if any value is not finite. */
static double largest_size(const double *values, size_t n)
{
    double largest = 0;
    for (size_t i = 0; i < n; i++) {
        if (!isfinite(values[i])) return NAN;
        largest = fmax(largest, fabs(values[i]));
    }
    return largest;
}

size_t rc_core_angular_work(const double *values, size_t n, const double *radii, size_t n_radii)
{
    if (!values || !radii) return 0;
    double phase = largest_size(values, n) * largest_size(radii, n_radii);
    return phase < MAX_PHASE ? n + 2 * (2 * (size_t)(phase / STEP) + 9) : 0;
}

static size_t first_at_least(const double *sorted, size_t n, double value)
{
    size_t low = 0;
    while (low < n) {
        size_t middle = low + (n - low) / 2;
        if (sorted[middle] < value) low = middle + 1; else n = middle;
    }
    return low;
}

/* The window about theta and the one that wraps around, with local-linear weights. */
static void fit_windows(const double *angles, size_t n, double theta, double bandwidth,
                        rc_window pair[2])
{
    for (int w = 0; w < 2; w++) {
        double center = w ? theta - copysign(PI, theta) : theta;
        pair[w] = (rc_window){.center = center, .bandwidth = bandwidth,
                              .first = first_at_least(angles, n, center - bandwidth),
                              .last = first_at_least(angles, n, center + bandwidth)};
    }
    double sums[6], total = 0, variance = 0;
    for (int round = 0; round < 2; round++) { /* the second is about the first one's mean */
        rc_angular_moments(RC_BUMP, angles, pair, 2, sums);
        total = sums[0] + sums[3];
        if (!(total > 1e-280)) return;
        double shift = (sums[1] + sums[4]) / total;
        variance = (sums[2] + sums[5]) / total - shift * shift;
        pair[1].middle = pair[0].middle += shift;
    }
    int linear = variance > 1e-14 * bandwidth * bandwidth;
    pair[1].level = pair[0].level = 1 / total;
    pair[1].tilt = pair[0].tilt = linear ? -pair[0].middle / (variance * total) : 0;
}

int rc_core_angular_sums(const double *angles, const double *values, size_t n,
                         const double *thetas, const double *bandwidths, size_t n_thetas,
                         const double *radii, size_t n_radii, double *sums, double *work,
                         size_t work_size)
{
    if (!angles || !values || !thetas || !bandwidths || !radii || !sums || !work)
        return RC_CORE_BAD_ARGUMENT;
    double top = largest_size(radii, n_radii);
    if (isnan(top + largest_size(angles, n) + largest_size(values, n))) return RC_CORE_NOT_FINITE;
    if (n == 0) return RC_CORE_TOO_FEW_ROWS;
    size_t needed = rc_core_angular_work(values, n, radii, n_radii);
    if (!needed || work_size < needed || largest_size(angles, n) > PI / 2) return RC_CORE_BAD_ARGUMENT;
    for (size_t i = 1; i < n; i++)
        if (angles[i] < angles[i - 1]) return RC_CORE_BAD_ARGUMENT;

    size_t cells = (needed - n) / 2, half = cells / 2;
    double *positions = work, *grid = work + n;
    for (size_t i = 0; i < n; i++) positions[i] = values[i] * top / STEP + (double)half;
    for (size_t t = 0; t < n_thetas; t++) {
        if (!(fabs(thetas[t]) <= PI / 2 && bandwidths[t] > 1e-100 && bandwidths[t] <= PI / 2))
            return RC_CORE_BAD_ARGUMENT;
        rc_window pair[2];
        fit_windows(angles, n, thetas[t], bandwidths[t], pair);
        memset(grid, 0, 2 * cells * sizeof *grid);
        for (int w = 0; w < 2; w++)
            rc_angular_spread(RC_BUMP, angles, positions, pair[w].first, pair[w].last, pair + w, 1,
                              cells, grid + (size_t)w * cells, NULL);
        for (size_t c = 0; c < cells; c++) grid[c] += grid[2 * cells - 1 - c];
        for (size_t k = 0; k < n_radii; k++, sums += 2) {
            /* The phases come by rotation, outward from the middle cell. */
            double turn = top > 0 ? radii[k] / top * STEP : 0, step_cos = cos(turn), step_sin = sin(turn);
            double cosine = 1, sine = 0, real = grid[half], imaginary = 0;
            for (size_t c = 1; c <= half; c++) {
                double next = cosine * step_cos - sine * step_sin;
                sine = sine * step_cos + cosine * step_sin;
                cosine = next;
                real += (grid[half + c] + grid[half - c]) * cosine;
                imaginary += (grid[half + c] - grid[half - c]) * sine;
            }
            double spline = turn == 0 ? 1 : pow(sin(turn / 2) / (turn / 2), 4);
            sums[0] = real / spline;
            sums[1] = imaginary / spline;
        }
    }
    return RC_CORE_OK;
}
