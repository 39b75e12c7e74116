#include "distributions/methods/scale_mixture.h"

#include <math.h>

#include "distributions/methods/gauss.h"
#include "numerics/root.h"
#include "numerics/special.h"

enum { MOST = 2 * RC_MAX_COMPONENTS + 2 };

typedef struct {
    const double *moments;
    double spread; /* the standard deviation of T W */
    int lognormal, count;
} mixing;

/* E[((W - 1) / spread)^k], by recurrences whose terms are all positive. `width` is W's variance
 * over spread^2. */
static void kernel_moments(const mixing *m, double width, int order, double *central)
{
    const double variance = width * m->spread * m->spread;
    double binomials[MOST] = {1}, grown[MOST] = {0}; /* (1 + variance)^k - 1, over the variance */
    central[0] = 1, central[1] = 0;
    for (int k = 1; k < order; k++) {
        if (!m->lognormal) { /* Stein's identity, E[(W - 1) f(W)] = variance E[W f'(W)] */
            central[k + 1] = k * width * (central[k - 1] + m->spread * central[k]);
            continue;
        }
        /* E[W f(W)] = E[f((1 + variance) W)], expanded binomially. */
        for (int i = k; i > 0; i--) binomials[i] += binomials[i - 1];
        grown[k] = 1 + (1 + variance) * grown[k - 1];
        double sum = 0;
        for (int i = 0; i < k; i++)
            sum = sum * width * m->spread + binomials[i] * (1 + variance * grown[i]) * central[i];
        central[k + 1] = width * (sum + m->spread * grown[k] * central[k]);
    }
}

/* The moments of (T - 1) / spread. As T W - 1 = (T - 1) W + (W - 1), they solve a triangular
 * system, which unlike the quotients of raw moments keeps the digits of a narrow law. */
static void mixing_moments(const mixing *m, double width, int order, double *found)
{
    double central[MOST], binomials[MOST] = {1};
    double joint[MOST] = {1}; /* E[((W - 1) / spread)^(k - j) W^j] */
    kernel_moments(m, width, order, central);
    found[0] = 1;
    for (int k = 1; k <= order; k++) {
        for (int j = k; j > 0; j--) binomials[j] += binomials[j - 1];
        double next = central[k], rest = m->moments[k];
        for (int j = 0; j < k; j++) {
            double before = joint[j];
            rest -= binomials[j] * (joint[j] = next) * found[j];
            next = before + m->spread * next;
        }
        found[k] = rest / (joint[k] = next);
    }
}

/* The last two Hankel pivots' product, which is smooth in the width and falls through zero where
 * `count` atoms have the moments. NaN if an earlier pivot is not positive. */
static double room(const void *context, double width)
{
    const mixing *m = context;
    const int count = m->count;
    double rows[2][MOST] = {{0}}, ratio = 0, b = 0;
    mixing_moments(m, width, 2 * count, rows[0]);
    for (int k = 1; k <= count; k++) {
        double *now = rows[k & 1], *last = rows[!(k & 1)];
        if (!(last[k - 1] > 0)) return NAN;
        const double next = last[k] / last[k - 1], a = next - ratio;
        for (int j = k; j <= 2 * count - k; j++) now[j] = last[j + 1] - a * last[j] - b * now[j];
        b = now[k] / last[k - 1], ratio = next;
    }
    return rows[0][count - count % 2] * rows[1][count - 1 + count % 2];
}

/* The order up to which these atoms have the moments `wanted`. */
static int kept_order(const mixing *m, double variance, const double *wanted, int order,
                      const double *nodes, const double *weights)
{
    double terms[RC_MAX_NODES], factor = 1, kernel = 1; /* E[W^k], which magnifies a miss */
    for (int i = 0; i < m->count; i++) terms[i] = weights[i];
    for (int k = 1; k <= order; k++) {
        double sum = 0, size = (1 + fabs(m->moments[k]) + fabs(m->moments[k - 1])) / kernel;
        for (int i = 0; i < m->count; i++) terms[i] *= nodes[i], sum += terms[i];
        if (!(fabs(sum - wanted[k]) <= (k > 2 * m->count ? 1e-11 : 1e-8) * size)) return k - 1;
        kernel *= factor = m->lognormal ? factor * (1 + variance) : 1 + k * variance;
    }
    return order;
}

/* Writes the mixture, and returns the order to which it has the moments; 0 if there is none. */
static int place(const mixing *m, double width, int order, rc_smooth *law)
{
    const int count = m->count;
    const double variance = width * m->spread * m->spread;
    double wanted[MOST], nodes[RC_MAX_NODES], weights[RC_MAX_NODES];
    mixing_moments(m, width, order, wanted);
    if (!(variance > 0) || !rc_gauss_rule(wanted, count, nodes, weights)
        || !(weights[count - 1] > 0 && m->spread * nodes[0] > 1e-10 - 1))
        return 0;
    const int kept = kept_order(m, variance, wanted, order, nodes, weights);
    if (kept < 2 * count) return 0;
    const double sigma = sqrt(m->lognormal ? log1p(variance) : variance);
    law->family = RC_SCALE_MIXTURE;
    law->shape[0] = sigma, law->shape[1] = m->lognormal ? 0 : sigma, law->shape[2] = count;
    for (int i = 0; i < count; i++) {
        law->shape[3 + 2 * i] = log1p(m->spread * nodes[i]) - m->lognormal * sigma * sigma / 2;
        law->shape[4 + 2 * i] = log(weights[i]);
    }
    return kept;
}

int rc_scale_mixture(rc_smooth *law, const double *moments, int order, int lognormal)
{
    double outward[MOST], width = 1;
    if (order >= MOST) order = MOST - 1;
    for (int k = 0; k <= order; k++) outward[k] = law->above < law->below && k % 2 ? -moments[k] : moments[k];
    mixing m = {outward, 1 / fmin(law->below, law->above), lognormal, 1};
    int kept = place(&m, width, order, law);
    /* Each further component needs a narrower kernel. */
    for (m.count = 2; 2 * m.count <= order && kept < order && m.spread > 0; m.count++) {
        const double unblurred = room(&m, 0);
        if (!(unblurred > 0)) break;
        width = rc_root(room, &m, 0, unblurred, width, NAN, 0);
        const int found = place(&m, width, order, law);
        if (found) kept = found;
    }
    return kept;
}

double rc_scale_mixture_tail(const rc_smooth *law, double gap, int side)
{
    const double *shape = law->shape, sigma = shape[0];
    double sum = 0;
    for (int i = 0; i < (int)shape[2]; i++) {
        const double u = gap - shape[3 + 2 * i];
        sum += exp(shape[4 + 2 * i]) * (shape[1] ? rc_gamma_tail(1 / (sigma * sigma), u, side)
                                                 : rc_normal_tail(side * u / sigma));
    }
    return fmin(sum, 1);
}
