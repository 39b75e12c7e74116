#include "mixture/fit.h"

#include <string.h>

#include "mixture/tied.h"

/* A factor's table, like its parameters, has three entries for each component. */
enum { OWN = 3 };

typedef struct {
    const rc_mixture_family *family;
    rc_mixture_sums likelihood;
    double *table, *by_table, *own_tables, *by_own_tables, *unused_scales, *rest;
} problem;

static size_t table_size(const rc_mixture_family *family)
{
    return (size_t)family->shape.components * rc_mixture_width(family->shape);
}

static rc_mixture_shape factor_shape(const rc_mixture_family *family, int j)
{
    return (rc_mixture_shape){family->sizes[j], 1, 1};
}

size_t rc_family_parameters(const rc_mixture_family *family)
{
    if (family->ties) return family->tied;
    if (!family->factors) return rc_mixture_parameters(family->shape);
    size_t count = (size_t)(family->shape.columns - family->shape.random);
    for (int j = 0; j < family->factors; j++) count += OWN * (size_t)family->sizes[j];
    return count;
}

size_t rc_family_work_size(const rc_mixture_family *family)
{
    size_t size = rc_family_parameters(family);
    return rc_descent_work_size(size) + 2 * table_size(family) + 3 * size
           + (size_t)family->shape.components * RC_MAX_RANDOM * RC_MAX_RANDOM;
}

static problem laid_out(const rc_mixture_family *family, rc_mixture_sums likelihood,
                        double *work)
{
    size_t size = rc_family_parameters(family);
    double *own = work + 2 * table_size(family);
    return (problem){family, likelihood,     work,          work + table_size(family),
                     own,    own + size, own + 2 * size, own + 3 * size};
}

/* For each factor, where its part of the product's component k begins among the parameters. */
static void locate(const rc_mixture_family *family, int k, int *places)
{
    int end = (int)rc_family_parameters(family) - (family->shape.columns - family->shape.random);
    for (int j = family->factors - 1; j >= 0; k /= family->sizes[j--]) {
        end -= OWN * family->sizes[j];
        places[j] = end + OWN * (k % family->sizes[j]);
    }
}

static int diagonal(int j) { return j * (j + 3) / 2; }

static void unpack(const problem *p, const double *parameters)
{
    const rc_mixture_family *family = p->family;
    rc_mixture_shape shape = family->shape;
    if (family->ties) {
        rc_tied_unpack(shape, family->ties, parameters, p->table);
        return;
    }
    if (!family->factors) {
        rc_mixture_unpack(shape, parameters, family->floor, p->table);
        return;
    }
    int at = 0, places[RC_MAX_RANDOM];
    for (int j = 0; j < family->factors; at += OWN * family->sizes[j++])
        rc_mixture_unpack(factor_shape(family, j), parameters + at, family->floor + diagonal(j),
                          p->own_tables + at);
    memset(p->table, 0, table_size(family) * sizeof *p->table);
    double *row = p->table;
    for (int k = 0; k < shape.components; k++, row += rc_mixture_width(shape)) {
        locate(family, k, places);
        row[0] = 1;
        for (int j = 0; j < family->factors; j++) {
            const double *own = p->own_tables + places[j];
            row[0] *= own[0];
            row[1 + j] = own[1];
            row[1 + shape.columns + diagonal(j)] = own[2];
        }
        for (int j = shape.random; j < shape.columns; j++)
            row[1 + j] = parameters[at + j - shape.random];
    }
}

static double product_gradient(const problem *p, const double *parameters, double *gradient,
                               double *scales)
{
    const rc_mixture_family *family = p->family;
    rc_mixture_shape shape = family->shape;
    size_t size = rc_family_parameters(family);
    int extra = shape.columns - shape.random, places[RC_MAX_RANDOM];
    double *held = gradient + size - extra, penalty = 0;
    memset(p->by_own_tables, 0, size * sizeof *p->by_own_tables);
    for (int j = 0; j < extra; j++) {
        held[j] = 0;
        scales[size - (size_t)(extra - j)] = 1 / p->likelihood.rows;
    }
    const double *row = p->by_table;
    for (int k = 0; k < shape.components; k++, row += rc_mixture_width(shape)) {
        locate(family, k, places);
        for (int j = 0; j < family->factors; j++) {
            double *own = p->by_own_tables + places[j];
            own[0] += row[0];
            own[1] += row[1 + j];
            own[2] += row[1 + shape.columns + diagonal(j)];
        }
        for (int j = 0; j < extra; j++) held[j] -= row[1 + shape.random + j];
    }
    for (int j = 0, at = 0; j < family->factors; at += OWN * family->sizes[j++]) {
        rc_mixture_shape own = factor_shape(family, j);
        penalty += rc_mixture_gradient(own, family->priors[j], parameters + at, p->own_tables + at,
                                       p->by_own_tables + at, gradient + at, p->rest);
        rc_mixture_scales(own, family->priors[j], p->own_tables + at,
                          p->likelihood.rows / family->factors, scales + at);
    }
    return penalty;
}

static double objective(void *context, const double *parameters, double *gradient, double *scales)
{
    const problem *p = context;
    const rc_mixture_family *family = p->family;
    unpack(p, parameters);
    double value = p->likelihood.sums(p->likelihood.context, p->table, p->by_table);
    if (family->ties) {
        rc_tied_gradient(family->shape, family->ties, family->tied, parameters, p->table, p->by_table,
                         p->likelihood.rows, gradient, scales);
        return -value;
    }
    if (family->factors) return product_gradient(p, parameters, gradient, scales) - value;
    rc_mixture_scales(family->shape, family->priors[0], p->table, p->likelihood.rows, scales);
    return rc_mixture_gradient(family->shape, family->priors[0], parameters, p->table, p->by_table,
                               gradient, p->rest) - value;
}

void rc_family_table(const rc_mixture_family *family, const double *parameters, double *table,
                     double *work)
{
    problem p = laid_out(family, (rc_mixture_sums){0}, work);
    p.table = table;
    unpack(&p, parameters);
}

double rc_family_objective(const rc_mixture_family *family, rc_mixture_sums likelihood,
                           const double *parameters, double *gradient, double *work)
{
    problem p = laid_out(family, likelihood, work);
    return objective(&p, parameters, gradient, p.unused_scales);
}

rc_descent rc_family_fit(const rc_mixture_family *family, rc_mixture_sums likelihood,
                         double *parameters, int iterations, double tolerance, double *work)
{
    size_t size = rc_family_parameters(family);
    problem p = laid_out(family, likelihood, work + rc_descent_work_size(size));
    return rc_descend(objective, &p, size, parameters, iterations, tolerance, work);
}
