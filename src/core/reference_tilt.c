#include "reference_tilt.h"

#include <math.h>
#include <string.h>

#include "kernels.h"

enum { MOST = RC_MAX_TILT + 1, BLOCK = 2 * RC_MAX_LANES };

static size_t padded(size_t n) { return (n + BLOCK - 1) / BLOCK * BLOCK; }

size_t rc_dual_size(int order, size_t nodes) { return (size_t)(2 * order + 6) * padded(nodes); }

rc_dual rc_dual_build(const rc_smooth *law, const double *v, const double *weights, size_t n,
                      double *table)
{
    rc_dual dual = {table, law->knee, 0, padded(n), law->order + 1};
    double *places = table + dual.stride, basis[MOST], peak = -INFINITY, total = 0, stretch;
    for (size_t i = 0; i < n; i++) {
        rc_point point = rc_smooth_point(law, v[i], &stretch);
        table[i] = rc_family_log_density(law, point) + stretch + log(weights[i]);
        places[i] = point.z;
        if (table[i] > peak) peak = table[i];
    }
    for (size_t i = 0; i < n; i++)
        if (table[i] > peak - 40) total += exp(table[i] - peak);
    double shift = peak + log(total), farthest = pow(10, 60.0 / law->order);
    for (size_t i = 0; i < n; i++) {
        double own = table[i] - shift, largest = 0;
        if (!(fabs(places[i]) < farthest && own > -2000)) continue;
        rc_tilt_basis(law, places[i], basis);
        for (int k = 0; k < dual.size; k++)
            if (fabs(basis[k]) > largest) largest = fabs(basis[k]);
        if (own <= -45 && own + (RC_TILT_GROWTH + 1) * log(1 + largest) <= -45) continue;
        for (int k = 0; k < dual.size; k++) places[(size_t)k * dual.stride + dual.nodes] = basis[k];
        table[dual.nodes++] = own;
    }
    for (; dual.nodes % BLOCK; dual.nodes++) {
        for (int k = 0; k < dual.size; k++) places[(size_t)k * dual.stride + dual.nodes] = 0;
        table[dual.nodes] = -1000;
    }
    return dual;
}

static double objective(const rc_dual *dual, const double *multipliers, double barrier)
{
    double value = rc_kernels()->dual_terms(dual, multipliers, barrier);
    for (int k = 0; k < dual->size; k += 2) value -= multipliers[k];
    return value;
}

int rc_dual_newton(const rc_dual *dual, double *multipliers, double barrier, double tolerance,
                   int iterations, double *budget)
{
    int size = dual->size;
    double value = objective(dual, multipliers, barrier), nodes = (double)dual->nodes;
    double step[MOST], trial[MOST], factor[MOST * MOST];
    for (; iterations > 0 && *budget > 0; iterations--) {
        *budget -= nodes * size / 30;
        rc_kernels()->dual_slopes(dual, step, factor);
        double decrement = 0, slack = 1e-14;
        for (int j = 0; j < size; j++) {
            for (int k = 0; k < j; k++) step[j] -= factor[k * size + j] * step[k];
            step[j] /= factor[j * size + j];
            decrement += step[j] * step[j];
            slack += 1e-14 * fabs(multipliers[j]);
        }
        if (decrement <= tolerance) return 1;
        for (int j = size - 1; j >= 0; j--) {
            for (int k = j + 1; k < size; k++) step[j] -= factor[j * size + k] * step[k];
            step[j] /= factor[j * size + j];
        }
        double length = 1, found = NAN;
        for (int tries = 0; !(found <= value + slack); tries++, length /= 3) {
            if (tries == 30) return 0;
            for (int k = 0; k < size; k++) trial[k] = multipliers[k] - length * step[k];
            found = objective(dual, trial, barrier);
            *budget -= nodes / 3;
        }
        memcpy(multipliers, trial, (size_t)size * sizeof *trial);
        value = found;
    }
    return 0;
}

double rc_dual_misfit(const rc_dual *dual, const double *multipliers)
{
    double gradient[MOST], largest = 0;
    objective(dual, multipliers, 0);
    rc_kernels()->dual_slopes(dual, gradient, NULL);
    for (int k = 0; k < dual->size; k++)
        if (isnan(gradient[k]) || fabs(gradient[k]) > largest) largest = fabs(gradient[k]);
    return largest;
}
