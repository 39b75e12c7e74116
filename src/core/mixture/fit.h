/* A mixture's penalised likelihood as a function of its free parameters, and its maximum. */
#ifndef RC_MIXTURE_FIT_H
#define RC_MIXTURE_FIT_H

#include "numerics/descent.h"
#include "mixture/mixture.h"

/* With no `factors`, the mixture of mixture.h under priors[0]. Otherwise the coefficients are
 * independent: number j is a mixture of sizes[j] normal laws under priors[j], and the table has
 * a row for each combination, the last coefficient's changing fastest. The parameters are then
 * each factor's in turn, and the likelihood's own. With `ties` it is the mixture of tied.h
 * instead, with `tied` parameters. */
typedef struct {
    rc_mixture_shape shape;
    int factors, sizes[RC_MAX_RANDOM];
    rc_mixture_prior priors[RC_MAX_RANDOM];
    const double *floor;
    const int *ties;
    size_t tied;
} rc_mixture_family;

/* An rc_likelihood's sums over all its units, which are worth `rows`. NaN ends the fit. */
typedef struct {
    double (*sums)(void *context, const double *table, double *by_table);
    void *context;
    double rows;
} rc_mixture_sums;

size_t rc_family_parameters(const rc_mixture_family *family);

/* Enough for each of the three below. */
size_t rc_family_work_size(const rc_mixture_family *family);

void rc_family_table(const rc_mixture_family *family, const double *parameters, double *table,
                     double *work);

/* The prior's terms minus the log-likelihood. */
double rc_family_objective(const rc_mixture_family *family, rc_mixture_sums likelihood,
                           const double *parameters, double *gradient, double *work);

/* Minimises that; see rc_descend. */
rc_descent rc_family_fit(const rc_mixture_family *family, rc_mixture_sums likelihood,
                         double *parameters, int iterations, double tolerance, double *work);

#endif
