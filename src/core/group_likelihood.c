#include "group_likelihood.h"

#include <math.h>
#include <string.h>

/* So that the loops unroll for the usual sizes, which the callers below pass as constants. */
#define SIZED static inline __attribute__((always_inline))
#define SQUARE (RC_MAX_RANDOM * RC_MAX_RANDOM)

/* In place, to a unit lower factor with the inverse pivots on its diagonal. Returns their product. */
SIZED double factorise(int p, double *v)
{
    double product = 1, scaled[RC_MAX_RANDOM];
    for (int i = 0; i < p; i++) {
        double pivot = v[i * p + i];
        for (int j = 0; j < i; j++) {
            scaled[j] = v[i * p + j];
            for (int l = 0; l < j; l++) scaled[j] -= scaled[l] * v[j * p + l];
            v[i * p + j] = scaled[j] * v[j * p + j];
            pivot -= scaled[j] * v[i * p + j];
        }
        product *= v[i * p + i] = 1 / (pivot > 1e-300 ? pivot : 1e-300);
    }
    return product;
}

/* solved = L^-1 c, and weighted = the same times the inverse pivots. */
SIZED void substitute(int p, int k, const double *v, const double *c, double *solved,
                      double *weighted)
{
    for (int i = 0; i < p; i++) {
        for (int a = 0; a < k; a++) {
            double entry = c[i * k + a];
            for (int j = 0; j < i; j++) entry -= v[i * p + j] * solved[j * k + a];
            solved[i * k + a] = entry;
            weighted[i * k + a] = entry * v[i * p + i];
        }
    }
}

SIZED double column_product(int p, int k, const double *left, int a, const double *right, int b)
{
    double sum = 0;
    for (int i = 0; i < p; i++) sum += left[i * k + a] * right[i * k + b];
    return sum;
}

size_t rc_group_normal_work_size(rc_groups groups)
{
    return 3 * (size_t)groups.random * (size_t)groups.columns;
}

SIZED double normal(int p, int k, rc_groups groups, const double *factor, const double *form,
                    double *restrict products, double *restrict gradient, double *restrict work)
{
    double *solved = work, *weighted = solved + p * k, *d = weighted + p * k;
    double logs = 0, pending = 1, b[SQUARE], v[SQUARE];
    for (size_t g = 0; g < groups.count; g++) {
        const double *c = groups.stats + g * (size_t)(p * k);
        for (int i = 0; i < p; i++) {
            for (int j = 0; j < p; j++) {
                b[i * p + j] = 0;
                for (int l = 0; l < p; l++) b[i * p + j] += c[i * k + l] * factor[l * p + j];
            }
            for (int j = 0; j <= i; j++) {
                v[i * p + j] = i == j;
                for (int l = 0; l < p; l++) v[i * p + j] += b[i * p + l] * b[j * p + l];
            }
        }
        if ((pending *= factorise(p, v)) < 1e-60) { /* one logarithm serves many groups */
            logs -= log(pending);
            pending = 1;
        }
        substitute(p, k, v, c, solved, weighted);
        if (!form) {
            for (int a = 0; a < k; a++)
                for (int e = 0; e <= a; e++)
                    products[a * k + e] += column_product(p, k, solved, a, weighted, e);
            continue;
        }
        for (int i = 0; i < p; i++)
            for (int a = 0; a < k; a++) d[i * k + a] = column_product(p, k, solved, i, weighted, a);
        for (int i = 0; i < p; i++) {
            for (int j = 0; j < p; j++) gradient[i * p + j] += d[i * k + j];
            for (int a = 0; a < k; a++) {
                double entry = 0;
                for (int e = 0; e < k; e++) entry += d[i * k + e] * form[a * k + e];
                for (int j = 0; j < p; j++) gradient[i * p + j] -= entry * d[j * k + a];
            }
        }
    }
    for (int a = 0; a < k; a++)
        for (int e = 0; e < a; e++) products[e * k + a] = products[a * k + e];
    return logs - log(pending);
}

double rc_group_normal(rc_groups groups, const double *factor, const double *form, double *products,
                       double *gradient, double *work)
{
    int p = groups.random, k = groups.columns;
    if (p == 2 && k == 3) return normal(2, 3, groups, factor, form, products, gradient, work);
    if (p == 2) return normal(2, k, groups, factor, form, products, gradient, work);
    return normal(p, k, groups, factor, form, products, gradient, work);
}

/* What one pair of a component and a node leaves: the exponent, the height, u = R' V^-1 e and
 * H = R' V^-1 R. */
static int term_size(int p) { return 2 + p + p * p; }

size_t rc_group_mixture_work_size(rc_groups groups, int components, int nodes)
{
    return (size_t)components * (size_t)nodes * (size_t)term_size(groups.random);
}

SIZED void unpack(int p, const double *packed, double *matrix)
{
    for (int i = 0; i < p; i++)
        for (int j = 0; j <= i; j++) matrix[i * p + j] = matrix[j * p + i] = *packed++;
}

