#include "distributions/methods/candidates.h"

#include <math.h>
#include <string.h>

#include "distributions/methods/gauss.h"
#include "distributions/methods/matching.h"
#include "distributions/methods/reference_tilt.h"
#include "distributions/methods/scale_mixture.h"

/* The normal reference is this much wider than the normal law that has the top even moment, so
 * that it lies above the law throughout its bulk. The cdf error is flat from 1.2 to 2.5. */
#define WIDTH 1.2
/* The log of the ratio to a reference at which a tilt stops being exponential. */
#define KNEE 3.0
/* Where no knee is wanted, this one keeps the masses finite. */
#define NO_KNEE 600.0
/* Less damping follows the bulk more closely, and more keeps the tails; both hold from 0.2 to 1. */
#define DAMPING 0.4
/* A smaller share than this would only cost time. */
#define LEAST_WEIGHT 1e-3
/* Moments at the edge of the possible, as of a sample with an outlier, leave only mixtures that are
 * nearly atoms. So mixtures alone count only if they moved less than this. */
#define SETTLED 0.02
/* A mode with less mass than this is not counted. */
#define FAINT 1e-8
/* A pile this many deviations out is one of outliers. */
#define OUTLYING 10.0
/* It lies this far beyond the least reach; errors on real columns are flat from 1.01 to 1.04. */
#define WALL 1.02

size_t rc_candidates_work(int order) { return rc_fit_tilt_work(order); }

/* Of `size` nodes. At an even order the last alpha is unknown, and goes on as a skewed law's does. */
static void gauss_rule(const rc_target *target, int order, int size, double *nodes, double *weights)
{
    double alpha[RC_MAX_TILT];
    memcpy(alpha, target->alpha, sizeof alpha);
    const double last = alpha[(order - 1) / 2];
    alpha[(order + 1) / 2] = last + (fabs(last) > 1e-6) * copysign(2 * target->root_beta[order / 2], last);
    rc_jacobi_rule(size, alpha, target->root_beta + 1, nodes, weights);
}

void rc_target_hull(const rc_target *target, int order, double hull[2])
{
    double nodes[RC_MAX_TILT], weights[RC_MAX_TILT];
    gauss_rule(target, order, (order + 1) / 2, nodes, weights);
    hull[0] = hull[1] = 0;
    for (int k = 0; 2 * k < order; k++) hull[0] = fmin(hull[0], nodes[k]), hull[1] = fmax(hull[1], nodes[k]);
}

void rc_prepare_tilt(const rc_target *target, int order, rc_smooth *law)
{
    double nodes[RC_MAX_TILT], weights[RC_MAX_TILT], least = 1;
    gauss_rule(target, order, (order + 1) / 2, nodes, weights);
    for (int k = 0; 2 * k < order; k++) least = fmin(least, weights[k]);
    law->order = order, law->knee = KNEE, law->damping = DAMPING * fmax(least, 1e-100);
    memcpy(law->alpha, target->alpha, sizeof law->alpha);
    memcpy(law->root_beta, target->root_beta, sizeof law->root_beta);
    if (order % 2) law->root_beta[order / 2 + 1] = law->root_beta[order / 2];
}

/* Of a normal law that has the highest even moment, and gives each Gauss node about its weight. */
static double covering_sd(const rc_target *target, int order)
{
    double nodes[RC_MAX_TILT], weights[RC_MAX_TILT], top = target->moments[order / 2 * 2];
    for (int k = 1; k < order / 2 * 2; k += 2) top /= k;
    double sd = WIDTH * pow(top, 0.5 / (order / 2));
    gauss_rule(target, order, order / 2 + 1, nodes, weights);
    for (int k = 0; k <= order / 2; k++) sd = fmax(sd, fabs(nodes[k]) / sqrt(8 - 2 * log(weights[k] + 1e-300)));
    return sd;
}

/* Whether the moments reach so far towards both ends that no open tail has room. */
static int fills_support(const rc_target *target)
{
    double hull[2];
    rc_target_hull(target, target->order, hull);
    return target->below < 2 * (1 - hull[0]) && target->above < 2 * (1 + hull[1]);
}

/* How far every law with the moments reaches towards the further end: the outermost node of the
 * rule that has them, and at an even order a node on the nearer end (Radau's). */
