#include "distributions/reconstruction.h"

#include <math.h>
#include <string.h>

#include "distributions/methods/candidates.h"
#include "include/rc_core.h"
#include "distributions/methods/matching.h"
#include "numerics/root.h"
#include "distributions/methods/scale_mixture.h"
#include "distributions/reading/standard_moments.h"

/* A row starts with these. Each part follows with its own, its shape, and if it is tilted its
 * multipliers. The first tilted part then has the recurrence that all share. */
enum { ORDER, PARTS, MEAN, SD, LOW, HIGH, BELOW, ABOVE, GRID_LOW, GRID_HIGH, GRID_STEP, HEAD };
enum { FAMILY, OFFSET, TILT_ORDER, KNEE, DAMPING, PART_HEAD };

/* A Hankel pivot that rounding could move by more than this share is not used. */
#define ALLOWED 1e-2
/* Maximum entropy closes an open side at least this many deviations out, as from_moments does. */
#define OPEN_WIDTH 10.0

static int is_mixture(int method) { return method == RC_CORE_GAMMA_MIXTURE || method == RC_CORE_LOGNORMAL_MIXTURE; }

size_t rc_law_size(int order, int method)
{
    if (order < 2 || order > RC_MAX_CLEAR_ORDER || (unsigned)method > RC_CORE_MAXENT) return 0;
    const size_t n = (size_t)order, plain = PART_HEAD + 4, mixture = PART_HEAD + 3 + n;
    if (method == RC_CORE_AUTO) return HEAD + (n + 1) + (RC_CANDIDATES - 2) * (plain + n + 1) + 2 * (mixture + n + 1);
    return HEAD + (is_mixture(method) ? mixture : plain) + (method == RC_CORE_MAXENT) * 2 * (n + 1);
}

size_t rc_law_work(int order, int method)
{
    if (!rc_law_size(order, method)) return 0;
    return method == RC_CORE_AUTO || method == RC_CORE_MAXENT ? rc_candidates_work(order) : 1;
}

static int shape_size(const rc_smooth *law) { return law->family == RC_SCALE_MIXTURE ? 3 + 2 * (int)law->shape[2] : 4; }

static double *put(double *row, const double *values, int count)
{
    return (double *)memcpy(row, values, (size_t)count * sizeof *row) + count;
}

static const double *take(const double *row, double *values, int count)
{
    memcpy(values, row, (size_t)count * sizeof *row);
    return row + count;
}

static void pack(const rc_candidate *parts, int count, double *row)
{
    rc_grid grid = parts->grid;
    double *at = row + HEAD;
    int shared = 0;
    for (row[PARTS] = 0; count-- && parts->weight > 0; parts++, row[PARTS]++) {
        const rc_smooth *law = &parts->law;
        const double head[] = {law->family, law->offset + log(parts->weight), law->order, law->knee, law->damping};
        at = put(put(at, head, PART_HEAD), law->shape, shape_size(law));
        if (law->order) at = put(at, law->multipliers, law->order + 1);
        if (law->order && !shared++)
            at = put(put(at, law->alpha, (law->order + 1) / 2), law->root_beta + 1, (law->order + 1) / 2);
        grid = (rc_grid){fmin(grid.low, parts->grid.low), fmax(grid.high, parts->grid.high),
                         fmin(grid.step, parts->sharp ? RC_SHARP_STEP : parts->grid.step)};
        row[BELOW] = law->below, row[ABOVE] = law->above;
    }
    row[GRID_LOW] = grid.low, row[GRID_HIGH] = grid.high, row[GRID_STEP] = grid.step;
}

static void unpack(const double *row, rc_smooth *parts)
{
    const double *at = row + HEAD, *shared = NULL;
    for (int i = 0, count = (int)row[PARTS]; i < count; i++) {
        rc_smooth *law = parts + i;
        law->below = row[BELOW], law->above = row[ABOVE], law->next = i + 1 < count ? law + 1 : NULL;
        law->family = (int)at[FAMILY], law->order = (int)at[TILT_ORDER];
        law->offset = at[OFFSET], law->knee = at[KNEE], law->damping = at[DAMPING];
        law->shape[2] = at[PART_HEAD + 2];
        at = take(at + PART_HEAD, law->shape, shape_size(law));
        if (!law->order) continue;
        const int half = (law->order + 1) / 2;
        at = take(at, law->multipliers, law->order + 1);
        if (!shared) shared = at, at += 2 * half;
        take(take(shared, law->alpha, half), law->root_beta + 1, half);
        law->root_beta[0] = 0;
    }
}

