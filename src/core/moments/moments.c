/* What happens between the passes of a moment fit. */
#include "moments/moments.h"

#include <float.h>

#include "base/double_double.h"
#include "base/kernels.h"

#define MIN_ROUNDS 3
#define MAX_ROUNDS 30

/* The power of two that brings `size` nearest to 1. */
static double unit_scale(double size)
{
    if (!(size > 0)) return 1;
    int exponent;
    if (frexp(size, &exponent) < 0.7071067811865476) exponent--;
    return ldexp(1, exponent < -1000 ? 1000 : exponent > 1000 ? -1000 : -exponent);
}

static int uses_weights(const rc_moment_plan *plan)
{
    return plan->options.weighted_line || plan->options.weighted_powers;
}

rc_status rc_moments_begin(rc_moment_plan *plan, const rc_moment_options *options)
{
    if (options->order < 2 || options->order > RC_MAX_ORDER || !isfinite(options->center)
        || (unsigned)options->tier > RC_DOUBLE_DOUBLE || (unsigned)options->fixed > RC_FIX_SLOPE)
        return RC_BAD_ARGUMENT;
    *plan = (rc_moment_plan){.options = *options, .stage = RC_STAGE_SCAN};
    return RC_OK;
}

size_t rc_moments_sums_size(int order) { return RC_POWER_SUMS(order); }

size_t rc_moments_work_size(int order)
{
    size_t m = (size_t)order, pad = 2 * RC_MAX_LANES;
    size_t summing = 34 * RC_TILE_ROOM + 2 * RC_MAX_LANES * RC_DERIVATIVE_SUMS(m);
    size_t recursion = 14 * (m + 1 + pad) + 2 * ((m + 1) * (m + 1 + pad));
    return RC_WORK_SLACK + (summing > recursion ? summing : recursion);
}

static void accumulate(const rc_moment_plan *plan, int with_design, const double *x,
                       const double *y, size_t n, rc_dd *sums, double *work)
{
    const rc_kernel_table *kernels = rc_kernels();
    rc_frame frame = plan->frame;
    switch (plan->stage) {
    case RC_STAGE_SCAN: kernels->scan(&frame, x, y, n, sums); break;
    case RC_STAGE_LINE: kernels->line_sums(&frame, x, y, n, sums); break;
    case RC_STAGE_WEIGHTS: kernels->weight_sums(&frame, x, y, n, sums); break;
    case RC_STAGE_RESIDUALS:
        frame.line_ratio = uses_weights(plan);
        kernels->residual_sizes(&frame, x, y, n, sums);
        break;
    case RC_STAGE_POWERS:
        kernels->power_sums[plan->options.tier](&frame, plan->options.order, with_design, x, y,
                                                n, sums, work);
        break;
    default: break;
    }
}

void rc_moments_accumulate(const rc_moment_plan *plan, const double *x, const double *y,
                           size_t n, rc_dd *sums, double *work)
{
    accumulate(plan, 1, x, y, n, sums, work);
}

void rc_moments_merge(const rc_moment_plan *plan, rc_dd *total, const rc_dd *sums)
{
    static const size_t peaks[RC_STAGE_DONE + 1] = {
        [RC_STAGE_SCAN] = SCAN_PEAKS, [RC_STAGE_RESIDUALS] = RESIDUAL_PEAKS};
    const size_t sizes[RC_STAGE_DONE + 1] = {SCAN_SIZE, LINE_SIZE, RESIDUAL_SIZE, WEIGHTS_SIZE,
                                             RC_POWER_SUMS(plan->options.order), 0};
    size_t j = 0;
    for (; j < peaks[plan->stage]; j++) total[j].hi = fmax(total[j].hi, sums[j].hi);
    for (; j < sizes[plan->stage]; j++) total[j] = dd_add(total[j], sums[j]);
}

static rc_status end_scan(rc_moment_plan *plan, const rc_dd *sums)
{
    rc_frame *frame = &plan->frame;
    plan->rows = sums[SCAN_ROWS].hi;
    plan->checksum = sums[SCAN_CHECKSUM];
    plan->x_min = -sums[SCAN_X_NEG_MIN].hi;
    plan->x_max = sums[SCAN_X_MAX].hi;
    plan->y_size = sums[SCAN_Y_SIZE].hi;
    if (isnan(sums[SCAN_NAN].hi)) return RC_NOT_FINITE;
    if (plan->rows < RC_MIN_ROWS) return RC_TOO_FEW_ROWS;
    if (plan->x_min == plan->x_max) return RC_CONSTANT_X;

    frame->x_scale = unit_scale(fmax(plan->x_max, -plan->x_min));
    frame->y_scale = unit_scale(plan->y_size);
    frame->u_scale = frame->z_scale = 1;
    /* The shifts only prevent cancellation, so a sum that overflowed can be left out. */
    double x_mean = sums[SCAN_X].hi / plan->rows, y_mean = sums[SCAN_Y].hi / plan->rows;
    frame->x_shift = isfinite(x_mean) ? x_mean * frame->x_scale : 0;
    frame->y_shift = isfinite(y_mean) ? y_mean * frame->y_scale : 0;
    plan->stage = RC_STAGE_LINE;
    return RC_OK;
}

