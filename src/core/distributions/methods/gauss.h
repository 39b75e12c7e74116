/* Gauss rules from raw moments, in double precision. */
#ifndef RC_GAUSS_H
#define RC_GAUSS_H

#define RC_MAX_NODES 16
#define RC_MAX_JACOBI 24

/* From the 2n moments of orders 0 to 2n - 1, for n up to RC_MAX_NODES. The nodes ascend. If fewer
 * than n have all the moments, the last is repeated with weight 0. Returns 1 if the rule has
 * every moment to 1e-9 of the absolute moment, and otherwise 0, with NaN throughout. */
int rc_gauss_rule(const double *moments, int n, double *nodes, double *weights);

/* The nodes, in no order, and the weights of a Jacobi matrix with n <= RC_MAX_JACOBI rows. */
void rc_jacobi_rule(int n, const double *diagonal, const double *beside, double *nodes, double *weights);

#endif