/* Sets the recurrence, and lowers the order to what the digits carry. Returns whether a density on
 * the support has the moments. */
static int possible(rc_target *target, const rc_standard *standard)
{
    const double ends[] = {-target->below, target->above};
    double alpha[RC_MAX_TILT], beta[RC_MAX_TILT] = {0};
    /* The law itself comes last, after its products with the distance to one end or both. */
    for (int sides = 3; sides >= 0; sides--) {
        if ((sides & 1 && isinf(ends[0])) || (sides & 2 && isinf(ends[1]))) continue;
        rc_verdict verdict;
        const int clear = rc_clear_recurrence(standard->moments, standard->errors, target->order + 1,
                                              ends + (sides == 2), (sides + 1) / 2, ALLOWED, alpha, beta, &verdict);
        if (verdict > RC_IN_DOUBT || clear < 3) return 0;
        target->order = clear - 1;
    }
    for (int k = 0; k <= target->order; k++) {
        target->moments[k] = standard->moments[k];
        if (k % 2) target->alpha[k / 2] = alpha[k / 2];
        else target->root_beta[k / 2] = sqrt(beta[k / 2]);
    }
    return 1;
}

/* Gives a family's member a total of 1. If the support cuts it, it must still have the moments. */
static int normalize(const rc_target *target, rc_candidate *found)
{
    rc_smooth *law = &found->law;
    const int checked = rc_smooth_is_cut(law) ? target->order : 0;
    if (law->family == RC_SCALE_MIXTURE && !checked) return 1; /* its tails have a closed form */
    law->offset = -rc_smooth_log_total(law, checked, &found->grid);
    double sums[RC_MAX_CLEAR_ORDER + 1] = {0}, sizes[RC_MAX_CLEAR_ORDER + 1] = {0};
    for (size_t i = 0; checked && i < rc_grid_size(found->grid); i++) {
        rc_point point;
        double term = exp(rc_smooth_height(law, found->grid.low + (double)i * found->grid.step, &point));
        term *= found->grid.step;
        for (int k = 1; k <= checked; k++) sums[k] += term *= point.z, sizes[k] += fabs(term);
    }
    for (int k = 1; k <= checked; k++)
        if (!(fabs(sums[k] - target->moments[k]) <= 1e-6 * fmax(sizes[k], 1))) return 0;
    return isfinite(law->offset);
}

/* Returns the number of parts, and sets the target's order to that which they have. */
static int build(rc_target *target, int method, rc_candidate *found, double *work)
{
    *found = (rc_candidate){.law = {.below = target->below, .above = target->above}, .weight = 1};
    if (is_mixture(method)) {
        const int kept = rc_scale_mixture(&found->law, target->moments, target->order, method != RC_CORE_GAMMA_MIXTURE);
        if (kept < target->order / 2 * 2) return 0;
        target->order = kept;
        return normalize(target, found);
    }
    if (method == RC_CORE_MAXENT) {
        double hull[2], *ends[] = {&target->below, &target->above};
        rc_target_hull(target, target->order, hull);
        for (int side = 0; side < 2; side++)
            *ends[side] = fmin(*ends[side], fmax(1.25 * fabs(hull[side]) + 0.5 + OPEN_WIDTH / 3, OPEN_WIDTH));
        return rc_maximum_entropy(target, found, work);
    }
    /* By default two moments give a member of Pearson's system too, and so do four of a t law. */
    const int telling = rc_telling_order(target), order = target->order;
    const int student = telling == 4 && fabs(target->moments[3]) <= 1e-9 && target->moments[4] > 3
                        && fmin(target->below, target->above) == INFINITY;
    if (method == RC_CORE_PEARSON || telling == 2 || student)
        return rc_match_pearson_within(&found->law, target->moments, telling == 2 && !method ? 2 : order)
               && normalize(target, found);
    const int count = rc_candidates(target, found, work);
    if (count) return count;
    target->order--;
    return build(target, method, found, work);
}

