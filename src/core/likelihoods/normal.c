#include "likelihoods/normal.h"

#include <math.h>
#include <string.h>

#define SQUARE (RC_MAX_RANDOM * RC_MAX_RANDOM)
#define TWO_PI 6.283185307179586

size_t rc_normal_parameters(const rc_normal_model *model)
{
    const size_t p = (size_t)model->groups.random;
    return model->full ? p * (p + 1) / 2 : p;
}

size_t rc_normal_found_size(const rc_normal_model *model)
{
    const size_t p = (size_t)model->groups.random, m = (size_t)model->groups.width - 1;
    return 2 + p * p + m + m * m;
}

size_t rc_normal_work_size(const rc_normal_model *model)
{
    const size_t k = (size_t)model->groups.width;
    return rc_descent_work_size(rc_normal_parameters(model)) + rc_normal_found_size(model) + 2 * k * k
           + rc_group_normal_work_size(model->groups);
}

static double pass(const rc_normal_model *model, const double *factor, const double *form, double *sums, double *work)
{
    const int side = form ? model->groups.random : model->groups.width;
    memset(sums, 0, (size_t)(side * side) * sizeof *sums);
    if (model->pass) return model->pass(model->context, factor, form, sums);
    return rc_group_normal(model->groups, factor, form, sums, sums, work);
}

/* Sweeps all but the last of k columns, which leaves minus their inverse, the last one's regression
 * on them, and its squares. A column that adds nothing is passed over. Returns the log-determinant. */
static double sweep(int k, double *a, double *sizes)
{
    double logs = 0;
    for (int j = 0; j < k; j++) sizes[j] = a[j * k + j];
    for (int j = 0; j < k - 1; j++) {
        const int present = a[j * k + j] > 1e-15 * sizes[j];
        const double inverse = present ? 1 / a[j * k + j] : 0;
        logs += log(present ? a[j * k + j] : 1e-15 * sizes[j] + 1e-300);
        a[j * k + j] = 0; /* so that column j stays as it is */
        for (int i = 0; i < k; i++) {
            const double share = a[i * k + j] * inverse;
            if (share == 0) continue;
            for (int l = 0; l < k; l++) a[i * k + l] -= share * a[j * k + l];
        }
        for (int i = 0; i < k; i++) a[i * k + j] = a[j * k + i] = a[i * k + j] * inverse;
        a[j * k + j] = -inverse;
    }
    return logs;
}

double rc_normal_deviance(const rc_normal_model *model, const double *factor, double variance,
                          double *found, double *work)
{
    const int p = model->groups.random, k = model->groups.width, m = k - 1;
    double *products = work, *form = products + k * k, *rest = form + k * k;
    double *gradient = found + 2, *coefficients = gradient + p * p, *inverse = coefficients + m;
    double deviance = pass(model, factor, NULL, products, rest);
    if (isnan(deviance)) return NAN;
    for (int j = 0; j < k * k; j++) products[j] += model->within[j];
    deviance += model->reml * sweep(k, products, form);
    const double squares = fmax(products[k * k - 1], 1e-300), *mix = products + m * k;
    found[0] = variance = model->known ? 1 : variance > 0 ? variance : squares / model->rows;
    found[1] = 2 * (model->rows - squares / variance);
    for (int i = 0; i < k; i++) {
        for (int j = 0; j < k; j++) {
            form[i * k + j] = (i < m ? -mix[i] : 1) * (j < m ? -mix[j] : 1) / variance;
            if (i < m && j < m) form[i * k + j] += model->reml * (inverse[i * m + j] = -products[i * k + j]);
        }
    }
    memcpy(coefficients, mix, (size_t)m * sizeof *mix);
    if (isnan(pass(model, factor, form, gradient, rest))) return NAN;
    return deviance + model->rows * log(TWO_PI * variance) + squares / variance;
}

double rc_normal_objective(const rc_normal_model *model, const double *point, double *gradient, double *work)
{
    const int p = model->groups.random, held = model->held;
    const double sigma = model->known ? 1 : held < 0 ? 0 : exp(fmin(fmax(point[held], -200), 200));
    double factor[SQUARE] = {0}, moved[SQUARE] = {0}, *found = work;
#define EACH_PARAMETER for (int i = 0, at = 0; i < p; i++) for (int j = model->full ? 0 : i; j <= i; j++, at++)
    EACH_PARAMETER
        for (int a = 0; a < p; a++)
            factor[a * p + j] += model->basis[a * p + i] * (at == held ? model->deviation / sigma : point[at]);
    const double value = rc_normal_deviance(model, factor, sigma * sigma, found, found + rc_normal_found_size(model));
    for (int a = 0; a < p; a++)
        for (int b = 0; b < p; b++)
            for (int j = 0; j < p; j++) moved[a * p + j] += found[2 + a * p + b] * factor[b * p + j];
    EACH_PARAMETER {
        gradient[at] = 0;
        for (int a = 0; a < p; a++) gradient[at] += 2 * model->basis[a * p + i] * moved[a * p + j];
        if (at == held) gradient[at] = model->known ? 0 : found[1] - gradient[at] * model->deviation / sigma;
    }
    return value;
}

typedef struct {
    const rc_normal_model *model;
    const double *start, *root;
    double *work;
} search;

static void locate(const search *s, const double *step, double *point)
{
    const size_t size = rc_normal_parameters(s->model);
    for (size_t i = 0; i < size; i++) {
        point[i] = s->start[i];
        for (size_t j = 0; j < size; j++) point[i] += s->root[i * size + j] * step[j];
    }
}

static double along_root(void *context, const double *step, double *gradient, double *scales)
{
    const search *s = context;
    const size_t size = rc_normal_parameters(s->model);
    double point[SQUARE] = {0}, own[SQUARE];
    locate(s, step, point);
    const double value = rc_normal_objective(s->model, point, own, s->work);
    for (size_t j = 0; j < size; j++) {
        gradient[j] = 0, scales[j] = 1;
        for (size_t i = 0; i < size; i++) gradient[j] += own[i] * s->root[i * size + j];
    }
    return value;
}

rc_descent rc_normal_descend(const rc_normal_model *model, double *point, const double *root,
                             double tolerance, double *work)
{
    const size_t size = rc_normal_parameters(model);
    double step[SQUARE] = {0};
    search s = {model, point, root, work + rc_descent_work_size(size)};
    const rc_descent found = rc_descend(along_root, &s, size, step, 1000, tolerance, work);
    locate(&s, step, point);
    return found;
}
