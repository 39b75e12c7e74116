#include "likelihoods/groups.h"

#include <math.h>
#include <string.h>

#include "likelihoods/small.h"

size_t rc_group_normal_work_size(rc_groups groups)
{
    return 3 * (size_t)groups.random * (size_t)groups.columns;
}

SIZED double normal(int p, int k, int placed, rc_groups groups, const double *factor, const double *form,
                    double *products, double *gradient, double *restrict work)
{
    double *solved = work, *weighted = solved + p * k, *d = weighted + p * k;
    double logs = 0, pending = 1, b[SQUARE], v[SQUARE];
    const int width = placed ? groups.width : k;
#define PLACE(a) (placed ? groups.places[g * (size_t)k + (size_t)(a)] : (a))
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
        const double weight = groups.weights ? groups.weights[g] : 1, inverse = factorise(p, v);
        if (groups.weights) {
            logs -= weight * log(inverse);
        } else if ((pending *= inverse) < 1e-60) { /* one logarithm serves many groups */
            logs -= log(pending);
            pending = 1;
        }
        substitute(p, k, v, c, solved, weighted);
        if (!form) {
            for (int a = 0; a < k; a++)
                for (int e = 0; e <= a; e++)
                    products[PLACE(a) * width + PLACE(e)] += weight * column_product(p, k, solved, a, weighted, e);
            continue;
        }
        for (int i = 0; i < p; i++)
            for (int a = 0; a < k; a++) d[i * k + a] = column_product(p, k, solved, i, weighted, a);
        for (int i = 0; i < p; i++) {
            for (int j = 0; j < p; j++) gradient[i * p + j] += weight * d[i * k + j];
            for (int a = 0; a < k; a++) {
                double entry = 0;
                for (int e = 0; e < k; e++) entry += d[i * k + e] * form[PLACE(a) * width + PLACE(e)];
                for (int j = 0; j < p; j++) gradient[i * p + j] -= weight * entry * d[j * k + a];
            }
        }
    }
    for (int a = 0; a < width && !form; a++)
        for (int e = 0; e < a; e++) products[e * width + a] = products[a * width + e] += products[e * width + a];
    return logs - log(pending);
}

double rc_group_normal(rc_groups groups, const double *factor, const double *form, double *products,
                       double *gradient, double *work)
{
    int p = groups.random, k = groups.columns;
    if (groups.places) return normal(p, k, 1, groups, factor, form, products, gradient, work);
    if (p == 2 && k == 3) return normal(2, 3, 0, groups, factor, form, products, gradient, work);
    if (p == 2) return normal(2, k, 0, groups, factor, form, products, gradient, work);
    return normal(p, k, 0, groups, factor, form, products, gradient, work);
}

/* What one pair of a component and a node leaves: the exponent, the height, u = R' V^-1 e,
 * H = R' V^-1 R and, if there are controls, V^-1 e. */
static int term_size(int p) { return 2 + 2 * p + p * p; }

SIZED void terms_of(int p, const double *stats, int own, const double *component, const double *variances,
                    const double *chances, int nodes, double *term)
{
    int k = p + 1;
    double sigma[SQUARE], spread[SQUARE], v[SQUARE], c[SQUARE + RC_MAX_RANDOM];
    double solved[SQUARE + RC_MAX_RANDOM], weighted[SQUARE + RC_MAX_RANDOM];
    unpack(p, component + 1 + p + own, sigma);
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
        double *back = term + 2 + p + p * p;
        for (int i = p - 1; own && i >= 0; i--) {
            back[i] = weighted[i * k + p];
            for (int j = i + 1; j < p; j++) back[i] -= v[j * p + i] * back[j];
        }
    }
}

/* Given one component, over its nodes: mean = mu + S E[u], covariance = S + S (Var u - E[H]) S. */
static void describe_one(int p, int own, const double *component, const double *terms, int nodes, size_t at,
                         const rc_posterior *posterior)
{
    double peak = -INFINITY, total = 0, u[RC_MAX_RANDOM] = {0}, inner[SQUARE] = {0};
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
    for (int a = 0; a < p; a++) u[a] /= total;
    for (int j = 0; j < p * p; j++) inner[j] = u[j / p] * u[j % p] - inner[j] / total;
    shrink(p, component + 1, component + 1 + p + own, u, inner, at, posterior);
}

static int nodes_of(const rc_units *units) { return (int)units->lengths[2]; }

static int accepts(const rc_units *units)
{
    const size_t p = (size_t)units->random, side = (size_t)units->own + 1, nodes = units->lengths[2];
    return units->lengths[0] == units->count * p * (p + side) && 1 <= nodes && nodes <= 16
           && units->lengths[1] == units->count * nodes && units->lengths[3] == side * side
           && (!units->lengths[4] || units->lengths[4] == units->count);
}

