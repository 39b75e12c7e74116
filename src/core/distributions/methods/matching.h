/* The member of each family of smooth.h that has mean 0, variance 1 and a given shape.
 *
 * Each function sets the family and the shape of `law`, for the support that it already has, and
 * returns 0 if there is no such member. A law with one end has it at the nearer end of the support.
 * A kurtosis that is not known is NaN. */
#ifndef RC_MATCHING_H
#define RC_MATCHING_H

#include "distributions/laws/smooth.h"

int rc_match_normal(rc_smooth *law, double sd);
int rc_match_beta(rc_smooth *law);
int rc_match_gamma(rc_smooth *law);
int rc_match_lognormal(rc_smooth *law);
int rc_match_generalized_gamma(rc_smooth *law, double skewness);

/* Without a kurtosis in its reach it takes a light one. The normal limit is no member. */
int rc_match_normal_inverse_gaussian(rc_smooth *law, double skewness, double kurtosis);

/* The solution of f'/f = -(d z + c1) / (c0 + c1 z + c2 z^2), which also sets the support to its
 * own. Without a kurtosis it is type III, the gamma law. The kurtosis must exceed 1 + skewness^2. */
void rc_match_pearson(rc_smooth *law, double skewness, double kurtosis);

/* Pearson's law for standardised moments up to `order`, of which it reads four. The ends of the
 * support stand in for missing ones. It is cut to the support, and there is none if an end of its
 * own lies beyond that. */
int rc_match_pearson_within(rc_smooth *law, const double *moments, int order);

#endif
