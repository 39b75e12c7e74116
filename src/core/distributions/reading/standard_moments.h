/* Standardised moments from each kind of include/rc_core.h, in doubles. */
#ifndef RC_STANDARD_MOMENTS_H
#define RC_STANDARD_MOMENTS_H

#include "distributions/reading/recurrence.h"

typedef struct {
    double mean, sd;
    /* Of (X - mean) / sd from order 0, and how far the rounding of doubles may have moved each. */
    double moments[RC_MAX_CLEAR_ORDER + 1], errors[RC_MAX_CLEAR_ORDER + 1];
} rc_standard;

/* Returns a status of include/rc_core.h. */
int rc_standardize(const double *values, int order, int kind, double low, double high, rc_standard *found);

#endif
