#include "mixture/tied.h"

#include <math.h>
#include <string.h>

static double cell(const int *ties, const double *parameters, int at) { return ties[at] < 0 ? 0 : parameters[ties[at]]; }

static int entry(int i, int j) { return i * (i + 1) / 2 + j; }

void rc_tied_unpack(rc_mixture_shape shape, const int *ties, const double *parameters, double *table)
{
    const int width = (int)rc_mixture_width(shape), spread = 1 + shape.columns;
    double peak = -INFINITY, total = 0;
    for (int k = 0; k < shape.components; k++) peak = fmax(peak, cell(ties, parameters, k * width));
    for (int k = 0, at = 0; k < shape.components; k++, at += width) {
        total += table[at] = exp(fmax(cell(ties, parameters, at) - peak, -100));
        for (int j = 1; j < spread; j++) table[at + j] = cell(ties, parameters, at + j);
        for (int i = 0; i < shape.random; i++) {
            for (int j = 0; j <= i; j++) {
                double sum = 0;
                for (int l = 0; l <= j; l++)
                    sum += cell(ties, parameters, at + spread + entry(i, l)) * cell(ties, parameters, at + spread + entry(j, l));
                table[at + spread + entry(i, j)] = sum;
            }
        }
    }
    for (int k = 0; k < shape.components; k++) table[k * width] /= total;
}

void rc_tied_gradient(rc_mixture_shape shape, const int *ties, size_t size, const double *parameters,
                      const double *table, const double *by_table, double rows, double *gradient, double *scales)
{
    const int width = (int)rc_mixture_width(shape), spread = 1 + shape.columns;
    double total = 0;
    for (size_t j = 0; j < size; j++) gradient[j] = 0, scales[j] = 1;
    for (int k = 0; k < shape.components; k++) total += by_table[k * width];
    for (int k = 0, at = 0; k < shape.components; k++, at += width) {
        for (int j = 0; j < width; j++)
            if (ties[at + j] >= 0) scales[ties[at + j]] += rows * table[at];
        for (int j = 0; j < spread; j++)
            if (ties[at + j] >= 0) gradient[ties[at + j]] -= by_table[at + j] - (j ? 0 : total * table[at]);
        for (int i = 0; i < shape.random; i++) {
            for (int l = 0; l <= i; l++) {
                const int own = ties[at + spread + entry(i, l)];
                for (int j = l; j < shape.random && own >= 0; j++)
                    gradient[own] -= by_table[at + spread + (j <= i ? entry(i, j) : entry(j, i))] * (i == j ? 2 : 1)
                                     * cell(ties, parameters, at + spread + entry(j, l));
            }
        }
    }
    for (size_t j = 0; j < size; j++) scales[j] = 1 / scales[j];
}
