/* The sums of extended.h's two passes. */
#include "moments/kernels/limbs.h"
#include "moments/kernels/rows.h"

#define GROUP (WAYS * RC_LANES)

/* A group of rows as fixed-point numbers. With v = 1 + ratio u^2, `shrink` is a power of two g
 * for which g^2 v is between 1/2 and 2, so that 1 / v = g^2 inverse and u = reach / (g root). */
typedef struct {
    int n;
    double root;
    limb shrink, live;
    limb *x, *y, *reach, *inverse, *square, *ratio, *level, *slope, *one, *start, *spare[3];
} group;

_Static_assert(RC_LIMB_NUMBERS >= 13, "the workspace holds a group");

static group take_group(const rc_extended *fit, double ratio, limb *room)
{
    int n = fit->limbs, half = ratio > 0 ? (int)floor((ilogb(ratio) + 1) / 2.0) : 0;
    group g = {.n = n, .root = ldexp(1, half)};
    limb **numbers[] = {&g.x,     &g.y,     &g.reach, &g.inverse, &g.square,   &g.ratio,    &g.level,
                        &g.slope, &g.one,   &g.start, &g.spare[0], &g.spare[1], &g.spare[2]};
    for (size_t j = 0; j < sizeof numbers / sizeof *numbers; j++) *numbers[j] = room + j * (size_t)n;
    assign_constant(n, g.ratio, (double[]){ldexp(ratio, -2 * half)}, 1);
    assign_constant(n, g.one, (double[]){1}, 1);
    assign_constant(n, g.level, fit->line[0], n);
    assign_constant(n, g.slope, fit->line[1], n);
    return g;
}

/* Without weights, u is only multiplied by `u_factor`. */
static void load(const rc_extended *fit, double ratio, double u_factor, const double *x,
                 const double *y, size_t first, size_t count, group *g)
{
    limb parts[6], guess, floor_of_v;
    int n = g->n;
    EACH(w) {
        rows r = load_rows(&fit->plan.frame, x, y, first + (size_t)w * RC_LANES, count);
        vec v = 1 + ratio * r.u.hi * r.u.hi;
        vbits half = (((vbits)v >> 52) - 1022) >> 1;
        g->shrink[w] = (vec)((1023 - half) << 52);
        g->live[w] = v_keep(r.live, v_set(1));
        floor_of_v[w] = g->shrink[w] * g->shrink[w];
        guess[w] = 1 / (v * floor_of_v[w]);
        vec factor = ratio > 0 ? g->shrink[w] * g->root : v_set(u_factor);
        parts[0][w] = r.dx.hi * fit->x_unit, parts[1][w] = r.dx.lo * fit->x_unit;
        parts[2][w] = r.dy.hi * fit->y_unit, parts[3][w] = r.dy.lo * fit->y_unit;
        parts[4][w] = r.u.hi * factor, parts[5][w] = r.u.lo * factor;
    }
    assign(n, g->x, parts[0], parts[1]);
    assign(n, g->y, parts[2], parts[3]);
    assign(n, g->reach, parts[4], parts[5]);
    if (!(ratio > 0)) return;
    limb *divisor = g->spare[0], *miss = g->spare[1], *step = g->spare[2];
    multiply(n, g->reach, g->ratio, step);
    multiply(n, step, g->reach, g->square);
    assign(n, divisor, floor_of_v, NULL);
    combine(n, divisor, 1, g->square, divisor);
    assign(n, g->inverse, guess, NULL);
    for (int bits = 48; bits < n * RC_LIMB_BITS + 4; bits *= 2) { /* Newton's steps */
        int used = 2 * bits / RC_LIMB_BITS + 1 < n ? 2 * bits / RC_LIMB_BITS + 1 : n;
        multiply(used, divisor, g->inverse, miss);
        combine(used, g->one, -1, miss, miss);
        multiply(used, miss, g->inverse, step);
        combine(used, g->inverse, 1, step, g->inverse);
    }
}

/* `from` times shrink^power and `factor`, and zero in the lanes past the last row. */
static void place(const group *g, limb *from, int power, double factor, double *gain, limb *out)
{
    limb factors;
    vec most = v_set(0), size = v_set(0);
    EACH(w) {
        factors[w] = g->live[w] * factor;
        for (int j = 0; j < power; j++) factors[w] *= g->shrink[w];
        most = v_max(most, factors[w]);
    }
    double largest = v_largest(most);
    rescale(g->n, from, factors, largest, out);
    EACH(w) size = v_max(v_abs(out[0][w]), size);
    if (!(v_largest(size) <= 1.0001)) largest = INFINITY;
    if (largest > *gain) *gain = largest;
}

static void line_sums(group *g, int weighted, double *gain, vbits *totals)
{
    int n = g->n;
    limb *weight = g->start, *by_x = g->spare[0], *product = g->spare[1];
    place(g, g->y, 0, 1, gain, product); /* to check its range */
    place(g, weighted ? g->inverse : g->one, 2, 1, gain, weight);
    multiply(n, weight, g->x, by_x);
    add_up(n, weight, totals);
    add_up(n, by_x, totals + n);
    for (int j = 0; j < 3; j++) {
        multiply(n, j ? by_x : weight, j == 1 ? g->x : g->y, product);
        add_up(n, product, totals + (2 + j) * n);
    }
}