static rc_status end_line(rc_moment_plan *plan, const rc_dd *sums)
{
    rc_frame *frame = &plan->frame;
    dd middle = dd_div(sums[LINE_X], sums[LINE_W]);
    dd spread = dd_sub(sums[LINE_XX], dd_mul(middle, sums[LINE_X]));
    frame->slope = dd_div(dd_sub(sums[LINE_XY], dd_mul(middle, sums[LINE_Y])), spread);
    frame->level = dd_sub(dd_div(sums[LINE_Y], sums[LINE_W]), dd_mul(middle, frame->slope));
    plan->line_weight = sums[LINE_W].hi;
    plan->line_middle = middle.hi;
    plan->line_spread = spread.hi;
    if (plan->rounds == 0) {
        if (plan->options.center_on_mean)
            plan->options.center = dd_add(middle, dd_from(frame->x_shift)).hi / frame->x_scale;
        frame->center = plan->options.center * frame->x_scale;
        if (!(fabs(frame->center) < 0x1p60)) return RC_CONSTANT_X_SQUARED;
        frame->u_scale = unit_scale(fmax(plan->x_max * frame->x_scale - frame->center,
                                         frame->center - plan->x_min * frame->x_scale));
    }
    plan->stage = RC_STAGE_RESIDUALS;
    return RC_OK;
}

static rc_status end_residuals(rc_moment_plan *plan, const rc_dd *sums)
{
    rc_frame *frame = &plan->frame;
    double z_size = sums[RESIDUAL_Z].hi / frame->z_scale;
    frame->z_scale = unit_scale(z_size);
    plan->cancellation = (sums[RESIDUAL_TERMS].hi + fabs(frame->level.hi)) * frame->z_scale;
    plan->stage = RC_STAGE_POWERS;
    if (plan->rounds > 0) return RC_OK;

    double low = plan->x_min * frame->x_scale, high = plan->x_max * frame->x_scale;
    double x_size = fmax(high, -low);
    double u_size = fmax(high - frame->center, frame->center - low);
    if (u_size + sums[RESIDUAL_U_NEG_MIN].hi / frame->u_scale
        <= 4 * DBL_EPSILON * (x_size + fabs(frame->center)))
        return RC_CONSTANT_X_SQUARED;

    double rounding = DBL_EPSILON * (plan->y_size * frame->y_scale + fabs(frame->slope.hi) * x_size);
    plan->exact_line = z_size <= 4 * rounding;
    if (plan->exact_line) {
        plan->stage = RC_STAGE_DONE;
    } else if (uses_weights(plan)) {
        /* Start with equal shares of variance at a typical |u|; the mean root is
         * moved little by outliers and not at all by the order of the rows. */
        frame->line_ratio = pow(sums[RESIDUAL_ROOT_U].hi / plan->rows, -4);
        plan->stage = RC_STAGE_WEIGHTS;
    }
    return RC_OK;
}

/* The factor by which this round moves the ratio of the slope's variance to the
 * intercept's. Each is floored at its standard error, so neither weight runs away. */
static double ratio_step(const rc_dd *sums, double rows)
{
    double ww = sums[WEIGHTS_WW].hi, ws = sums[WEIGHTS_WS].hi, ss = sums[WEIGHTS_SS].hi;
    double wt = sums[WEIGHTS_WT].hi, st = sums[WEIGHTS_ST].hi;
    double determinant = ww * ss - ws * ws;
    if (!(determinant > 1e-10 * ww * ss)) return 1;
    double noise = sqrt(2) * sums[WEIGHTS_T].hi / rows;
    double intercept = fmax((ss * wt - ws * st) / determinant, noise * sqrt(ss / determinant));
    double slope = fmax((ww * st - ws * wt) / determinant, noise * sqrt(ww / determinant));
    return slope > 0 && intercept > 0 ? slope / intercept : 1;
}

