/* Rows of which it is seen only whether y lies below a threshold: a mixture of probits. The
 * threshold stands in the place of y, and a third array has 1 where y is below it and -1 elsewhere. */
#include <math.h>
#include <string.h>

#include "likelihoods/rows.h"

/* Added to every chance, so that one wrong answer cannot decide the fit. */
#define LEAST_CHANCE 1e-9

static int accepts(const rc_units *units) { return rc_are_rows(units) && units->lengths[2] == units->count; }

static size_t work_size(const rc_units *units, int components)
{
    return rc_mixture_width(rc_shape_for(units, components)) + 3 * (size_t)components;
}

static double sums(const rc_units *units, const double *table, int components, size_t first, size_t last,
                   double *gradient, double *work)
{
    const int columns = units->random + units->own, width = (int)rc_mixture_width(rc_shape_for(units, components));
    /* A component's mean and variance are linear in these, as its row of the table is laid out. */
    double *terms = work, *parts = work + width, value = 0;
    memset(gradient, 0, (size_t)(components * width) * sizeof *gradient);
    for (size_t i = first; i < last; i++) {
        const double *row = units->arrays[0] + i, threshold = row[(size_t)columns * units->count];
        const double sign = units->arrays[2][i], weight = units->lengths[1] ? units->arrays[1][i] : 1;
        for (int j = 0; j < columns; j++) terms[1 + j] = row[(size_t)j * units->count];
        for (int a = 1, at = 1 + columns; a <= units->random; a++)
            for (int b = 1; b <= a; b++) terms[at++] = terms[a] * terms[b] * (a == b ? 1 : 2);
        double total = 0;
        for (int k = 0; k < components; k++) {
            const double *own = table + k * width;
            double gap = threshold, variance = 0, *part = parts + 3 * k;
            for (int j = 1; j <= columns; j++) gap -= own[j] * terms[j];
            for (int j = 1 + columns; j < width; j++) variance += own[j] * terms[j];
            const double inverse = 1 / sqrt(fmax(variance, 1e-100)), score = sign * gap * inverse;
            const double height = own[0] * 0.3989422804014327 * exp(-score * score / 2) * inverse;
            total += part[0] = own[0] * (erfc(-score * 0.7071067811865476) / 2 + LEAST_CHANCE);
            part[1] = -sign * height, part[2] = -height * score * inverse / 2;
        }
        value += weight * log(total);
        for (int k = 0; k < components; k++) {
            const double *part = parts + 3 * k, share = weight / total;
            double *own = gradient + k * width;
            own[0] += share * part[0];
            for (int j = 1; j < width; j++) own[j] += share * part[1 + (j > columns)] * terms[j];
        }
    }
    return value;
}

const rc_likelihood rc_binary_rows = {"binary", accepts, work_size, sums, NULL};