int rc_reconstruct(const double *values, int order, int kind, double low, double high, int method,
                   double *law, double *work)
{
    rc_standard standard;
    rc_candidate found[RC_CANDIDATES];
    memset(law, 0, rc_law_size(order, method) * sizeof *law);
    const int status = rc_standardize(values, order, kind, low, high, &standard);
    if (status != RC_CORE_OK) return status;
    if (is_mixture(method) && isinf(low) && isinf(high)) return RC_CORE_BAD_ARGUMENT;
    const double below = (standard.mean - low) / standard.sd, above = (high - standard.mean) / standard.sd;
    rc_target target = {.below = below < 1e100 ? below : INFINITY, .above = above < 1e100 ? above : INFINITY,
                        .order = method == RC_CORE_PEARSON && order > 4 ? 4 : order};
    if (!(below > 0 && above > 0) || !possible(&target, &standard)) return RC_CORE_IMPOSSIBLE_MOMENTS;
    const int count = build(&target, method, found, work);
    if (!count) return RC_CORE_NO_SUCH_LAW;
    pack(found, count, law);
    law[ORDER] = target.order, law[MEAN] = standard.mean, law[SD] = standard.sd;
    law[LOW] = law[BELOW] == below ? low : standard.mean - law[BELOW] * standard.sd;
    law[HIGH] = law[ABOVE] == above ? high : standard.mean + law[ABOVE] * standard.sd;
    return RC_CORE_OK;
}

typedef struct {
    rc_smooth parts[RC_CANDIDATES];
    const double *row;
    double log_level;
    int side;
} search;

static double tail_at(const search *s, double v, rc_point point)
{
    const rc_smooth *law = s->parts;
    if (!s->row[GRID_STEP]) {
        const int outward = law->below <= law->above ? 1 : -1;
        return rc_scale_mixture_tail(law, outward > 0 ? point.lower : point.upper, outward * s->side);
    }
    /* The side away from the mean is integrated, and the other is what is left. */
    const rc_grid grid = {s->row[GRID_LOW], s->row[GRID_HIGH], s->row[GRID_STEP]};
    const int away = v > 0 ? 1 : -1;
    const double mass = fmin(rc_smooth_tail(law, grid, v, away), 1);
    return away == s->side ? mass : 1 - mass;
}

/* The log of a distance to an end, over the mean's, with all its digits near either. */
static double log_gap(double inward, double distance, double end)
{
    return end == INFINITY ? 0 : inward > -end / 2 ? log1p(inward / end) : log(distance / end);
}

double rc_law_tail(const double *law, double t, int side)
{
    if (!law[ORDER] || isnan(t)) return NAN;
    const double z = (t - law[MEAN]) / law[SD];
    if (t <= law[LOW] || t >= law[HIGH] || isinf(z)) return (t > law[MEAN]) == (side < 0);
    search s;
    unpack(s.row = law, s.parts), s.side = side;
    const rc_point point = {z, log_gap(z, (t - law[LOW]) / law[SD], law[BELOW]),
                            log_gap(-z, (law[HIGH] - t) / law[SD], law[ABOVE])};
    return tail_at(&s, rc_smooth_coordinate(s.parts, point), point);
}

static double excess(const void *context, double v)
{
    const search *s = context;
    double stretch;
    /* On this scale a tail is nearly straight in v. */
    const double tail = tail_at(s, v, rc_smooth_point(s->parts, v, &stretch));
    return log1p(-s->log_level) - log1p(-log(tail + 1e-320));
}

double rc_law_quantile(const double *law, double q, int side)
{
    if (!law[ORDER] || !(q >= 0 && q <= 1)) return NAN;
    if (q > 0.5) q = 1 - q, side = -side;
    if (q == 0) return law[side < 0 ? LOW : HIGH];
    search s;
    unpack(s.row = law, s.parts), s.side = side, s.log_level = log(q);
    double near = 0, at_near = excess(&s, 0), far = 0, at_far = at_near, stretch;
    const int outward = at_near > 0 ? side : -side;
    const double reach = rc_smooth_reach(s.parts, outward);
    for (double step = 1; (at_far > 0) == (at_near > 0); step *= 1.3) {
        if (far == reach) return law[outward < 0 ? LOW : HIGH];
        near = far, at_near = at_far;
        far = outward * fmin(fabs(far) + step, fabs(reach)), at_far = excess(&s, far);
    }
    const rc_point point = rc_smooth_point(s.parts, rc_root(excess, &s, near, at_near, far, at_far, 1e-11), &stretch);
    if (point.lower < -0.7) return law[LOW] + law[SD] * law[BELOW] * exp(point.lower);
    if (point.upper < -0.7) return law[HIGH] - law[SD] * law[ABOVE] * exp(point.upper);
    return law[MEAN] + law[SD] * point.z;
}
