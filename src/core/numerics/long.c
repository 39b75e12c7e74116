#include "numerics/long.h"

#include <math.h>
#include <string.h>

__extension__ typedef unsigned __int128 pair;

static int64_t clamped(int64_t value, int64_t limit)
{
    return value < -limit ? -limit : value > limit ? limit : value;
}

static void set_zero(rc_long *out, size_t n)
{
    memset(out, 0, RC_LONG_SIZE(n) * sizeof(uint64_t));
}

static void copy(rc_long *out, const rc_long *a, int64_t sign, size_t n)
{
    memmove(out, a, RC_LONG_SIZE(n) * sizeof(uint64_t));
    out->sign = sign;
}

/* The first n words of 0.words * 2^exponent, from its first set bit. */
static inline void normalize(rc_long *out, int64_t sign, int64_t exponent, const uint64_t *words,
                             size_t count, size_t n)
{
    while (count && !words[0]) {
        words++;
        count--;
        exponent -= 64;
    }
    if (!count) {
        set_zero(out, n);
        return;
    }
    int zeros = __builtin_clzll(words[0]);
    size_t i = 0, whole = count - 1 < n ? count - 1 : n;
    /* Two shifts to the right, since one by 64 is undefined. */
    for (; i < whole; i++) out->word[i] = words[i] << zeros | words[i + 1] >> 1 >> (63 - zeros);
    for (; i < n; i++) out->word[i] = i < count ? words[i] << zeros : 0;
    out->sign = sign;
    out->exponent = clamped(exponent - zeros, INT64_C(1) << 60);
}

void rc_long_from_integer(rc_long *out, int64_t value, size_t n)
{
    uint64_t size = value < 0 ? -(uint64_t)value : (uint64_t)value;
    normalize(out, value < 0 ? -1 : 1, 64, &size, 1, n);
}

void rc_long_from_double(rc_long *out, double value, size_t n)
{
    int exponent;
    double fraction = frexp(value, &exponent);
    rc_long_from_integer(out, (int64_t)ldexp(fraction, 53), n);
    if (out->sign) out->exponent += exponent - 53;
}

double rc_long_double(const rc_long *a, size_t n)
{
    /* The last bit stands for all that follow, which breaks a false tie. */
    uint64_t leading = a->word[0] | (n > 1 && a->word[1] != 0);
    return (double)a->sign * ldexp((double)leading, (int)clamped(a->exponent, 5000) - 64);
}

int rc_long_compare_sizes(const rc_long *a, const rc_long *b, size_t n)
{
    if (!a->sign || !b->sign) return (a->sign != 0) - (b->sign != 0);
    if (a->exponent != b->exponent) return a->exponent < b->exponent ? -1 : 1;
    for (size_t i = 0; i < n; i++)
        if (a->word[i] != b->word[i]) return a->word[i] < b->word[i] ? -1 : 1;
    return 0;
}

/* n words shifted to the right by fewer than 64 (n + 1) bits, as n + 1 words. */
static inline void shift_right(uint64_t *out, const uint64_t *words, size_t n, size_t shift)
{
    size_t skipped = shift / 64, bits = shift % 64;
    uint64_t spill = 0;
    for (size_t i = 0; i < skipped; i++) out[i] = 0;
    for (size_t i = skipped; i <= n; i++) {
        uint64_t word = i - skipped < n ? words[i - skipped] : 0;
        out[i] = spill | word >> bits;
        spill = word << 1 << (63 - bits);
    }
}

