/* The sums of Beran, Feuerverger and Hall (1996), and their inversion.
 *
 * Rows are sorted by angle, so a kernel window is a stretch of them. A window that wraps
 * around is given as two, the second centred pi away; its values then change sign.
 *
 * The estimate of the characteristic function at one angle is the sum of
 * weight[j] * exp(i r value[j]). Spreading the weights over a regular grid of values with
 * the cubic B-spline M leaves that sum, times sinc(r step / 2)^4, as the grid's Fourier
 * transform: to 2 (r step / 2 pi)^4, for all r at once. */
#ifndef RC_ANGULAR_H
#define RC_ANGULAR_H

#include "base/base.h"

typedef enum {
    RC_BUMP,     /* exp(4 - 4 / (1 - (d / h)^2)) for |d| < h */
    RC_VON_MISES /* exp(-2 (1 - cos d) / h^2), for |d| <= pi / 2 */
} rc_angular_kernel;

/* Rows first .. last - 1, with d = center - angle. A row's weight is
 * K(d) * (level + tilt * (d - middle)). */
typedef struct {
    double center, bandwidth, middle, level, tilt;
    size_t first, last;
} rc_window;

/* For each window, the sums of K(d) (d - middle)^k for k = 0, 1, 2, to 1e-10 of K(middle) for
 * each row. */
void rc_angular_moments(rc_angular_kernel kernel, const double *angles, const rc_window *windows,
                        size_t count, double *moments);

/* Adds weight[j] * M(positions[j] - c) to cell c of each window's row of `grid`, for the rows
 * from `first` to `last` - 1. Positions within two cells of an end, or past it, add nothing.
 * `work` is NULL, or RC_SPREAD_WORK(cells) doubles, which speed up rows that lie in many windows
 * and change each window's sums by less than 1e-10 for each thousand rows. */
#define RC_SPREAD_NODES 8
#define RC_SPREAD_WORK(cells) (2 * RC_SPREAD_NODES * (cells) + RC_WORK_SLACK)
void rc_angular_spread(rc_angular_kernel kernel, const double *angles, const double *positions,
                       size_t first, size_t last, const rc_window *windows, size_t count,
                       size_t cells, double *grid, double *work);

/* At each of n points, the sum over directions of the cubic spline with that direction's row
 * of `grid` as coefficients, taken at middle + direction . point and held within the row.
 * Coordinate j of point i is points[j * stride + i]; there are 1 to 3 dimensions. */
void rc_backproject(const double *grid, size_t count, size_t cells, const double *directions,
                    int dimensions, double middle, const double *points, size_t stride, size_t n,
                    double *values);

#endif
