/* The densities of the parametric laws of smooth.h. */
#include <math.h>

#include "distributions/laws/smooth.h"

static double power(double exponent, double logarithm) { return exponent ? exponent * logarithm : 0; }
static double bounded(double z) { return z > 1e150 ? 1e150 : z < -1e150 ? -1e150 : z; }

/* exp(x) K_1(x), for x > 0. */
static double scaled_bessel(double x)
{
    double sum = 0;
    if (x < 2) { /* Abramowitz and Stegun 9.6.11 */
        double term = x / 2, logarithm = log(x / 2) + 0.5772156649015329 - 0.5;
        for (int k = 1; k < 15; k++) {
            sum += term * logarithm;
            term *= x * x / (4 * k * (k + 1));
            logarithm -= 0.5 / k + 0.5 / (k + 1);
        }
        return exp(x) * (1 / x + sum);
    }
    /* 9.6.24 with x (cosh t - 1) = s^2, by the trapezoidal rule in steps of 1/3. */
    const double shrink = exp(-2.0 / 9);
    double weight = 1, factor = exp(-1.0 / 9);
    for (int j = 1; j < 19; j++, factor *= shrink) {
        double share = j * j / (9 * x);
        sum += (weight *= factor) * (1 + share) / sqrt(1 + share / 2);
    }
    return (1 + 2 * sum) / (3 * sqrt(2 * x));
}

static double generalized_gamma(double mu, double sigma, double q, double gap)
{
    if (gap == -INFINITY) {
        /* At the end itself the density goes as a power, which is zero for the exponential law. */
        double exponent = q > 0 ? 1 / (sigma * q) - 1 : 1;
        return fabs(exponent) < 1e-12 ? 1 / (q * q) - mu : -exponent * INFINITY;
    }
    double w = (gap - mu) / sigma, u = q * w < 600 ? q * w : 600;
    if (fabs(u) < 3e-3)
        return -w * w * (0.5 + u * (1.0 / 6 + u * (1.0 / 24 + u * (1.0 / 120 + u / 720)))) - gap;
    return -((fabs(u) < 0.5 ? expm1(u) : exp(u) - 1) - u) / (q * q) - gap;
}

static double scale_mixture(const double *shape, double gap)
{
    double logs[RC_MAX_COMPONENTS], peak = -INFINITY, sum = 0;
    const int count = (int)shape[2];
    for (int i = 0; i < count; i++) {
        logs[i] = generalized_gamma(shape[3 + 2 * i], shape[0], shape[1], gap) + shape[4 + 2 * i];
        if (logs[i] > peak) peak = logs[i];
    }
    if (!isfinite(peak)) return peak;
    for (int i = 0; i < count; i++)
        if (logs[i] > peak - 40) sum += exp(logs[i] - peak);
    return peak + log(sum);
}

/* Both terms are taken relative to z = 0: near the normal and type V they are huge. */
static double pearson_iv(const double *shape, double z)
{
    double start = -shape[0] / shape[1], step = bounded(z) / shape[1];
    double growth = step * ((2 * start + step) / (1 + start * start));
    double logs = fabs(growth) < 0.5 ? log1p(growth)
                  : growth > 0 && growth < 1e300 ? log(1 + growth)
                                                 : 2 * log(hypot(1, start + step) / hypot(1, start));
    return (shape[3] ? shape[3] * atan2(step, 1 + start * (start + step)) : 0) - shape[2] * logs;
}

static double normal_inverse_gaussian(const double *shape, double z)
{
    double delta = shape[2], mu = shape[3], root = hypot(delta, z - mu);
    double rise = z * ((z - 2 * mu) / (root + hypot(delta, mu))); /* of root, from z = 0 */
    return shape[1] * z - shape[0] * rise + log(scaled_bessel(shape[0] * root) / root);
}

double rc_family_log_density(const rc_smooth *law, rc_point point)
{
    const double *shape = law->shape;
    double near = fmin(law->below, law->above), gap = near == law->below ? point.lower : point.upper;
    switch (law->family) {
    case RC_EXPONENTIAL: {
        const double past = shape[2] ? fmax(point.z / shape[2] - 1, 0) : 0;
        return point.z * (shape[0] - shape[1] / 2 * point.z) - 2e9 * past * past * past;
    }
    case RC_BETA: return power(shape[0] - 1, point.lower) + power(shape[1] - 1, point.upper);
    case RC_BETA_PRIME:
        return power(shape[0] - 1, gap) - (shape[0] + shape[1]) * log1p(shape[2] * expm1(gap));
    case RC_GENERALIZED_GAMMA: return generalized_gamma(shape[0], shape[1], shape[2], gap);
    case RC_SCALE_MIXTURE: return scale_mixture(shape, gap);
    case RC_PEARSON_IV: return pearson_iv(shape, point.z);
    case RC_NORMAL_INVERSE_GAUSSIAN: return normal_inverse_gaussian(shape, bounded(point.z));
    default:
        gap = fmax(gap, -600);
        return -1.5 * gap - 2 * pow(near * sinh(gap / 2), 2);
    }
}

int rc_smooth_is_cut(const rc_smooth *law)
{
    const int ends = (law->below < INFINITY) + (law->above < INFINITY);
    const int none = law->family == RC_EXPONENTIAL || law->family == RC_PEARSON_IV
                     || law->family == RC_NORMAL_INVERSE_GAUSSIAN;
    return ends > (law->family == RC_BETA ? 2 : !none);
}
