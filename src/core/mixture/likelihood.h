/* The native form of a likelihood: how the units' y are seen, when their coefficients follow a
 * Gaussian mixture. A unit is a row, or a group of rows. */
#ifndef RC_LIKELIHOOD_H
#define RC_LIKELIHOOD_H

#include "mixture/mixture.h"

enum { RC_MOST_ARRAYS = 8 };

/* The data, as arrays whose meaning is the likelihood's. It has `own` parameters beside the law of
 * the `random` coefficients. */
typedef struct {
    size_t count;
    int random, own;
    const double *arrays[RC_MOST_ARRAYS];
    size_t lengths[RC_MOST_ARRAYS];
} rc_units;

static inline rc_mixture_shape rc_shape_for(const rc_units *units, int components)
{
    return (rc_mixture_shape){components, units->random + units->own, units->random};
}

/* For each unit and component: the log-likelihood without the component's weight, and the mean and
 * the covariance of the coefficients given that component. If `means` is NULL, only the first. */
typedef struct {
    double *logs, *means, *covariances;
} rc_posterior;

/* `table` is laid out as in mixture.h, and the units are those from `first` to before `last`. */
typedef struct {
    const char *name;
    /* Whether the arrays are as long as the other members take them to be. */
    int (*accepts)(const rc_units *units);
    size_t (*work_size)(const rc_units *units, int components);
    /* The log-likelihood less its constant. `gradient`, laid out like the table, receives its
     * derivatives: for a weight, by the weight's logarithm. */
    double (*sums)(const rc_units *units, const double *table, int components, size_t first, size_t last,
                   double *gradient, double *work);
    /* NULL where a few array operations in Python do as well. */
    void (*describe)(const rc_units *units, const double *table, int components, size_t first, size_t last,
                     const rc_posterior *posterior, double *work);
} rc_likelihood;

/* NULL if there is none of that name. The list is in likelihoods/known.c. */
const rc_likelihood *rc_likelihood_named(const char *name);

#endif
