/* Matching a generalised gamma law to moments. */
#ifndef RC_FAMILIES_H
#define RC_FAMILIES_H

/* For Y with Prentice's mu = 0 and q != 0: the sigma at which the second difference of
 * log E[Y^k] at k = 0 is `second`, or NaN if none with a finite third moment is. `differences`
 * receives the first three. */
double rc_generalized_gamma(double q, double second, double *differences);

#endif
