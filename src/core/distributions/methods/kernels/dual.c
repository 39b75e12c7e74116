/* The sums over nodes of reference_tilt.h. After the logs and the basis, the table's rows hold
 * each node's exponent, its mass, the mass's derivative, and the basis being orthogonalised. */
#include "base/elementary.h"
#include "base/kernels.h"

#define ROW(k) (dual->table + (size_t)(k) * dual->stride)
#define NODES(i) for (size_t i = 0; i < nodes; i += RC_LANES)

RC_INLINE void add_multiple(double factor, const double *a, double *total, size_t nodes)
{
    NODES(i) v_store(total + i, v_fma(v_set(factor), v_load(a + i), v_load(total + i)));
}

double RC_KERNEL(dual_terms)(const rc_dual *dual, const double *multipliers, double barrier)
{
    const size_t nodes = dual->nodes;
    const vec knee = v_set(dual->knee);
    double *logs = ROW(0), *exponents = ROW(dual->size + 1);
    double *masses = ROW(dual->size + 2), *derivatives = ROW(dual->size + 3);
    memset(exponents, 0, nodes * sizeof *exponents);
    for (int k = 0; k < dual->size; k++) add_multiple(multipliers[k], ROW(1 + k), exponents, nodes);
    NODES(i) v_store(masses + i, v_exp(v_load(logs + i) + v_min(v_load(exponents + i), knee)));
    vec value = v_set(0);
    NODES(i) {
        vec past = v_max(v_load(exponents + i) - knee, v_set(0)), term = v_load(masses + i);
        vec sums[RC_TILT_GROWTH + 2] = {term};
        for (int k = 1; k <= RC_TILT_GROWTH + 1; k++) sums[k] = sums[k - 1] + (term *= past * (1.0 / k));
        v_store(derivatives + i, sums[RC_TILT_GROWTH - 1]);
        v_store(masses + i, sums[RC_TILT_GROWTH]);
        value += sums[RC_TILT_GROWTH + 1];
    }
    if (!barrier) return v_sum(value);
    const double log_barrier = log(barrier);
    NODES(i) {
        /* The exponent's unit is the size at which a node's own mass overtakes the barrier's. */
        vec unit = v_exp(v_min(v_load(logs + i) - log_barrier, v_set(0)) * (1.0 / (RC_TILT_GROWTH + 1)));
        vec y = v_load(exponents + i) * unit, root = v_sqrt(v_fma(y, y, v_set(4)));
        vec size = (v_abs(y) + root) * 0.5, kappa = v_select(v_less(v_set(0), y), size, 1 / size);
        vec mass = barrier * kappa * unit;
        value += barrier * v_fma(0.5 * kappa, kappa, v_log(kappa));
        v_store(masses + i, v_load(masses + i) + mass);
        v_store(derivatives + i, v_load(derivatives + i) + mass * unit / root);
    }
    return v_sum(value);
}

/* For the last terms: the gradient, and an upper triangle R with R'R the Hessian. R comes from
 * modified Gram-Schmidt, since the Hessian's condition number is the square of R's. */
void RC_KERNEL(dual_derivatives)(const rc_dual *dual, double *gradient, double *factor)
{
    const size_t nodes = dual->nodes;
    const int size = dual->size, first = size + 4;
    for (int k = 0; k < size; k++) gradient[k] = v_dot(ROW(1 + k), ROW(size + 2), nodes) - !(k % 2);
    if (!factor) return;
    double *roots = ROW(size + 1), *derivatives = ROW(size + 3);
    NODES(i) {
        vec derivative = v_load(derivatives + i);
        v_store(roots + i, v_sqrt(v_keep(v_less(v_set(1e-290), derivative), derivative)));
    }
    for (int k = 0; k < size; k++) {
        double *own = ROW(first + k), *basis = ROW(1 + k);
        NODES(i) v_store(own + i, v_load(basis + i) * v_load(roots + i));
    }
    for (int k = 0; k < size; k++) {
        double length = factor[k * size + k] = sqrt(v_dot(ROW(first + k), ROW(first + k), nodes));
        for (int j = k + 1; j < size; j++) {
            double part = factor[k * size + j] = v_dot(ROW(first + k), ROW(first + j), nodes) / length;
            add_multiple(-part / length, ROW(first + k), ROW(first + j), nodes);
        }
    }
}
