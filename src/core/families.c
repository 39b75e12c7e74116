/* The parametric laws of smooth.h, and the generalised gamma's parameters. */
#include "families.h"

#include <math.h>

#include "smooth.h"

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
    case RC_EXPONENTIAL: return point.z * (shape[0] - shape[1] / 2 * point.z);
    case RC_BETA: return power(shape[0] - 1, point.lower) + power(shape[1] - 1, point.upper);
    case RC_BETA_PRIME:
        return power(shape[0] - 1, gap) - (shape[0] + shape[1]) * log1p(shape[2] * expm1(gap));
    case RC_GENERALIZED_GAMMA: return generalized_gamma(shape[0], shape[1], shape[2], gap);
    case RC_PEARSON_IV: return pearson_iv(shape, point.z);
    case RC_NORMAL_INVERSE_GAUSSIAN: return normal_inverse_gaussian(shape, bounded(point.z));
    default:
        gap = fmax(gap, -600);
        return -1.5 * gap - 2 * pow(near * sinh(gap / 2), 2);
    }
}

/* Hurwitz's zeta(s, a) times a^s, for s >= 2, by Euler and Maclaurin. */
static void scaled_zetas(double a, int count, double *zetas)
{
    static const double bernoulli[] = {1.0 / 12,       -1.0 / 720,           1.0 / 30240,
                                       -1.0 / 1209600, 1.0 / 47900160,       -691.0 / 1307674368000};
    double b = a;
    for (int s = 2; s < count; s++) zetas[s] = 0;
    for (; b < 24; b++) {
        double ratio = a / b, term = ratio;
        for (int s = 2; s < count; s++) zetas[s] += term *= ratio;
    }
    double scale = a / b;
    for (int s = 2; s < count; s++) {
        double sum = b / (s - 1) + 0.5, rising = s / b;
        for (int j = 0; j < 6; j++) {
            sum += bernoulli[j] * rising;
            rising *= (s + 2 * j + 1) * (s + 2 * j + 2) / (b * b);
        }
        zetas[s] += sum * (scale *= a / b);
    }
}

/* digamma(a) - log a. */
static double digamma_excess(double a)
{
    double b = a, sum = 0;
    for (; b < 24; b++) sum -= 1 / b;
    double r = 1 / (b * b);
    return sum + log(b / a) - 0.5 / b
           - r * (1.0 / 12 - r * (1.0 / 120 - r * (1.0 / 252 - r * (1.0 / 240 - r / 132))));
}

/* log Gamma(a), which unlike lgamma sets no global. */
static double log_gamma(double a)
{
    double product = 1;
    for (; a < 12; a++) product *= a;
    double r = 1 / (a * a);
    double series = 1.0 / 12 - r * (1.0 / 360 - r * (1.0 / 1260 - r * (1.0 / 1680 - r / 1188)));
    return (a - 0.5) * log(a) - a + 0.9189385332046728 + series / a - log(product);
}

enum { TERMS = 30 };

typedef struct {
    double q, zetas[TERMS];
} gamma_shape;

static void log_moment_differences(const gamma_shape *gamma, double sigma, double *differences)
{
    double q = gamma->q, shape = 1 / (q * q), step = sigma / q, ratio = -sigma * q;
    if (fabs(ratio) > 1.0 / 16) {
        double logs[4];
        for (int k = 0; k < 4; k++) logs[k] = log_gamma(shape + k * step);
        differences[0] = logs[1] - logs[0] - step * log(shape);
        differences[1] = logs[2] - 2 * logs[1] + logs[0];
        differences[2] = logs[3] - 3 * (logs[2] - logs[1]) - logs[0];
        return;
    }
    /* Differences this small would cancel, so Taylor's series is differenced term by term. */
    double one = ratio, two = 2, three = 3;
    differences[0] = step * digamma_excess(shape), differences[1] = differences[2] = 0;
    for (int s = 2; s < TERMS; s++) {
        double term = (one *= ratio) * gamma->zetas[s] / s;
        two *= 2, three *= 3;
        differences[0] += term;
        differences[1] += term * (two - 2);
        differences[2] += term * (three - 3 * two + 3);
    }
}

double rc_generalized_gamma(double q, double second, double *differences)
{
    gamma_shape gamma = {.q = q};
    scaled_zetas(1 / (q * q), TERMS, gamma.zetas);
    /* For q < 0 the third moment is finite only below this sigma. */
    double logs[2] = {log(sqrt(second) / 100), log(q < 0 ? (1 - 1e-12) / (3 * -q) : 1e3)}, misses[2];
    for (int side = 0; side < 2; side++) {
        log_moment_differences(&gamma, exp(logs[side]), differences);
        misses[side] = log(differences[1] / second);
    }
    if (!(misses[0] < 0 && misses[1] > 0)) return NAN;
    /* In logs the equation is nearly linear: the Illinois form of regula falsi. */
    double sigma = NAN;
    for (int step = 0, previous = -1; step < 100; step++) {
        double at = logs[0] + (logs[1] - logs[0]) * (misses[0] / (misses[0] - misses[1]));
        log_moment_differences(&gamma, sigma = exp(at), differences);
        double miss = log(differences[1] / second);
        if (!(fabs(miss) > 2e-15 && logs[1] - logs[0] > 1e-14)) break;
        int side = miss > 0;
        if (side == previous) misses[!side] /= 2;
        logs[side] = at, misses[side] = miss, previous = side;
    }
    return sigma;
}
