/* Rows of one group that lie together are summed in registers. */
#include "numerics/group_sums.h"

static size_t run_end(const rc_grouped *data, size_t first)
{
    size_t end = first + 1;
    while (end < data->n && data->codes[end] == data->codes[first]) end++;
    return end;
}

rc_status rc_group_products(const rc_grouped *data, double *products)
{
    size_t p = data->p, n = data->n, groups = data->groups;
    for (size_t first = 0, end; first < n; first = end) {
        size_t g = (size_t)data->codes[first];
        if (g >= groups) return RC_BAD_ARGUMENT;
        end = run_end(data, first);
        for (size_t i = 0; i < p; i++) {
            for (size_t j = i; j <= p; j++) {
                const double *a = data->columns + i * n;
                const double *b = j < p ? data->columns + j * n : data->y;
                double sum = 0;
                for (size_t row = first; row < end; row++) sum += a[row] * b[row];
                products[(i * (p + 1) + j) * groups + g] += sum;
            }
        }
    }
    for (size_t i = 0; i < p; i++)
        for (size_t j = 0; j < i; j++)
            for (size_t g = 0; g < groups; g++)
                products[(i * (p + 1) + j) * groups + g] = products[(j * (p + 1) + i) * groups + g];
    return RC_OK;
}

rc_status rc_group_squares(const rc_grouped *data, const double *coefficients, double *squares)
{
    for (size_t first = 0, end; first < data->n; first = end) {
        size_t g = (size_t)data->codes[first];
        if (g >= data->groups) return RC_BAD_ARGUMENT;
        end = run_end(data, first);
        double sum = 0;
        for (size_t row = first; row < end; row++) {
            double residual = data->y[row];
            for (size_t i = 0; i < data->p; i++)
                residual -= data->columns[i * data->n + row] * coefficients[i * data->groups + g];
            sum += residual * residual;
        }
        squares[g] += sum;
    }
    return RC_OK;
}
