#include "numerics/triangle.h"

#include <math.h>

/* Row k of the solution of R X = B, given its later rows; `x` holds B's row k on entry. */
static void substitute(const double *row, size_t k, size_t count, double *x, size_t from,
                       size_t columns)
{
    double *own = x + k * columns;
    for (size_t l = k + 1; l < count; l++)
        for (size_t j = from; j < columns; j++) own[j] -= row[l] * x[l * columns + j];
    for (size_t j = from; j < columns; j++) own[j] /= row[k];
}

double rc_triangle_solve(const double *factor, size_t width, size_t count, const double *sizes,
                         double *inverse, double *solutions)
{
    size_t targets = width - count;
    double forward = 0, backward = 0;
    for (size_t j = 0; j < width * width; j++) forward += 0 * factor[j];
    for (size_t k = count; k-- > 0;) {
        const double *row = factor + k * width;
        for (size_t j = 0; j < count; j++) inverse[k * count + j] = j == k;
        for (size_t j = 0; j < targets; j++) solutions[k * targets + j] = row[count + j];
        substitute(row, k, count, inverse, k, count);
        substitute(row, k, count, solutions, 0, targets);
        for (size_t j = k; j < count; j++) {
            double scaled = row[j] / sizes[j], undone = inverse[k * count + j] * sizes[k];
            forward += scaled * scaled;
            backward += undone * undone;
        }
    }
    return sqrt((forward < 1 ? 1 : forward) * backward);
}
