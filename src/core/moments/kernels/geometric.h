/* Geometric sums: for each k, the sum over a tile of rows of start * ratio^k.
 *
 * The powers advance STRIDE at a time. The terms between two strides are products that
 * are only ever added up, so each is fused into its sum. In double-double the sum
 * starts at a bias that exceeds all its terms together, which makes the error of every
 * addition recoverable in two operations rather than five (Rump, Ogita and Oishi's
 * extraction): six operations a term in all, against twelve. */
#ifndef RC_GEOMETRIC_H
#define RC_GEOMETRIC_H

#include "base/double_double.h"
#include "base/kernels.h"

#define STRIDE (RC_EXTENDED ? 4 : 8)

typedef struct {
    dd_array start, ratio;
    ptrdiff_t n;
} series;

static inline series take_series(double **work)
{
    dd_array start = dd_take(work, RC_TILE_ROOM);
    return (series){start, dd_take(work, RC_TILE_ROOM), 0};
}

RC_INLINE void append(series *s, dd start, dd ratio)
{
    dd_store(s->start, s->n, start);
    dd_store(s->ratio, s->n, ratio);
    s->n += RC_LANES;
}

RC_INLINE dd biased_add(dd sum, dd a)
{
    vec next = sum.hi + a.hi;
    if (!RC_EXTENDED) return dd_from(next);
    return (dd){next, sum.lo + ((a.hi - (next - sum.hi)) + a.lo)};
}

RC_INLINE dd biased_add_product(dd sum, dd a, dd b)
{
    if (!RC_HAS_FMA) return biased_add(sum, dd_mul_loose(a, b));
    vec next = v_fma(a.hi, b.hi, sum.hi);
    if (!RC_EXTENDED) return dd_from(next);
    vec rest = v_fma(a.hi, b.hi, sum.hi - next);
    return (dd){next, sum.lo + v_fma(a.lo, b.hi, v_fma(a.hi, b.lo, rest))};
}

/* Adds terms 0 .. count - 1 to the vectors totals[at], totals[at + direction], ... and
 * empties the series, whose length is a multiple of the vector's. */
static void add_series(series *s, int count, dd_array totals, int at, int direction, double *work)
{
    /* For each vector of rows: the running term, then ratio^1 .. ratio^STRIDE. */
    enum { WIDTH = (1 + RC_EXTENDED) * RC_LANES, RECORD = (STRIDE + 1) * WIDTH };
    dd_array table = {work, work + RC_LANES};
    ptrdiff_t end = s->n / RC_LANES * RECORD;
    vec mass = v_set(0), largest = v_set(0);
    for (ptrdiff_t i = 0, r = 0; r < end; i += RC_LANES, r += RECORD) {
        dd power[STRIDE + 1] = {dd_load(s->start, i), dd_load(s->ratio, i)};
        for (int j = 2; j <= STRIDE; j++) power[j] = dd_mul_loose(power[j / 2], power[j - j / 2]);
        for (int j = 0; j <= STRIDE; j++) dd_store(table, r + j * WIDTH, power[j]);
        mass += v_abs(power[0].hi);
        largest = v_max(largest, v_abs(power[1].hi));
    }
    for (int k = 0; k < count; k += STRIDE) {
        vec bias[STRIDE];
        dd sum[STRIDE];
        for (int j = 0; j < STRIDE; j++) {
            bias[j] = !RC_EXTENDED ? v_set(0) : j ? bias[j - 1] * largest : 4 * mass;
            sum[j] = dd_from(bias[j]);
        }
        mass = v_set(0);
        for (ptrdiff_t r = 0; r < end; r += RECORD) {
            dd term = dd_load(table, r);
            sum[0] = biased_add(sum[0], term);
            for (int j = 1; j < STRIDE; j++)
                sum[j] = biased_add_product(sum[j], term, dd_load(table, r + j * WIDTH));
            term = dd_mul_loose(term, dd_load(table, r + STRIDE * WIDTH));
            vec size = v_abs(term.hi);
            dd_store(table, r, dd_keep(v_less(v_set(RC_NEGLIGIBLE), size), term));
            mass += size;
        }
        for (int j = 0; j < STRIDE; j++) {
            if (k + j >= count) break;
            ptrdiff_t place = (ptrdiff_t)(at + direction * (k + j)) * RC_LANES;
            dd part = {sum[j].hi - bias[j], sum[j].lo};
            dd_store(totals, place, dd_add(dd_load(totals, place), part));
        }
    }
    s->n = 0;
}

#endif
