#include "numerics/special.h"

#include <math.h>

#define HALF_LOG_TWO_PI 0.9189385332046728

/* log Gamma(a), less Stirling's (a - 1/2) log a - a + log(2 pi) / 2, for a >= 12. */
static double stirling_rest(double a)
{
    const double r = 1 / (a * a);
    return (1.0 / 12 - r * (1.0 / 360 - r * (1.0 / 1260 - r * (1.0 / 1680 - r / 1188)))) / a;
}

double rc_log_gamma(double a)
{
    double product = 1;
    for (; a < 12; a++) product *= a;
    return (a - 0.5) * log(a) - a + HALF_LOG_TWO_PI + stirling_rest(a) - log(product);
}

double rc_normal_tail(double z) { return erfc(z * 0.7071067811865476) / 2; }

double rc_gamma_tail(double a, double u, int side)
{
    if (u > 600 || u == -INFINITY) return (u > 0) == (side < 0);
    const double x = a * exp(u), step = expm1(u);
    const double excess = fabs(u) < 1e-3 ? u * u * (0.5 + u * (1.0 / 6 + u * (1.0 / 24 + u / 120))) : step - u;
    if (a > 1e6) { /* the sums below take sqrt(a) terms; Temme's expansion (1979) is then exact */
        const double eta = copysign(sqrt(2 * excess), u);
        const double first = fabs(eta) < 1e-4 ? eta / 12 - 1.0 / 3 : 1 / step - 1 / eta;
        const double tail = rc_normal_tail(side * eta * sqrt(a));
        return fmax(tail + side * first * exp(-a * excess - HALF_LOG_TWO_PI) / sqrt(a), 0);
    }
    /* x^a exp(-x) / Gamma(a), whose large terms are cancelled by hand. */
    const double scale = a < 12 ? a * log(a) - a - rc_log_gamma(a) : log(a) / 2 - HALF_LOG_TWO_PI - stirling_rest(a);
    const double factor = exp(scale - a * excess);
    if (x < a + 1) { /* Abramowitz and Stegun 6.5.29 */
        double term = 1 / a, sum = term;
        for (double k = a + 1; term > 1e-16 * sum; k++) sum += term *= x / k;
        return side < 0 ? factor * sum : fmax(1 - factor * sum, 0);
    }
    /* The even part of 6.5.31, by Lentz's method. */
    double b = x + 1 - a, ratio = INFINITY, inverse = 1 / b, fraction = inverse, change = 0;
    for (int k = 1; k < 5000 && fabs(change - 1) > 1e-15; k++) {
        const double top = k * (a - k);
        b += 2, inverse = 1 / (b + top * inverse), ratio = b + top / ratio;
        fraction *= change = inverse * ratio;
    }
    return side > 0 ? factor * fraction : 1 - factor * fraction;
}
