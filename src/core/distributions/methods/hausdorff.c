#include "distributions/methods/hausdorff.h"

#include <math.h>

#include "base/kernels.h"

size_t rc_hausdorff_work_size(int order) { return 4 * ((size_t)order + 1 + 2 * RC_MAX_LANES); }

rc_status rc_hausdorff_masses(const rc_dd *moments, int order, rc_tier tier, rc_dd *masses,
                              double *work)
{
    if (order < 0 || order > RC_MAX_ORDER || (unsigned)tier > RC_DOUBLE_DOUBLE)
        return RC_BAD_ARGUMENT;
    rc_kernels()->differences[tier](moments, order, masses, work);
    return RC_OK;
}

double rc_hausdorff_magnification(const rc_dd *moments, int order, double *work)
{
    double largest = 0, binomial = 1;
    for (int j = 0; j <= order; j++) work[j] = fabs(moments[j].hi);
    for (int last = order; last >= 0; last--) {
        if (binomial * work[last] > largest) largest = binomial * work[last];
        for (int j = 0; j < last; j++) work[j] += work[j + 1];
        binomial *= (double)last / (order - last + 1);
    }
    return largest;
}
