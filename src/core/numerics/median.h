/* A centre and a scale that outliers hardly move. */
#ifndef RC_MEDIAN_H
#define RC_MEDIAN_H

#include "base/base.h"

/* Of n > 0 finite values, `step` apart: the median, and the median and the mean of the distances
 * from it. `work` holds n + 1 doubles, of which long columns seldom touch more than a tenth. */
void rc_median_and_distances(const double *values, ptrdiff_t step, size_t n, double found[3],
                             double *work);

#endif
