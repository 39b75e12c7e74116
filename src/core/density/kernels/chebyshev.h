/* Condensing many sorted rows into eight.
 *
 * Where rows are dense, a window's weight is nearly a polynomial in the angle over a whole tile of
 * them. By Lagrange's formula the tile then acts as eight rows at Chebyshev's nodes, and its cost
 * no longer grows with the number of windows that hold it. */
#ifndef RC_CHEBYSHEV_H
#define RC_CHEBYSHEV_H

#include "base/kernels.h"

enum { NODES = RC_SPREAD_NODES };

#define MIRRORED(a, b, c, d) a, b, c, d, -d, -c, -b, -a
#define CHEBYSHEV \
    MIRRORED(0.98078528040323045, 0.83146961230254524, 0.55557023301960222, 0.19509032201612827)
/* Twice over, so that the others can be loaded from any node on. */
static const double node[2 * NODES] = {CHEBYSHEV, CHEBYSHEV};

typedef struct {
    double middle, inverse_radius, nodes[NODES];
} span;

RC_INLINE span span_of(const double *sorted, size_t n)
{
    double radius = (sorted[n - 1] - sorted[0]) / 2;
    span s = {sorted[0] + radius, radius > 1e-300 ? 1 / radius : 0, {0}};
    for (int j = 0; j < NODES; j++) s.nodes[j] = s.middle + radius * node[j];
    return s;
}

/* Lagrange's polynomials j, j + 1, ... at `angle`, each still to be multiplied by its scale. */
RC_INLINE vec lagrange(span s, double angle, int j)
{
    vec x = v_set((angle - s.middle) * s.inverse_radius), basis = x - v_load(node + j + 1);
    for (int other = 2; other < NODES; other++) basis *= x - v_load(node + j + other);
    return basis;
}

RC_INLINE double lagrange_scale(int j)
{
    double product = 1;
    for (int other = 1; other < NODES; other++) product *= node[j] - node[j + other];
    return 1 / product;
}

/* Four times the size of the last two Chebyshev coefficients of these values at the nodes. */
RC_INLINE double roughness(const double *values)
{
    double sixth = 0, seventh = 0;
    for (int j = 0; j < NODES; j++) {
        double x = node[j], square = x * x;
        sixth += values[j] * (((32 * square - 48) * square + 18) * square - 1);
        seventh += values[j] * (((64 * square - 112) * square + 56) * square - 7) * x;
    }
    return fabs(sixth) + fabs(seventh);
}

#endif
