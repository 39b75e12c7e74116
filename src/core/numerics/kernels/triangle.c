/* Householder's QR of a triangle stacked on tall columns, a tile of rows at a time. */
#include "base/kernels.h"

#define ROWS(i) for (size_t i = 0; i < used; i += 4 * RC_LANES)
#define EACH(j) for (size_t j = 0; j < 4 * RC_LANES; j += RC_LANES)

void RC_KERNEL(triangle)(const double *columns, size_t count, size_t n, double *factor, double *work)
{
    work = v_align(work);
    for (size_t first = 0; first < n; first += RC_TRIANGLE_TILE) {
        size_t real = n - first < RC_TRIANGLE_TILE ? n - first : RC_TRIANGLE_TILE;
        size_t used = (real + 4 * RC_LANES - 1) / (4 * RC_LANES) * (4 * RC_LANES);
        for (size_t k = 0; k < count; k++) {
            memcpy(work + k * used, columns + k * n + first, real * sizeof *work);
            memset(work + k * used + real, 0, (used - real) * sizeof *work);
        }
        for (size_t k = 0; k < count; k++) {
            double *own = work + k * used, *row = factor + k * count, square = v_dot(own, own, used);
            if (square < 1e-300) continue;
            double length = -copysign(sqrt(row[k] * row[k] + square), row[k]), head = row[k] - length;
            row[k] = length;
            for (size_t l = k + 1; l < count; l++) {
                double *other = work + l * used;
                double share = (row[l] + v_dot(own, other, used) / head) / length;
                row[l] += share * head;
                ROWS(i) EACH(j) v_store(other + i + j, v_fma(v_set(share), v_load(own + i + j),
                                                             v_load(other + i + j)));
            }
        }
    }
}
