/* Rows of Pascal's triangle. */
#ifndef RC_BINOMIAL_H
#define RC_BINOMIAL_H

#include "base/double_double.h"

/* Turns row k - 1 into row k. The row is zero past its end, for a vector's width. */
RC_INLINE void next_binomial_row(dd_array row, int k)
{
    for (int l = (k - 1) / RC_LANES * RC_LANES; l >= 0; l -= RC_LANES)
        dd_store(row, l + 1, dd_add(dd_load(row, l), dd_load(row, l + 1)));
}

#endif
