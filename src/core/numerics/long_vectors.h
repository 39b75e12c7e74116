/* Loops over vectors of long numbers. */
#ifndef RC_LONG_VECTORS_H
#define RC_LONG_VECTORS_H

#include "numerics/long.h"

/* Number i starts at data + i * step. With a step of 0, one number stands for all. */
typedef struct {
    uint64_t *data;
    size_t step;
} rc_longs;

/* The words that each loop needs as `work`, where it works on n words of every number. */
#define RC_LONGS_WORK(n) (RC_LONG_WORK(n) + 5 * RC_LONG_SIZE(n))

static inline rc_long *rc_longs_at(rc_longs vector, size_t i)
{
    return (rc_long *)(vector.data + i * vector.step);
}

/* out[i] = operation(a[i], b[i]) for i < count. */
void rc_longs_apply(rc_long_operation *operation, rc_longs out, rc_longs a, rc_longs b,
                    size_t count, size_t n, uint64_t *work);

/* The sum of a[i] b[i] for i < count. */
void rc_longs_dot(rc_long *out, rc_longs a, rc_longs b, size_t count, size_t n, uint64_t *work);

/* out[i] = the sum of coefficients[k] x[i]^k for k < terms, at `count` points. */
void rc_longs_polynomial(rc_longs out, rc_longs coefficients, size_t terms, rc_longs x,
                         size_t count, size_t n, uint64_t *work);

/* The same at the complex points x + iy. */
void rc_longs_complex_polynomial(rc_longs real, rc_longs imag, rc_longs coefficients, size_t terms,
                                 rc_longs x, rc_longs y, size_t count, size_t n, uint64_t *work);

#endif