static void end_weights(rc_moment_plan *plan, const rc_dd *sums)
{
    rc_frame *frame = &plan->frame;
    /* Move to the weighted line, and measure x and y from their weighted means. */
    double middle = sums[WEIGHTS_X].hi / sums[WEIGHTS_W].hi;
    double slope_step = (sums[WEIGHTS_XZ].hi - middle * sums[WEIGHTS_Z].hi)
                        / (sums[WEIGHTS_XX].hi - middle * sums[WEIGHTS_X].hi) / frame->z_scale;
    if (isfinite(slope_step)) {
        double x_shift = frame->x_shift + middle;
        double rise = frame->level.hi + frame->slope.hi * (x_shift - frame->x_shift)
                      + sums[WEIGHTS_Z].hi / sums[WEIGHTS_W].hi / frame->z_scale;
        dd height = two_sum(frame->y_shift, rise);
        frame->x_shift = x_shift;
        frame->y_shift = height.hi;
        frame->level = dd_from(height.lo);
        frame->slope = dd_from(frame->slope.hi + slope_step);
    }

    double step = ratio_step(sums, plan->rows);
    /* Later rounds take half steps, which ends the cycles that the floors can cause. */
    if (++plan->rounds > MIN_ROUNDS) step = sqrt(step);
    double ratio = frame->line_ratio = fmin(fmax(frame->line_ratio * step, 1e-30), 1e100);
    if (plan->rounds < MIN_ROUNDS || (fabs(log(step)) > 0.01 && plan->rounds < MAX_ROUNDS)) return;

    if (plan->options.weighted_powers) {
        double rescale = unit_scale(1 / sqrt(ratio));
        frame->u_scale *= rescale;
        frame->power_ratio = ratio = ratio / (rescale * rescale);
    }
    frame->line_ratio = plan->options.weighted_line ? ratio : 0;
    plan->stage = RC_STAGE_LINE;
}

rc_status rc_moments_advance(rc_moment_plan *plan, const rc_dd *total, rc_moment *moments,
                             double *work)
{
    int m = plan->options.order;
    memset(moments, 0, 2 * ((size_t)m + 1) * sizeof *moments);
    moments[0].hi = moments[m + 1].hi = 1;
    switch (plan->stage) {
    case RC_STAGE_SCAN: return end_scan(plan, total);
    case RC_STAGE_LINE: return end_line(plan, total);
    case RC_STAGE_RESIDUALS: return end_residuals(plan, total);
    case RC_STAGE_WEIGHTS: end_weights(plan, total); return RC_OK;
    case RC_STAGE_POWERS:
        rc_kernels()->recursion[plan->options.tier](plan, total, moments, work);
        plan->stage = RC_STAGE_DONE;
        return RC_OK;
    default: return RC_BAD_ARGUMENT;
    }
}

rc_status rc_moments_run(rc_moment_plan *plan, const double *x, const double *y, size_t n,
                         const rc_dd *design, rc_moment *moments, rc_dd *sums, double *work)
{
    if (n < RC_MIN_ROWS) return RC_TOO_FEW_ROWS;
    rc_dd *part = sums + rc_moments_sums_size(plan->options.order);
    size_t design_bytes = (2 * (size_t)plan->options.order + 1) * sizeof *design;
    rc_status status = RC_OK;
    while (status == RC_OK && plan->stage != RC_STAGE_DONE) {
        for (size_t i = 0; i < n; i += RC_CHUNK_ROWS) {
            size_t rows = n - i < RC_CHUNK_ROWS ? n - i : RC_CHUNK_ROWS;
            if (design && plan->stage == RC_STAGE_POWERS) memset(i ? part : sums, 0, design_bytes);
            accumulate(plan, !design, x + i, y + i, rows, i ? part : sums, work);
            if (i) rc_moments_merge(plan, sums, part);
        }
        if (design && plan->stage == RC_STAGE_POWERS) memcpy(sums, design, design_bytes);
        status = rc_moments_advance(plan, sums, moments, work);
    }
    return status;
}

void rc_moments_means(const rc_moment_plan *plan, rc_dd means[2])
{
    const rc_frame *frame = &plan->frame;
    dd rise = dd_mul(frame->slope, two_sum(frame->center, -frame->x_shift));
    dd height = dd_add(dd_add(frame->level, dd_from(frame->y_shift)), rise);
    int exponent = ilogb(frame->x_scale) - ilogb(frame->y_scale);
    means[0] = dd_scale(height, 1 / frame->y_scale);
    means[1] = (dd){ldexp(frame->slope.hi, exponent), ldexp(frame->slope.lo, exponent)};
}

void rc_moments_exponents(const rc_moment_plan *plan, int exponents[2])
{
    const rc_frame *frame = &plan->frame;
    exponents[0] = -ilogb(frame->y_scale) - ilogb(frame->z_scale);
    exponents[1] = exponents[0] + ilogb(frame->x_scale) + ilogb(frame->u_scale);
}

double rc_moments_round_off(const rc_moment *moments, int order)
{
    double largest = 0;
    for (int j = 0; j < 2 * (order + 1); j++) {
        if (!isfinite(moments[j].hi + moments[j].lo + moments[j].error)) return INFINITY;
        if (moments[j].error > largest * fabs(moments[j].hi))
            largest = moments[j].error / fabs(moments[j].hi);
    }
    return largest;
}
