/* Vectors of floats: twice the lanes of `vec`, for work that needs seven digits. */
#ifndef RC_SINGLE_H
#define RC_SINGLE_H

#include "base/simd.h"

#define RC_FLOATS (2 * RC_LANES)

typedef float fvec __attribute__((vector_size(8 * RC_LANES), may_alias));
typedef uint32_t fbits __attribute__((vector_size(8 * RC_LANES)));

RC_INLINE fvec f_set(float a) { return a - (fvec){0}; }

/* f_approximate_root is 1 / sqrt(a) to eleven bits or more. */
#if defined(__AVX512F__)
RC_INLINE fvec f_fma(fvec a, fvec b, fvec c) { return _mm512_fmadd_ps(a, b, c); }
RC_INLINE fvec f_max(fvec a, fvec b) { return _mm512_max_ps(a, b); }
RC_INLINE fvec f_approximate_root(fvec a) { return _mm512_rsqrt14_ps(a); }
#elif defined(__AVX2__)
RC_INLINE fvec f_fma(fvec a, fvec b, fvec c) { return _mm256_fmadd_ps(a, b, c); }
RC_INLINE fvec f_max(fvec a, fvec b) { return _mm256_max_ps(a, b); }
RC_INLINE fvec f_approximate_root(fvec a) { return _mm256_rsqrt_ps(a); }
#elif defined(__x86_64__)
RC_INLINE fvec f_fma(fvec a, fvec b, fvec c) { return a * b + c; }
RC_INLINE fvec f_max(fvec a, fvec b) { return _mm_max_ps(a, b); }
RC_INLINE fvec f_approximate_root(fvec a) { return _mm_rsqrt_ps(a); }
#elif defined(__aarch64__)
RC_INLINE fvec f_fma(fvec a, fvec b, fvec c) { return vfmaq_f32(c, a, b); }
RC_INLINE fvec f_max(fvec a, fvec b) { return vmaxq_f32(a, b); }
RC_INLINE fvec f_approximate_root(fvec a) { return 1 / vsqrtq_f32(a); }
#else
RC_INLINE fvec f_fma(fvec a, fvec b, fvec c) { return a * b + c; }
RC_INLINE fvec f_max(fvec a, fvec b)
{
    fbits first = (fbits)(b < a);
    return (fvec)((first & (fbits)a) | (~first & (fbits)b));
}
RC_INLINE fvec f_approximate_root(fvec a)
{
    return 1 / (fvec){sqrtf(a[0]), sqrtf(a[1]), sqrtf(a[2]), sqrtf(a[3])};
}
#endif

RC_INLINE fvec f_inverse_root(fvec a)
{
    fvec root = f_approximate_root(a);
    return f_fma(f_fma(-a * root, root, f_set(1)), 0.5f * root, root);
}

/* Long chains of operations run WAYS at a time, so that the CPU need not wait for any. */
#define WAYS 4
#define EACH(j) for (int j = 0; j < WAYS; j++)

/* 2^a in place for a <= 0, and no less than 2^-50, so that no later product is denormal. */
RC_INLINE void f_exp2(fvec a[WAYS])
{
    /* Taylor's series in r log 2. */
    static const float terms[] = {1.3333558e-3f, 9.6181291e-3f, 0.0555041087f, 0.240226507f,
                                  0.6931471806f, 1};
    fvec shifted[WAYS], series[WAYS];
    EACH(j) a[j] = f_max(a[j], f_set(-50));
    EACH(j) shifted[j] = a[j] + 0x1.8p23f;
    EACH(j) a[j] -= shifted[j] - 0x1.8p23f;
    EACH(j) series[j] = f_set(1.540353e-4f);
    for (int t = 0; t < 6; t++) EACH(j) series[j] = f_fma(series[j], a[j], f_set(terms[t]));
    EACH(j) a[j] = (fvec)((fbits)series[j] + ((fbits)shifted[j] << 23));
}

/* For normal, positive a; as v_log. */
RC_INLINE fvec f_log2(fvec a)
{
    fbits biased = ((fbits)a + UINT32_C(0x004afb0d)) >> 23;
    fvec k = (fvec)(biased + (fbits)f_set(0x1.8p23f)) - (0x1.8p23f + 127);
    fvec m = (fvec)((fbits)a - ((biased - 127) << 23));
    fvec s = (m - 1) / (m + 1), s2 = s * s, series = f_set(2.8853900818f / 9);
    for (int j = 7; j > 0; j -= 2) series = f_fma(series, s2, f_set(2.8853900818f / (float)j));
    return f_fma(s, series, k);
}

RC_INLINE double f_sum(fvec a)
{
    double sum = 0;
    for (int j = 0; j < RC_FLOATS; j++) sum += a[j];
    return sum;
}

/* Values i, i + 1, ... of an array of n > 0 doubles; lanes past the end hold `pad`. */
RC_INLINE fvec f_load(const double *p, size_t i, size_t n, double pad)
{
    fvec a = {0};
    if (__builtin_expect(i + RC_FLOATS <= n, 1))
        for (size_t j = 0; j < RC_FLOATS; j++) a[j] = (float)p[i + j];
    else
        for (size_t j = 0; j < RC_FLOATS; j++) a[j] = (float)(i + j < n ? p[i + j] : pad);
    return a;
}

#endif
