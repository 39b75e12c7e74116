/* A mixture with no prior, in which entries may be tied together or held at zero.
 *
 * `ties` is laid out like the table, and has each entry's place among the parameters, or -1 for
 * zero. A weight's entry is a logit, and a covariance's entries are those of its lower factor. */
#ifndef RC_MIXTURE_TIED_H
#define RC_MIXTURE_TIED_H

#include "mixture/mixture.h"

void rc_tied_unpack(rc_mixture_shape shape, const int *ties, const double *parameters, double *table);

/* Of minus the log-likelihood, by the `size` parameters; `scales` is as in rc_mixture_scales. */
void rc_tied_gradient(rc_mixture_shape shape, const int *ties, size_t size, const double *parameters,
                      const double *table, const double *by_table, double rows, double *gradient, double *scales);

#endif
