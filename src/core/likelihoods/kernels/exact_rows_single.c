/* The sums of exact_rows.c in single precision, which is enough to search with. */
#include "base/kernels.h"
#include "base/single.h"

/* Vectors in a tile. Each row of the workspace takes the room of one of exact_rows.c. */
#define TILE (RC_TILE / RC_LANES)
#define LOG_2 0.6931471805599453
/* With few features the loops over them unroll, and their sums stay in registers. */
#define FEW 10

RC_INLINE double sums(int columns, int random, int count, const double *table, const double *data,
                      const double *weights, size_t stride, size_t n, double *gradient, double *work)
{
    int width = 1 + columns + random * (random + 1) / 2;
    fvec *features = (fvec *)v_align(work), *nearest = features + width * TILE;
    fvec *density = nearest + TILE, *parts = density + TILE, *totals = parts + 3 * count * TILE;
    /* The table, with the weights' logarithms and the means negated. The derivatives are written last. */
    typedef float __attribute__((may_alias)) entry;
    entry *entries = (entry *)gradient;
    for (int j = 0; j < count * width; j++) {
        entries[j] = (float)(j % width > columns ? table[j] : j % width ? -table[j] : log2(table[j]));
        totals[j] = f_set(0);
    }
    double value = 0;
    for (size_t first = 0; first < n; first += TILE * RC_FLOATS) {
        size_t left = (n - first + WAYS * RC_FLOATS - 1) / (WAYS * RC_FLOATS) * WAYS;
        int used = left < TILE ? (int)left : TILE;
        for (int i = 0; i < used; i++) {
            fvec *row = features + i * width, *product = row + 1 + columns;
            for (int c = 0; c <= columns; c++) {
                const double *column = data + (size_t)c * stride;
                row[c < columns ? 1 + c : 0] =
                    f_load(column, first + (size_t)i * RC_FLOATS, n, column[0]);
            }
            for (int a = 1; a <= random; a++)
                for (int b = 1; b <= a; b++) *product++ = row[a] * row[b] * (a == b ? 1.f : 2.f);
            nearest[i] = f_set(-INFINITY);
            density[i] = f_set(0);
        }
        for (int k = 0; k < count; k++) {
            const entry *own = entries + k * width;
            fvec *part = parts + 3 * k * TILE;
            for (int i = 0; i < used; i += WAYS) {
                fvec *rows = features + i * width, error[WAYS], variance[WAYS] = {0};
                EACH(j) error[j] = rows[j * width];
                for (int f = 1; f <= columns; f++)
                    EACH(j) error[j] = f_fma(f_set(own[f]), rows[j * width + f], error[j]);
                for (int f = 1 + columns; f < width; f++)
                    EACH(j) variance[j] = f_fma(f_set(own[f]), rows[j * width + f], variance[j]);
                EACH(j) part[3 * (i + j)] = error[j];
                EACH(j) part[3 * (i + j) + 1] = f_max(variance[j], f_set(1e-8f));
            }
            for (int i = 0; i < used; i++) part[3 * i + 1] = f_inverse_root(part[3 * i + 1]);
            fvec height = f_set(own[0]);
            for (int i = 0; i < used; i++) {
                fvec z = part[3 * i] *= part[3 * i + 1];
                part[3 * i + 2] = f_fma(z * z, f_set((float)(-0.5 / LOG_2)), height);
                nearest[i] = f_max(nearest[i], part[3 * i + 2]);
            }
        }
        for (int k = 0; k < count; k++) {
            fvec *part = parts + 3 * k * TILE;
            for (int i = 0; i < used; i += WAYS) {
                fvec heights[WAYS];
                EACH(j) heights[j] = part[3 * (i + j) + 2] - nearest[i + j];
                f_exp2(heights);
                EACH(j) density[i + j] += part[3 * (i + j) + 2] = heights[j] * part[3 * (i + j) + 1];
            }
        }
        fvec logs = f_set(0);
        for (int i = 0; i < used; i++) {
            size_t at = first + (size_t)i * RC_FLOATS;
            fvec weight = weights ? f_load(weights, at, n, 0) : f_set(1);
            for (size_t j = n > at ? n - at : 0; j < RC_FLOATS; j++) weight[j] = 0;
            logs = f_fma(weight, f_log2(density[i]) + nearest[i], logs);
            density[i] = weight / density[i];
        }
        value += f_sum(logs);
        for (int k = 0; k < count; k++) {
            fvec few[FEW] = {0}, *sum = width <= FEW ? few : totals + k * width;
            for (int i = 0; i < used; i++) {
                fvec *row = features + i * width, *part = parts + 3 * (k * TILE + i);
                fvec share = part[2] * density[i], scaled = share * part[1];
                fvec by_mean = scaled * part[0];
                fvec by_variance = f_fma(by_mean, part[0], -scaled) * part[1];
                sum[0] += share;
                for (int f = 1; f <= columns; f++) sum[f] = f_fma(by_mean, row[f], sum[f]);
                for (int f = 1 + columns; f < width; f++) sum[f] = f_fma(by_variance, row[f], sum[f]);
            }
            for (int f = 0; width <= FEW && f < width; f++) totals[k * width + f] += few[f];
        }
    }
    /* To first order, undo the table's rounding, which all rows share and would not average out. */
    value *= LOG_2;
    for (int j = 0; j < count * width; j++) {
        int f = j % width;
        double exact = f ? table[j] : log2(table[j]);
        gradient[j] = f_sum(totals[j]) * (f > columns ? 0.5 : 1);
        value += gradient[j] * (exact - (float)exact) * (f ? 1 : LOG_2);
    }
    return value;
}

double RC_KERNEL(exact_rows_single)(rc_mixture_shape shape, const double *table,
                                     const double *data, const double *weights, size_t stride,
                                     size_t n, double *gradient, double *work)
{
    int count = shape.components;
    if (shape.columns == 2 && shape.random == 2)
        return sums(2, 2, count, table, data, weights, stride, n, gradient, work);
    if (shape.columns == 3 && shape.random == 3)
        return sums(3, 3, count, table, data, weights, stride, n, gradient, work);
    return sums(shape.columns, shape.random, count, table, data, weights, stride, n, gradient, work);
}
