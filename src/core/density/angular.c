#include "density/angular.h"

#include "base/kernels.h"

void rc_angular_moments(rc_angular_kernel kernel, const double *angles, const rc_window *windows,
                        size_t count, double *moments)
{
    rc_kernels()->angular_moments(kernel, angles, windows, count, moments);
}

void rc_angular_spread(rc_angular_kernel kernel, const double *angles, const double *positions,
                       size_t first, size_t last, const rc_window *windows, size_t count,
                       size_t cells, double *grid, double *work)
{
    if (cells >= 4)
        rc_kernels()->angular_spread(kernel, angles, positions, first, last, windows, count, cells,
                                     grid, work);
}

void rc_backproject(const double *grid, size_t count, size_t cells, const double *directions,
                    int dimensions, double middle, const double *points, size_t stride, size_t n,
                    double *values)
{
    if (cells >= 4 && dimensions >= 1 && dimensions <= 3)
        rc_kernels()->backproject(grid, count, cells, directions, dimensions, middle, points,
                                  stride, n, values);
}
