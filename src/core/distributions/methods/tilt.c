#include "distributions/methods/tilt.h"

#include <math.h>
#include <string.h>

typedef struct {
    const double *basis, *start, *target, *penalty;
    size_t size, nodes;
} problem;

size_t rc_tilt_work_size(size_t size, size_t nodes) { return 3 * nodes + size * (size + 7); }

static double dot(const double *a, const double *b, size_t n)
{
    double sum = 0;
    for (size_t i = 0; i < n; i++) sum += a[i] * b[i];
    return sum;
}

/* The objective. A weight below exp(-negligible) of the largest is set to zero. */
static double dual(const problem *p, const double *multipliers, double negligible, double *logs,
                   double *weights)
{
    double peak = -INFINITY, total = 0;
    memcpy(logs, p->start, p->nodes * sizeof *logs);
    for (size_t k = 0; k < p->size; k++)
        for (size_t i = 0; i < p->nodes; i++) logs[i] += multipliers[k] * p->basis[k * p->nodes + i];
    for (size_t i = 0; i < p->nodes; i++) peak = logs[i] > peak ? logs[i] : peak;
    for (size_t i = 0; i < p->nodes; i++)
        total += weights[i] = logs[i] < peak - negligible ? 0 : exp(logs[i] - peak);
    double log_total = peak + log(total), value = log_total;
    for (size_t i = 0; i < p->nodes; i++) {
        logs[i] -= log_total;
        weights[i] /= total;
    }
    for (size_t k = 0; k < p->size; k++)
        value += multipliers[k]
                 * (dot(p->penalty + k * p->size, multipliers, p->size) / 2 - p->target[k]);
    return value;
}

/* Solves in place by Cholesky's method, from the lower triangle and with a tiny ridge. */
static void solve(double *matrix, double *vector, size_t size)
{
    for (size_t j = 0; j < size; j++) {
        double *row = matrix + j * size, ridge = 1e-14 * row[j] + 1e-300;
        for (size_t k = 0; k < j; k++)
            row[k] = (row[k] - dot(row, matrix + k * size, k)) / matrix[k * size + k];
        row[j] = sqrt(fmax(row[j] - dot(row, row, j), 0) + ridge);
        vector[j] = (vector[j] - dot(row, vector, j)) / row[j];
    }
    for (size_t j = size; j-- > 0;) {
        vector[j] /= matrix[j * size + j];
        for (size_t k = 0; k < j; k++) vector[k] -= matrix[j * size + k] * vector[j];
    }
}

int rc_tilt(const double *basis, const double *start, const double *target, const double *penalty,
            size_t size, size_t nodes, double tolerance, int iterations, double *logs, double *work)
{
    const problem p = {basis, start, target, penalty, size, nodes};
    double *weights = work, *trial_logs = weights + nodes, *trial_weights = trial_logs + nodes;
    double *multipliers = trial_weights + nodes, *trial = multipliers + size, *means = trial + size;
    double *centered = means + size, *gradient = centered + size, *step = gradient + size;
    double *hessian = step + size, largest = 1;
    for (size_t i = 0; i < size * nodes; i++) largest = fmax(largest, fabs(basis[i]));
    double negligible = 60 + 2 * log(largest);
    memset(multipliers, 0, size * sizeof *multipliers);
    double value = dual(&p, multipliers, negligible, logs, weights);

    for (int iteration = 0; iteration < iterations; iteration++) {
        for (size_t k = 0; k < size; k++) {
            means[k] = dot(basis + k * nodes, weights, nodes);
            gradient[k] = means[k] - target[k] + dot(penalty + k * size, multipliers, size);
            step[k] = -gradient[k];
        }
        memcpy(hessian, penalty, size * size * sizeof *hessian);
        for (size_t i = 0; i < nodes; i++) {
            if (weights[i] == 0) continue;
            for (size_t j = 0; j < size; j++) {
                centered[j] = basis[j * nodes + i] - means[j];
                double scaled = weights[i] * centered[j];
                for (size_t k = 0; k <= j; k++) hessian[j * size + k] += scaled * centered[k];
            }
        }
        solve(hessian, step, size);
        double decrement = -dot(gradient, step, size), noise = 1e-14 * (1 + fabs(value)), found;
        if (!(decrement > tolerance * tolerance)) return fabs(decrement) <= tolerance * tolerance;
        for (int halvings = 0;; halvings++) {
            for (size_t k = 0; k < size; k++) trial[k] = multipliers[k] + ldexp(step[k], -halvings);
            found = dual(&p, trial, negligible, trial_logs, trial_weights);
            if (found <= value + noise) break;
            /* A step that promises less than the round-off has failed only through that. */
            if (decrement < 100 * noise && fabs(found - value) < 1e4 * noise) return 1;
            if (halvings == 60) return 0;
        }
        memcpy(multipliers, trial, size * sizeof *trial);
        memcpy(logs, trial_logs, nodes * sizeof *logs);
        memcpy(weights, trial_weights, nodes * sizeof *weights);
        value = found;
    }
    return 0;
}
