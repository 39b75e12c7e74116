#include "numerics/triangle.h"

#include "base/kernels.h"

size_t rc_triangle_work_size(size_t count) { return RC_WORK_SLACK + count * RC_TRIANGLE_TILE; }

void rc_triangle(const double *columns, size_t count, size_t n, double *factor, double *work)
{
    rc_kernels()->triangle(columns, count, n, factor, work);
}
