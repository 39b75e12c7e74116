#include "moments/extended.h"

#include <math.h>
#include <string.h>

#include "base/kernels.h"

/* The sums of the first pass: of w times 1, dx, dy, dx^2 and dx dy, in the fit's units. */
enum { SUM_W, SUM_X, SUM_Y, SUM_XX, SUM_XY, LINE_SUMS };

#define ADD(a, b) rc_wide_add(a, b, words)
#define SUB(a, b) rc_wide_sub(a, b, words)
#define MUL(a, b) rc_wide_mul(a, b, words)
#define DIV(a, b) rc_wide_div(a, b, words)

/* Enough that the arithmetic on the sums adds nothing to their own error. */
static int words_for(const rc_extended *fit) { return (fit->limbs * RC_LIMB_BITS + 80) / 64 + 1; }

static double last_place(const rc_extended *fit) { return ldexp(1, -RC_LIMB_BITS * fit->limbs); }

/* A bound on the error of a row's weight and its products; one product is off by `limbs` places. */
static double row_error(const rc_extended *fit) { return 32 * fit->limbs * last_place(fit); }

static rc_wide bound(double error) { return rc_wide_from(error < 1e300 ? error : 1e300); }

static double unit_for(double size) { return size > 1e-250 ? ldexp(1, -ilogb(size) - 1) : 1; }

int rc_extended_limbs(const rc_moment_plan *plan, const rc_moment *moments, int bits)
{
    int order = plan->options.order;
    double round_off = rc_moments_round_off(moments, order), weighted = plan->frame.power_ratio > 0;
    double lost = round_off < 1e-3 ? 106 + log2(round_off + 0x1p-106) : 100 + order;
    double offset = fmax(log2(plan->frame.z_scale), 0); /* y is held whole, level and all */
    double wanted = bits + fmax(lost, offset) + (1 + 0.5 * weighted) * order + log2(plan->rows) + 12;
    return (int)fmax(ceil(wanted / RC_LIMB_BITS), RC_MIN_LIMBS);
}

rc_status rc_extended_begin(rc_extended *fit, const rc_moment_plan *plan, int limbs)
{
    if (plan->stage != RC_STAGE_DONE || limbs < RC_MIN_LIMBS || limbs > RC_MAX_LIMBS)
        return RC_BAD_ARGUMENT;
    const rc_frame *frame = &plan->frame;
    double reach = fmax(plan->x_max * frame->x_scale - frame->x_shift,
                        frame->x_shift - plan->x_min * frame->x_scale) * (1 + 1e-15);
    memset(fit, 0, sizeof *fit);
    fit->plan = *plan, fit->limbs = limbs, fit->passes_left = 2;
    fit->x_unit = unit_for(reach);
    fit->y_unit = unit_for(plan->y_size * frame->y_scale + fabs(frame->y_shift) + fabs(frame->level.hi)
                           + fabs(frame->slope.hi) / fit->x_unit);
    return RC_OK;
}

int rc_extended_uses_complement(const rc_moment_plan *plan)
{
    const rc_frame *frame = &plan->frame;
    double far = fmax(plan->x_max * frame->x_scale - frame->center,
                      frame->center - plan->x_min * frame->x_scale) * frame->u_scale;
    return frame->power_ratio * far * far < 1;
}

size_t rc_extended_sums_size(int order) { return RC_POWER_SUMS(order); }

size_t rc_extended_work_size(int order)
{
    size_t sums = RC_POWER_SUMS(order), wide = sizeof(rc_wide) / sizeof(double);
    size_t kernel = (sums * (1 + RC_MAX_LANES) + 4 * RC_MAX_LANES * RC_LIMB_NUMBERS) * RC_MAX_LIMBS;
    return RC_WORK_SLACK + kernel + 5 * sums * wide;
}

static rc_wide gathered(const int64_t *limbs, const rc_extended *fit)
{
    int words = words_for(fit);
    rc_wide sum = {0};
    for (int j = fit->limbs - 1; j >= 0; j--)
        sum = ADD(sum, rc_wide_scaled(rc_wide_from_integer(limbs[j]), -RC_LIMB_BITS * (j + 1)));
    return sum;
}

/* Bounds the errors of `count` sums of start * ratio^k, and takes their scaling off. `sizes` are
 * the scaled sums of ratio^k alone, of which the even ones bound the terms after them. */
static void finish_series(const rc_extended *fit, rc_bounded *sums, int count, const rc_bounded *sizes,
                          double rows, rc_scaling start, rc_scaling ratio, double ratio_error)
{
    for (int k = count - 1; k >= 0; k--) {
        double moved = start.gain * row_error(fit) + k * ratio.gain * ratio_error;
        double size = k ? fabs(rc_wide_double(sizes[(k - 1) / 2 * 2].value)) : rows;
        double error = moved * (size + rows * moved) + rows * k * fit->limbs * last_place(fit);
        int64_t shift = -start.shift - (int64_t)k * ratio.shift;
        sums[k] = (rc_bounded){rc_wide_scaled(sums[k].value, shift), rc_wide_scaled(bound(error), shift)};
    }
}

