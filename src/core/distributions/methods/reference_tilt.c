#include "distributions/methods/reference_tilt.h"

#include <math.h>
#include <string.h>

#include "base/kernels.h"

enum { MOST = RC_MAX_TILT + 1, MOST_EDGES = 5000, BLOCK = 4 * RC_MAX_LANES };

/* The work that one search may do, in nodes visited. Hopeless searches never end. */
#define BUDGET 3e6
/* A node whose mass cannot come within exp(-DEPTH) of the total is left out. */
#define DEPTH 45.0

static size_t padded(size_t n) { return (n + BLOCK - 1) / BLOCK * BLOCK; }

size_t rc_tilt_work(int order, size_t nodes) { return (size_t)(2 * order + 6) * padded(nodes); }

/* The log of how far a node's share in the moments could exceed its mass before the tilt. */
static double leverage(const rc_smooth *law, double size)
{
    return law->damping ? log(size) : (RC_TILT_GROWTH + 1) * log(size);
}

static double farthest(const rc_smooth *law) { return pow(10, 60.0 / law->order); }

/* `table` starts with n logs of masses, and its second row with their places z. Returns the log of
 * their total, by which they are divided. */
static double build(rc_dual *dual, const rc_smooth *law, size_t n, double *table)
{
    *dual = (rc_dual){table, law->knee, 0, padded(n), law->order + 1};
    double *places = table + dual->stride, basis[MOST], peak = -INFINITY, total = 0;
    for (size_t i = 0; i < n; i++)
        if (table[i] > peak) peak = table[i];
    for (size_t i = 0; i < n; i++)
        if (table[i] > peak - 40) total += exp(table[i] - peak);
    const double shift = peak + log(total), limit = farthest(law);
    for (size_t i = 0; i < n; i++) {
        const double own = table[i] - shift;
        if (!(fabs(places[i]) < limit && own > -2000)) continue;
        const double size = rc_tilt_basis(law, places[i], basis);
        if (!law->damping && own <= -DEPTH && own + leverage(law, size) <= -DEPTH) continue;
        for (int k = 0; k < dual->size; k++) places[(size_t)k * dual->stride + dual->nodes] = basis[k];
        table[dual->nodes++] = law->damping ? own + log(1 + law->damping * size) : own;
    }
    for (; dual->nodes % BLOCK; dual->nodes++) {
        for (int k = 0; k < dual->size; k++) places[(size_t)k * dual->stride + dual->nodes] = 0;
        table[dual->nodes] = -1000;
    }
    return shift;
}

static double objective(const rc_dual *dual, const double *multipliers, double barrier)
{
    double value = rc_kernels()->dual_terms(dual, multipliers, barrier);
    for (int k = 0; k < dual->size; k += 2) value -= multipliers[k];
    return value;
}

/* Returns whether Newton's decrement fell to `tolerance` before the iterations or the budget ran out. */
static int newton(const rc_dual *dual, double *multipliers, double barrier, double tolerance,
                  int iterations, double *budget)
{
    int size = dual->size;
    double value = objective(dual, multipliers, barrier), nodes = (double)dual->nodes;
    double step[MOST], trial[MOST], factor[MOST * MOST];
    for (; iterations > 0 && *budget > 0; iterations--) {
        *budget -= nodes * size / 30;
        rc_kernels()->dual_derivatives(dual, step, factor);
        double decrement = 0, slack = 1e-14;
        for (int j = 0; j < size; j++) {
            for (int k = 0; k < j; k++) step[j] -= factor[k * size + j] * step[k];
            step[j] /= factor[j * size + j];
            decrement += step[j] * step[j];
            slack += 1e-14 * fabs(multipliers[j]);
        }
        if (decrement <= tolerance) return 1;
        for (int j = size - 1; j >= 0; j--) {
            for (int k = j + 1; k < size; k++) step[j] -= factor[j * size + k] * step[k];
            step[j] /= factor[j * size + j];
        }
        double length = 1, found = NAN;
        for (int tries = 0; !(found <= value + slack); tries++, length /= 3) {
            if (tries == 30) return 0;
            for (int k = 0; k < size; k++) trial[k] = multipliers[k] - length * step[k];
            found = objective(dual, trial, barrier);
            *budget -= nodes / 3;
        }
        memcpy(multipliers, trial, (size_t)size * sizeof *trial);
        value = found;
    }
    return 0;
}