static double least_reach(const rc_target *target, int order)
{
    const int side = target->above > target->below ? 1 : -1, size = order / 2 + 1;
    const double end = side > 0 ? -target->below : target->above;
    double alpha[RC_MAX_TILT] = {0}, nodes[RC_MAX_TILT], weights[RC_MAX_TILT], pivot = 0, reach = 0;
    for (int k = 0; k < size; k++) {
        const double back = k ? target->root_beta[k] * target->root_beta[k] / pivot : 0;
        alpha[k] = 2 * k == order ? end + back : target->alpha[k];
        pivot = alpha[k] - end - back;
    }
    rc_jacobi_rule(size, alpha, target->root_beta + 1, nodes, weights);
    for (int k = 0; k < size; k++) reach = fmax(reach, side * nodes[k]);
    return side * reach;
}

/* Sets the family of `law`, and returns how many moments it was fitted to: 0 if it has no member,
 * and 1 if it is only a backdrop for the tilt. */
static int reference(const rc_target *target, int order, rc_start start, rc_smooth *law)
{
    const double skewness = order > 2 ? target->moments[3] : 0, kurtosis = order > 3 ? target->moments[4] : NAN;
    const int fitted = order < 4 ? order : 4;
    if (start > RC_FROM_BETA && fills_support(target)) return 0;
    switch (start) {
    case RC_FROM_OUTLIERS:
        /* Maximum entropy piles outliers on the far end. This piles them as near as can be. */
        if (!fills_support(target) || fabs(least_reach(target, target->order)) < OUTLYING) return 0;
        rc_match_normal(law, covering_sd(target, order));
        law->shape[2] = WALL * least_reach(target, target->order);
        return 1;
    case RC_FROM_ENTROPY: return rc_match_normal(law, covering_sd(target, order));
    case RC_FROM_BETA: return 2 * rc_match_beta(law);
    case RC_FROM_GENERALIZED_GAMMA:
        return order == 2 ? 2 * rc_match_gamma(law) : 3 * rc_match_generalized_gamma(law, skewness);
    case RC_FROM_GAMMA_MIXTURE:
    case RC_FROM_LOGNORMAL_MIXTURE: {
        /* One that stops short would be tilted in its tail alone, and so seem settled. */
        const int kept = rc_scale_mixture(law, target->moments, order, start == RC_FROM_LOGNORMAL_MIXTURE);
        return kept >= order / 2 * 2 ? 2 * (int)law->shape[2] : 0;
    }
    case RC_FROM_NORMAL_INVERSE_GAUSSIAN:
        if (rc_match_normal_inverse_gaussian(law, skewness, kurtosis)) return fitted;
        return order < 4 ? 2 * rc_match_normal(law, 1) : 0;
    default:
        if (order < 4) return 2 * rc_match_normal(law, 1);
        rc_match_pearson(law, skewness, kurtosis);
        law->below = target->below, law->above = target->above;
        return law->family == RC_PEARSON_IV && (order == 4 || 2 * law->shape[2] - 1 > order + 2) ? fitted : 0;
    }
}

int rc_telling_order(const rc_target *target)
{
    int symmetric = target->order > 3 || target->below == target->above
                    || fabs(target->below / target->above - 1) < 1e-9;
    for (int k = 3; k <= target->order; k += 2) symmetric &= fabs(target->moments[k]) <= 1e-9;
    return target->order - (symmetric && target->order % 2);
}

/* The last swing of a polynomial of high degree can hide from the nodes of its own search. */
static int has_unit_mass(const rc_candidate *found)
{
    const rc_grid fine = {found->grid.low - 0.2, found->grid.high + 0.2, RC_SHARP_STEP};
    return fabs(rc_smooth_tail(&found->law, fine, 0, -1) + rc_smooth_tail(&found->law, fine, 0, 1) - 1) < 1e-3;
}

static int build(const rc_target *target, int order, rc_start start, double tolerance,
                 rc_candidate *found, double *work)
{
    *found = (rc_candidate){.law = {.below = target->below, .above = target->above}, .start = start, .move = NAN};
    rc_smooth *law = &found->law;
    const int fitted = reference(target, order, start, law);
    if (!fitted) return 0;
    /* A power tail's last moment lies beyond any grid. */
    if (law->family == RC_PEARSON_IV && order == 4 && !rc_smooth_is_cut(law))
        return isfinite(law->offset = -rc_smooth_log_total(law, 0, &found->grid));
    double hull[2];
    rc_target_hull(target, order, hull);
    rc_prepare_tilt(target, order, law);
    /* These references need no help to keep their tails. */
    if (start <= RC_FROM_BETA) law->damping = 0;
    if (start < RC_FROM_BETA) law->knee -= log(law->shape[1]) / 2;
    const rc_tilt_outcome outcome = rc_fit_tilt(law, hull, tolerance, &found->grid, work);
    if (outcome == RC_NEEDS_NO_TILT) law->order = 0, found->foretells = fitted > 1 && fitted < rc_telling_order(target);
    found->sharp = outcome == RC_TILTED_SHARPLY;
    return outcome != RC_NO_TILT && (law->order <= 12 || order < target->order || has_unit_mass(found));
}

