/* Power sums in one pass, O(n m). Compiled for both precision tiers.
 *
 * Each step runs over a whole tile before the next begins: the chains of dependent
 * operations are long, and short loops let the CPU overlap those of several rows. */
#include "moments/kernels/geometric.h"
#include "moments/kernels/rows.h"

/* Replaces each start by its power, and pads the series to whole vectors. */
static void raise_starts(series *s, int exponent, int invert_ratios, dd_array base)
{
    for (; s->n % RC_LANES; s->n++) {
        dd_put(s->start, s->n, (rc_dd){0, 0});
        dd_put(s->ratio, s->n, (rc_dd){1, 0});
    }
    for (ptrdiff_t i = 0; i < s->n; i += RC_LANES) {
        dd start = dd_load(s->start, i), ratio = dd_load(s->ratio, i);
        if (invert_ratios) {
            start = dd_mul(dd_mul(start, ratio), ratio);
            dd_store(s->start, i, start);
            dd_store(s->ratio, i, dd_div(dd_from(v_set(1)), ratio));
        }
        dd_store(base, i, start);
    }
    int bit = 1;
    while (2 * bit <= exponent) bit *= 2;
    while (bit /= 2) {
        for (ptrdiff_t i = 0; i < s->n; i += RC_LANES) {
            dd power = dd_load(s->start, i);
            power = exponent & bit ? dd_mul(dd_mul_loose(power, power), dd_load(base, i))
                                   : dd_mul(power, power);
            dd_store(s->start, i, power);
        }
    }
}

/* `up` holds (1 / v, u) for each row, and is left with the terms u^p / v^m, p = 0 .. 2m.
 * They rise with p where |u| > 1, and 1 / v^m may underflow there, so those rows move
 * to `down` and run from p = 2m. */
static void split_rows(series *up, series *down, int order, double *work)
{
    ptrdiff_t n = up->n, small = 0, large = 0;
    for (ptrdiff_t i = 0; i < n; i++) {
        rc_dd w = {up->start.hi[i], RC_EXTENDED ? up->start.lo[i] : 0};
        rc_dd u = {up->ratio.hi[i], RC_EXTENDED ? up->ratio.lo[i] : 0};
        int is_large = fabs(u.hi) > 1;
        dd_put(up->start, small, w);
        dd_put(up->ratio, small, u);
        dd_put(down->start, large, w);
        dd_put(down->ratio, large, u);
        small += 1 - is_large;
        large += is_large;
    }
    up->n = small;
    down->n = large;
    dd_array base = dd_take(&work, RC_TILE_ROOM);
    raise_starts(up, order, 0, base);
    raise_starts(down, order, 1, base);
}

RC_INLINE void accumulate(const rc_frame *units, int order, int with_design, int derivatives,
                          const double *x, const double *y, size_t n, rc_dd *sums, double *work)
{
    const rc_frame frame = *units; /* a copy, which the stores below cannot alias */
    size_t size = derivatives ? RC_DERIVATIVE_SUMS(order) : RC_POWER_SUMS(order);
    int blocks = derivatives ? 4 : 2, length = derivatives ? order : order + 1;
    int weighted = frame.power_ratio > 0;
    work = v_align(work);
    series up = take_series(&work), down = take_series(&work), block[4];
    for (int b = 0; b < blocks; b++) block[b] = take_series(&work);
    dd_array totals = dd_take(&work, size * RC_LANES);
    memset(totals.hi, 0, 2 * size * RC_LANES * sizeof(double));

    for (size_t first = 0; first < n; first += RC_TILE) {
        ptrdiff_t used = 0;
        for (size_t i = first; i < n && i < first + RC_TILE; i += RC_LANES, used += RC_LANES) {
            rows r = load_rows(&frame, x, y, i, n);
            dd one = dd_from(v_keep(r.live, v_set(1)));
            dd_store(up.start, used, one);
            dd_store(up.ratio, used, r.u);
            dd_store(block[0].start, used, one);
            dd_store(block[0].ratio, used, r.z);
            dd_store(block[1].start, used, derivatives ? r.dx : one);
        }
        for (ptrdiff_t i = 0; weighted && i < used; i += RC_LANES) {
            dd v = variance_function(dd_load(up.ratio, i), frame.power_ratio);
            dd_store(up.start, i, dd_div(dd_load(up.start, i), v));
        }
        for (ptrdiff_t i = 0; i < used; i += RC_LANES) {
            dd w = dd_load(up.start, i), u = dd_load(up.ratio, i), zw = dd_load(block[0].ratio, i);
            if (weighted) dd_store(block[0].ratio, i, zw = dd_mul(zw, w));
            dd uzw = dd_mul(zw, u);
            dd_store(block[1].ratio, i, derivatives ? zw : uzw);
            if (derivatives) {
                dd w_dx = dd_mul(w, dd_load(block[1].start, i));
                dd_store(block[0].start, i, w);
                dd_store(block[1].start, i, w_dx);
                append(&block[2], dd_mul(w, u), uzw);
                append(&block[3], dd_mul(w_dx, u), uzw);
            }
        }
        up.n = block[0].n = block[1].n = used;
        if (weighted) split_rows(&up, &down, order, work);
        if (with_design) add_series(&up, 2 * order + 1, totals, 0, 1, work);
        if (down.n) add_series(&down, 2 * order + 1, totals, 2 * order, -1, work);
        for (int b = 0; b < blocks; b++)
            add_series(&block[b], length, totals, 2 * order + 1 + b * length, 1, work);
    }
    for (ptrdiff_t j = with_design ? 0 : 2 * order + 1, last = (ptrdiff_t)size - 1; j <= last;
         j += 2) {
        ptrdiff_t next = j < last ? j + 1 : j;
        dd pair = dd_totals(dd_load(totals, j * RC_LANES), dd_load(totals, next * RC_LANES));
        sums[j] = dd_first(pair);
        sums[next] = (rc_dd){pair.hi[1], pair.lo[1]};
    }
}

void RC_TIER_KERNEL(power_sums)(const rc_frame *frame, int order, int with_design,
                                const double *x, const double *y, size_t n, rc_dd *sums,
                                double *work)
{
    accumulate(frame, order, with_design, 0, x, y, n, sums, work);
}

#if !RC_EXTENDED
void RC_TIER_KERNEL(derivative_sums)(const rc_frame *frame, int order, int with_design,
                                     const double *x, const double *y, size_t n, rc_dd *sums,
                                     double *work)
{
    accumulate(frame, order, with_design, 1, x, y, n, sums, work);
}
#endif