/* The largest error in a moment, with no barrier. */
static double misfit(const rc_dual *dual, const double *multipliers)
{
    double gradient[MOST], largest = 0;
    objective(dual, multipliers, 0);
    rc_kernels()->dual_derivatives(dual, gradient, NULL);
    for (int k = 0; k < dual->size; k++)
        if (isnan(gradient[k]) || fabs(gradient[k]) > largest) largest = fabs(gradient[k]);
    return largest;
}

/* Along the barrier's path, until its mass no longer counts or it is as low as round-off allows.
 * A search that is `near` the minimum starts with a low one. */
static int follow(const rc_dual *dual, rc_smooth *law, int near, double *budget)
{
    double *multipliers = law->multipliers;
    const int plain_steps = law->damping ? 40 : 16;
    const size_t bytes = (size_t)dual->size * sizeof *multipliers;
    double trial[MOST];
    /* Most laws need no barrier, and the minimum is the same. */
    if (newton(dual, memcpy(trial, multipliers, bytes), 0, 1e-20, plain_steps, budget)) {
        memcpy(multipliers, trial, bytes);
        return 1;
    }
    for (double barrier = near ? 1e-13 : 1e-4; barrier > (near ? 1e-26 : 1e-12); barrier /= 20) {
        if (!newton(dual, memcpy(trial, multipliers, bytes), barrier, barrier, 600, budget))
            return barrier < 1e-12;
        if (misfit(dual, memcpy(multipliers, trial, bytes)) < 1e-9) break;
    }
    return 1;
}

/* Widens the grid until nothing beyond it could count, before the tilt or after. */
static void cover(const rc_smooth *law, const double hull[2], rc_grid *grid)
{
    double basis[MOST], stretch, peak = -INFINITY;
    const double limit = farthest(law);
    for (int side = -1; side <= 1; side += 2) {
        const double reach = side * rc_smooth_reach(law, side);
        double v = 0;
        for (; side * v < reach; v += side * 0.16) {
            const rc_point point = rc_smooth_point(law, v, &stretch);
            if (!(fabs(point.z) < limit)) break;
            const double own = rc_family_log_density(law, point) + stretch;
            const double size = rc_tilt_basis(law, point.z, basis);
            const double lift = law->damping ? fmax(rc_tilt_exponent(law, point.z), 0) : 0;
            if (own > peak) peak = own;
            const int at_end = (side < 0 ? point.lower : point.upper) < -30;
            if ((at_end || side * point.z > side * hull[side > 0])
                && !(own + leverage(law, size) + lift > peak - DEPTH))
                break;
        }
        if (side < 0) grid->low = fmin(grid->low, v);
        else grid->high = fmax(grid->high, v);
    }
}

/* Node i of n, at v. */
static void place(const rc_smooth *law, double v, double log_weight, size_t i, size_t n, double *table)
{
    double stretch;
    const rc_point point = rc_smooth_point(law, v, &stretch);
    table[i] = rc_family_log_density(law, point) + stretch + log_weight;
    table[padded(n) + i] = point.z;
}

/* Whether the tilt may have a spike that the nodes step over. */
static int slips_through(const rc_smooth *law, rc_grid grid)
{
    double heights[3] = {INFINITY, INFINITY, INFINITY};
    rc_point point;
    for (size_t i = 0, n = rc_grid_size(grid); i < n; i++) {
        heights[0] = heights[1], heights[1] = heights[2];
        heights[2] = rc_smooth_height(law, grid.low + (double)i * grid.step, &point);
        if (2 * heights[1] - heights[0] - heights[2] > 10 && rc_hidden_peak(heights) > -DEPTH) return 1;
    }
    return 0;
}

static rc_tilt_outcome on_grids(rc_smooth *law, const double hull[2], double tolerance, rc_grid *grid,
                                double *work)
{
    double budget = BUDGET / 10;
    rc_dual dual;
    for (int round = 0;; round++, grid->step /= 2) {
        cover(law, hull, grid);
        const size_t n = rc_grid_size(*grid);
        if (n > RC_MOST_NODES) return RC_NO_TILT;
        for (size_t i = 0; i < n; i++) place(law, grid->low + (double)i * grid->step, 0, i, n, work);
        law->offset = -build(&dual, law, n, work) - log(grid->step);
        const double miss = isfinite(law->offset) ? misfit(&dual, law->multipliers) : NAN;
        if (!round && miss < 1e-9) return RC_NEEDS_NO_TILT;
        if (round && miss < tolerance) return law->order > 6 && slips_through(law, *grid) ? RC_NO_TILT : RC_TILTED;
        /* Far off on the finer nodes, a tilt has used the gaps between the coarser. */
        if (round == 3 || isnan(miss) || (round && miss > 1)) return RC_NO_TILT;
        if (!follow(&dual, law, round, &budget)) return RC_NO_TILT;
    }
}

