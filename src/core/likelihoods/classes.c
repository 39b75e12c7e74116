/* Groups in latent classes, each of which has its own row of the table throughout. Its own
 * parameters are the controls' coefficients, the logarithm of the error variance, and the
 * coefficients by which a group's covariates move the logarithm of the class's odds.
 *
 * The arrays are: [R | W] as in groups.h; the groups' weights, or nothing; for each group the cross
 * products that its own line leaves of W; its rows less the rank of R; and its covariates. */
#include <math.h>
#include <string.h>

#include "likelihoods/small.h"
#include "mixture/likelihood.h"

static int covariates_of(const rc_units *units) { return (int)(units->lengths[4] / units->count); }

static int accepts(const rc_units *units)
{
    if (covariates_of(units) >= units->own) return 0;
    const size_t p = (size_t)units->random, side = (size_t)(units->own - covariates_of(units)), n = units->count;
    return units->lengths[0] == n * p * (p + side) && (!units->lengths[1] || units->lengths[1] == n)
           && units->lengths[2] == n * side * side && units->lengths[3] == n && units->lengths[4] % n == 0;
}

/* For each class: its log-likelihood, its prior odds, the inverse error variance, and its derivatives. */
enum { LOG, ODDS, PRECISION, HEAD };

static size_t work_size(const rc_units *units, int components)
{
    return (size_t)components * (HEAD + rc_mixture_width(rc_shape_for(units, components)));
}

/* With V = R S R' + s^2 I: its inverse, A = R' V^-1, H = A R, and the logarithm of its determinant. */
typedef struct {
    double inverse[SQUARE], a[SQUARE], h[SQUARE], logs, trace;
} factored;

SIZED void factor_group(int p, int k, const double *r, const double *packed, double variance, factored *f)
{
    double sigma[SQUARE], v[SQUARE], unit[SQUARE], solved[SQUARE], weighted[SQUARE];
    int present[RC_MAX_RANDOM];
    unpack(p, packed, sigma);
    for (int i = 0; i < p; i++) {
        double row[RC_MAX_RANDOM];
        present[i] = 0;
        for (int a = 0; a < p; a++) {
            present[i] |= r[i * k + a] != 0;
            unit[i * p + a] = a == i;
            row[a] = 0;
            for (int b = 0; b < p; b++) row[a] += r[i * k + b] * sigma[b * p + a];
        }
        for (int j = 0; j <= i; j++) {
            v[i * p + j] = j < i ? 0 : present[i] ? variance : 1;
            for (int a = 0; a < p; a++) v[i * p + j] += row[a] * r[j * k + a];
        }
    }
    f->logs = -log(factorise(p, v)), f->trace = 0;
    substitute(p, p, v, unit, solved, weighted);
    for (int i = 0; i < p; i++) {
        for (int j = 0; j < p; j++) f->inverse[i * p + j] = column_product(p, p, solved, i, weighted, j);
        f->trace += present[i] ? f->inverse[i * p + i] : 0;
    }
    for (int a = 0; a < p; a++) {
        for (int j = 0; j < p; j++) {
            f->a[a * p + j] = 0;
            for (int i = 0; i < p; i++) f->a[a * p + j] += r[i * k + a] * f->inverse[i * p + j];
        }
        for (int b = 0; b < p; b++) {
            f->h[a * p + b] = 0;
            for (int j = 0; j < p; j++) f->h[a * p + b] += f->a[a * p + j] * r[j * k + b];
        }
    }
}

/* Fills `work` for group g. The derivative by the covariates' coefficients is left out. */
SIZED void classes_of(int p, const rc_units *units, size_t g, const double *table, int components, double *work,
                      const rc_posterior *posterior, size_t at)
{
    const int m = covariates_of(units), controls = units->own - m - 1, k = p + controls + 1;
    const int pairs = p * (p + 1) / 2, spread = 1 + p + units->own, width = spread + pairs, error = k;
    const double *r = units->arrays[0] + g * (size_t)(p * k), freedom = units->arrays[3][g];
    const double *within = units->arrays[2] + g * (size_t)((controls + 1) * (controls + 1));
    factored f;
    factor_group(p, k, r, table + spread, 1 / work[PRECISION], &f);
    for (int c = 0; c < components; c++, table += width, work += HEAD + width) {
        int differs = c && table[error] != table[error - width];
        for (int j = spread; j < width && c && !differs; j++) differs = table[j] != table[j - width];
        const double precision = work[PRECISION];
        if (differs) factor_group(p, k, r, table + spread, 1 / precision, &f);
        double e[RC_MAX_RANDOM], back[RC_MAX_RANDOM], form = 0, length = 0, squares = 0, *by = work + HEAD, *u = by + 1;
        for (int i = 0; i < p; i++) {
            e[i] = r[i * k + k - 1];
            for (int a = 0; a < k - 1; a++) e[i] -= r[i * k + a] * table[1 + a];
        }
        for (int i = 0; i < p; i++) {
            back[i] = u[i] = 0;
            for (int j = 0; j < p; j++) back[i] += f.inverse[i * p + j] * e[j], u[i] += f.a[i * p + j] * e[j];
            form += back[i] * e[i], length += back[i] * back[i];
        }
        for (int a = 0; a <= controls; a++) {
            double product = within[a * (controls + 1) + controls];
            for (int b = 0; b < controls; b++) product -= within[a * (controls + 1) + b] * table[1 + p + b];
            squares += product * (a < controls ? -table[1 + p + a] : 1);
            by[1 + p + a] = product * precision;
            for (int i = 0; i < p && a < controls; i++) by[1 + p + a] += r[i * k + p + a] * back[i];
        }
        by[error] = ((length - f.trace) / precision + squares * precision - freedom) / 2;
        for (int a = 0, j = spread; a < p; a++)
            for (int b = 0; b <= a; b++) by[j++] = (u[a] * u[b] - f.h[a * p + b]) * (a == b ? 0.5 : 1);
        work[LOG] = -(form + f.logs + squares * precision + freedom * table[error]) / 2;
        double score = 0;
        for (int j = 0; j < m; j++) score += units->arrays[4][g * (size_t)m + (size_t)j] * table[error + 1 + j];
        work[ODDS] = m ? exp(fmin(fmax(score, -300), 300)) : 1;
        if (posterior && posterior->means) shrink(p, table + 1, table + spread, u, f.h, at + (size_t)c, posterior);
    }
}

