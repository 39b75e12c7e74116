/* Limited-memory BFGS (Nocedal 1980) with a diagonal first guess at the inverse curvature,
 * which the objective renews at every step. */
#ifndef RC_DESCENT_H
#define RC_DESCENT_H

#include <stddef.h>

/* Returns the value at `point`, or NaN to end the descent at once. `scales` receives a positive
 * guess at 1 / (second derivative) for each coordinate. */
typedef double rc_objective(void *context, const double *point, double *gradient, double *scales);

typedef enum {
    RC_DESCENT_CONVERGED,
    RC_DESCENT_UNFINISHED, /* out of iterations */
    RC_DESCENT_STUCK,      /* no step gains, though the gradient promises that one would */
    RC_DESCENT_ABANDONED
} rc_descent_end;

typedef struct {
    double value;
    int iterations, evaluations;
    rc_descent_end end;
} rc_descent;

size_t rc_descent_work_size(size_t size);

/* Improves `point` in place, until three steps together gain less than `tolerance`. */
rc_descent rc_descend(rc_objective *objective, void *context, size_t size, double *point,
                      int iterations, double tolerance, double *work);

#endif
