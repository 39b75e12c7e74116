#include "distributions/laws/piecewise.h"

#include <math.h>

static double clipped(double a, double low, double high) { return a < low ? low : a > high ? high : a; }

/* The mass of piece i up to s. */
static double partial_mass(const rc_piecewise *law, size_t i, double s, double *density)
{
    static const double inverses[] = {1, 1.0 / 2, 1.0 / 3, 1.0 / 4, 1.0 / 5, 1.0 / 6, 1.0 / 7, 1.0 / 8};
    double height = 0, mass = 0;
    for (int k = law->terms - 1; k >= 0; k--) {
        double coefficient = law->coefficients[(size_t)k * law->pieces + i];
        height = height * s + coefficient;
        mass = (mass + (k < 8 ? coefficient * inverses[k] : coefficient / (k + 1))) * s;
    }
    *density = height;
    return mass * (law->edges[i + 1] - law->edges[i]);
}

/* The last i < count with values[i] below t, or at it too if `closed`; 0 if there is none. */
static size_t search(const double *values, size_t count, double t, int closed)
{
    size_t first = 0;
    for (size_t half; (half = count / 2) > 0; count -= half)
        if (closed ? values[first + half] <= t : values[first + half] < t) first += half;
    return first;
}

double rc_piecewise_cdf(const rc_piecewise *law, double t, size_t *piece, double *density)
{
    const double *edges = law->edges;
    *density = 0;
    if (t < edges[0]) return law->below[0];
    if (t >= edges[law->pieces]) return law->below[law->pieces];
    if (!(edges[*piece] <= t && t < edges[*piece + 1])) *piece = search(edges, law->pieces, t, 1);
    size_t i = *piece;
    double s = (t - edges[i]) / (edges[i + 1] - edges[i]);
    double value = law->below[i] + partial_mass(law, i, s, density);
    return law->proper ? clipped(value, law->below[i], law->below[i + 1]) : value;
}

/* Newton's step from t, or the middle of the bracket if that would leave it. */
static double guarded_step(double t, double excess, double slope, double bracket[2])
{
    bracket[excess > 0] = t;
    double next = t - excess / slope;
    return next >= bracket[0] && next <= bracket[1] && next != t ? next : (bracket[0] + bracket[1]) / 2;
}

double rc_piecewise_quantile(const rc_piecewise *law, double level)
{
    if (level == 1) return law->edges[law->pieces];
    size_t i = search(law->below, law->pieces, level, 0);
    double wanted = level - law->below[i], mass = law->below[i + 1] - law->below[i], density;
    double width = law->edges[i + 1] - law->edges[i], bracket[2] = {0, 1};
    double s = mass > 0 ? wanted / mass : 0, allowed = 1e-13 * fmin(mass, level) + 1e-305;
    for (int step = 0; step < 60; step++) {
        double excess = partial_mass(law, i, s, &density) - wanted;
        if (!(fabs(excess) > allowed)) break;
        s = guarded_step(s, excess, width * density, bracket);
    }
    return fmin(law->edges[i] + s * width, law->edges[i + 1]);
}

double rc_sum_cdf(const rc_piecewise *law, const rc_summand *other, double t, double *density)
{
    double total = 0, slope = 0, height, inverse = 1 / other->factor;
    size_t piece = 0;
    for (size_t j = 0; j < other->count; j++) {
        double at = (t - other->spread * other->nodes[j]) * inverse;
        total += other->weights[j] * rc_piecewise_cdf(law, at, &piece, &height);
        slope += other->weights[j] * height;
    }
    *density = slope * fabs(inverse);
    return inverse > 0 ? total : 1 - total;
}

double rc_sum_quantile(const rc_piecewise *law, const rc_summand *other, double level, double guess)
{
    double farthest = 0, density;
    for (size_t j = 0; j < other->count; j++)
        if (fabs(other->nodes[j]) > farthest) farthest = fabs(other->nodes[j]);
    double reach = fabs(other->spread) * farthest
                   + fabs(other->factor) * fmax(-law->edges[0], law->edges[law->pieces]);
    double bracket[2] = {-reach, reach}, t = clipped(guess, -reach, reach);
    for (int step = 0; step < 100 && bracket[1] - bracket[0] > 1e-15 * reach; step++) {
        double excess = rc_sum_cdf(law, other, t, &density) - level;
        if (!(fabs(excess) > 1e-11 * fmin(level, 1 - level))) break;
        t = guarded_step(t, excess, density, bracket);
    }
    return t;
}

void rc_power_means(const double *values, const double *weights, size_t n, int order, double faint,
                    double *sums)
{
    for (int k = 0; k < 3 * order; k++) sums[k] = 0;
    for (size_t i = 0; i < n; i++) {
        double term = weights[i], *sizes = sums + (fabs(term) < faint ? 2 : 1) * order;
        for (int k = 0; k < order && term != 0; k++) {
            sums[k] += term *= values[i];
            sizes[k] += fabs(term);
        }
    }
    for (int k = 0; k < order; k++) sums[order + k] += sums[2 * order + k];
}
