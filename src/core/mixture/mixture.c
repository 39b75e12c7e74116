/* The mixture's parameters and prior: all that does not touch the rows. */
#include "mixture/mixture.h"

#include <math.h>
#include <string.h>

typedef double matrix[RC_MAX_RANDOM][RC_MAX_RANDOM];

static int triangle(int size) { return size * (size + 1) / 2; }

size_t rc_mixture_width(rc_mixture_shape shape)
{
    return (size_t)(1 + shape.columns + triangle(shape.random));
}

size_t rc_mixture_parameters(rc_mixture_shape shape)
{
    int own = 1 + shape.random + triangle(shape.random);
    return (size_t)(shape.components * own + shape.columns - shape.random);
}

/* Bounded, so that a wild trial step of the optimiser stays finite. */
static double bounded_exp(double a) { return exp(fmin(fmax(a, -30), 30)); }

static void read_factor(int d, const double *packed, matrix factor)
{
    for (int i = 0; i < d; i++)
        for (int j = 0; j <= i; j++, packed++) factor[i][j] = i == j ? bounded_exp(*packed) : *packed;
}

void rc_mixture_unpack(rc_mixture_shape shape, const double *parameters, const double *floor,
                       double *table)
{
    int d = shape.random, own = 1 + d + triangle(d);
    size_t width = rc_mixture_width(shape);
    double total = 0;
    for (int k = 0; k < shape.components; k++) total += bounded_exp(parameters[k * own]);
    for (int k = 0; k < shape.components; k++, table += width) {
        const double *own_parameters = parameters + k * own;
        table[0] = bounded_exp(own_parameters[0]) / total;
        memcpy(table + 1, own_parameters + 1, (size_t)d * sizeof *table);
        memcpy(table + 1 + d, parameters + shape.components * own,
               (size_t)(shape.columns - d) * sizeof *table);
        matrix factor;
        read_factor(d, own_parameters + 1 + d, factor);
        for (int i = 0, at = 0; i < d; i++) {
            for (int j = 0; j <= i; j++, at++) {
                double entry = floor[at];
                for (int l = 0; l <= j; l++) entry += factor[i][l] * factor[j][l];
                table[1 + shape.columns + at] = entry;
            }
        }
    }
}

/* Inverts a positive definite matrix in place by sweeping; returns its log-determinant. */
static double invert(int d, matrix a)
{
    double log_determinant = 0;
    for (int p = 0; p < d; p++) {
        double pivot = fmax(a[p][p], 1e-30);
        log_determinant += log(pivot);
        a[p][p] = 1;
        for (int j = 0; j < d; j++) a[p][j] /= pivot;
        for (int i = 0; i < d; i++) {
            if (i == p) continue;
            double multiple = a[i][p];
            a[i][p] = 0;
            for (int j = 0; j < d; j++) a[i][j] -= multiple * a[p][j];
        }
    }
    return log_determinant;
}

static void multiply(int d, matrix a, matrix b, matrix product)
{
    for (int i = 0; i < d; i++) {
        for (int j = 0; j < d; j++) {
            product[i][j] = 0;
            for (int l = 0; l < d; l++) product[i][j] += a[i][l] * b[l][j];
        }
    }
}

double rc_mixture_gradient(rc_mixture_shape shape, rc_mixture_prior prior,
                           const double *parameters, const double *table, const double *by_table,
                           double *gradient, double *work)
{
    int d = shape.random, count = shape.components, own = 1 + d + triangle(d);
    int width = (int)rc_mixture_width(shape), covariance_at = 1 + shape.columns;
    matrix *precisions = (matrix *)work, target = {{0}};
    double penalty = 0, rows = 0;
    for (int k = 0; k < count; k++) {
        const double *packed = table + k * width + covariance_at;
        for (int i = 0; i < d; i++)
            for (int j = 0; j <= i; j++) precisions[k][i][j] = precisions[k][j][i] = *packed++;
        penalty += (prior.own + prior.shared) / 2 * invert(d, precisions[k]) - log(table[k * width]);
        for (int i = 0; i < d; i++) {
            penalty += prior.own * prior.scale / 2 * precisions[k][i][i];
            for (int j = 0; j < d; j++) target[i][j] += precisions[k][i][j] / count;
        }
        rows += by_table[k * width];
    }
    penalty += prior.shared * count / 2 * invert(d, target);
    for (int i = 0; i < d; i++) {
        for (int j = 0; j < d; j++) target[i][j] *= prior.shared;
        target[i][i] += prior.own * prior.scale;
    }

    double *by_own = gradient + count * own;
    memset(by_own, 0, (size_t)(shape.columns - d) * sizeof *by_own);
    for (int k = 0; k < count; k++, table += width, by_table += width, gradient += own) {
        gradient[0] = (rows + count) * table[0] - by_table[0] - 1;
        for (int j = 0; j < d; j++) {
            penalty += prior.mean_precision / 2 * table[1 + j] * table[1 + j];
            gradient[1 + j] = prior.mean_precision * table[1 + j] - by_table[1 + j];
        }
        for (int j = d; j < shape.columns; j++) by_own[j - d] -= by_table[1 + j];

        /* Twice the derivative by the covariance, then by its factor. */
        matrix half, twice, factor;
        multiply(d, precisions[k], target, half);
        multiply(d, half, precisions[k], twice);
        for (int i = 0, at = covariance_at; i < d; i++)
            for (int j = 0; j <= i; j++, at++)
                twice[i][j] = twice[j][i] = (prior.own + prior.shared) * precisions[k][i][j]
                                            - twice[i][j] - (i == j ? 2 : 1) * by_table[at];
        read_factor(d, parameters + k * own + 1 + d, factor);
        for (int i = 0, at = 1 + d; i < d; i++) {
            for (int j = 0; j <= i; j++, at++) {
                gradient[at] = 0;
                for (int l = j; l < d; l++) gradient[at] += twice[i][l] * factor[l][j];
                if (i == j) gradient[at] *= factor[i][i];
            }
        }
    }
    return penalty;
}

/* The information that the rows would give if each one's component were known. A row sees one
 * direction, and so a 1 / d part of a mean. Constants within a factor of two of these change the
 * number of steps by a few percent. */
void rc_mixture_scales(rc_mixture_shape shape, rc_mixture_prior prior, const double *table,
                       double rows, double *scales)
{
    int d = shape.random;
    double precision = 0;
    for (int k = 0; k < shape.components; k++, table += rc_mixture_width(shape)) {
        double own = rows * table[0], typical = 0, variances[RC_MAX_RANDOM];
        for (int j = 0; j < d; j++)
            typical += (variances[j] = table[1 + shape.columns + j * (j + 3) / 2]) / d;
        double by_shape = 6 * own / (d * (d + 2)) + 2 * (prior.own + prior.shared);
        *scales++ = 1 / (own + 1);
        for (int j = 0; j < d; j++)
            *scales++ = 1 / (own / (d * sqrt(variances[j] * typical)) + prior.mean_precision);
        for (int i = 0; i < d; i++)
            for (int j = 0; j <= i; j++) *scales++ = 0.6 * (i == j ? 1 : variances[i]) / by_shape;
        precision += own / typical;
    }
    for (int j = d; j < shape.columns; j++) *scales++ = 1 / precision;
}
