/* The normal model for groups: its deviance, with the means and the error variance s^2 profiled
 * out, and the search over a factor F of (the coefficients' covariance) / s^2. */
#ifndef RC_LIKELIHOODS_NORMAL_H
#define RC_LIKELIHOODS_NORMAL_H

#include "likelihoods/groups.h"
#include "numerics/descent.h"

/* F = basis times a lower-triangular matrix of parameters, or a diagonal one unless `full`.
 * `within` has the cross products that the groups' own lines leave, and `rows` is the number of
 * rows, less that of the coefficients for `reml`. If `held` is not negative, that parameter is
 * log s instead, and its place in the matrix has `deviation` / s. If s is `known`, it is 1. */
typedef struct {
    rc_groups groups;
    const double *within, *basis;
    int full, reml, known, held;
    double rows, deviation;
    /* In the place of rc_group_normal, to share it among threads; may be NULL. NaN ends a search. */
    double (*pass)(void *context, const double *factor, const double *form, double *sums);
    void *context;
} rc_normal_model;

size_t rc_normal_parameters(const rc_normal_model *model);
size_t rc_normal_found_size(const rc_normal_model *model);
size_t rc_normal_work_size(const rc_normal_model *model);

/* At the best s^2, unless `variance` is positive. `found` receives s^2, the deviance's derivatives
 * by log s and by F F', the coefficients, and their covariance over s^2. */
double rc_normal_deviance(const rc_normal_model *model, const double *factor, double variance,
                          double *found, double *work);

double rc_normal_objective(const rc_normal_model *model, const double *point, double *gradient, double *work);

/* Improves `point` along the columns of the square `root`, in which the curvature is near 1. */
rc_descent rc_normal_descend(const rc_normal_model *model, double *point, const double *root,
                             double tolerance, double *work);

#endif