void rc_extended_accumulate(const rc_extended *fit, const double *x, const double *y, size_t n,
                            rc_bounded *sums, double *work)
{
    int order = fit->plan.options.order, on_line = fit->passes_left == 2;
    size_t size = RC_POWER_SUMS(order), count = on_line ? LINE_SUMS : size;
    int64_t *limbs = (int64_t *)work;
    rc_scaling by[RC_SCALINGS], none = {0, 0};
    rc_kernels()->limb_sums(fit, x, y, n, limbs, by, work + size * RC_MAX_LIMBS);
    memset(sums, 0, size * sizeof *sums);
    for (size_t j = 0; j < count; j++) sums[j].value = gathered(limbs + j * (size_t)fit->limbs, fit);
    double rows = (double)n, own = row_error(fit), residual = own + 4 * fit->line_error;
    if (on_line) {
        sums[SUM_W].error = bound(rows * own * by[RC_BY_DESIGN].gain);
        return;
    }
    int even = fit->plan.frame.power_ratio > 0 ? order + 1 : 2 * order + 1;
    rc_bounded *plain = sums + 2 * order + 1, *product = plain + order + 1;
    finish_series(fit, sums + even, 2 * order + 1 - even, sums, rows, by[RC_BY_ODD], by[RC_BY_DESIGN], own);
    finish_series(fit, sums, even, sums, rows, none, by[RC_BY_DESIGN], own);
    finish_series(fit, plain, order + 1, plain, rows, none, by[RC_BY_RESIDUAL], residual);
    finish_series(fit, product, order + 1, product, rows, none, by[RC_BY_PRODUCT], residual);
}

void rc_extended_merge(const rc_extended *fit, rc_bounded *total, const rc_bounded *sums)
{
    int words = words_for(fit);
    for (size_t j = 0; j < RC_POWER_SUMS(fit->plan.options.order); j++) {
        total[j].value = ADD(total[j].value, sums[j].value);
        total[j].error = rc_wide_add(total[j].error, sums[j].error, 1);
    }
}

static void solve_line(rc_extended *fit, const rc_bounded *sums)
{
    int words = words_for(fit);
    const rc_frame *frame = &fit->plan.frame;
    rc_wide middle = DIV(sums[SUM_X].value, sums[SUM_W].value);
    rc_wide spread = SUB(sums[SUM_XX].value, MUL(middle, sums[SUM_X].value));
    rc_wide slope = DIV(SUB(sums[SUM_XY].value, MUL(middle, sums[SUM_Y].value)), spread);
    rc_wide level = SUB(DIV(sums[SUM_Y].value, sums[SUM_W].value), MUL(slope, middle));
    fit->line_error = 16 * rc_wide_ratio(sums[SUM_W].error, spread);
    if (fabs(rc_wide_double(level)) + fabs(rc_wide_double(slope)) < 1.01) {
        rc_wide_split(level, fit->limbs, fit->line[0]);
        rc_wide_split(slope, fit->limbs, fit->line[1]);
    } else {
        fit->line_error = INFINITY;
    }
    int x_log = ilogb(fit->x_unit), y_log = ilogb(fit->y_unit), user = -ilogb(frame->y_scale);
    rc_wide origin = rc_wide_scaled(SUB(rc_wide_from(frame->center), rc_wide_from(frame->x_shift)), x_log);
    rc_wide height = rc_wide_scaled(ADD(level, MUL(slope, origin)), -y_log);
    rc_wide error = bound(fit->line_error * (1 + fabs(rc_wide_double(origin))));
    fit->means[0] = (rc_bounded){rc_wide_scaled(ADD(height, rc_wide_from(frame->y_shift)), user),
                                 rc_wide_scaled(error, user - y_log)};
    user += x_log + ilogb(frame->x_scale) - y_log;
    fit->means[1] = (rc_bounded){rc_wide_scaled(slope, user), rc_wide_scaled(bound(fit->line_error), user)};
}

/* Takes the design's sums of u^p w^k, p <= 2k, from those of the ratio t's powers. Each is a sum
 * of t^i (1 - t)^j, as 1 - w = power_ratio u^2 w, and `tables` keeps those for the next k. */
