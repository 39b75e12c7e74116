#include "moments/wide.h"

#include <math.h>

__extension__ typedef unsigned __int128 pair;

/* Word i of n words after a shift to the right, which may be negative. */
static uint64_t shifted_word(const uint64_t *words, int n, int i, int64_t shift)
{
    int64_t bits = shift & 63, from = i - (shift - bits) / 64;
    uint64_t own = from >= 0 && from < n ? words[from] >> bits : 0;
    return bits && from >= 1 && from <= n ? own | words[from - 1] << (64 - bits) : own;
}

/* The first n words of 0.words * 2^exponent, from its first set bit. */
static rc_wide normalized(int64_t sign, int64_t exponent, const uint64_t *words, int count, int n)
{
    int first = 0;
    while (first < count && !words[first]) first++;
    if (first == count) return (rc_wide){0};
    int64_t zeros = 64 * first + __builtin_clzll(words[first]);
    rc_wide a = {sign, exponent - zeros, {0}};
    for (int i = 0; i < n; i++) a.word[i] = shifted_word(words, count, i, -zeros);
    return a;
}

rc_wide rc_wide_from_integer(int64_t a)
{
    uint64_t size = a < 0 ? -(uint64_t)a : (uint64_t)a;
    return normalized(a < 0 ? -1 : 1, 64, &size, 1, 1);
}

rc_wide rc_wide_from(double a)
{
    int exponent;
    int64_t whole = (int64_t)ldexp(frexp(a, &exponent), 53);
    return rc_wide_scaled(rc_wide_from_integer(whole), exponent - 53);
}

rc_wide rc_wide_scaled(rc_wide a, int64_t exponent)
{
    a.exponent += a.sign ? exponent : 0;
    return a;
}

static int is_smaller(const rc_wide *a, const rc_wide *b, int n)
{
    if (a->exponent != b->exponent) return a->exponent < b->exponent;
    for (int i = 0; i < n; i++)
        if (a->word[i] != b->word[i]) return a->word[i] < b->word[i];
    return 0;
}

rc_wide rc_wide_add(rc_wide a, rc_wide b, int n)
{
    if (!a.sign || !b.sign) return a.sign ? a : b;
    const rc_wide *large = is_smaller(&a, &b, n) ? &b : &a, *small = large == &a ? &b : &a;
    /* With a word for the carry in front, and one to guard behind. */
    uint64_t sum[RC_WIDE_WORDS + 2], flip = a.sign == b.sign ? 0 : UINT64_MAX;
    pair carry = flip & 1;
    for (int i = n; i >= 0; i--) {
        carry += i < n ? large->word[i] : 0;
        carry += flip ^ shifted_word(small->word, n, i, large->exponent - small->exponent);
        sum[i + 1] = (uint64_t)carry;
        carry >>= 64;
    }
    sum[0] = flip ? 0 : (uint64_t)carry;
    return normalized(large->sign, large->exponent + 64, sum, n + 2, n);
}

rc_wide rc_wide_sub(rc_wide a, rc_wide b, int n)
{
    b.sign = -b.sign;
    return rc_wide_add(a, b, n);
}

rc_wide rc_wide_mul(rc_wide a, rc_wide b, int n)
{
    uint64_t product[RC_WIDE_WORDS + 2] = {0};
    for (int i = n - 1; i >= 0; i--) {
        pair carry = 0;
        for (int j = i ? n - i : n - 1; j >= 0 && a.word[i]; j--) {
            carry += (pair)a.word[i] * b.word[j] + product[i + j + 1];
            product[i + j + 1] = (uint64_t)carry;
            carry >>= 64;
        }
        product[i] = (uint64_t)carry;
    }
    return normalized(a.sign * b.sign, a.exponent + b.exponent, product, n + 2, n);
}

rc_wide rc_wide_div(rc_wide a, rc_wide b, int n)
{
    if (!b.sign) return b;
    rc_wide one = rc_wide_from(1), inverse = rc_wide_from((double)b.sign * 0x1p64 / (double)b.word[0]);
    inverse.exponent -= b.exponent;
    for (int bits = 50; bits < 64 * n; bits *= 2) { /* Newton's steps */
        rc_wide miss = rc_wide_sub(one, rc_wide_mul(b, inverse, n), n);
        inverse = rc_wide_add(inverse, rc_wide_mul(inverse, miss, n), n);
    }
    return rc_wide_mul(a, inverse, n);
}

double rc_wide_double(rc_wide a)
{
    int64_t exponent = a.exponent < -5000 ? -5000 : a.exponent > 5000 ? 5000 : a.exponent;
    return (double)a.sign * ldexp((double)(a.word[0] | (a.word[1] != 0)), (int)exponent - 64);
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
