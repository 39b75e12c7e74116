/* Each row's influence on the moment estimates, and the sums of their products. */
#define RC_PLAIN_DOUBLE
#include "moments/kernels/rows.h"

#define WAYS 4
#define GROUP (WAYS * RC_LANES)

/* The residual of a row left out of the fit. When the row's leverage is 1 to working
 * precision its residual says nothing, and `fallback` stands in. */
RC_INLINE vec left_out(vec residual, vec leverage, vec fallback)
{
    return v_select(v_less(v_set(1 - 1e-9), leverage), fallback, residual / (1 - leverage));
}

/* Fills GROUP columns of `out`, which has a row of RC_TILE values for each estimate. */
static void influence(const rc_moment_plan *plan, const rc_linearization *linear,
                      const double *x, const double *y, size_t first, size_t n, double *out,
                      double *w_powers)
{
    const rc_frame *frame = &plan->frame;
    int m = linear->order;
    vec w[WAYS], u[WAYS], t[WAYS], uk[WAYS], tk[WAYS];
    vbits live[WAYS];
#define AT(row, j) ((size_t)(row) * RC_TILE + (size_t)(j) * RC_LANES)
#define EACH(j) for (int j = 0; j < WAYS; j++)
    EACH(j) {
        rows r = load_rows(frame, x, y, first + (size_t)j * RC_LANES, n);
        vec weight = 1 / variance_function(r.u, frame->line_ratio).hi;
        vec d = r.dx.hi - plan->line_middle;
        vec leverage = weight * (1 / plan->line_weight + d * d / plan->line_spread);
        vec e = v_keep(r.live, weight * left_out(r.z.hi, leverage, v_set(1)));
        vec slope = e * d / plan->line_spread;
        v_store(out + AT(0, j), e / plan->line_weight - slope * plan->line_middle);
        v_store(out + AT(1, j), slope);
        live[j] = r.live;
        w[j] = 1 / v_sqrt(variance_function(r.u, frame->power_ratio).hi);
        uk[j] = u[j] = r.u.hi * w[j];
        tk[j] = t[j] = r.z.hi * w[j];
        v_store(w_powers + AT(1, j), w[j]);
    }
    for (int k = 2; k <= m; k++) {
        const double *terms = linear->terms + k * (m + 1), *inverse = linear->inverse + 3 * k;
        const double *coupling = linear->coupling + 2 * (k - 1) * 2 * m;
        vec fitted[WAYS], on_intercept[WAYS], on_slope[WAYS];
        EACH(j) {
            v_store(w_powers + AT(k, j), v_load(w_powers + AT(k - 1, j)) * w[j]);
            uk[j] *= u[j];
            tk[j] *= t[j];
            fitted[j] = v_set(terms[k]);
        }
        for (int l = k - 1; l >= 0; l--)
            EACH(j) fitted[j] = v_fma(fitted[j], u[j], terms[l] * v_load(w_powers + AT(k - l, j)));
        EACH(j) {
            vec wk = v_load(w_powers + AT(k, j));
            vec a = inverse[0] * wk + inverse[1] * uk[j], b = inverse[1] * wk + inverse[2] * uk[j];
            vec e = v_keep(live[j], left_out(tk[j] - fitted[j], a * wk + b * uk[j], tk[j]));
            on_intercept[j] = a * e;
            on_slope[j] = b * e;
        }
        for (int p = 0; p < 2 * (k - 1); p++) {
            EACH(j) {
                vec earlier = v_load(out + AT(p, j));
                on_intercept[j] = v_fma(v_set(-coupling[p]), earlier, on_intercept[j]);
                on_slope[j] = v_fma(v_set(-coupling[p + 2 * m]), earlier, on_slope[j]);
            }
        }
        EACH(j) {
            v_store(out + AT(2 * k - 2, j), on_intercept[j]);
            v_store(out + AT(2 * k - 1, j), on_slope[j]);
        }
    }
    /* From the level and slope in dx to the two means. */
    EACH(j) {
        vec slope = v_load(out + AT(1, j));
        v_store(out + AT(0, j), v_load(out + AT(0, j)) + slope * (frame->center - frame->x_shift));
        v_store(out + AT(1, j), slope / frame->u_scale);
    }
}

void RC_KERNEL(influence_products)(const rc_moment_plan *plan, const rc_linearization *linear,
                                   const double *x, const double *y, size_t n, double *products,
                                   double *work)
{
    size_t size = 2 * (size_t)linear->order;
    double *tile = v_align(work), *w_powers = tile + size * RC_TILE;
    memset(products, 0, size * size * sizeof *products);
    for (size_t first = 0; first < n; first += RC_TILE) {
        size_t used = 0;
        for (; used < RC_TILE && first + used < n; used += GROUP)
            influence(plan, linear, x, y, first + used, n, tile + used, w_powers);
        for (size_t p = 0; p < size; p++) {
            for (size_t q = 0; q <= p; q++) {
                vec sum[WAYS] = {0};
                for (size_t i = 0; i < used; i += GROUP)
                    EACH(j) sum[j] = v_fma(v_load(tile + i + AT(p, j)), v_load(tile + i + AT(q, j)), sum[j]);
                products[p * size + q] += v_sum((sum[0] + sum[1]) + (sum[2] + sum[3]));
            }
        }
    }
}
