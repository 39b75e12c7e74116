/* A root of a function of one variable. */
#ifndef RC_ROOT_H
#define RC_ROOT_H

typedef double rc_function(const void *context, double x);

/* By Chandrupatla's method, between a and b, where the function is `at_a` and `at_b`. One of those
 * must be positive and the other not; NaN counts as not positive. The root is found to `tolerance`,
 * or to a few units in the last place. */
double rc_root(rc_function *function, const void *context, double a, double at_a, double b,
               double at_b, double tolerance);

#endif
