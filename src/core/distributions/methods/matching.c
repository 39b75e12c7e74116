#include "distributions/methods/matching.h"

#include <math.h>

#include "numerics/root.h"
#include "numerics/special.h"

/* Shape figures this close to a special case are taken as that case. */
#define TINY 1e-9

static int set(rc_smooth *law, int family, double a, double b, double c, double d)
{
    law->family = family;
    law->shape[0] = a, law->shape[1] = b, law->shape[2] = c, law->shape[3] = d;
    return 1;
}

static double nearer_end(const rc_smooth *law) { return fmin(law->below, law->above); }

int rc_match_normal(rc_smooth *law, double sd) { return set(law, RC_EXPONENTIAL, 0, 1 / (sd * sd), 0, 0); }

static double one_if_close(double shape) { return fabs(shape - 1) < 1e-13 ? 1 : shape; }

int rc_match_beta(rc_smooth *law)
{
    const double total = law->below * law->above - 1, width = law->below + law->above;
    return total > 1e-5 && total < INFINITY
           && set(law, RC_BETA, one_if_close(total * law->below / width),
                  one_if_close(total * law->above / width), 0, 0);
}

int rc_match_gamma(rc_smooth *law)
{
    const double sigma = 1 / nearer_end(law);
    return sigma > 0 && set(law, RC_GENERALIZED_GAMMA, 0, sigma, sigma, 0);
}

