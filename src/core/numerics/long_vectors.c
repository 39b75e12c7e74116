#include "numerics/long_vectors.h"

/* Spare number `index`, which lies behind the operations' own part of `work`. */
static rc_long *spare(uint64_t *work, size_t n, size_t index)
{
    return (rc_long *)(work + RC_LONG_WORK(n) + index * RC_LONG_SIZE(n));
}

void rc_longs_apply(rc_long_operation *operation, rc_longs out, rc_longs a, rc_longs b,
                    size_t count, size_t n, uint64_t *work)
{
    for (size_t i = 0; i < count; i++)
        operation(rc_longs_at(out, i), rc_longs_at(a, i), rc_longs_at(b, i), n, work);
}

void rc_longs_dot(rc_long *out, rc_longs a, rc_longs b, size_t count, size_t n, uint64_t *work)
{
    rc_long *term = spare(work, n, 0);
    rc_long_from_integer(out, 0, n);
    for (size_t i = 0; i < count; i++) {
        rc_long_mul(term, rc_longs_at(a, i), rc_longs_at(b, i), n, work);
        rc_long_add(out, out, term, n, work);
    }
}

void rc_longs_polynomial(rc_longs out, rc_longs coefficients, size_t terms, rc_longs x,
                         size_t count, size_t n, uint64_t *work)
{
    for (size_t i = 0; i < count; i++) {
        rc_long *value = rc_longs_at(out, i);
        rc_long_from_integer(value, 0, n);
        for (size_t k = terms; k-- > 0;) {
            rc_long_mul(value, value, rc_longs_at(x, i), n, work);
            rc_long_add(value, value, rc_longs_at(coefficients, k), n, work);
        }
    }
}

/* The polynomial is divided by the real quadratic t^2 - trace t + norm, whose root is x + iy.
 * That leaves linear t + constant, for two products a term where Horner's rule takes four. */
void rc_longs_complex_polynomial(rc_longs real, rc_longs imag, rc_longs coefficients, size_t terms,
                                 rc_longs x, rc_longs y, size_t count, size_t n, uint64_t *work)
{
    rc_long *trace = spare(work, n, 0), *norm = spare(work, n, 1), *term = spare(work, n, 2);
    rc_long *linear = spare(work, n, 3), *constant = spare(work, n, 4);
    for (size_t i = 0; i < count; i++) {
        const rc_long *re = rc_longs_at(x, i), *im = rc_longs_at(y, i);
        rc_long_add(trace, re, re, n, work);
        rc_long_mul(norm, re, re, n, work);
        rc_long_mul(term, im, im, n, work);
        rc_long_add(norm, norm, term, n, work);
        rc_long_from_integer(linear, 0, n);
        rc_long_from_integer(constant, 0, n);
        for (size_t k = terms; k-- > 0;) {
            rc_long_mul(term, norm, linear, n, work);
            rc_long_mul(linear, trace, linear, n, work);
            rc_long_add(linear, linear, constant, n, work);
            rc_long_sub(constant, rc_longs_at(coefficients, k), term, n, work);
        }
        rc_long_mul(term, linear, re, n, work);
        rc_long_add(rc_longs_at(real, i), term, constant, n, work);
        rc_long_mul(rc_longs_at(imag, i), linear, im, n, work);
    }
}
