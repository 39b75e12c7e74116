/* The vector type every kernel is written over.
 *
 * The build compiles each kernel once for each instruction set, with RC_LEVEL
 * naming it. Files compiled without RC_LEVEL get plain doubles. */
#ifndef RC_SIMD_H
#define RC_SIMD_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || __FLT_EVAL_METHOD__ == 2
#error "Double-double sums need each operation rounded to double as written: no -ffast-math or x87."
#endif

#define RC_INLINE static inline __attribute__((always_inline))

#ifndef RC_LEVEL

typedef double vec;
/* Never the library's fma, which is not exact on MinGW. */
#define RC_HAS_FMA 0
RC_INLINE vec v_set(double a) { return a; }
RC_INLINE vec v_fma(vec a, vec b, vec c) { return a * b + c; }

#else

#if defined(__AVX512F__)
#define RC_LANES 8
#elif defined(__AVX2__)
#define RC_LANES 4
#else
#define RC_LANES 2
#endif

#if defined(__AVX2__) || defined(__AVX512F__)
#include <immintrin.h>
#elif defined(__x86_64__)
#include <xmmintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

typedef double vec __attribute__((vector_size(8 * RC_LANES)));
typedef uint64_t vbits __attribute__((vector_size(8 * RC_LANES)));

RC_INLINE vec v_set(double a) { return a - (vec){0}; }

/* All ones in the lanes where a < b. */
RC_INLINE vbits v_less(vec a, vec b) { return (vbits)(a < b); }
RC_INLINE vec v_keep(vbits mask, vec a) { return (vec)(mask & (vbits)a); }
RC_INLINE vec v_select(vbits mask, vec a, vec b)
{
    return (vec)((mask & (vbits)a) | (~mask & (vbits)b));
}
RC_INLINE vec v_abs(vec a) { return (vec)((vbits)a & UINT64_C(0x7fffffffffffffff)); }

#if defined(__AVX512F__)
#define RC_HAS_FMA 1
RC_INLINE vec v_fma(vec a, vec b, vec c) { return _mm512_fmadd_pd(a, b, c); }
RC_INLINE vec v_sqrt(vec a) { return _mm512_sqrt_pd(a); }
RC_INLINE vec v_max(vec a, vec b) { return _mm512_max_pd(a, b); }
RC_INLINE vec v_min(vec a, vec b) { return _mm512_min_pd(a, b); }
RC_INLINE int v_any(vbits m) { return _mm512_test_epi64_mask((__m512i)m, (__m512i)m) != 0; }
#elif defined(__AVX2__)
#define RC_HAS_FMA 1
RC_INLINE vec v_fma(vec a, vec b, vec c) { return _mm256_fmadd_pd(a, b, c); }
RC_INLINE vec v_sqrt(vec a) { return _mm256_sqrt_pd(a); }
RC_INLINE vec v_max(vec a, vec b) { return _mm256_max_pd(a, b); }
RC_INLINE vec v_min(vec a, vec b) { return _mm256_min_pd(a, b); }
RC_INLINE int v_any(vbits m) { return _mm256_movemask_pd((vec)m) != 0; }
#else
RC_INLINE vec v_max(vec a, vec b) { return v_select(v_less(b, a), a, b); }
RC_INLINE vec v_min(vec a, vec b) { return v_select(v_less(a, b), a, b); }
RC_INLINE int v_any(vbits m) { return (m[0] | m[1]) != 0; }
#if defined(__aarch64__)
#define RC_HAS_FMA 1
RC_INLINE vec v_fma(vec a, vec b, vec c) { return vfmaq_f64(c, a, b); }
RC_INLINE vec v_sqrt(vec a) { return vsqrtq_f64(a); }
#else
/* Rounds twice; code that needs the exact product checks RC_HAS_FMA. */
#define RC_HAS_FMA 0
RC_INLINE vec v_fma(vec a, vec b, vec c) { return a * b + c; }
RC_INLINE vec v_sqrt(vec a) { return (vec){sqrt(a[0]), sqrt(a[1])}; }
#endif
#endif

RC_INLINE vec v_load(const double *p)
{
    vec a;
    memcpy(&a, p, sizeof a);
    return a;
}

RC_INLINE void v_store(double *p, vec a) { memcpy(p, &a, sizeof a); }

/* Lanes i, i + 1, ... of an array of n > 0 values; lanes past the end repeat p[0]. */
RC_INLINE vec v_load_padded(const double *p, size_t i, size_t n)
{
    if (__builtin_expect(i + RC_LANES <= n, 1)) return v_load(p + i);
    double tail[RC_LANES];
    for (size_t j = 0; j < RC_LANES; j++) tail[j] = p[i + j < n ? i + j : 0];
    return v_load(tail);
}

/* All ones in the lanes that v_load_padded fills with real data. */
RC_INLINE vbits v_live(size_t i, size_t n)
{
    static const double lane[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    if (__builtin_expect(i + RC_LANES <= n, 1)) return ~(vbits){0};
    return v_less(v_load(lane), v_set((double)n - (double)i));
}

/* Lane j takes lane j ^ step, for a power of two below RC_LANES. */
RC_INLINE vec v_swap(vec a, int step)
{
#if RC_LANES == 8
    return (vec){a[step],     a[1 ^ step], a[2 ^ step], a[3 ^ step],
                 a[4 ^ step], a[5 ^ step], a[6 ^ step], a[7 ^ step]};
#elif RC_LANES == 4
    return (vec){a[step], a[1 ^ step], a[2 ^ step], a[3 ^ step]};
#else
    return (vec){a[step], a[1 ^ step]};
#endif
}

RC_INLINE vbits v_odd_lanes(void)
{
    static const double odd[8] = {0, 1, 0, 1, 0, 1, 0, 1};
    return v_less(v_set(0), v_load(odd));
}

RC_INLINE double v_sum(vec a)
{
    if (RC_LANES > 4) a += v_swap(a, 4 % RC_LANES);
    if (RC_LANES > 2) a += v_swap(a, 2 % RC_LANES);
    return a[0] + a[1];
}

RC_INLINE double v_largest(vec a)
{
    double largest = a[0];
    for (int j = 1; j < RC_LANES; j++) largest = a[j] > largest ? a[j] : largest;
    return largest;
}

/* Of `n` values, a multiple of 4 RC_LANES. */
RC_INLINE double v_dot(const double *a, const double *b, size_t n)
{
    vec sums[4] = {0};
    for (size_t i = 0; i < n; i += 4 * RC_LANES)
        for (size_t j = 0; j < 4; j++)
            sums[j] = v_fma(v_load(a + i + j * RC_LANES), v_load(b + i + j * RC_LANES), sums[j]);
    return v_sum((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

/* Workspaces carry RC_WORK_SLACK spare doubles so that they can be aligned here. */
RC_INLINE double *v_align(double *p) { return p + (8 - (uintptr_t)p / 8 % 8) % 8; }

#define RC_JOIN_(a, b) a##_##b
#define RC_JOIN(a, b) RC_JOIN_(a, b)
#define RC_KERNEL(name) RC_JOIN(rc_##name, RC_LEVEL)

#endif
#endif