int rc_maximum_entropy(const rc_target *target, rc_candidate *found, double *work)
{
    *found = (rc_candidate){.law = {.below = target->below, .above = target->above}, .weight = 1};
    double hull[2];
    rc_target_hull(target, target->order, hull);
    rc_match_normal(&found->law, covering_sd(target, target->order));
    rc_prepare_tilt(target, target->order, &found->law);
    found->law.damping = 0, found->law.knee = NO_KNEE;
    const rc_tilt_outcome outcome = rc_fit_tilt(&found->law, hull, 1e-7, &found->grid, work);
    found->sharp = outcome == RC_TILTED_SHARPLY;
    return outcome != RC_NO_TILT && (target->order <= 12 || has_unit_mass(found));
}

/* Writes the masses on the nodes, which sum to 1, and returns the factor by which the law's
 * spikes and humps magnify its move. A rise towards the further end is no hump. NaN if the
 * spikes slip between the nodes. */
static double masses(const rc_smooth *law, rc_grid grid, double *found)
{
    const size_t n = rc_grid_size(grid);
    double total = 0, since = 0, before = NAN, entropy = 0, stretch;
    int modes = 0, trend = 0;
    for (size_t step = 0; step < n; step++) {
        const size_t i = law->above < law->below ? n - 1 - step : step;
        const rc_point point = rc_smooth_point(law, grid.low + (double)i * grid.step, &stretch);
        const double height = rc_smooth_log_density(law, point);
        if (height > before + 1e-9) {
            if (trend < 0) modes += since > FAINT, since = 0;
            trend = 1;
        } else if (height < before - 1e-9) {
            trend = -1;
        }
        found[i] = height + stretch > -700 ? exp(height + stretch) * grid.step : 0;
        if (found[i]) entropy -= found[i] * height;
        total += found[i], since += found[i], before = height;
    }
    if (!(fabs(total - 1) < 0.1)) return NAN;
    for (size_t i = 0; i < n; i++) found[i] /= total;
    modes += since > FAINT && trend < 0;
    return fmax(modes * modes, 1) * exp(fmin(-entropy, 100));
}

/* Sets the move, and returns it magnified. */
static double compare(rc_candidate *now, const rc_candidate *earlier, double *work)
{
    rc_grid grid = {fmin(now->grid.low, earlier->grid.low), fmax(now->grid.high, earlier->grid.high), 0};
    grid.step = fmax(2 * fmin(now->grid.step, earlier->grid.step), (grid.high - grid.low) / (RC_MOST_NODES - 2));
    const size_t n = rc_grid_size(grid);
    const double factor = masses(&now->law, grid, work);
    if (isnan(factor + masses(&earlier->law, grid, work + n))) return 1e100 * (now->move = 1);
    double change = now->move = 0;
    for (size_t i = 0; i < n; i++) now->move = fmax(now->move, fabs(change += work[i] - work[n + i]));
    return factor * (now->move + 1e-12);
}

int rc_candidates(const rc_target *target, rc_candidate *found, double *work)
{
    const int order = target->order, lower = order > 4 ? order - 2 : 2;
    int count = 0, foretold = 0, credible = order <= 4;
    double doubts[RC_CANDIDATES], worst = 0, total = 0, kept = 0;
    rc_candidate earlier;
    for (int start = 0; start < RC_CANDIDATES; start++) {
        rc_candidate *own = found + count;
        if ((start == RC_FROM_PEARSON && order < 4) || !build(target, order, start, 1e-7, own, work)) continue;
        doubts[count] = NAN;
        if (order > 2 && build(target, lower, start, order > 8 ? 1e-6 : 1e-3, &earlier, work))
            doubts[count] = compare(own, &earlier, work);
        worst = fmax(worst, doubts[count++]);
        foretold |= own->foretells;
        credible |= own->law.family != RC_SCALE_MIXTURE || own->move < SETTLED;
    }
    if (!credible && !foretold) return 0;
    for (int i = 0; i < count; i++) {
        const double doubt = !isnan(doubts[i]) ? doubts[i] : worst ? worst : 1;
        total += found[i].weight = foretold ? found[i].foretells : 1 / (doubt * doubt);
    }
    for (int i = 0; i < count; i++) kept += found[i].weight *= found[i].weight >= LEAST_WEIGHT * total;
    for (int i = 0; i < count; i++) {
        earlier = found[i], earlier.weight /= kept;
        int at = i;
        for (; at > 0 && found[at - 1].weight < earlier.weight; at--) found[at] = found[at - 1];
        found[at] = earlier;
    }
    return count;
}
