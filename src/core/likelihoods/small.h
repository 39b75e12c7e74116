/* Small symmetric matrices, one for each group. */
#ifndef RC_LIKELIHOODS_SMALL_H
#define RC_LIKELIHOODS_SMALL_H

#include "mixture/likelihood.h"

/* So that the loops unroll for the usual sizes, which the callers below pass as constants. */
#define SIZED static inline __attribute__((always_inline))
#define SQUARE (RC_MAX_RANDOM * RC_MAX_RANDOM)

/* In place, to a unit lower factor with the inverse pivots on its diagonal. Returns their product. */
SIZED double factorise(int p, double *v)
{
    double product = 1, scaled[RC_MAX_RANDOM];
    for (int i = 0; i < p; i++) {
        double pivot = v[i * p + i];
        for (int j = 0; j < i; j++) {
            scaled[j] = v[i * p + j];
            for (int l = 0; l < j; l++) scaled[j] -= scaled[l] * v[j * p + l];
            v[i * p + j] = scaled[j] * v[j * p + j];
            pivot -= scaled[j] * v[i * p + j];
        }
        product *= v[i * p + i] = 1 / (pivot > 1e-300 ? pivot : 1e-300);
    }
    return product;
}

/* solved = L^-1 c, and weighted = the same times the inverse pivots. */
SIZED void substitute(int p, int k, const double *v, const double *c, double *solved,
                      double *weighted)
{
    for (int i = 0; i < p; i++) {
        for (int a = 0; a < k; a++) {
            double entry = c[i * k + a];
            for (int j = 0; j < i; j++) entry -= v[i * p + j] * solved[j * k + a];
            solved[i * k + a] = entry;
            weighted[i * k + a] = entry * v[i * p + i];
        }
    }
}

SIZED double column_product(int p, int k, const double *left, int a, const double *right, int b)
{
    double sum = 0;
    for (int i = 0; i < p; i++) sum += left[i * k + a] * right[i * k + b];
    return sum;
}

SIZED void unpack(int p, const double *packed, double *matrix)
{
    for (int i = 0; i < p; i++)
        for (int j = 0; j <= i; j++) matrix[i * p + j] = matrix[j * p + i] = *packed++;
}

/* A group's coefficients given a normal law with this mean and the packed covariance S: their mean
 * moves by S u, and their covariance loses S H S. */
static inline void shrink(int p, const double *mean, const double *packed, const double *u, const double *h, size_t at,
                          const rc_posterior *posterior)
{
    double s[SQUARE], *moved = posterior->means + at * (size_t)p, *covariance = posterior->covariances + at * (size_t)(p * p);
    unpack(p, packed, s);
    for (int i = 0; i < p; i++) {
        moved[i] = mean[i];
        for (int a = 0; a < p; a++) moved[i] += s[i * p + a] * u[a];
        for (int j = 0; j < p; j++) {
            covariance[i * p + j] = s[i * p + j];
            for (int a = 0; a < p; a++)
                for (int b = 0; b < p; b++) covariance[i * p + j] -= s[i * p + a] * s[b * p + j] * h[a * p + b];
        }
    }
}

#endif
