#include "moments/wide.h"

#include <math.h>

#include "numerics/long.h"

_Static_assert(offsetof(rc_wide, word) == offsetof(rc_long, word), "an rc_wide is an rc_long");

static rc_wide apply(rc_long_operation *operation, const rc_wide *a, const rc_wide *b, int n)
{
    rc_wide result = {0};
    uint64_t work[RC_LONG_WORK(RC_WIDE_WORDS)];
    operation((rc_long *)&result, (const rc_long *)a, (const rc_long *)b, (size_t)n, work);
    return result;
}

rc_wide rc_wide_from_integer(int64_t a)
{
    rc_wide result;
    rc_long_from_integer((rc_long *)&result, a, RC_WIDE_WORDS);
    return result;
}

rc_wide rc_wide_from(double a)
{
    rc_wide result;
    rc_long_from_double((rc_long *)&result, a, RC_WIDE_WORDS);
    return result;
}

rc_wide rc_wide_scaled(rc_wide a, int64_t exponent)
{
    a.exponent += a.sign ? exponent : 0;
    return a;
}

rc_wide rc_wide_add(rc_wide a, rc_wide b, int n)
{
    if (!a.sign || !b.sign) return a.sign ? a : b;
    return apply(rc_long_add, &a, &b, n);
}

rc_wide rc_wide_sub(rc_wide a, rc_wide b, int n)
{
    b.sign = -b.sign;
    return rc_wide_add(a, b, n);
}

rc_wide rc_wide_mul(rc_wide a, rc_wide b, int n)
{
    return apply(rc_long_mul, &a, &b, n);
}

rc_wide rc_wide_div(rc_wide a, rc_wide b, int n)
{
    return apply(rc_long_div, &a, &b, n);
}

double rc_wide_double(rc_wide a)
{
    return rc_long_double((const rc_long *)&a, RC_WIDE_WORDS);
}

rc_wide rc_wide_split(rc_wide a, int count, double *parts)
{
    for (int j = 0; j < count; j++) {
        parts[j] = rc_wide_double(a);
        if (isfinite(parts[j])) a = rc_wide_sub(a, rc_wide_from(parts[j]), RC_WIDE_WORDS);
    }
    return a;
}

double rc_wide_ratio(rc_wide a, rc_wide b)
{
    if (!a.sign || !b.sign) return a.sign ? INFINITY : 0;
    return fabs(rc_wide_double(rc_wide_div(a, b, 1)));
}