static void next_design(const rc_extended *fit, const rc_wide *sums, int k, rc_wide *tables,
                        rc_wide *row)
{
    int words = words_for(fit), order = fit->plan.options.order;
    int complement = rc_extended_uses_complement(&fit->plan);
    rc_wide step = DIV(rc_wide_from(1), rc_wide_from(fit->plan.frame.power_ratio));
    for (int odd = 0; odd < 2 && odd <= k; odd++) {
        rc_wide *table = tables + odd * (order + 1), factor = rc_wide_from(1);
        int top = k - odd;
        table[top] = sums[odd * (order + 1) + top];
        for (int i = top - 1; i >= 0; i--) table[i] = SUB(table[i], table[i + 1]);
        for (int i = 0; i <= top; i++, factor = MUL(factor, step))
            row[2 * i + odd] = MUL(table[complement ? i : top - i], factor);
    }
}

/* Equation (2.2), as in kernels/recursion.c. Returns whether no pivot vanished. */
static int recursion(const rc_extended *fit, const rc_wide *sums, rc_wide *gamma, rc_wide *work)
{
    int words = words_for(fit), order = fit->plan.options.order, fixed = fit->plan.options.fixed;
    int weighted = fit->plan.frame.power_ratio > 0, regular = 1;
    rc_wide *beta = gamma + order + 1, *binomials = work, *tables = binomials + order + 1;
    rc_wide *own_row = tables + 2 * (order + 1);
    const rc_wide *row = weighted ? own_row : sums, zero = {0}, one = rc_wide_from(1);
    for (int k = 0; k <= order; k++) {
        if (weighted) next_design(fit, sums, k, tables, own_row);
        binomials[k] = one;
        for (int l = k - 1; l > 0; l--) binomials[l] = ADD(binomials[l], binomials[l - 1]);
        gamma[k] = beta[k] = k ? zero : one;
        if (k < 2) continue;
        rc_wide first = sums[2 * order + 1 + k], second = sums[3 * order + 2 + k];
        for (int l = 2; l <= k - 2; l++) {
            rc_wide term = MUL(MUL(beta[l], gamma[k - l]), binomials[l]);
            first = SUB(first, MUL(term, row[l]));
            second = SUB(second, MUL(term, row[k + l]));
        }
        rc_wide share = fixed ? zero : DIV(row[k], row[0]), pivot = SUB(row[2 * k], MUL(share, row[k]));
        regular &= (fixed == RC_FIX_SLOPE || pivot.sign > 0) && (fixed == RC_FIX_INTERCEPT || row[0].sign > 0);
        if (fixed != RC_FIX_SLOPE) beta[k] = DIV(SUB(second, MUL(share, first)), pivot);
        if (fixed != RC_FIX_INTERCEPT) gamma[k] = DIV(SUB(first, MUL(beta[k], row[k])), row[0]);
    }
    return regular;
}

/* The recursion is run on the sums, and twice more on sums moved by their whole bounds in
 * scattered directions. Those bounds are far above the true errors, and so is the difference. */
static void solve_moments(const rc_extended *fit, const rc_bounded *total, rc_bounded *moments,
                          double *work)
{
    int words = words_for(fit), order = fit->plan.options.order, count = 2 * (order + 1);
    size_t size = RC_POWER_SUMS(order);
    rc_wide *sums = (rc_wide *)work, *found = sums + size;
    uint32_t state = 1;
    for (int run = 0; run < 3; run++) {
        for (size_t j = 0; j < size; j++) {
            state = state * 1664525u + 1013904223u;
            double share = !run ? 0 : (state >> 31 ? 1 : -1) * (1 + (state >> 15 & 0xffff) / 65536.0);
            sums[j] = ADD(total[j].value, MUL(total[j].error, rc_wide_from(share)));
        }
        int regular = recursion(fit, sums, found, found + count);
        for (int j = 0; j < count; j++) {
            if (!run) moments[j] = (rc_bounded){found[j], {0}};
            rc_wide moved = regular ? rc_wide_scaled(SUB(found[j], moments[j].value), 2) : bound(INFINITY);
            if (!regular && moments[j].value.sign) moved.exponent += moments[j].value.exponent;
            moved.sign *= moved.sign;
            moments[j].error = rc_wide_add(moments[j].error, moved, 1);
        }
    }
}

void rc_extended_advance(rc_extended *fit, const rc_bounded *total, rc_bounded *moments,
                         double *work)
{
    int order = fit->plan.options.order;
    if (fit->passes_left-- == 1) {
        solve_moments(fit, total, moments, work);
        return;
    }
    solve_line(fit, total);
    memset(moments, 0, 2 * (size_t)(order + 1) * sizeof *moments);
    moments[0].value = moments[order + 1].value = rc_wide_from(1);
    if (fit->plan.exact_line) fit->passes_left = 0;
}

double rc_extended_round_off(const rc_extended *fit, const rc_bounded *moments)
{
    double largest = 0;
    for (int j = -2; j < 2 * (fit->plan.options.order + 1); j++) {
        const rc_bounded *own = j < 0 ? &fit->means[j + 2] : &moments[j];
        largest = fmax(largest, rc_wide_ratio(own->error, own->value));
    }
    return largest;
}
