/* Hausdorff's masses from moments on [0, 1]. */
#ifndef RC_HAUSDORFF_H
#define RC_HAUSDORFF_H

#include "base/base.h"

size_t rc_hausdorff_work_size(int order);

/* `moments` and `masses` have order + 1 entries. */
rc_status rc_hausdorff_masses(const rc_dd *moments, int order, rc_tier tier, rc_dd *masses,
                              double *work);

/* The most that any mass changes when each moment changes by its own size: multiplied
 * by a relative error in the moments, it bounds the error in the masses. */
double rc_hausdorff_magnification(const rc_dd *moments, int order, double *work);

#endif
