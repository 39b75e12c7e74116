/* Fixed-point arithmetic on the limbs of extended.h, for values of at most 2 in size.
 *
 * Adding a bias of 1.5 * 2^52 units rounds a double to a multiple of the unit. A sum that starts
 * from the bias therefore takes the high part of each product exactly, and what it drops is found
 * by one more multiply-add. Several vectors go together, to keep the CPU from waiting. */
#ifndef RC_LIMBS_H
#define RC_LIMBS_H

#include "base/double_double.h"
#include "moments/extended.h"

#define WAYS 4
#define EACH(w) for (int w = 0; w < WAYS; w++)

typedef vec limb[WAYS];

#define FINER 0x1p-46
#define FIRST_BIAS (0x1.8p52 * FINER)
_Static_assert(RC_LIMB_BITS == 46, "FINER is one limb's worth");

RC_INLINE vec rounded(vec a, double bias) { return (a + bias) - bias; }

/* Brings each limb after the first to half a unit of the one before, or a hair over. */
static inline void carry(int n, limb *a)
{
    double bias = FIRST_BIAS;
    for (int j = 1; j < n; j++, bias *= FINER) {
        EACH(w) {
            vec excess = rounded(a[j][w], bias);
            a[j][w] -= excess;
            a[j - 1][w] += excess;
        }
    }
}

/* Adds doubles, whose limbs before `first` are known to be zero. It leaves the carry undone. */
static inline void deposit(int n, limb *a, const limb values, int first)
{
    limb rest;
    EACH(w) rest[w] = values[w];
    double bias = FIRST_BIAS;
    for (int j = 0; j < n; j++, bias *= FINER) {
        if (j < first) continue;
        EACH(w) {
            vec part = rounded(rest[w], bias);
            a[j][w] += part;
            rest[w] -= part;
        }
    }
}

static inline void clear(int n, limb *a) { memset(a, 0, (size_t)n * sizeof *a); }

static inline void assign(int n, limb *a, const limb high, const limb low)
{
    clear(n, a);
    deposit(n, a, high, 0);
    if (low) deposit(n, a, low, 0);
    carry(n, a);
}

/* The same sum of `count` doubles in every lane. */
static inline void assign_constant(int n, limb *a, const double *parts, int count)
{
    clear(n, a);
    for (int j = 0; j < count; j++) {
        limb part;
        EACH(w) part[w] = v_set(parts[j]);
        deposit(n, a, part, 0);
    }
    carry(n, a);
}

/* out = a + sign * b; it may be either. */
static inline void combine(int n, limb *a, double sign, limb *b, limb *out)
{
    for (int j = 0; j < n; j++) EACH(w) out[j][w] = a[j][w] + sign * b[j][w];
    carry(n, out);
}

/* Times a power of two for each lane, the largest being at most `most`. */
static inline void rescale(int n, limb *a, const limb factors, double most, limb *out)
{
    int reach = most > 1 ? ilogb(most) / RC_LIMB_BITS + 1 : 0;
    clear(n, out);
    for (int j = 0; j < n; j++) {
        limb moved;
        EACH(w) moved[w] = a[j][w] * factors[w];
        deposit(n, out, moved, j - reach - 1);
    }
    carry(n, out);
}

/* To within n units of the last limb. `out` is neither factor. */
static void multiply(int n, limb *restrict a, limb *restrict b, limb *restrict out)
{
    limb sum;
    double bias = FIRST_BIAS, coarser = 0;
    EACH(w) sum[w] = v_set(bias);
    for (int c = 0; c < n; c++, coarser = bias, bias *= FINER) {
        limb dropped = {0};
        for (int i = 0; i <= c; i++) {
            if (c == n - 1) {
                EACH(w) sum[w] = v_fma(a[i][w], b[c - i][w], sum[w]);
                continue;
            }
            EACH(w) {
                vec left = a[i][w], right = b[c - i][w], next = v_fma(left, right, sum[w]);
                if (RC_HAS_FMA) {
                    dropped[w] += v_fma(left, right, sum[w] - next);
                } else {
                    dd exact = two_product(left, right);
                    dropped[w] += (exact.hi + (sum[w] - next)) + exact.lo;
                }
                sum[w] = next;
            }
        }
        EACH(w) {
            vec column = sum[w] - bias, excess = c ? rounded(column, coarser) : v_set(0);
            out[c][w] = column - excess;
            if (c) out[c - 1][w] += excess;
            sum[w] = dropped[w] + bias * FINER;
        }
    }
}

/* Adds the lanes' limbs, as whole numbers of their units, to `totals`. */
static inline void add_up(int n, limb *a, vbits *totals)
{
    double bias = FIRST_BIAS;
    for (int j = 0; j < n; j++, bias *= FINER)
        totals[j] += (vbits)((a[j][0] + a[j][1]) + (a[j][2] + a[j][3]) + bias) - (vbits)v_set(bias);
}

#endif
