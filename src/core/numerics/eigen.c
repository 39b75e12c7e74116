#include "numerics/eigen.h"

#include <math.h>

static void rotate(double *a, double *b, size_t count, size_t step, double cosine, double sine)
{
    for (size_t k = 0; k < count * step; k += step) {
        double first = a[k], second = b[k];
        a[k] = cosine * first - sine * second;
        b[k] = sine * first + cosine * second;
    }
}

void rc_eigen(double *matrix, size_t size, double *values, double *vectors)
{
    for (size_t k = 0; k < size * size; k++) vectors[k] = k % (size + 1) == 0;
    for (int sweep = 0, moved = 1; moved && sweep < 50; sweep++) {
        moved = 0;
        for (size_t p = 0; p < size; p++)
            for (size_t q = p + 1; q < size; q++) {
                double *first = matrix + p * size, *second = matrix + q * size, link = second[p];
                if (!(fabs(link) > 0x1p-55 * (fabs(first[p]) + fabs(second[q])))) continue;
                double ratio = (second[q] - first[p]) / (2 * link);
                double tangent = copysign(1, ratio) / (fabs(ratio) + sqrt(ratio * ratio + 1));
                double cosine = 1 / sqrt(tangent * tangent + 1), sine = tangent * cosine;
                rotate(first, second, size, 1, cosine, sine);
                rotate(matrix + p, matrix + q, size, size, cosine, sine);
                rotate(vectors + p, vectors + q, size, size, cosine, sine);
                first[q] = second[p] = 0, moved = 1;
            }
    }
    for (size_t k = 0; k < size; k++) {
        values[k] = matrix[k * (size + 1)];
        for (size_t j = k; j && values[j] < values[j - 1]; j--) {
            rotate(values + j - 1, values + j, 1, 1, 0, 1);
            values[j - 1] = -values[j - 1];
            rotate(vectors + j - 1, vectors + j, size, size, 0, 1);
        }
    }
}
