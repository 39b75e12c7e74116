/* Mixtures of gamma or lognormal laws that share one shape (Lindsay, Pilla and Basak 2000).
 *
 * The distance to the support's end, over its mean, is T W: T takes a few values, and the kernel W
 * has mean 1. The kernel is widened until what is left of the moments is that of so few atoms. */
#ifndef RC_SCALE_MIXTURE_H
#define RC_SCALE_MIXTURE_H

#include "distributions/laws/smooth.h"

/* From standardised moments 0 to `order`, for the nearer end of `law`'s support. p components have
 * the moments to order 2p, and `law` becomes the largest such mixture that exists, or the first
 * that has every moment. Returns the order to which it has them; 0 on the whole line. */
int rc_scale_mixture(rc_smooth *law, const double *moments, int order, int lognormal);

/* The mass beyond (side 1) or within (side -1) the distance exp(gap), with no cut at a far end. */
double rc_scale_mixture_tail(const rc_smooth *law, double gap, int side);

#endif
