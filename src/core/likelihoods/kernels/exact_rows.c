/* The mixture's log-likelihood and its derivatives, for rows whose y is seen as it is. */
#include "likelihoods/kernels/tiles.h"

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

#define PARTS(k) double *z = parts + 3 * (k) * RC_TILE, *root = z + RC_TILE, *share = root + RC_TILE
    for (size_t first = 0; first < n; first += RC_TILE) {
        const size_t used = load_tile(shape, data, stride, first, n, y);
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
        log_likelihood += weigh_tile(weights, first, n, used, nearest, density);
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
