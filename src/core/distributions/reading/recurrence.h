/* The orthogonal polynomials of moments that are far from any doubt, in double precision. */
#ifndef RC_RECURRENCE_H
#define RC_RECURRENCE_H

enum { RC_MAX_CLEAR_ORDER = 20 };

/* Chebyshev's algorithm on the `count` moments of a law, each within `errors` of the truth, after
 * multiplying the law by |t - end| for each of `ends`. Moments must remain: count > end_count.
 * With n of them left, `beta` receives (n + 1) / 2 entries and `alpha` n / 2.
 *
 * A Hankel pivot is clear if it is positive, and the errors move it by a share of at most `allowed`.
 * Returns how many of the moments come before the first pivot that is not, and sets `verdict` for
 * that pivot. */
typedef enum { RC_CLEAR, RC_IN_DOUBT, RC_ZERO_PIVOT, RC_NEGATIVE_PIVOT } rc_verdict;
int rc_clear_recurrence(const double *moments, const double *errors, int count, const double *ends,
                        int end_count, double allowed, double *alpha, double *beta, rc_verdict *verdict);

#endif
