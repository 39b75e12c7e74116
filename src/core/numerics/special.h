/* The special functions that the C library lacks. */
#ifndef RC_SPECIAL_H
#define RC_SPECIAL_H

/* log Gamma(a) for a > 0, which unlike lgamma sets no global. */
double rc_log_gamma(double a);

/* The standard normal law's mass above z. */
double rc_normal_tail(double z);

/* The mass above (side 1) or below (side -1) exp(u), of the gamma law with shape a and mean 1. */
double rc_gamma_tail(double a, double u, int side);

#endif
