/* What the kernels of single rows share. They take a tile of rows at a time.
 *
 * A component's mean and variance for a row are linear in the same features (the regressors and
 * their products), and so are the derivatives. */
#include "base/elementary.h"
#include "base/kernels.h"

#define ROWS(i) for (size_t i = 0; i < used; i += RC_LANES)
#define WAYS 4
#define GROUP (WAYS * RC_LANES)
#define EACH(j) for (size_t j = 0; j < GROUP; j += RC_LANES)

RC_INLINE void combine(const double *weights, const double *features, int count, size_t used,
                       double *out)
{
    for (size_t i = 0; i < used; i += GROUP) {
        vec sum[WAYS] = {0};
        for (int f = 0; f < count; f++)
            EACH(j) sum[j / RC_LANES] = v_fma(v_set(weights[f]),
                                              v_load(features + f * RC_TILE + i + j),
                                              sum[j / RC_LANES]);
        EACH(j) v_store(out + i + j, sum[j / RC_LANES]);
    }
}

RC_INLINE void add_products(const double *factor, const double *features, int count, size_t used,
                            double *totals)
{
    for (int f = 0; f < count; f++, features += RC_TILE, totals += RC_LANES) {
        vec sum[WAYS] = {v_load(totals)};
        for (size_t i = 0; i < used; i += GROUP)
            EACH(j) sum[j / RC_LANES] = v_fma(v_load(factor + i + j), v_load(features + i + j),
                                              sum[j / RC_LANES]);
        v_store(totals, (sum[0] + sum[1]) + (sum[2] + sum[3]));
    }
}

/* A stretch of RC_TILE for y, then for each regressor, then for each product. Returns the rows used. */
RC_INLINE size_t load_tile(rc_mixture_shape shape, const double *data, size_t stride, size_t first, size_t n, double *y)
{
    const size_t used = n - first < RC_TILE ? (n - first + GROUP - 1) / GROUP * GROUP : RC_TILE;
    double *linear = y + RC_TILE, *product = linear + shape.columns * RC_TILE;
    for (int c = 0; c <= shape.columns; c++) {
        double *to = c < shape.columns ? linear + c * RC_TILE : y;
        ROWS(i) v_store(to + i, v_load_padded(data + (size_t)c * stride, first + i, n));
    }
    for (int a = 0; a < shape.random; a++)
        for (int b = 0; b <= a; b++, product += RC_TILE)
            ROWS(i) v_store(product + i, v_load(linear + a * RC_TILE + i)
                                             * v_load(linear + b * RC_TILE + i) * (a == b ? 1 : 2));
    return used;
}

/* Of a likelihood `density` times exp(`nearest`): returns the weighted logarithms, and leaves the
 * weights over `density` in its place. */
RC_INLINE vec weigh_tile(const double *weights, size_t first, size_t n, size_t used, const double *nearest, double *density)
{
    vec sum = v_set(0);
    ROWS(i) {
        vbits live = v_live(first + i, n);
        vec weight = weights ? v_load_padded(weights, first + i, n) : v_set(1);
        sum += v_keep(live, weight * (v_log(v_load(density + i)) + v_load(nearest + i)));
        v_store(density + i, v_keep(live, weight / v_load(density + i)));
    }
    return sum;
}
