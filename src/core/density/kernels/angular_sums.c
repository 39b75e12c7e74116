/* Kernel-weighted sums over windows of angle; see angular.h. */
#include "density/kernels/chebyshev.h"
#include "base/elementary.h"
#include "base/kernels.h"

enum { TILE = 1024 };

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

static void find_weights(rc_angular_kernel kernel, const double *angles, size_t n,
                         rc_window window, double *weights)
{
    if (kernel == RC_BUMP)
        fill_weights(RC_BUMP, angles, n, window, weights);
    else
        fill_weights(RC_VON_MISES, angles, n, window, weights);
}

RC_INLINE void add_moments(rc_angular_kernel kernel, const double *angles, const double *counts,
                           size_t n, rc_window window, double *moments)
{
    double inverse_square = 1 / (window.bandwidth * window.bandwidth);
    vec sum[3] = {0};
    for (size_t i = 0; i < n; i += RC_LANES) {
        vec d = window.center - v_load_padded(angles, i, n), off = d - window.middle;
        vec k = v_keep(v_live(i, n), kernel_at(kernel, d, inverse_square));
        if (counts) k *= v_load(counts + i);
        sum[0] += k;
        sum[1] = v_fma(k, off, sum[1]);
        sum[2] = v_fma(k * off, off, sum[2]);
    }
    for (int j = 0; j < 3; j++) moments[j] += v_sum(sum[j]);
}

/* The weight that the rows of a tile give to each node. */
static void count_at_nodes(const double *angles, span s, double *counts)
{
    for (int j = 0; j < NODES; j += RC_LANES) {
        vec total = v_set(0);
        for (size_t i = 0; i < TILE; i++) total += lagrange(s, angles[i], j);
        v_store(counts + j, total);
    }
    for (int j = 0; j < NODES; j++) counts[j] *= lagrange_scale(j);
}

void RC_KERNEL(angular_moments)(rc_angular_kernel kernel, const double *angles,
                                const rc_window *windows, size_t count, double *moments)
{
    size_t first = SIZE_MAX, last = 0;
    for (size_t w = 0; w < count; w++) {
        if (windows[w].first >= windows[w].last) continue;
        first = windows[w].first < first ? windows[w].first : first;
        last = windows[w].last > last ? windows[w].last : last;
    }
    memset(moments, 0, 3 * count * sizeof *moments);
    for (size_t start = first - first % TILE; start < last; start += TILE) {
        double counts[NODES], heights[NODES], nearest[RC_LANES];
        int counted = 0;
        for (size_t w = 0; w < count; w++) {
            rc_window window = windows[w];
            size_t from = window.first > start ? window.first : start;
            size_t to = window.last < start + TILE ? window.last : start + TILE;
            if (from >= to) continue;
            if (to - from == TILE) {
                span s = span_of(angles + start, TILE);
                double nearest_angle = window.center - window.middle;
                window.level = 1;
                window.tilt = 0;
                find_weights(kernel, s.nodes, NODES, window, heights);
                find_weights(kernel, &nearest_angle, 1, window, nearest);
                if (roughness(heights) <= 1e-10 * nearest[0]) {
                    if (!counted++) count_at_nodes(angles + start, s, counts);
                    add_moments(kernel, s.nodes, counts, NODES, window, moments + 3 * w);
                    continue;
                }
            }
            if (kernel == RC_BUMP)
                add_moments(RC_BUMP, angles + from, NULL, to - from, window, moments + 3 * w);
            else
                add_moments(RC_VON_MISES, angles + from, NULL, to - from, window, moments + 3 * w);
        }
    }
}

/* A stretch of rows: each adds `spline` to four cells, from `cell` on. */
typedef struct {
    taps spline[TILE];
    size_t cell[TILE], rows, low, high;
} tile;

static void place_rows(tile *t, const double *positions, size_t rows, size_t cells)
{
    t->rows = rows;
    t->low = cells;
    t->high = 0;
    for (size_t i = 0; i < rows; i++) {
        double position = positions[i];
        int inside = position >= 1 && position < (double)(cells - 2);
        size_t cell = t->cell[i] = inside ? (size_t)(ptrdiff_t)position - 1 : 0;
        double s = inside ? position - (double)(ptrdiff_t)(cell + 1) : 0;
        taps cubic = (taps){-1, 3, -3, 1} * s + (taps){3, -6, 3, 0};
        t->spline[i] = ((cubic * s + (taps){-3, 0, 3, 0}) * s + (taps){1, 4, 1, 0}) * (inside / 6.0);
        t->low = cell < t->low ? cell : t->low;
        t->high = cell + 4 > t->high ? cell + 4 : t->high;
    }
}

/* Leaves the cells of node j at condensed + j * cells. */
static void condense(const tile *t, const double *angles, span s, size_t cells, double *condensed)
{
    double *by_cell = condensed + NODES * cells;
    memset(by_cell + NODES * t->low, 0, NODES * (t->high - t->low) * sizeof(double));
    for (size_t i = 0; i < t->rows; i++) {
        for (int j = 0; j < NODES; j += RC_LANES) {
            vec basis = lagrange(s, angles[i], j);
            for (size_t tap = 0; tap < 4; tap++) {
                double *at = by_cell + NODES * (t->cell[i] + tap) + j;
                v_store(at, v_fma(basis, v_set(t->spline[i][tap]), v_load(at)));
            }
        }
    }
    for (size_t j = 0; j < NODES; j++) {
        double scale = lagrange_scale((int)j);
        for (size_t c = t->low; c < t->high; c++)
            condensed[j * cells + c] = scale * by_cell[NODES * c + j];
    }
}

static void add_condensed(const tile *t, const double *weights, const double *restrict condensed,
                          size_t cells, double *restrict row)
{
    for (size_t c = t->low; c < t->high; c++) {
        double sum = 0;
        for (size_t j = 0; j < NODES; j++) sum += weights[j] * condensed[j * cells + c];
        row[c] += sum;
    }
}

static void add_rows(const tile *t, size_t from, size_t to, const double *weights, double *row)
{
    for (size_t i = from; i < to; i++) {
        taps sum;
        memcpy(&sum, row + t->cell[i], sizeof sum);
        sum += t->spline[i] * weights[i - from];
        memcpy(row + t->cell[i], &sum, sizeof sum);
    }
}

void RC_KERNEL(angular_spread)(rc_angular_kernel kernel, const double *angles,
                               const double *positions, size_t first, size_t last,
                               const rc_window *windows, size_t count, size_t cells, double *grid,
                               double *work)
{
    tile t;
    double weights[TILE + RC_MAX_LANES];
    for (size_t start = first; start < last; start += TILE) {
        size_t stop = last - start < TILE ? last : start + TILE;
        place_rows(&t, positions + start, stop - start, cells);
        span s = span_of(angles + start, t.rows);
        int dense = work && t.high - t.low < 2 * t.rows, condensed = 0;
        for (size_t w = 0; w < count; w++) {
            size_t from = windows[w].first > start ? windows[w].first : start;
            size_t to = windows[w].last < stop ? windows[w].last : stop;
            if (from >= to) continue;
            if (dense && to - from == t.rows) {
                find_weights(kernel, s.nodes, NODES, windows[w], weights);
                if (roughness(weights) * (double)t.rows < 1e-10) {
                    if (!condensed++) condense(&t, angles + start, s, cells, v_align(work));
                    add_condensed(&t, weights, v_align(work), cells, grid + w * cells);
                    continue;
                }
            }
            find_weights(kernel, angles + from, to - from, windows[w], weights);
            add_rows(&t, from - start, to - start, weights, grid + w * cells);
        }
    }
}
