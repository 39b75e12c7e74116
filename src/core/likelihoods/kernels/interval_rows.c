/* The mixture's log-likelihood and its derivatives for the rows of likelihoods/intervals.c.
 *
 * An interval is mirrored so that its middle lies above the component's mean. Its chance is then a
 * difference of upper tails, each a normal density times Mills' ratio, so far tails keep their digits. */
#include "likelihoods/kernels/tiles.h"

/* The upper tail over the density, for z >= 0, to a relative 2e-13. */
RC_INLINE vec mills(vec z)
{
    static const double series[] = {-6.146655616933624e-08, -2.1546945215032705e-07, 4.2800183554584265e-07, 2.219461976045294e-06,
        -1.3283744072804493e-06, -1.4473189727759968e-05, 1.6437943705501146e-06, 8.785987760325939e-05,
        -4.725732144647047e-06, -0.0005791778463109241, 0.00033423169416001353, 0.004087834759402959,
        -0.008722293687066111, -0.018900448261513488, 0.15139176222319295, -0.467540963145562,
        0.9704095548690693, -1.5237709108175332, 1.8932190633084853};
    const vec inverse = 1 / (z + 4), u = (z - 4) * inverse, square = u * u;
    vec even = v_set(series[0]), odd = v_set(0);
    for (int j = 1; j < 19; j += 2) {
        odd = v_fma(odd, square, v_set(series[j]));
        even = v_fma(even, square, v_set(series[j + 1]));
    }
    return v_fma(odd, u, even) * inverse;
}

double RC_KERNEL(interval_rows)(rc_mixture_shape shape, const double *table, const double *data,
                                const double *weights, rc_limits limits, size_t stride, size_t n,
                                double *gradient, double *work)
{
    int columns = shape.columns, width = (int)rc_mixture_width(shape), count = shape.components;
    int pairs = width - 1 - columns;
    double *low = v_align(work), *linear = low + RC_TILE, *quadratic = linear + columns * RC_TILE;
    double *nearest = low + width * RC_TILE, *density = nearest + RC_TILE, *high = density + RC_TILE;
    double *noise = high + RC_TILE, *parts = noise + RC_TILE, *totals = parts + 4 * count * RC_TILE;
    memset(totals, 0, (size_t)(count * width) * sizeof(vec));
    const vec zero = v_set(0), one = v_set(1);
    vec log_likelihood = zero;

#define PARTS(k) double *near = parts + 4 * (k) * RC_TILE, *root = near + RC_TILE, *share = root + RC_TILE, *far = share + RC_TILE
    for (size_t first = 0; first < n; first += RC_TILE) {
        const size_t used = load_tile(shape, data, stride, first, n, low);
        int bounded = 0, limited = 0;
        ROWS(i) {
            const vec a = v_load(low + i), b = v_load_padded(limits.high, first + i, n);
            const vbits wide = v_less(a, b);
            limited |= v_any(wide);
            bounded |= v_any(wide & v_less(v_max(-a, b), v_set(RC_FAR_LIMIT)));
            v_store(high + i, b);
            v_store(noise + i, limits.noise ? v_load_padded(limits.noise, first + i, n) : zero);
            v_store(nearest + i, limits.least > 0 ? zero : v_set(-INFINITY));
            v_store(density + i, zero);
        }
        for (int k = 0; k < count; k++) {
            PARTS(k);
            combine(table + k * width + 1, linear, columns, used, near);
            combine(table + k * width + 1 + columns, quadratic, pairs, used, root);
            ROWS(i) {
                const vec inverse = 1 / v_sqrt(v_max(v_load(root + i) + v_load(noise + i), v_set(1e-100)));
                const vec a = (v_load(low + i) - v_load(near + i)) * inverse, b = (v_load(high + i) - v_load(near + i)) * inverse;
                const vbits mirrored = v_less(a + b, zero);
                const vec start = v_select(mirrored, -b, a), out = v_max(start, zero);
                v_store(near + i, start);
                v_store(far + i, v_select(mirrored, -a, b));
                v_store(root + i, v_select(mirrored, -inverse, inverse));
                v_store(nearest + i, v_max(v_load(nearest + i), -0.5 * out * out));
            }
        }
        for (int k = 0; k < count; k++) {
            PARTS(k);
            ROWS(i) {
                const vec a = v_load(near + i), inverse = v_load(root + i), scale = v_abs(inverse);
                const vec height = v_exp(-0.5 * a * a - v_load(nearest + i));
                vec chance = height * scale, by_mean = chance * a, by_variance = by_mean * a - chance;
                if (limited) {
                    const vbits wide = v_less(v_load(low + i), v_load(high + i));
                    const vec at_start = height * 0.3989422804014327, tail = at_start * mills(v_abs(a));
                    vec mass = v_select(v_less(a, zero), one - tail, tail), drop = at_start, moment = at_start * a;
                    if (bounded) {
                        const vec b = v_min(v_load(far + i), v_set(1e100));
                        const vec at_end = v_exp(-0.5 * b * b - v_load(nearest + i)) * 0.3989422804014327;
                        mass -= at_end * mills(b), drop -= at_end, moment -= at_end * b;
                    }
                    chance = v_select(wide, v_max(mass, zero) + limits.least, chance);
                    by_mean = v_select(wide, drop, by_mean), by_variance = v_select(wide, moment, by_variance);
                }
                const double weight = table[k * width];
                v_store(share + i, weight * chance);
                v_store(near + i, weight * by_mean * inverse);
                v_store(root + i, 0.5 * weight * by_variance * inverse * inverse);
                v_store(density + i, v_load(density + i) + weight * chance);
            }
        }
        ROWS(i) v_store(density + i, v_max(v_load(density + i), v_set(1e-300)));
        log_likelihood += weigh_tile(weights, first, n, used, nearest, density);
        for (int k = 0; k < count; k++) {
            double *near = parts + 4 * k * RC_TILE, *root = near + RC_TILE, *share = root + RC_TILE;
            double *total = totals + k * width * RC_LANES;
            vec rows = v_load(total);
            ROWS(i) {
                rows += v_load(share + i) * v_load(density + i);
                v_store(near + i, v_load(near + i) * v_load(density + i));
                v_store(root + i, v_load(root + i) * v_load(density + i));
            }
            v_store(total, rows);
            add_products(near, linear, columns, used, total + RC_LANES);
            add_products(root, quadratic, pairs, used, total + (1 + columns) * RC_LANES);
        }
    }
    for (int j = 0; j < count * width; j++) gradient[j] = v_sum(v_load(totals + j * RC_LANES));
    return v_sum(log_likelihood);
}
