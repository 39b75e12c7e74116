/* exp, log and sin over vectors, to about one unit in the last place. */
#ifndef RC_ELEMENTARY_H
#define RC_ELEMENTARY_H

#include "base/simd.h"

/* Adding this to a number below 2^51 leaves its nearest integer in the low bits. */
#define RC_ROUNDER 0x1.8p52

/* For a < 700; zero below -700, where the result would become denormal. */
RC_INLINE vec v_exp(vec a)
{
    vbits in_range = v_less(v_set(-700), a);
    a = v_keep(in_range, a);
    vec shifted = v_fma(a, v_set(0x1.71547652b82fep0), v_set(RC_ROUNDER)), k = shifted - RC_ROUNDER;
    vec r = v_fma(k, v_set(-0x1.a39ef35793c76p-33), v_fma(k, v_set(-0x1.62e42feep-1), a));
    /* Taylor's series for |r| <= log(2) / 2, in Estrin's order for a short critical path. */
    vec r2 = r * r, r4 = r2 * r2;
#define PAIR(c0, c1) v_fma(r, v_set(1.0 / c1), v_set(1.0 / c0))
    vec low = v_fma(r2, PAIR(2, 6), 1 + r), middle = v_fma(r2, PAIR(720, 5040), PAIR(24, 120));
    vec high = v_fma(r2, PAIR(3628800, 39916800), PAIR(40320, 362880));
#undef PAIR
    high = v_fma(r4, v_set(1.0 / 479001600), high);
    vec series = v_fma(r4, v_fma(r4, high, middle), low);
    return v_keep(in_range, (vec)((vbits)series + ((vbits)shifted << 52)));
}

/* For normal, positive a. */
RC_INLINE vec v_log(vec a)
{
    /* a = 2^k m with m between sqrt(1/2) and sqrt(2), and log m = 2 atanh s. */
    vbits biased = ((vbits)a + UINT64_C(0x00095f619980c433)) >> 52;
    vec k = (vec)(biased + (vbits)v_set(RC_ROUNDER)) - (RC_ROUNDER + 1023);
    vec m = (vec)((vbits)a - ((biased - 1023) << 52));
    vec s = (m - 1) / (m + 1), s2 = s * s, series = v_set(2.0 / 19);
    for (int j = 17; j > 0; j -= 2) series = v_fma(series, s2, v_set(2.0 / j));
    return v_fma(k, v_set(0x1.62e42fefa39efp-1), s * series);
}

/* sin(a + phase pi), for a phase of 0 or 1/2. Angles beyond 1e8 count as that. */
RC_INLINE vec v_sin(vec a, vec phase)
{
    a = v_min(v_set(1e8), v_max(v_set(-1e8), a));
    vec shifted = v_fma(a, v_set(0x1.45f306dc9c883p-2), phase) + RC_ROUNDER;
    vec k = shifted - RC_ROUNDER - phase;
    vec r = v_fma(k, v_set(-0x1.110b4611a6263p-25), v_fma(k, v_set(-0x1.921fb5p1), a));
    /* Taylor's series for |r| <= pi / 2. */
    vec r2 = r * r, r4 = r2 * r2, r8 = r4 * r4;
#define PAIR(c0, c1) v_fma(r2, v_set(-1.0 / c1), v_set(1.0 / c0))
    vec low = v_fma(r4, PAIR(120, 5040), PAIR(1, 6));
    vec high = v_fma(r4, PAIR(6227020800, 1307674368000), PAIR(362880, 39916800));
    high = v_fma(r8, PAIR(355687428096000, 121645100408832000.0), high);
#undef PAIR
    return (vec)((vbits)(r * v_fma(r8, high, low)) ^ ((vbits)shifted << 63));
}

#endif
