#include "numerics/median.h"

#include <math.h>
#include <stdint.h>

enum { SAMPLE = 4096, MARGIN = 130 };

/* Moves the values that pass to the front, with no branch to mispredict, and counts them. */
static size_t gather(double *values, size_t n, double pivot, int equal_too)
{
    size_t count = 0;
    for (size_t i = 0; i < n; i++) {
        double value = values[i];
        values[i] = values[count];
        values[count] = value;
        count += equal_too ? value <= pivot : value < pivot;
    }
    return count;
}

/* The value of this rank, after which no smaller one is left. Pivots are scattered, so that no
 * order of the values is slow. */
static double ranked(double *values, size_t n, size_t rank)
{
    for (uint64_t state = 1;;) {
        state = state * UINT64_C(6364136223846793005) + 1;
        double pivot = values[(state >> 16) % n];
        size_t below = gather(values, n, pivot, 0);
        if (rank < below) {
            n = below;
            continue;
        }
        if (!below && rank < (below = gather(values, n, pivot, 1))) return pivot;
        if (!below) return NAN;
        values += below, n -= below, rank -= below;
    }
}

typedef struct {
    const double *values;
    ptrdiff_t step;
    size_t n;
    const double *middle;
} column;

static inline double at(column c, size_t i)
{
    double value = c.values[(ptrdiff_t)i * c.step];
    return c.middle ? fabs(value - *c.middle) : value;
}

/* In a long column, a sample tells which few values can be the median (Floyd and Rivest 1975). */
static inline double median(column c, double *total, double *work)
{
    double low = -INFINITY, high = INFINITY;
    if (c.n > 8 * SAMPLE) {
        for (size_t j = 0; j < SAMPLE; j++) work[j] = at(c, j * (c.n / SAMPLE));
        low = ranked(work, SAMPLE, SAMPLE / 2 - MARGIN);
        high = ranked(work, SAMPLE, SAMPLE / 2 + MARGIN);
    }
    for (int whole = 0;; whole = 1, low = -INFINITY, high = INFINITY) {
        size_t below = 0, kept = 0, first = (c.n - 1) / 2;
        double sum = 0;
        for (size_t i = 0; i < c.n; i++) {
            double value = work[kept] = at(c, i);
            below += value < low;
            kept += (value >= low) & (value <= high);
            sum += value;
        }
        *total = sum;
        if (below > first || below + kept <= c.n / 2) {
            if (whole) return NAN;
            continue;
        }
        double lower = ranked(work, kept, first - below), upper = INFINITY;
        if (c.n % 2) return lower;
        for (size_t i = first - below + 1; i < kept; i++) upper = work[i] < upper ? work[i] : upper;
        return (lower + upper) / 2;
    }
}

void rc_median_and_distances(const double *values, ptrdiff_t step, size_t n, double found[3],
                             double *work)
{
    double middle = found[0] = median((column){values, step, n, NULL}, found + 2, work);
    found[1] = median((column){values, step, n, &middle}, found + 2, work);
    found[2] /= (double)n;
}