/* Adds the terms start * ratio^k for k < count. With no start, the first is left out. */
static void add_series(const group *g, limb *start, limb *ratio, int count, vbits *totals)
{
    limb *term = start ? start : ratio;
    for (int k = !start; k < count; k++) {
        add_up(g->n, term, totals + k * g->n);
        if (k + 1 == count) break;
        multiply(g->n, term, ratio, g->spare[k % 2]);
        term = g->spare[k % 2];
    }
}

static void power_sums(const rc_extended *fit, group *g, int complement, const double *factors,
                       rc_scaling *by, vbits *totals)
{
    int n = g->n, order = fit->plan.options.order, weighted = fit->plan.frame.power_ratio > 0;
    limb *ratio = g->spare[2], *product = g->spare[0], *z = g->y;
    multiply(n, g->slope, g->x, product);
    combine(n, z, -1, g->level, z);
    combine(n, z, -1, product, z);
    if (weighted) {
        multiply(n, z, g->inverse, g->x);
        z = g->x;
        if (complement) multiply(n, g->square, g->inverse, product);
        place(g, complement ? product : g->inverse, complement ? 0 : 2, factors[RC_BY_DESIGN],
              &by[RC_BY_DESIGN].gain, ratio);
        multiply(n, g->reach, g->inverse, product);
        place(g, product, 1, factors[RC_BY_ODD], &by[RC_BY_ODD].gain, g->start);
        add_series(g, NULL, ratio, order + 1, totals);
        add_series(g, g->start, ratio, order, totals + (order + 1) * n);
    } else {
        place(g, g->reach, 0, 1, &by[RC_BY_DESIGN].gain, ratio);
        add_series(g, NULL, ratio, 2 * order + 1, totals);
    }
    place(g, z, 2, factors[RC_BY_RESIDUAL], &by[RC_BY_RESIDUAL].gain, ratio);
    add_series(g, NULL, ratio, order + 1, totals + (2 * order + 1) * n);
    multiply(n, z, g->reach, product);
    place(g, product, 1, factors[RC_BY_PRODUCT], &by[RC_BY_PRODUCT].gain, ratio);
    add_series(g, NULL, ratio, order + 1, totals + (3 * order + 2) * n);
}

/* From the plan's own line, which is right to far more digits than a scale needs. */
static void choose_shifts(const rc_extended *fit, int complement, const double *x, const double *y,
                          size_t n, rc_scaling *by)
{
    const rc_frame *frame = &fit->plan.frame;
    vec peaks[RC_SCALINGS] = {0};
    for (size_t i = 0; i < n; i += RC_LANES) {
        rows r = load_rows(frame, x, y, i, n);
        vec u = v_abs(r.u.hi), square = frame->power_ratio * u * u, w = 1 / (1 + square);
        vec z = (v_abs(r.z.hi) + 0x1p-80 * fit->plan.cancellation) * w;
        vec own[RC_SCALINGS] = {!frame->power_ratio ? u : complement ? square * w : w, u * w, z, u * z};
        for (int j = 0; j < RC_SCALINGS; j++) peaks[j] = v_max(peaks[j], own[j]);
    }
    for (int j = 0; j < RC_SCALINGS; j++) {
        double peak = v_largest(peaks[j]) * (1 - 1e-6);
        by[j].shift = peak > 1e-100 && peak < 1e100 ? -ilogb(peak) - 1 : 0;
    }
}

void RC_KERNEL(limb_sums)(const rc_extended *fit, const double *x, const double *y, size_t n,
                          int64_t *sums, rc_scaling *by, double *work)
{
    const rc_frame *frame = &fit->plan.frame;
    int order = fit->plan.options.order, limbs = fit->limbs, on_line = fit->passes_left == 2;
    int count = (int)RC_POWER_SUMS(order) * limbs, complement = rc_extended_uses_complement(&fit->plan);
    double ratio = on_line ? frame->line_ratio : frame->power_ratio, factors[RC_SCALINGS], u_factor = 0;
    vbits *totals = (vbits *)v_align(work);
    memset(totals, 0, (size_t)count * sizeof *totals);
    memset(by, 0, RC_SCALINGS * sizeof *by);
    group g = take_group(fit, ratio, (limb *)(totals + count));
    if (!on_line) {
        choose_shifts(fit, complement, x, y, n, by);
        for (int j = 0; j < RC_SCALINGS; j++) factors[j] = ldexp(1, by[j].shift);
        u_factor = ratio > 0 ? g.root : factors[RC_BY_DESIGN];
        factors[RC_BY_ODD] /= u_factor;
        factors[RC_BY_RESIDUAL] *= frame->z_scale / fit->y_unit;
        factors[RC_BY_PRODUCT] *= frame->z_scale / fit->y_unit / u_factor;
    }
    for (size_t first = 0; first < n; first += GROUP) {
        load(fit, ratio, u_factor, x, y, first, n, &g);
        if (on_line) line_sums(&g, ratio > 0, &by[RC_BY_DESIGN].gain, totals);
        else power_sums(fit, &g, complement, factors, by, totals);
    }
    for (int j = 0; j < count; j++) {
        uint64_t total = 0;
        for (int lane = 0; lane < RC_LANES; lane++) total += totals[j][lane];
        sums[j] = (int64_t)total;
    }
    /* The zeroth powers. */
    for (int j = 0; j < 3 && !on_line; j++)
        sums[(j ? (j + 1) * order + j : 0) * limbs] = (int64_t)n << RC_LIMB_BITS;
}