/* Adds the edges that resolve `law` to the `count` that there are. Returns 0 if they are too many. */
static size_t add_edges(const rc_smooth *law, double change, double depth, double *edges, size_t count,
                        double *work)
{
    const size_t added = rc_smooth_edges(law, change, depth, depth, work);
    double *merged = work + added;
    size_t total = 0;
    for (size_t i = 0, j = 0; i < count || j < added;) {
        const double next = j == added || (i < count && edges[i] < work[j]) ? edges[i++] : work[j++];
        if (!total || next > merged[total - 1]) merged[total++] = next;
    }
    if (total > MOST_EDGES) return 0;
    memcpy(edges, merged, total * sizeof *edges);
    return total;
}

/* With Gauss's rule on pieces that follow the tilt's own narrow modes and its knee. */
static rc_tilt_outcome on_pieces(rc_smooth *law, double tolerance, double *work)
{
    static const double nodes[] = {0.1834346424956498, 0.5255324099163290, 0.7966664774136267,
                                   0.9602898564975363};
    static const double weights[] = {0.3626837833783620, 0.3137066458778873, 0.2223810344533745,
                                     0.1012285362903763};
    double *edges = work, *table = work + MOST_EDGES, budget = BUDGET;
    size_t count = 0;
    rc_dual dual;
    for (int round = 0; round < 5; round++) {
        count = add_edges(law, round ? 1 : 8, !round && law->order > 8 ? 200 : 100, edges, count, table);
        if (count < 2) break;
        const size_t n = 8 * (count - 1);
        for (size_t i = 0; i < n; i++) {
            const double half = (edges[i / 8 + 1] - edges[i / 8]) / 2;
            const double v = edges[i / 8] + half * (1 + (i % 2 ? 1 : -1) * nodes[i % 8 / 2]);
            place(law, v, log(half * weights[i % 8 / 2]), i, n, table);
        }
        if (!isfinite(law->offset = -build(&dual, law, n, table))) break;
        if (round && misfit(&dual, law->multipliers) < tolerance) return RC_TILTED_SHARPLY;
        if (!follow(&dual, law, round, &budget)) break;
    }
    return RC_NO_TILT;
}

size_t rc_fit_tilt_work(int order)
{
    return MOST_EDGES + rc_smooth_edges_work_size() + rc_tilt_work(order, 8 * MOST_EDGES);
}

rc_tilt_outcome rc_fit_tilt(rc_smooth *law, const double hull[2], double tolerance, rc_grid *grid,
                            double *work)
{
    memset(law->multipliers, 0, sizeof law->multipliers);
    *grid = (rc_grid){0, 0, law->order > 20 ? 0.01 : law->order > 8 ? 0.02 : 0.04};
    const rc_tilt_outcome outcome = on_grids(law, hull, tolerance, grid, work);
    if (outcome != RC_NO_TILT) return outcome;
    memset(law->multipliers, 0, sizeof law->multipliers);
    grid->step = fmin(grid->step, 0.01);
    return on_pieces(law, tolerance, work);
}

int rc_tilt_masses(rc_smooth *law, const double *z, double *logs, size_t n, double *work)
{
    rc_dual dual;
    double budget = 300 * (double)padded(n) + BUDGET;
    memcpy(work, logs, n * sizeof *work);
    memcpy(work + padded(n), z, n * sizeof *work);
    memset(law->multipliers, 0, sizeof law->multipliers);
    const double shift = build(&dual, law, n, work);
    if (!isfinite(shift) || !follow(&dual, law, 0, &budget) || !follow(&dual, law, 1, &budget)
        || !(misfit(&dual, law->multipliers) < 1e-7))
        return 0;
    for (size_t i = 0; i < n; i++) logs[i] += rc_log_tilt(law, z[i]) - shift;
    return 1;
}
