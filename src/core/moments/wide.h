/* The numbers of numerics/long.h with up to 1,024 bits, which can be passed by value. */
#ifndef RC_WIDE_H
#define RC_WIDE_H

#include <stdint.h>

enum { RC_WIDE_WORDS = 16 };

typedef struct {
    int64_t sign, exponent;
    uint64_t word[RC_WIDE_WORDS];
} rc_wide;

/* These three are exact; the double must be finite. */
rc_wide rc_wide_from(double a);
rc_wide rc_wide_from_integer(int64_t a);
rc_wide rc_wide_scaled(rc_wide a, int64_t exponent);

/* Each works on the first n words, and is right to a few units of the last in its operands.
 * A quotient by zero is zero. */
rc_wide rc_wide_add(rc_wide a, rc_wide b, int n);
rc_wide rc_wide_sub(rc_wide a, rc_wide b, int n);
rc_wide rc_wide_mul(rc_wide a, rc_wide b, int n);
rc_wide rc_wide_div(rc_wide a, rc_wide b, int n);

/* The nearest double, or an infinity. */
double rc_wide_double(rc_wide a);

/* `count` doubles, each nearest to what those before it leave. Returns what all of them leave. */
rc_wide rc_wide_split(rc_wide a, int count, double *parts);

/* |a / b| as a double: zero if a is, and otherwise infinite if b is zero. */
double rc_wide_ratio(rc_wide a, rc_wide b);

#endif
