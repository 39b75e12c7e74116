#include "distributions/methods/gauss.h"

#include <float.h>
#include <math.h>

/* Chebyshev's algorithm for the Jacobi matrix. Its size ends where the next squared norm is no
 * larger than its own round-off, which the same recursion bounds when run on magnitudes. */
static int jacobi(const double *moments, int n, double *diagonal, double *beside)
{
    double value[2][2 * RC_MAX_NODES], size[2][2 * RC_MAX_NODES];
    for (int j = 0; j < 2 * n; j++) {
        value[0][j] = moments[j], size[0][j] = fabs(moments[j]);
        value[1][j] = size[1][j] = 0;
    }
    double ratio = moments[1] / moments[0], b = 0;
    diagonal[0] = ratio;
    for (int k = 1; k < n; k++) {
        const int now = k & 1, last = !now;
        const double a = diagonal[k - 1];
        for (int j = k; j < 2 * n - k; j++) {
            value[now][j] = value[last][j + 1] - a * value[last][j] - b * value[now][j];
            size[now][j] = size[last][j + 1] + fabs(a) * size[last][j] + b * size[now][j];
        }
        if (!(value[now][k] > 8 * DBL_EPSILON * size[now][k]))
            return k;
        const double next = value[now][k + 1] / value[now][k];
        b = value[now][k] / value[last][k - 1];
        diagonal[k] = next - ratio, beside[k - 1] = sqrt(b), ratio = next;
    }
    return n;
}

/* Shifted QR steps, which leave the eigenvalues on the diagonal and turn the row `first` along. */
static void diagonalise(int n, double *diagonal, double *beside, double *first)
{
    for (int high = n - 1, steps = 0; high > 0 && steps < 40 * n; steps++) {
        int low = high;
        while (low > 0 && fabs(beside[low - 1]) >
                              DBL_EPSILON * (fabs(diagonal[low - 1]) + fabs(diagonal[low])))
            low--;
        if (low == high) {
            high--;
            continue;
        }
        const double half = (diagonal[high - 1] - diagonal[high]) / 2;
        const double square = beside[high - 1] * beside[high - 1];
        const double shift =
            diagonal[high] - square / (half + copysign(sqrt(half * half + square), half));
        double x = diagonal[low] - shift, bulge = beside[low];
        for (int k = low; k < high; k++) {
            const double length = sqrt(x * x + bulge * bulge);
            const double c = length ? x / length : 1, s = length ? bulge / length : 0;
            const double t = s * (diagonal[k + 1] - diagonal[k]) + 2 * c * beside[k];
            const double turned = c * first[k] + s * first[k + 1];
            if (k > low)
                beside[k - 1] = length;
            diagonal[k] += s * t, diagonal[k + 1] -= s * t;
            x = beside[k] = c * t - beside[k];
            if (k + 1 < high)
                bulge = s * beside[k + 1], beside[k + 1] *= c;
            first[k + 1] = c * first[k + 1] - s * first[k], first[k] = turned;
        }
    }
}

/* Corrects a node and returns its weight, both to relative accuracy, where QR steps give them only
 * beside the largest. The eigenvector is built outward from its largest entry (a twisted
 * factorisation), the one direction in which the recurrence is stable. */
static double polish(int n, const double *diagonal, const double *beside, double *node)
{
    double down[RC_MAX_JACOBI], up[RC_MAX_JACOBI], first = 1, norm = 1, residual = INFINITY;
    int twist = 0;
    for (int k = 0, j = n - 1; k < n; k++, j--) {
        down[k] = diagonal[k] - *node - (k ? beside[k - 1] * (beside[k - 1] / down[k - 1]) : 0);
        up[j] = diagonal[j] - *node - (k ? beside[j] * (beside[j] / up[j + 1]) : 0);
    }
    for (int k = 0; k < n; k++) {
        const double gap = down[k] + up[k] - (diagonal[k] - *node);
        if (fabs(gap) < fabs(residual)) residual = gap, twist = k;
    }
    double entry = 1;
    for (int k = twist - 1; k >= 0; k--) first *= beside[k] / down[k], norm += first * first;
    for (int k = twist + 1; k < n; k++) entry *= beside[k - 1] / up[k], norm += entry * entry;
    if (isfinite(residual / norm)) *node += residual / norm;
    return first * first / norm;
}

void rc_jacobi_rule(int n, const double *diagonal, const double *beside, double *nodes, double *weights)
{
    double rest[RC_MAX_JACOBI];
    int graded = 0;
    for (int k = 0; k < n; k++) nodes[k] = diagonal[k], rest[k] = k + 1 < n ? beside[k] : 0, weights[k] = !k;
    diagonalise(n, nodes, rest, weights);
    for (int k = 0; k < n; k++) graded |= (weights[k] *= weights[k]) < 1e-10;
    for (int k = 0; graded && k < n; k++) {
        double weight = NAN;
        for (int round = 0; round < 3; round++) weight = polish(n, diagonal, beside, nodes + k);
        if (weight > 0 && weight <= 1) weights[k] = weight;
    }
}

static int has_moments(const double *moments, int n, const double *nodes, const double *weights)
{
    double terms[RC_MAX_NODES];
    for (int i = 0; i < n; i++)
        terms[i] = weights[i];
    for (int k = 0; k < 2 * n; k++) {
        double sum = 0, size = 0;
        for (int i = 0; i < n; i++)
            sum += terms[i], size += fabs(terms[i]), terms[i] *= nodes[i];
        if (!(fabs(sum - moments[k]) <= 1e-9 * size && isfinite(size)))
            return 0;
    }
    return 1;
}

int rc_gauss_rule(const double *moments, int n, double *nodes, double *weights)
{
    double diagonal[RC_MAX_NODES] = {0}, beside[RC_MAX_NODES] = {0}, found[RC_MAX_NODES], shares[RC_MAX_NODES];
    const int size = moments[0] > 0 ? jacobi(moments, n, diagonal, beside) : 1;
    rc_jacobi_rule(size, diagonal, beside, found, shares);
    for (int k = 0; k < size; k++) {
        int at = k;
        for (; at > 0 && nodes[at - 1] > found[k]; at--)
            nodes[at] = nodes[at - 1], weights[at] = weights[at - 1];
        nodes[at] = found[k], weights[at] = fabs(moments[0]) * shares[k];
    }
    for (int k = size; k < n; k++)
        nodes[k] = nodes[size - 1], weights[k] = 0;
    if (has_moments(moments, n, nodes, weights))
        return 1;
    for (int k = 0; k < n; k++)
        nodes[k] = weights[k] = NAN;
    return 0;
}