int rc_match_lognormal(rc_smooth *law)
{
    const double variance = log1p(pow(nearer_end(law), -2));
    return variance > 0 && set(law, RC_GENERALIZED_GAMMA, -variance / 2, sqrt(variance), 0, 0);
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

enum { TERMS = 30 };

typedef struct {
    double q, second, zetas[TERMS];
} gamma_shape;

/* The first three differences at k = 0 of log E[Y^k], for Y with Prentice's mu = 0 and q != 0. */
static void log_moment_differences(const gamma_shape *gamma, double sigma, double *differences)
{
    double q = gamma->q, shape = 1 / (q * q), step = sigma / q, ratio = -sigma * q;
    if (fabs(ratio) > 1.0 / 16) {
        double logs[4];
        for (int k = 0; k < 4; k++) logs[k] = rc_log_gamma(shape + k * step);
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

static double second_miss(const void *context, double log_sigma)
{
    const gamma_shape *gamma = context;
    double differences[3];
    log_moment_differences(gamma, exp(log_sigma), differences);
    return log(differences[1] / gamma->second);
}

/* The sigma at which the second difference is `second`; NaN if none with a third moment is. */
static double matched_sigma(double q, double second, double *differences)
{
    gamma_shape gamma = {.q = q, .second = second};
    scaled_zetas(1 / (q * q), TERMS, gamma.zetas);
    const double low = log(sqrt(second) / 100), high = log(q < 0 ? (1 - 1e-12) / (3 * -q) : 1e3);
    const double at_low = second_miss(&gamma, low), at_high = second_miss(&gamma, high);
    if (!(at_low < 0 && at_high > 0)) return NAN;
    const double sigma = exp(rc_root(second_miss, &gamma, low, at_low, high, at_high, 1e-15));
    log_moment_differences(&gamma, sigma, differences);
    return sigma;
}

/* `context` holds the second and the third difference that are wanted. */
static double third_miss(const void *context, double q)
{
    const double *wanted = context;
    double differences[3];
    return isnan(matched_sigma(q, wanted[0], differences)) ? 1e3 : differences[2] - wanted[1];
}

int rc_match_generalized_gamma(rc_smooth *law, double skewness)
{
    const double spread = 1 / nearer_end(law), square = spread * spread;
    if (law->below > law->above) skewness = -skewness;
    const double ratio = (skewness - spread * (3 + square)) * pow(spread / (1 + square), 3);
    /* At a ratio of -1 the third moment about the end is not even positive. */
    if (!(spread > 1e-30 && spread < 1e30 && ratio > -1)) return 0;
    const double wanted[2] = {log1p(square), log1p(ratio)};
    if (fabs(wanted[1]) < TINY * pow(wanted[0], 1.5)) return rc_match_lognormal(law);
    const double near = copysign(1e-10, -wanted[1]), far = copysign(10, near);
    const double at_near = third_miss(wanted, near), at_far = third_miss(wanted, far);
    if ((at_near > 0) == (at_far > 0)) return 0;
    double differences[3];
    const double q = rc_root(third_miss, wanted, near, at_near, far, at_far, 1e-15);
    const double sigma = matched_sigma(q, wanted[0], differences);
    return !isnan(sigma) && fabs(differences[2] - wanted[1]) <= 1e-6
           && set(law, RC_GENERALIZED_GAMMA, -differences[0], sigma, q, 0);
}

int rc_match_normal_inverse_gaussian(rc_smooth *law, double skewness, double kurtosis)
{
    const double least = 2 * skewness * skewness;
    const double excess = isnan(kurtosis) ? least : fmax(kurtosis - 3, 0.9 * least);
    if (!(excess >= 1e-12)) return 0;
    const double steepness = 3 / (excess - 2 * least / 3); /* delta times gamma */
    const double rho = skewness * sqrt(steepness) / 3, gamma = sqrt(steepness / (1 - rho * rho));
    const double alpha = gamma / sqrt(1 - rho * rho), delta = steepness / gamma;
    return set(law, RC_NORMAL_INVERSE_GAUSSIAN, alpha, rho * alpha, delta, -delta * rho * alpha / gamma);
}

static void end_at(rc_smooth *law, double end) { *(end < 0 ? &law->below : &law->above) = fabs(end); }

void rc_match_pearson(rc_smooth *law, double skewness, double kurtosis)
{
    if (fabs(skewness) <= 100 * TINY) skewness = 0;
    const double square = skewness * skewness;
    if (isnan(kurtosis)) kurtosis = 3 + 1.5 * square;
    const double c0 = 4 * kurtosis - 3 * square, c1 = skewness * (kurtosis + 3);
    const double c2 = 2 * kurtosis - 3 * square - 6, d = 10 * kurtosis - 12 * square - 18;
    const double discriminant = c1 * c1 - 4 * c0 * c2;
    law->below = law->above = INFINITY;
    if (fabs(c2) < TINY * kurtosis) {
        if (skewness) end_at(law, -2 / skewness);
        if (!rc_match_gamma(law)) rc_match_normal(law, 1);
    } else if (fabs(discriminant) < TINY * c1 * c1) { /* the inverse gamma law */
        const double end = -c1 / (2 * c2), shape = end * end + 2;
        end_at(law, end);
        set(law, RC_GENERALIZED_GAMMA, log1p(-1 / shape), 1 / sqrt(shape), -1 / sqrt(shape), 0);
    } else if (discriminant < 0) {
        const double centre = -c1 / (2 * c2), width = sqrt(-discriminant) / (2 * c2);
        set(law, RC_PEARSON_IV, centre, width, d / (2 * c2), -(d * centre + c1) / (c2 * width));
    } else {
        const double half = -(c1 + copysign(sqrt(discriminant), c1)) / 2, near = c0 / half, far = half / c2;
        const double shape = 1 - (d * near + c1) / (c2 * (near - far));
        const double other = 1 - (d * far + c1) / (c2 * (far - near));
        end_at(law, near);
        if (c2 > 0) {
            set(law, RC_BETA_PRIME, shape, d / c2 - 1, near / far, 0);
            return;
        }
        end_at(law, far);
        set(law, RC_BETA, near < 0 ? shape : other, near < 0 ? other : shape, 0, 0);
    }
}

/* An end that falls on the limit but for round-off is put there. */
static int cut(double *end, double limit)
{
    if (*end > limit * (1 + 1e-7) && *end < INFINITY) return 0;
    if (*end > limit * (1 - 1e-7)) *end = limit;
    return 1;
}

int rc_match_pearson_within(rc_smooth *law, const double *moments, int order)
{
    const double below = law->below, above = law->above;
    if (order == 2 && (fmax(below, above) < INFINITY ? rc_match_beta(law) : rc_match_gamma(law))) return 1;
    rc_match_pearson(law, order > 2 ? moments[3] : 0, order > 3 ? moments[4] : NAN);
    /* A law with one end is measured from the nearer one, so a cut must not come nearer still. */
    const int one_end = (law->below < INFINITY) != (law->above < INFINITY), lower = law->below < law->above;
    return cut(&law->below, below) && cut(&law->above, above)
           && !(one_end && lower != (law->below <= law->above));
}
