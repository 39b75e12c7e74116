/* rc-core: random coefficient regression, y = A + B x.
 *
 * This is the stable C interface. The caller owns every buffer, nothing is allocated, and
 * functions may be called from many threads at once, each with its own workspace. Sizes
 * of workspaces are counts of doubles. Results are valid only if the status is RC_CORE_OK. */
#ifndef RC_CORE_H
#define RC_CORE_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

enum {
    RC_CORE_OK = 0,
    RC_CORE_BAD_ARGUMENT = 1, /* out of range, unsorted, or a workspace that is too small */
    RC_CORE_NOT_FINITE = 2,
    RC_CORE_TOO_FEW_ROWS = 3,
    RC_CORE_CONSTANT_X = 4,
    RC_CORE_CONSTANT_X_SQUARED = 5
};

enum { RC_CORE_RECURSIVE = 0, RC_CORE_WEIGHTED = 1 };
enum { RC_CORE_DOUBLE = 0, RC_CORE_DOUBLE_DOUBLE = 1 };

/* A status in words. */
const char *rc_core_message(int status);

/* The means and central moments of A and B in y = A + B (x - center), as fit_moments gives
 * them (Beran and Hall 1992, equation 2.2). `order` is 2 to 500.
 *
 * means       2 values: of A, then of B
 * moments     2 (order + 1) values: orders 0 to `order` of A, then of B
 * low_words   NULL, or as many: moments[j] + low_words[j] is the double-double value
 * round_off   NULL, or 1 value: a generous estimate of the largest relative error */
size_t rc_core_moments_work(int order);
int rc_core_moments(const double *x, const double *y, size_t n, int order, int method,
                    int precision, double center, double *means, double *moments,
                    double *low_words, double *round_off, double *work, size_t work_size);

/* Hausdorff's order + 1 masses from raw moments 0 to `order` on [0, 1], differenced in
 * double-double. `low_words` is NULL, or the rest of each moment's digits. */
size_t rc_core_hausdorff_work(int order);
int rc_core_hausdorff(const double *moments, const double *low_words, int order, double *masses,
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
size_t rc_core_angular_work(const double *values, size_t n, const double *radii, size_t n_radii);
int rc_core_angular_sums(const double *angles, const double *values, size_t n,
                         const double *thetas, const double *bandwidths, size_t n_thetas,
                         const double *radii, size_t n_radii, double *sums, double *work,
                         size_t work_size);

#ifdef __cplusplus
}
#endif

#endif