SIZED void terms_of(int p, const double *stats, const double *component, const double *variances,
                    const double *chances, int nodes, double *term)
{
    int k = p + 1;
    double sigma[SQUARE], spread[SQUARE], v[SQUARE], c[SQUARE + RC_MAX_RANDOM];
    double solved[SQUARE + RC_MAX_RANDOM], weighted[SQUARE + RC_MAX_RANDOM];
    unpack(p, component + 1 + p, sigma);
    memcpy(c, stats, (size_t)(p * k) * sizeof *c);
    for (int i = 0; i < p; i++) {
        double row[RC_MAX_RANDOM];
        for (int a = 0; a < p; a++) {
            c[i * k + p] -= c[i * k + a] * component[1 + a];
            row[a] = 0;
            for (int b = 0; b < p; b++) row[a] += c[i * k + b] * sigma[b * p + a];
        }
        for (int j = 0; j <= i; j++) {
            spread[i * p + j] = 0;
            for (int a = 0; a < p; a++) spread[i * p + j] += row[a] * c[j * k + a];
        }
    }
    for (int l = 0; l < nodes; l++, term += term_size(p)) {
        for (int i = 0; i < p; i++) {
            int present = 0;
            for (int a = 0; a < p; a++) present |= c[i * k + a] != 0;
            for (int j = 0; j <= i; j++) v[i * p + j] = spread[i * p + j];
            v[i * p + i] += present ? variances[l] : 1;
        }
        term[1] = chances[l] * sqrt(factorise(p, v));
        substitute(p, k, v, c, solved, weighted);
        term[0] = -0.5 * column_product(p, k, solved, p, weighted, p);
        for (int a = 0; a < p; a++) {
            term[2 + a] = column_product(p, k, solved, a, weighted, p);
            for (int b = 0; b <= a; b++)
                term[2 + p + a * p + b] = term[2 + p + b * p + a] =
                    column_product(p, k, solved, a, weighted, b);
        }
    }
}

/* Given one component, over its nodes: mean = mu + S E[u], covariance = S + S (Var u - E[H]) S. */
static void describe(int p, const double *component, const double *terms, int nodes, size_t at,
                     const rc_group_posterior *posterior)
{
    double peak = -INFINITY, total = 0, u[RC_MAX_RANDOM] = {0}, inner[SQUARE] = {0}, s[SQUARE];
    for (int l = 0; l < nodes; l++) peak = fmax(peak, terms[l * term_size(p)]);
    for (int l = 0; l < nodes; l++, terms += term_size(p)) {
        double share = terms[1] * exp(terms[0] - peak);
        total += share;
        for (int a = 0; a < p && posterior->means; a++) {
            u[a] += share * terms[2 + a];
            for (int b = 0; b < p; b++)
                inner[a * p + b] += share * (terms[2 + a] * terms[2 + b] - terms[2 + p + a * p + b]);
        }
    }
    posterior->logs[at] = peak + log(total);
    if (!posterior->means) return;
    double *mean = posterior->means + at * (size_t)p;
    double *covariance = posterior->covariances + at * (size_t)(p * p);
    unpack(p, component + 1 + p, s);
    for (int i = 0; i < p; i++) {
        mean[i] = component[1 + i];
        for (int a = 0; a < p; a++) mean[i] += s[i * p + a] * u[a] / total;
        for (int j = 0; j < p; j++) {
            covariance[i * p + j] = s[i * p + j];
            for (int a = 0; a < p; a++)
                for (int b = 0; b < p; b++)
                    covariance[i * p + j] += s[i * p + a] * s[b * p + j]
                                             * (inner[a * p + b] - u[a] * u[b] / total) / total;
        }
    }
}

SIZED double mixture(int p, rc_groups groups, rc_group_errors errors, const double *table,
                     int components, double *slopes, const rc_group_posterior *posterior,
                     double *work)
{
    int width = 1 + p + p * (p + 1) / 2, nodes = errors.nodes, size = term_size(p);
    double log_likelihood = 0;
    for (size_t g = 0; g < groups.count; g++) {
        double peak = -INFINITY, total = 0;
        for (int k = 0; k < components; k++) {
            double *terms = work + k * nodes * size;
            terms_of(p, groups.stats + g * (size_t)(p * (p + 1)), table + k * width,
                     errors.variances + g * (size_t)nodes, errors.chances, nodes, terms);
            if (posterior)
                describe(p, table + k * width, terms, nodes, g * (size_t)components + (size_t)k,
                         posterior);
        }
        for (int t = 0; t < components * nodes; t++)
            peak = work[t * size] > peak ? work[t * size] : peak;
        for (int t = 0; t < components * nodes; t++) {
            double *term = work + t * size, exponent = term[0] - peak;
            total += term[1] *= exponent < -200 ? 0 : table[t / nodes * width] * exp(exponent);
        }
        log_likelihood += peak + log(total);
        for (int t = 0; t < components * nodes; t++) {
            const double *u = work + t * size + 2, *h = u + p;
            double share = u[-1] / total, *slope = slopes + t / nodes * width;
            slope[0] += share;
            for (int a = 0, at = 1 + p; a < p; a++) {
                slope[1 + a] += share * u[a];
                for (int b = 0; b <= a; b++, at++)
                    slope[at] += share * (u[a] * u[b] - h[a * p + b]) * (a == b ? 0.5 : 1);
            }
        }
    }
    return log_likelihood;
}

double rc_group_mixture(rc_groups groups, rc_group_errors errors, const double *table,
                        int components, double *slopes, const rc_group_posterior *posterior,
                        double *work)
{
    if (groups.random == 2)
        return mixture(2, groups, errors, table, components, slopes, posterior, work);
    return mixture(groups.random, groups, errors, table, components, slopes, posterior, work);
}