/* a + b, with `b_sign` in the place of b's own. */
static void add_signed(rc_long *out, const rc_long *a, const rc_long *b, int64_t b_sign, size_t n,
                       uint64_t *sum)
{
    int a_is_larger = rc_long_compare_sizes(a, b, n) >= 0;
    const rc_long *large = a_is_larger ? a : b;
    const rc_long *small = a_is_larger ? b : a;
    int64_t sign = a_is_larger ? a->sign : b_sign;
    uint64_t shift = (uint64_t)(large->exponent - small->exponent);
    if (!small->sign || shift >= 64 * (n + 1)) {
        copy(out, large, sign, n);
        return;
    }
    /* `sum` has a word for the carry in front, and one to guard behind. A difference is a sum
     * with the complement. */
    shift_right(sum + 1, small->word, n, shift);
    uint64_t flip = a->sign == b_sign ? 0 : UINT64_MAX;
    uint64_t carry = __builtin_add_overflow(sum[n + 1] ^ flip, flip & 1, &sum[n + 1]);
    for (size_t i = n; i > 0; i--) {
        uint64_t partial;
        uint64_t first = __builtin_add_overflow(large->word[i - 1], sum[i] ^ flip, &partial);
        carry = first | __builtin_add_overflow(partial, carry, &sum[i]);
    }
    sum[0] = flip ? 0 : carry;
    normalize(out, sign, large->exponent + 64, sum, n + 2, n);
}

void rc_long_add(rc_long *out, const rc_long *a, const rc_long *b, size_t n, uint64_t *work)
{
    add_signed(out, a, b, b->sign, n, work);
}

void rc_long_sub(rc_long *out, const rc_long *a, const rc_long *b, size_t n, uint64_t *work)
{
    add_signed(out, a, b, -b->sign, n, work);
}

/* Without trailing zeros, which makes a product with a short number cheap. */
static size_t used_words(const rc_long *a, size_t n)
{
    while (n > 1 && !a->word[n - 1]) n--;
    return n;
}

void rc_long_mul(rc_long *out, const rc_long *a, const rc_long *b, size_t n, uint64_t *product)
{
    if (!a->sign || !b->sign) {
        set_zero(out, n);
        return;
    }
    size_t a_words = used_words(a, n), b_words = used_words(b, n);
    size_t last = a_words + b_words - 2 < n ? a_words + b_words - 2 : n;
    /* Column c sums a[i] b[c - i]. Those past n are left out: they reach only the guard words. */
    pair column = 0;
    for (size_t c = last + 1; c-- > 0;) {
        size_t start = c < b_words ? 0 : c - b_words + 1;
        size_t stop = c < a_words ? c + 1 : a_words;
        uint64_t overflow = 0;
        for (size_t i = start; i < stop; i++) {
            pair term = (pair)a->word[i] * b->word[c - i];
            column += term;
            overflow += column < term;
        }
        product[c + 1] = (uint64_t)column;
        column = column >> 64 | (pair)overflow << 64;
    }
    product[0] = (uint64_t)column;
    normalize(out, a->sign * b->sign, a->exponent + b->exponent, product, last + 2, n);
}

void rc_long_div(rc_long *out, const rc_long *a, const rc_long *b, size_t n, uint64_t *work)
{
    if (!b->sign) {
        set_zero(out, n);
        return;
    }
    rc_long *one = (rc_long *)(work + RC_LONG_SIZE(n));
    rc_long *inverse = (rc_long *)(work + 2 * RC_LONG_SIZE(n));
    rc_long *miss = (rc_long *)(work + 3 * RC_LONG_SIZE(n));
    rc_long_from_integer(one, 1, n);
    rc_long_from_double(inverse, (double)b->sign * 0x1p64 / (double)b->word[0], n);
    inverse->exponent -= b->exponent;
    /* Each of Newton's steps doubles the bits, so the early ones need few words. */
    for (size_t bits = 50; bits < 64 * n; bits *= 2) {
        size_t words = bits / 32 + 2 < n ? bits / 32 + 2 : n;
        rc_long_mul(miss, b, inverse, words, work);
        rc_long_sub(miss, one, miss, words, work);
        rc_long_mul(miss, inverse, miss, words, work);
        rc_long_add(inverse, inverse, miss, words, work);
    }
    rc_long_mul(out, a, inverse, n, work);
}
