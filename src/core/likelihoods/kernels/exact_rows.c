/* The mixture's log-likelihood and its derivatives, a tile of rows at a time.
 *
 * A component's mean and variance for a row are linear in the same features (the
 * regressors and their products), and so are the derivatives. */
#include "base/elementary.h"
#include "base/kernels.h"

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

double RC_KERNEL(exact_rows)(rc_mixture_shape shape, const double *table, const double *data,
                             const double *weights, size_t stride, size_t n, double *gradient,
                             double *work)
{
    int columns = shape.columns, width = (int)rc_mixture_width(shape), count = shape.components;
    int pairs = width - 1 - columns;
    double *y = v_align(work), *linear = y + RC_TILE, *quadratic = linear + columns * RC_TILE;
    double *nearest = y + width * RC_TILE, *density = nearest + RC_TILE;
    double *parts = density + RC_TILE, *totals = parts + 3 * count * RC_TILE;
    memset(totals, 0, (size_t)(count * width) * sizeof(vec));
    vec log_likelihood = v_set(0);

#define ROWS(i) for (size_t i = 0; i < used; i += RC_LANES)
#define PARTS(k) double *z = parts + 3 * (k) * RC_TILE, *root = z + RC_TILE, *share = root + RC_TILE
    for (size_t first = 0; first < n; first += RC_TILE) {
        size_t used = n - first < RC_TILE ? (n - first + GROUP - 1) / GROUP * GROUP : RC_TILE;
        for (int c = 0; c <= columns; c++) {
            double *to = c < columns ? linear + c * RC_TILE : y;
            ROWS(i) v_store(to + i, v_load_padded(data + (size_t)c * stride, first + i, n));
        }
        double *product = quadratic;
        for (int a = 0; a < shape.random; a++)
            for (int b = 0; b <= a; b++, product += RC_TILE)
                ROWS(i) v_store(product + i, v_load(linear + a * RC_TILE + i)
                                                 * v_load(linear + b * RC_TILE + i) * (a == b ? 1 : 2));
        ROWS(i) {
            v_store(nearest + i, v_set(-INFINITY));
            v_store(density + i, v_set(0));
        }
        for (int k = 0; k < count; k++) {
            PARTS(k);
            combine(table + k * width + 1, linear, columns, used, z);
            combine(table + k * width + 1 + columns, quadratic, pairs, used, root);
            ROWS(i) {
                vec inverse = 1 / v_sqrt(v_max(v_load(root + i), v_set(1e-100)));
                vec score = (v_load(y + i) - v_load(z + i)) * inverse;
                v_store(root + i, inverse);
                v_store(z + i, score);
                v_store(share + i, -0.5 * score * score);
                v_store(nearest + i, v_max(v_load(nearest + i), v_load(share + i)));
            }
        }
        for (int k = 0; k < count; k++) {
            PARTS(k);
            ROWS(i) {
                vec height = v_exp(v_load(share + i) - v_load(nearest + i));
                height *= table[k * width] * v_load(root + i);
                v_store(share + i, height);
                v_store(density + i, v_load(density + i) + height);
            }
        }
        ROWS(i) {
            vbits live = v_live(first + i, n);
            vec weight = weights ? v_load_padded(weights, first + i, n) : v_set(1);
            vec own = v_log(v_load(density + i)) + v_load(nearest + i);
            log_likelihood += v_keep(live, weight * own);
            v_store(density + i, v_keep(live, weight / v_load(density + i)));
        }
        for (int k = 0; k < count; k++) {
            PARTS(k);
            double *total = totals + k * width * RC_LANES;
            vec rows = v_load(total);
            ROWS(i) {
                vec part = v_load(share + i) * v_load(density + i);
                vec score = v_load(z + i), inverse = v_load(root + i);
                rows += part;
                v_store(z + i, part * inverse * score);
                v_store(root + i, part * inverse * inverse * (0.5 * score * score - 0.5));
            }
            v_store(total, rows);
            add_products(z, linear, columns, used, total + RC_LANES);
            add_products(root, quadratic, pairs, used, total + (1 + columns) * RC_LANES);
        }
    }
    for (int j = 0; j < count * width; j++) gradient[j] = v_sum(v_load(totals + j * RC_LANES));
    return v_sum(log_likelihood);
}
