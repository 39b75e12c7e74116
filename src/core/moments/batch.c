#include "moments/batch.h"

#include <string.h>

#include "moments/covariance.h"

static size_t covariance_work_size(int order)
{
    size_t m = (size_t)order;
    return 2 * (m + 1) + 2 * rc_covariance_sums_size(order) + rc_linearization_size(order)
           + 4 * m * m + rc_covariance_work_size(order);
}

size_t rc_batch_work_size(int order, int covariance_order)
{
    return 6 * rc_moments_sums_size(order) + 6 * ((size_t)order + 1) + rc_moments_work_size(order)
           + covariance_work_size(covariance_order);
}

static size_t chunk_rows(size_t first, size_t n)
{
    return n - first < RC_CHUNK_ROWS ? n - first : RC_CHUNK_ROWS;
}

static void covariance(const rc_moment_plan *plan, const rc_moment *table, int order,
                       const double *x, const double *y, size_t n, double *result, double *work)
{
    size_t m = (size_t)order, size = rc_covariance_sums_size(order);
    double *moments = work, *sums = moments + 2 * (m + 1), *part = sums + size;
    rc_linearization linear = rc_linearization_in(part + size, order);
    double *products = part + size + rc_linearization_size(order);
    work = products + 4 * m * m;
    for (size_t k = 0; k <= m; k++) {
        moments[k] = table[k].hi;
        moments[m + 1 + k] = table[(size_t)plan->options.order + 1 + k].hi;
    }
    memset(sums, 0, size * sizeof *sums);
    for (size_t i = 0; i < n; i += RC_CHUNK_ROWS) {
        rc_covariance_derivatives(plan, order, x + i, y + i, chunk_rows(i, n), part, work);
        for (size_t j = 0; j < size; j++) sums[j] += part[j];
    }
    rc_covariance_linearize(plan, moments, sums, &linear, work);
    for (size_t i = 0; i < n; i += RC_CHUNK_ROWS) {
        rc_covariance_products(plan, &linear, x + i, y + i, chunk_rows(i, n), products, work);
        for (size_t p = 0; p < 2 * m; p++)
            for (size_t q = 0; q <= p; q++)
                result[q * 2 * m + p] = result[p * 2 * m + q] += products[p * 2 * m + q];
    }
}

rc_status rc_batch_moments(const rc_moment_options *options, const double *x, int shared_x,
                           const double *y, size_t count, size_t n, int covariance_order,
                           rc_batch_fit *fits, double *moments, double *covariances,
                           double *work)
{
    rc_moment_plan plan;
    rc_status status = rc_moments_begin(&plan, options);
    if (status != RC_OK) return status;
    if (covariance_order && (covariance_order < 2 || covariance_order > options->order))
        return RC_BAD_ARGUMENT;
    size_t size = rc_moments_sums_size(options->order), length = 2 * ((size_t)options->order + 1);
    size_t matrix = 4 * (size_t)covariance_order * (size_t)covariance_order;
    rc_dd *sums = (rc_dd *)work, *saved = sums + 2 * size, *design = NULL;
    rc_moment *table = (rc_moment *)(work + 6 * size);
    work += 6 * size + 3 * length;
    if (matrix) memset(covariances, 0, count * matrix * sizeof *covariances);

    for (size_t i = 0; i < count; i++, y += n, x += shared_x ? 0 : n) {
        rc_moments_begin(&plan, options);
        status = rc_moments_run(&plan, x, y, n, design, table, sums, work);
        fits[i] = (rc_batch_fit){.status = (int)status};
        if (status != RC_OK) continue;
        if (shared_x && !design && !options->weighted_powers && !plan.exact_line)
            design = memcpy(saved, sums, size * sizeof *sums);

        rc_dd means[2];
        rc_moments_means(&plan, means);
        rc_moments_exponents(&plan, fits[i].exponents);
        fits[i].means[0] = means[0].hi;
        fits[i].means[1] = means[1].hi;
        fits[i].center = plan.options.center;
        fits[i].round_off = rc_moments_round_off(table, options->order);
        fits[i].exact_line = plan.exact_line;
        for (size_t j = 0; j < length; j++) moments[i * length + j] = table[j].hi;
        if (matrix && !plan.exact_line)
            covariance(&plan, table, covariance_order, x, y, n, covariances + i * matrix, work);
    }
    return RC_OK;
}
