/* Floating-point numbers of any length. Plain data, in buffers that the caller owns. */
#ifndef RC_LONG_H
#define RC_LONG_H

#include <stddef.h>
#include <stdint.h>

/* sign * 0.word[0] word[1] ... * 2^exponent in binary, with the first bit set unless sign is 0.
 * The leading word comes first, so a number can be read as any shorter one. Exponents stop at
 * +-2^60, far beyond any that has a meaning. */
typedef struct {
    int64_t sign, exponent;
    uint64_t word[];
} rc_long;

/* The 64-bit words that a number of n words fills, and that an operation needs as `work`. */
#define RC_LONG_SIZE(n) ((n) + 2)
#define RC_LONG_WORK(n) (4 * RC_LONG_SIZE(n))

/* These two are exact; the double must be finite. */
void rc_long_from_integer(rc_long *out, int64_t value, size_t n);
void rc_long_from_double(rc_long *out, double value, size_t n);

/* The nearest double, or an infinity. */
double rc_long_double(const rc_long *a, size_t n);

/* The sign of |a| - |b|. */
int rc_long_compare_sizes(const rc_long *a, const rc_long *b, size_t n);

/* Each works on n words, and is right to a few units of the last in its operands. `out` may be
 * an operand. A quotient by zero is zero. */
typedef void rc_long_operation(rc_long *out, const rc_long *a, const rc_long *b, size_t n,
                               uint64_t *work);
rc_long_operation rc_long_add, rc_long_sub, rc_long_mul, rc_long_div;

#endif
