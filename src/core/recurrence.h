/* The orthogonal polynomials of moments that are far from any doubt, in double precision. */
#ifndef RC_RECURRENCE_H
#define RC_RECURRENCE_H

enum { RC_MAX_CLEAR_ORDER = 12 };

/* Chebyshev's algorithm on the `count` moments of a law, each within `errors` of the truth, after
 * multiplying the law by |t - end| for each of `ends`. Moments must remain: count > end_count.
 * With n of them left, `beta` receives (n + 1) / 2 entries and `alpha` n / 2.
 *
 * Returns whether every Hankel pivot is positive, and is moved by a share of at most `allowed`
 * by the errors and of 1e-11 by round-off. Otherwise more digits must decide. */
int rc_clear_recurrence(const double *moments, const double *errors, int count, const double *ends,
                        int end_count, double allowed, double *alpha, double *beta);

#endif