static size_t prepare(const rc_units *units, const double *table, int components, double *work)
{
    const size_t width = rc_mixture_width(rc_shape_for(units, components));
    const size_t error = (size_t)(units->random + units->own - covariates_of(units));
    for (size_t c = 0; c < (size_t)components; c++)
        work[c * (HEAD + width) + PRECISION] = exp(-fmin(fmax(table[c * width + error], -200), 200));
    return width;
}

SIZED double all_groups(int p, const rc_units *units, const double *table, int components, size_t first, size_t last,
                        double *restrict gradient, double *restrict work)
{
    const int width = (int)prepare(units, table, components, work), m = covariates_of(units);
    const int moves = 1 + p + units->own - m, step = HEAD + width;
    double value = 0;
    memset(gradient, 0, (size_t)(components * width) * sizeof *gradient);
    for (size_t g = first; g < last; g++) {
        classes_of(p, units, g, table, components, work, NULL, 0);
        const double weight = units->lengths[1] ? units->arrays[1][g] : 1;
        double peak = -INFINITY, total = 0, odds = 0;
        for (int c = 0; c < components; c++) peak = work[c * step + LOG] > peak ? work[c * step + LOG] : peak;
        for (int c = 0; c < components; c++) {
            double *own = work + c * step;
            odds += own[ODDS] *= table[c * width];
            total += own[LOG] = own[ODDS] * (own[LOG] == peak ? 1 : exp(fmax(own[LOG] - peak, -600)));
        }
        value += weight * (peak + log(total / odds));
        for (int c = 0; c < components; c++) {
            const double *own = work + c * step, share = weight * own[LOG] / total;
            const double surplus = share - weight * own[ODDS] / odds;
            double *row = gradient + c * width;
            /* The weights add up to 1, so any multiple of them may be added to their derivatives. */
            row[0] += surplus + weight * table[c * width];
            for (int j = 1; j < moves; j++) row[j] += share * own[HEAD + j];
            for (int j = 0; j < m; j++) row[moves + j] += surplus * units->arrays[4][g * (size_t)m + (size_t)j];
            for (int j = moves + m; j < width; j++) row[j] += share * own[HEAD + j];
        }
    }
    return value;
}

static double sums(const rc_units *units, const double *table, int components, size_t first, size_t last,
                   double *gradient, double *work)
{
    if (units->random == 2) return all_groups(2, units, table, components, first, last, gradient, work);
    if (units->random == 3) return all_groups(3, units, table, components, first, last, gradient, work);
    return all_groups(units->random, units, table, components, first, last, gradient, work);
}

/* The logarithms take in how the covariates change each class's weight. */
static void describe(const rc_units *units, const double *table, int components, size_t first, size_t last,
                     const rc_posterior *posterior, double *work)
{
    const size_t width = prepare(units, table, components, work), count = (size_t)components;
    for (size_t g = first, at = 0; g < last; g++, at += count) {
        classes_of(units->random, units, g, table, components, work, posterior, at);
        double odds = 0, whole = 0;
        for (size_t c = 0; c < count; c++) {
            odds += work[c * (HEAD + width) + ODDS] * table[c * width];
            whole += table[c * width];
        }
        for (size_t c = 0; c < count; c++)
            posterior->logs[at + c] = work[c * (HEAD + width) + LOG] + log(work[c * (HEAD + width) + ODDS] * whole / odds);
    }
}

const rc_likelihood rc_classed_groups = {"classes", accepts, work_size, sums, describe};
