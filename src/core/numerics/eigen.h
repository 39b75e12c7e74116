/* Eigenvalues of symmetric matrices that are too small for LAPACK's overhead to pay. */
#ifndef RC_EIGEN_H
#define RC_EIGEN_H

#include "base/base.h"

/* By Jacobi's rotations, which overwrite `matrix`. The values ascend, and the vectors are the
 * columns of `vectors`. */
void rc_eigen(double *matrix, size_t size, double *values, double *vectors);

#endif
