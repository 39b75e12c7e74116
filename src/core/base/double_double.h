/* Double-double arithmetic (about 32 digits) over `vec`.
 *
 * The error-free transformations are those of Knuth and Dekker; they need
 * -ffp-contract=off. With RC_PLAIN_DOUBLE every operation drops the low word,
 * so one kernel source serves both precision tiers. */
#ifndef RC_DOUBLE_DOUBLE_H
#define RC_DOUBLE_DOUBLE_H

#include "base/base.h"
#include "base/simd.h"

#ifdef RC_PLAIN_DOUBLE
#define RC_EXTENDED 0
#define RC_ROUNDOFF 0x1p-53
#define RC_TIER_KERNEL(name) RC_JOIN(RC_KERNEL(name), double)
#else
#define RC_EXTENDED 1
#define RC_ROUNDOFF 0x1p-106
#define RC_TIER_KERNEL(name) RC_JOIN(RC_KERNEL(name), dd)
#endif

#ifdef RC_LEVEL
typedef struct {
    vec hi, lo;
} dd;
#else
typedef rc_dd dd;
#endif

RC_INLINE dd dd_from(vec a) { return (dd){a, v_set(0)}; }
RC_INLINE dd dd_neg(dd a) { return (dd){-a.hi, -a.lo}; }

/* Exact when `factor` is a power of two. */
RC_INLINE dd dd_scale(dd a, vec factor) { return (dd){a.hi * factor, a.lo * factor}; }

RC_INLINE dd two_sum(vec a, vec b)
{
    vec s = a + b;
    if (!RC_EXTENDED) return dd_from(s);
    vec b_part = s - a;
    return (dd){s, (a - (s - b_part)) + (b - b_part)};
}

RC_INLINE dd two_product(vec a, vec b)
{
    vec p = a * b;
    if (!RC_EXTENDED) return dd_from(p);
    if (RC_HAS_FMA) return (dd){p, v_fma(a, b, -p)};
    vec big_a = a * 134217729.0, big_b = b * 134217729.0;
    vec a1 = big_a - (big_a - a), a2 = a - a1;
    vec b1 = big_b - (big_b - b), b2 = b - b1;
    return (dd){p, ((a1 * b1 - p) + a1 * b2 + a2 * b1) + a2 * b2};
}

/* The loose forms let the low word grow past half an ulp of the high one. Inner
 * loops chain them and call dd_normalize once at the end. */
RC_INLINE dd dd_add_loose(dd a, dd b)
{
    dd s = two_sum(a.hi, b.hi);
    if (RC_EXTENDED) s.lo += a.lo + b.lo;
    return s;
}

RC_INLINE dd dd_mul_loose(dd a, dd b)
{
    dd p = two_product(a.hi, b.hi);
    if (RC_EXTENDED) p.lo = v_fma(a.lo, b.hi, v_fma(a.hi, b.lo, p.lo));
    return p;
}

RC_INLINE dd dd_normalize(dd a) { return RC_EXTENDED ? two_sum(a.hi, a.lo) : a; }
RC_INLINE dd dd_add(dd a, dd b) { return dd_normalize(dd_add_loose(a, b)); }
RC_INLINE dd dd_sub(dd a, dd b) { return dd_add(a, dd_neg(b)); }

RC_INLINE dd dd_mul(dd a, dd b)
{
    dd p = dd_mul_loose(a, b);
    if (!RC_EXTENDED) return p;
    vec s = p.hi + p.lo;
    return (dd){s, p.lo - (s - p.hi)};
}

RC_INLINE dd dd_div(dd a, dd b)
{
    vec q = a.hi / b.hi;
    if (!RC_EXTENDED) return dd_from(q);
    dd rest = dd_add_loose(a, dd_neg(dd_mul_loose(b, dd_from(q))));
    return two_sum(q, (rest.hi + rest.lo) / b.hi);
}

#ifdef RC_LEVEL

/* An array of double-doubles, stored as two planes so that it loads as vectors. */
typedef struct {
    double *hi, *lo;
} dd_array;

/* Takes an array of `length` values off the front of a workspace. */
RC_INLINE dd_array dd_take(double **work, size_t length)
{
    dd_array a = {*work, *work + length};
    *work += 2 * length;
    return a;
}

RC_INLINE dd_array dd_offset(dd_array a, ptrdiff_t i) { return (dd_array){a.hi + i, a.lo + i}; }
RC_INLINE dd dd_set(rc_dd a) { return (dd){v_set(a.hi), v_set(RC_EXTENDED ? a.lo : 0)}; }
RC_INLINE rc_dd dd_first(dd a) { return (rc_dd){a.hi[0], a.lo[0]}; }
RC_INLINE dd dd_keep(vbits mask, dd a) { return (dd){v_keep(mask, a.hi), v_keep(mask, a.lo)}; }

RC_INLINE dd dd_select(vbits mask, dd a, dd b)
{
    return (dd){v_select(mask, a.hi, b.hi), v_select(mask, a.lo, b.lo)};
}

RC_INLINE dd dd_load(dd_array a, ptrdiff_t i)
{
    return (dd){v_load(a.hi + i), RC_EXTENDED ? v_load(a.lo + i) : v_set(0)};
}

RC_INLINE void dd_store(dd_array a, ptrdiff_t i, dd value)
{
    v_store(a.hi + i, value.hi);
    if (RC_EXTENDED) v_store(a.lo + i, value.lo);
}

/* Element i in every lane. */
RC_INLINE dd dd_get(dd_array a, ptrdiff_t i)
{
    return dd_set((rc_dd){a.hi[i], RC_EXTENDED ? a.lo[i] : 0});
}

RC_INLINE void dd_put(dd_array a, ptrdiff_t i, rc_dd value)
{
    a.hi[i] = value.hi;
    if (RC_EXTENDED) a.lo[i] = value.lo;
}

RC_INLINE dd dd_swap(dd a, int step) { return (dd){v_swap(a.hi, step), v_swap(a.lo, step)}; }

/* The sum of a's lanes in the even lanes, and of b's in the odd ones. */
RC_INLINE dd dd_totals(dd a, dd b)
{
    vbits odd = v_odd_lanes();
    dd total = dd_add_loose(dd_select(odd, b, a), dd_swap(dd_select(odd, a, b), 1));
    if (RC_LANES > 2) total = dd_add_loose(total, dd_swap(total, 2 % RC_LANES));
    if (RC_LANES > 4) total = dd_add_loose(total, dd_swap(total, 4 % RC_LANES));
    return dd_normalize(total);
}

#endif
#endif
