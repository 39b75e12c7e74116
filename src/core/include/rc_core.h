/* rc-core: random coefficient regression, y = A + B x.
 *
 * This is the stable C interface. The caller owns every buffer, nothing is allocated, and
 * functions may be called from many threads at once, each with its own workspace. Sizes
 * of workspaces are counts of doubles. Results are valid only if the status is RC_CORE_OK. */
#ifndef RC_CORE_H
#define RC_CORE_H

#include <stddef.h>

/* Of this header. Later versions keep every function and its meaning. */
#define RC_CORE_VERSION "0.1.0"

#if !defined(RC_CORE_EXPORTING)
#define RC_CORE_API
#elif defined(_WIN32)
#define RC_CORE_API __declspec(dllexport)
#else
#define RC_CORE_API __attribute__((visibility("default")))
#endif

#ifdef __cplusplus
extern "C" {
#endif

enum {
    RC_CORE_OK = 0,
    RC_CORE_BAD_ARGUMENT = 1, /* out of range, unsorted, or a workspace that is too small */
    RC_CORE_NOT_FINITE = 2,
    RC_CORE_TOO_FEW_ROWS = 3,
    RC_CORE_CONSTANT_X = 4,
    RC_CORE_CONSTANT_X_SQUARED = 5,
    RC_CORE_IMPOSSIBLE_MOMENTS = 6,
    RC_CORE_NO_SUCH_LAW = 7, /* the moments are possible, but not for a law of the method asked for */
    RC_CORE_LOST_DIGITS = 8
};

enum { RC_CORE_RECURSIVE = 0, RC_CORE_WEIGHTED = 1 };
enum { RC_CORE_DOUBLE = 0, RC_CORE_DOUBLE_DOUBLE = 1 };

/* Of the library that is running. */
RC_CORE_API const char *rc_core_version(void);

/* A status in words. */
RC_CORE_API const char *rc_core_message(int status);

/* The means and central moments of A and B in y = A + B (x - center), as fit_moments gives
 * them (Beran and Hall 1992, equation 2.2). `order` is 2 to 500.
 *
 * means       2 values: of A, then of B
 * moments     2 (order + 1) values: orders 0 to `order` of A, then of B
 * low_words   NULL, or as many: moments[j] + low_words[j] is the double-double value
 * round_off   NULL, or 1 value: a generous estimate of the largest relative error */
RC_CORE_API size_t rc_core_moments_work(int order);
RC_CORE_API int rc_core_moments(const double *x, const double *y, size_t n, int order, int method,
                                int precision, double center, double *means, double *moments,
                                double *low_words, double *round_off, double *work, size_t work_size);

/* The same past double-double. Each result is the sum of `parts` doubles (1 to 12), largest
 * first, and is sought to 15 digits for each part.
 *
 * means       2 parts values: A's parts, then B's
 * moments     2 (order + 1) parts values, in the order above
 * errors      2 + 2 (order + 1) values: a generous estimate of the error in each mean, and then in
 *             each moment. Read them: the sums have at most 874 bits, which a high order can use
 *             up, and a moment that is exactly zero has no relative accuracy. */
RC_CORE_API size_t rc_core_extended_work(int order);
RC_CORE_API int rc_core_extended_moments(const double *x, const double *y, size_t n, int order,
                                         int method, int parts, double center, double *means,
                                         double *moments, double *errors, double *work,
                                         size_t work_size);

/* The n nodes, in increasing order, and the n weights that have the raw moments 0 to 2n - 1, each
 * to 1e-9 of the absolute moment; n is 1 to 16. If fewer nodes suffice, the last is repeated with
 * weight 0. The status is RC_CORE_IMPOSSIBLE_MOMENTS if no such rule is found. */
RC_CORE_API int rc_core_gauss_rule(const double *moments, int n, double *nodes, double *weights);

enum {
    RC_CORE_RAW = 0,       /* E[X^k] from k = 0 */
    RC_CORE_CENTRAL = 1,   /* the mean, the variance, the third central moment, ... */
    RC_CORE_CUMULANTS = 2, /* from the first */
    RC_CORE_MVSK = 3,      /* the mean, variance, skewness and excess kurtosis */
    RC_CORE_FACTORIAL = 4, /* E[X (X - 1) ... (X - k + 1)] from k = 0 */
    RC_CORE_CHEBYSHEV = 5, /* the means of those polynomials from order 0, with the support */
    RC_CORE_LEGENDRE = 6   /* mapped to [-1, 1] */
};
enum {
    RC_CORE_AUTO = 0,
    RC_CORE_PEARSON = 1,           /* takes four moments */
    RC_CORE_GAMMA_MIXTURE = 2,     /* both mixtures take an even number of moments, and need a */
    RC_CORE_LOGNORMAL_MIXTURE = 3, /* support with an end */
    RC_CORE_MAXENT = 4
};

/* A law with a density on low <= X <= high that has the moments up to `order`, from 2 to 20, by the
 * methods of from_moments_batch. An open end is -INFINITY or INFINITY. A kind that starts at order
 * 0 has order + 1 values, of which the first is 1, and the others have `order`.
 *
 * `law` receives rc_core_law_size doubles, which hold no pointers and may be copied. The highest
 * moments are left out if doubles have too few digits for them, or if RC_CORE_AUTO finds no law
 * that has them; rc_core_law_order tells the last that was used, and is 0 after a failure. */
RC_CORE_API size_t rc_core_law_size(int order, int method);
RC_CORE_API size_t rc_core_law_work(int order, int method);
RC_CORE_API int rc_core_from_moments(const double *moments, int order, int kind, double low, double high,
                                     int method, double *law, double *work, size_t work_size);
RC_CORE_API int rc_core_law_order(const double *law);

/* P(X <= t) and P(X > t), each to about 1e-8 of its own size, and their inverses. The result is NaN
 * after a failure, and for a q outside [0, 1]. */
RC_CORE_API double rc_core_cdf(const double *law, double t);
RC_CORE_API double rc_core_sf(const double *law, double t);
RC_CORE_API double rc_core_ppf(const double *law, double q);
RC_CORE_API double rc_core_isf(const double *law, double q);

/* Hausdorff's order + 1 masses from raw moments 0 to `order` on [0, 1], differenced in
 * double-double. `low_words` is NULL, or the rest of each moment's digits.
 *
 * Differencing magnifies the moments' rounding about 3^order times. rc_core_hausdorff_error bounds
 * what that does to a mass, and needs the same workspace. If a mass is below -1e-6 and the rounding
 * explains it, the masses are written but the status is RC_CORE_LOST_DIGITS. */
RC_CORE_API size_t rc_core_hausdorff_work(int order);
RC_CORE_API double rc_core_hausdorff_error(const double *moments, const double *low_words, int order,
                                           double *work, size_t work_size);
RC_CORE_API int rc_core_hausdorff(const double *moments, const double *low_words, int order, double *masses,
                                  double *work, size_t work_size);

/* The local-linear estimate of E[exp(i r R) | angle] of Beran, Feuerverger and Hall (1996,
 * equation 2.2), with the bump kernel, to 1e-6 of the sum of its absolute weights.
 *
 * angles, values     n rows: arctan x in increasing order, and R = y cos(arctan x)
 * thetas, bandwidths the directions, within [-pi/2, pi/2], and a window of at most pi/2 for each
 * radii              the frequencies r
 * sums               2 n_thetas n_radii values: for each direction and each r, the real and the
 *                    imaginary part. A direction with an empty window gives zeros.
 *
 * The workspace grows with the largest |r R|, which must be below 1e5; its size is 0 if not. */
RC_CORE_API size_t rc_core_angular_work(const double *values, size_t n, const double *radii, size_t n_radii);
RC_CORE_API int rc_core_angular_sums(const double *angles, const double *values, size_t n,
                                     const double *thetas, const double *bandwidths, size_t n_thetas,
                                     const double *radii, size_t n_radii, double *sums, double *work,
                                     size_t work_size);

#ifdef __cplusplus
}
#endif

#endif