static size_t work_size(const rc_units *units, int components)
{
    return (size_t)components * (size_t)nodes_of(units) * (size_t)term_size(units->random);
}

/* The terms of every component for group g, which are returned with the group's [R | W]. */
SIZED const double *all_terms(int p, int own, const rc_units *units, size_t g, const double *table,
                              int components, double *terms)
{
    const int nodes = nodes_of(units), width = 1 + p + own + p * (p + 1) / 2, k = p + own + 1;
    const double *stats = units->arrays[0] + g * (size_t)(p * k);
    double left[SQUARE + RC_MAX_RANDOM]; /* [R | y less the controls' part] */
    for (int i = 0; own && i < p; i++) {
        memcpy(left + i * (p + 1), stats + i * k, (size_t)p * sizeof *left);
        double y = stats[i * k + k - 1];
        for (int j = p; j < k - 1; j++) y -= stats[i * k + j] * table[1 + j];
        left[i * (p + 1) + p] = y;
    }
    for (int c = 0; c < components; c++)
        terms_of(p, own ? left : stats, own, table + c * width, units->arrays[1] + g * (size_t)nodes,
                 units->arrays[2], nodes, terms + c * nodes * term_size(p));
    return stats;
}

SIZED double between(int p, int own, const rc_units *units, const double *table, int components, size_t first,
                     size_t last, double *gradient, double *work)
{
    const int width = 1 + p + own + p * (p + 1) / 2, nodes = nodes_of(units), size = term_size(p);
    double log_likelihood = 0;
    for (size_t g = first; g < last; g++) {
        const double *stats = all_terms(p, own, units, g, table, components, work);
        double peak = -INFINITY, total = 0, back[RC_MAX_RANDOM];
        for (int t = 0; t < components * nodes; t++)
            peak = work[t * size] > peak ? work[t * size] : peak;
        for (int t = 0; t < components * nodes; t++) {
            double *term = work + t * size, exponent = term[0] - peak;
            total += term[1] *= exponent < -200 ? 0 : table[t / nodes * width] * exp(exponent);
        }
        const double weight = units->lengths[4] ? units->arrays[4][g] : 1;
        log_likelihood += weight * (peak + log(total));
        for (int a = 0; a < p; a++) back[a] = 0;
        for (int t = 0; t < components * nodes; t++) {
            const double *u = work + t * size + 2, *h = u + p;
            double share = weight * u[-1] / total, *row = gradient + t / nodes * width;
            row[0] += share;
            for (int a = 0, at = 1 + p + own; a < p; a++) {
                row[1 + a] += share * u[a];
                if (own) back[a] += share * h[p * p + a];
                for (int b = 0; b <= a; b++, at++)
                    row[at] += share * (u[a] * u[b] - h[a * p + b]) * (a == b ? 0.5 : 1);
            }
        }
        for (int i = 0; i < p; i++)
            for (int j = p; j < p + own; j++) gradient[1 + j] += stats[i * (p + own + 1) + j] * back[i];
    }
    return log_likelihood;
}

static double sums(const rc_units *units, const double *table, int components, size_t first, size_t last,
                   double *gradient, double *work)
{
    const int p = units->random, own = units->own;
    memset(gradient, 0, (size_t)components * rc_mixture_width(rc_shape_for(units, components)) * sizeof *gradient);
    double value = p != 2 ? between(p, own, units, table, components, first, last, gradient, work)
                   : own  ? between(2, own, units, table, components, first, last, gradient, work)
                          : between(2, 0, units, table, components, first, last, gradient, work);
    /* Q is summed over all the groups, so each stretch of them takes its share. */
    const double share = (double)(last - first) / (double)units->count, *form = units->arrays[3], *c = table + 1 + p;
    for (int i = 0; i <= own; i++, form += own + 1) {
        double product = form[own];
        for (int j = 0; j < own; j++) product -= form[j] * c[j];
        value -= share / 2 * product * (i < own ? -c[i] : 1);
        if (i < own) gradient[1 + p + i] += share * product;
    }
    return value;
}

static void describe(const rc_units *units, const double *table, int components, size_t first, size_t last,
                     const rc_posterior *posterior, double *work)
{
    const int p = units->random, own = units->own, nodes = nodes_of(units);
    const size_t width = rc_mixture_width(rc_shape_for(units, components));
    for (size_t g = first, at = 0; g < last; g++) {
        if (p == 2) all_terms(2, own, units, g, table, components, work);
        else all_terms(p, own, units, g, table, components, work);
        for (int c = 0; c < components; c++)
            describe_one(p, own, table + (size_t)c * width, work + c * nodes * term_size(p), nodes, at++, posterior);
    }
}

const rc_likelihood rc_grouped_rows = {"groups", accepts, work_size, sums, describe};
