/* The table of vectorised kernels, one for each instruction set. Private to the core. */
#ifndef RC_KERNELS_H
#define RC_KERNELS_H

#include "density/angular.h"
#include "moments/covariance.h"
#include "moments/extended.h"
#include "mixture/mixture.h"
#include "moments/moments.h"
#include "distributions/methods/reference_tilt.h"
#include "numerics/pass.h"

/* Where each pass leaves its sums. Entries before *_PEAKS merge by maximum. */
enum { SCAN_X_MAX, SCAN_X_NEG_MIN, SCAN_Y_SIZE, SCAN_PEAKS,
       SCAN_ROWS = SCAN_PEAKS, SCAN_X, SCAN_Y, SCAN_NAN, SCAN_CHECKSUM, SCAN_SIZE };
enum { LINE_W, LINE_X, LINE_Y, LINE_XX, LINE_XY, LINE_SIZE };
enum { RESIDUAL_Z, RESIDUAL_TERMS, RESIDUAL_U_NEG_MIN, RESIDUAL_PEAKS,
       RESIDUAL_ROOT_U = RESIDUAL_PEAKS, RESIDUAL_SIZE };
/* With w = 1 / v, s = 1 - w and t = w z^2. */
enum { WEIGHTS_W, WEIGHTS_X, WEIGHTS_XX, WEIGHTS_Z, WEIGHTS_XZ, WEIGHTS_T,
       WEIGHTS_WW, WEIGHTS_WS, WEIGHTS_SS, WEIGHTS_WT, WEIGHTS_ST, WEIGHTS_SIZE };

/* Power sums of order m: u^p / v^m for p <= 2m, then (z / v)^k and (u z / v)^k
 * for k <= m. Derivative sums: the same first block, then for k < m
 * (z / v)^k / v times 1 and dx, and (u z / v)^k u / v times 1 and dx.
 * The first block, the design sums, is left out unless `with_design`. */
#define RC_POWER_SUMS(m) (4 * (size_t)(m) + 3)
#define RC_DERIVATIVE_SUMS(m) (6 * (size_t)(m) + 1)

/* Rows that the power kernels hold in the first-level cache at a time. */
#define RC_TILE 128
#define RC_TILE_ROOM (RC_TILE + RC_MAX_LANES)

/* Fixed-point numbers that the kernel of extended.h holds at a time, each in four vectors. */
#define RC_LIMB_NUMBERS 13

/* Powers below this are taken as zero, which keeps slow denormals out of the loops. */
#define RC_NEGLIGIBLE 0x1p-800

typedef void rc_row_kernel(const rc_frame *frame, const double *x, const double *y, size_t n,
                           rc_dd *sums);
typedef void rc_power_kernel(const rc_frame *frame, int order, int with_design, const double *x,
                             const double *y, size_t n, rc_dd *sums, double *work);
typedef void rc_recursion_kernel(const rc_moment_plan *plan, const rc_dd *sums,
                                 rc_moment *moments, double *work);
typedef void rc_difference_kernel(const rc_dd *moments, int order, rc_dd *masses, double *work);
typedef void rc_influence_kernel(const rc_moment_plan *plan, const rc_linearization *linear,
                                 const double *x, const double *y, size_t n, double *products,
                                 double *work);
typedef double rc_rows_kernel(rc_mixture_shape shape, const double *table, const double *data,
                                 const double *weights, size_t stride, size_t n, double *gradient,
                                 double *work);
/* See likelihoods/intervals.c. `noise` may be NULL. */
#define RC_FAR_LIMIT 1e29
typedef struct {
    const double *high, *noise;
    double least;
} rc_limits;
typedef double rc_intervals_kernel(rc_mixture_shape shape, const double *table, const double *data,
                                   const double *weights, rc_limits limits, size_t stride, size_t n,
                                   double *gradient, double *work);
typedef double rc_dual_terms_kernel(const rc_dual *dual, const double *multipliers, double barrier);
typedef void rc_dual_derivatives_kernel(const rc_dual *dual, double *gradient, double *factor);
typedef void rc_build_rows_kernel(const rc_step *steps, size_t count, size_t first, size_t rows,
                                  int fresh, double *work);
typedef void rc_sum_rows_kernel(const rc_step *step, size_t first, size_t rows, double *out,
                                double *work);
typedef void rc_limb_kernel(const rc_extended *fit, const double *x, const double *y, size_t n,
                            int64_t *sums, rc_scaling *by, double *work);
typedef void rc_window_kernel(rc_angular_kernel kernel, const double *angles,
                              const rc_window *windows, size_t count, double *moments);
typedef void rc_spread_kernel(rc_angular_kernel kernel, const double *angles,
                              const double *positions, size_t first, size_t last,
                              const rc_window *windows, size_t count, size_t cells, double *grid,
                              double *work);
typedef void rc_backprojection_kernel(const double *grid, size_t count, size_t cells,
                                      const double *directions, int dimensions, double middle,
                                      const double *points, size_t stride, size_t n,
                                      double *values);

typedef struct {
    const char *name;
    rc_row_kernel *scan, *line_sums, *residual_sizes, *weight_sums;
    rc_power_kernel *power_sums[2], *derivative_sums; /* pairs are indexed by rc_tier */
    rc_recursion_kernel *recursion[2];
    rc_difference_kernel *differences[2];
    rc_influence_kernel *influence_products;
    rc_rows_kernel *exact_rows, *exact_rows_single;
    rc_intervals_kernel *interval_rows;
    rc_dual_terms_kernel *dual_terms;
    rc_dual_derivatives_kernel *dual_derivatives;
    rc_build_rows_kernel *build_rows;
    rc_sum_rows_kernel *sum_rows;
    rc_limb_kernel *limb_sums;
    rc_window_kernel *angular_moments;
    rc_spread_kernel *angular_spread;
    rc_backprojection_kernel *backproject;
} rc_kernel_table;

const rc_kernel_table *rc_kernels(void);

#ifdef RC_LEVEL
#include "base/simd.h"
#define RC_DOUBLE_KERNEL(name) RC_JOIN(RC_KERNEL(name), double)
#define RC_DD_KERNEL(name) RC_JOIN(RC_KERNEL(name), dd)
#define RC_BOTH_TIERS(name) RC_DOUBLE_KERNEL(name), RC_DD_KERNEL(name)

rc_row_kernel RC_KERNEL(scan), RC_KERNEL(line_sums), RC_KERNEL(residual_sizes),
    RC_KERNEL(weight_sums);
rc_power_kernel RC_BOTH_TIERS(power_sums), RC_DOUBLE_KERNEL(derivative_sums);
rc_recursion_kernel RC_BOTH_TIERS(recursion);
rc_difference_kernel RC_BOTH_TIERS(differences);
rc_influence_kernel RC_KERNEL(influence_products);
rc_rows_kernel RC_KERNEL(exact_rows), RC_KERNEL(exact_rows_single);
rc_intervals_kernel RC_KERNEL(interval_rows);
rc_dual_terms_kernel RC_KERNEL(dual_terms);
rc_dual_derivatives_kernel RC_KERNEL(dual_derivatives);
rc_build_rows_kernel RC_KERNEL(build_rows);
rc_sum_rows_kernel RC_KERNEL(sum_rows);
rc_limb_kernel RC_KERNEL(limb_sums);
rc_window_kernel RC_KERNEL(angular_moments);
rc_spread_kernel RC_KERNEL(angular_spread);
rc_backprojection_kernel RC_KERNEL(backproject);
#endif

#endif
