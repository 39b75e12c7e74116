#include "numerics/descent.h"

#include <math.h>
#include <string.h>

enum { MEMORY = 30, TRIALS = 12, WINDOW = 3 };

/* No coordinate moves further in one step: they are logarithms or standardised. */
#define LONGEST_MOVE 2.0

typedef struct {
    double value, *point, *gradient, *scales;
} place;

/* A ring of past steps, and of the gradient's changes over them. */
typedef struct {
    size_t size;
    int count;
    double *steps, *changes, products[MEMORY];
} history;

size_t rc_descent_work_size(size_t size) { return (2 * MEMORY + 7) * size; }

static double dot(size_t size, const double *a, const double *b)
{
    double sums[4] = {0};
    size_t i = 0;
    for (; i + 4 <= size; i += 4)
        for (size_t j = 0; j < 4; j++) sums[j] += a[i + j] * b[i + j];
    for (; i < size; i++) sums[0] += a[i] * b[i];
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

static void add_multiple(size_t size, double factor, const double *a, double *restrict total)
{
    for (size_t i = 0; i < size; i++) total[i] += factor * a[i];
}

/* The two-loop recursion. */
static void downhill(const history *past, const place *here, double *direction)
{
    size_t size = past->size;
    int oldest = past->count > MEMORY ? past->count - MEMORY : 0;
    double shares[MEMORY], stretch = 1;
    for (size_t i = 0; i < size; i++) direction[i] = -here->gradient[i];
    for (int j = past->count - 1; j >= oldest; j--) {
        size_t at = (size_t)(j % MEMORY);
        shares[at] = dot(size, past->steps + at * size, direction) / past->products[at];
        add_multiple(size, -shares[at], past->changes + at * size, direction);
    }
    if (past->count) {
        size_t at = (size_t)((past->count - 1) % MEMORY);
        const double *change = past->changes + at * size;
        double square = 0;
        for (size_t i = 0; i < size; i++) square += change[i] * change[i] * here->scales[i];
        stretch = past->products[at] / square;
    }
    for (size_t i = 0; i < size; i++) direction[i] *= stretch * here->scales[i];
    for (int j = oldest; j < past->count; j++) {
        size_t at = (size_t)(j % MEMORY);
        double back = dot(size, past->changes + at * size, direction) / past->products[at];
        add_multiple(size, shares[at] - back, past->steps + at * size, direction);
    }
}

static void remember(history *past, const place *from, const place *to)
{
    size_t size = past->size, at = (size_t)(past->count % MEMORY);
    double product = 0;
    for (size_t i = 0; i < size; i++)
        product += (to->point[i] - from->point[i]) * (to->gradient[i] - from->gradient[i]);
    if (!(product > 1e-12)) return; /* not convex along this step */
    for (size_t i = 0; i < size; i++) {
        past->steps[at * size + i] = to->point[i] - from->point[i];
        past->changes[at * size + i] = to->gradient[i] - from->gradient[i];
    }
    past->products[at] = product;
    past->count++;
}

/* Leaves in `trial` a point that is clearly lower, and returns whether there is one. The step
 * grows while the slope stays steep, which is how a saddle is left. */
static int line_search(rc_objective *objective, void *context, size_t size, const place *here,
                       const double *direction, place *trial, int *evaluations)
{
    double slope = dot(size, direction, here->gradient), largest = 0;
    for (size_t i = 0; i < size; i++)
        if (fabs(direction[i]) > largest) largest = fabs(direction[i]);
    double longest = LONGEST_MOVE / largest, length = fmin(1, longest);
    for (int left = TRIALS; left > 0 && slope < 0; left--) {
        for (size_t i = 0; i < size; i++) trial->point[i] = here->point[i] + length * direction[i];
        trial->value = objective(context, trial->point, trial->gradient, trial->scales);
        ++*evaluations;
        if (isnan(trial->value)) break;
        double rise = trial->value - here->value;
        if (rise > 1e-4 * length * slope) {
            longest = length *= fmax(0.1, 0.5 / (1 - rise / (length * slope)));
        } else if (left > 4 && length < longest
                   && dot(size, direction, trial->gradient) < 0.9 * slope) {
            length = fmin(4 * length, longest);
        } else {
            return 1;
        }
    }
    return 0;
}

rc_descent rc_descend(rc_objective *objective, void *context, size_t size, double *point,
                      int iterations, double tolerance, double *work)
{
    place here = {0, work, work + size, work + 2 * size};
    place trial = {0, work + 3 * size, work + 4 * size, work + 5 * size};
    double *direction = work + 6 * size, gains[WINDOW];
    history past = {size, 0, work + 7 * size, work + (7 + MEMORY) * size, {0}};
    rc_descent found = {0, 0, 1, RC_DESCENT_UNFINISHED};
    memcpy(here.point, point, size * sizeof *point);
    trial.value = here.value = objective(context, here.point, here.gradient, here.scales);
    while (!isnan(trial.value)) {
        downhill(&past, &here, direction);
        double promised = -dot(size, direction, here.gradient), recent = 0;
        for (int j = 0; j < WINDOW; j++) recent += found.iterations < WINDOW ? INFINITY : gains[j];
        if (promised < 1e-3 * tolerance || (recent < tolerance && promised < tolerance)) {
            found.end = RC_DESCENT_CONVERGED;
            break;
        }
        if (found.iterations == iterations) break;
        if (line_search(objective, context, size, &here, direction, &trial, &found.evaluations)) {
            remember(&past, &here, &trial);
            gains[found.iterations++ % WINDOW] = here.value - trial.value;
            place spare = here;
            here = trial;
            trial = spare;
        } else if (promised < tolerance / WINDOW || !past.count) {
            found.end = promised < tolerance ? RC_DESCENT_CONVERGED : RC_DESCENT_STUCK;
            break;
        } else {
            past.count = 0;
        }
    }
    if (isnan(trial.value)) found.end = RC_DESCENT_ABANDONED;
    memcpy(point, here.point, size * sizeof *point);
    found.value = here.value;
    return found;
}
