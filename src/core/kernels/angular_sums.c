/* Kernel-weighted sums over windows of angle, and backprojection; see angular.h. */
#include "elementary.h"
#include "kernels.h"

/* The four weights of a cubic B-spline. Compilers split it where vectors are narrower. */
typedef double taps __attribute__((vector_size(32)));

RC_INLINE vec kernel_at(rc_angular_kernel kernel, vec d, double inverse_square)
{
    if (kernel == RC_BUMP) {
        vec square = d * d * inverse_square;
        return v_exp(-4 * square / v_max(1 - square, v_set(1e-10)));
    }
    /* 2 (1 - cos d) / d^2 by its series, which needs no range reduction here. */
    vec square = d * d, series = v_set(1);
    for (int j = 20; j > 2; j -= 2) series = v_fma(square * series, v_set(-1.0 / (j * (j - 1))), v_set(1));
    return v_exp(-square * series * inverse_square);
}

RC_INLINE void window_moments(rc_angular_kernel kernel, const double *angles, rc_window window,
                              double *moments)
{
    double inverse_square = 1 / (window.bandwidth * window.bandwidth);
    vec sum[3] = {0};
    for (size_t i = window.first; i < window.last; i += RC_LANES) {
        vec d = window.center - v_load_padded(angles, i, window.last), off = d - window.middle;
        vec k = v_keep(v_live(i, window.last), kernel_at(kernel, d, inverse_square));
        sum[0] += k;
        sum[1] = v_fma(k, off, sum[1]);
        sum[2] = v_fma(k * off, off, sum[2]);
    }
    for (int j = 0; j < 3; j++) moments[j] = v_sum(sum[j]);
}

void RC_KERNEL(angular_moments)(rc_angular_kernel kernel, const double *angles,
                                const rc_window *windows, size_t count, double *moments)
{
    for (size_t w = 0; w < count; w++) {
        if (kernel == RC_BUMP)
            window_moments(RC_BUMP, angles, windows[w], moments + 3 * w);
        else
            window_moments(RC_VON_MISES, angles, windows[w], moments + 3 * w);
    }
}

RC_INLINE void fill_weights(rc_angular_kernel kernel, const double *angles, size_t n,
                            rc_window window, double *weights)
{
    double inverse_square = 1 / (window.bandwidth * window.bandwidth);
    for (size_t i = 0; i < n; i += RC_LANES) {
        vec d = window.center - v_load_padded(angles, i, n);
        vec line = v_fma(d - window.middle, v_set(window.tilt), v_set(window.level));
        v_store(weights + i, kernel_at(kernel, d, inverse_square) * line);
    }
}

void RC_KERNEL(angular_spread)(rc_angular_kernel kernel, const double *angles,
                               const double *positions, size_t first, size_t last,
                               const rc_window *windows, size_t count, size_t cells, double *grid)
{
    enum { TILE = 512 };
    taps spline[TILE];
    size_t cell[TILE];
    double weights[TILE + RC_MAX_LANES];
    for (size_t start = first; start < last; start += TILE) {
        size_t stop = last - start < TILE ? last : start + TILE;
        for (size_t i = 0; i < stop - start; i++) {
            double position = positions[start + i];
            int inside = position >= 1 && position < (double)(cells - 2);
            cell[i] = inside ? (size_t)(ptrdiff_t)position - 1 : 0;
            double t = inside ? position - (double)(ptrdiff_t)(cell[i] + 1) : 0;
            taps cubic = (taps){-1, 3, -3, 1} * t + (taps){3, -6, 3, 0};
            spline[i] = ((cubic * t + (taps){-3, 0, 3, 0}) * t + (taps){1, 4, 1, 0}) * (inside / 6.0);
        }
        for (size_t w = 0; w < count; w++) {
            size_t from = windows[w].first > start ? windows[w].first : start;
            size_t to = windows[w].last < stop ? windows[w].last : stop;
            if (from >= to) continue;
            if (kernel == RC_BUMP)
                fill_weights(RC_BUMP, angles + from, to - from, windows[w], weights);
            else
                fill_weights(RC_VON_MISES, angles + from, to - from, windows[w], weights);
            double *row = grid + w * cells;
            for (size_t i = from - start, j = 0; i < to - start; i++, j++) {
                taps sum;
                memcpy(&sum, row + cell[i], sizeof sum);
                sum += spline[i] * weights[j];
                memcpy(row + cell[i], &sum, sizeof sum);
            }
        }
    }
}

/* row[index], row[index + 1], ... row[index + 3] in each lane. */
RC_INLINE void gather(const double *row, const uint64_t *index, vec c[4])
{
#if RC_LANES == 4
    for (int half = 0; half < 4; half += 2) {
        vec even = _mm256_loadu2_m128d(row + index[2] + half, row + index[0] + half);
        vec odd = _mm256_loadu2_m128d(row + index[3] + half, row + index[1] + half);
        c[half] = _mm256_unpacklo_pd(even, odd);
        c[half + 1] = _mm256_unpackhi_pd(even, odd);
    }
#else
    for (int tap = 0; tap < 4; tap++) {
        double lanes[RC_LANES];
        for (int j = 0; j < RC_LANES; j++) lanes[j] = row[index[j] + (uint64_t)tap];
        c[tap] = v_load(lanes);
    }
#endif
}

void RC_KERNEL(backproject)(const double *grid, size_t count, size_t cells,
                            const double *directions, int dimensions, double middle,
                            const double *points, size_t stride, size_t n, double *values)
{
    enum { TILE = 1024 };
    _Alignas(64) double at[3][TILE] = {{0}}, total[TILE], fraction[TILE];
    _Alignas(64) uint64_t index[TILE];
    for (size_t first = 0; first < n; first += TILE) {
        size_t used = n - first < TILE ? n - first : TILE;
        for (int j = 0; j < dimensions; j++)
            memcpy(at[j], points + (size_t)j * stride + first, used * sizeof(double));
        memset(total, 0, sizeof total);
        for (size_t w = 0; w < count; w++) {
            double direction[3] = {0};
            memcpy(direction, directions + w * (size_t)dimensions, (size_t)dimensions * sizeof(double));
            for (size_t i = 0; i < used; i += RC_LANES) {
                vec s = v_set(middle - 1.5);
                for (int j = 0; j < 3; j++) s = v_fma(v_set(direction[j]), v_load(at[j] + i), s);
                s = -v_max(-v_max(s, v_set(-0.49)), v_set(3.51 - (double)cells));
                vec rounded = s + RC_ROUNDER;
                vbits cell = (vbits)rounded - (vbits)v_set(RC_ROUNDER);
                memcpy(index + i, &cell, sizeof cell);
                v_store(fraction + i, s - (rounded - RC_ROUNDER) + 0.5);
            }
            for (size_t i = 0; i < used; i += RC_LANES) {
                vec c[4], t = v_load(fraction + i);
                gather(grid + w * cells, index + i, c);
                vec outer = c[0] + c[2], six = v_fma(c[1] - c[2], v_set(3), c[3] - c[0]) * t;
                six = v_fma(v_fma(c[1], v_set(-2), outer), v_set(3), six) * t;
                six = v_fma(v_fma(c[2] - c[0], v_set(3), six), t, v_fma(c[1], v_set(4), outer));
                v_store(total + i, v_load(total + i) + six);
            }
        }
        for (size_t i = 0; i < used; i++) values[first + i] = total[i] / 6;
    }
}
