/* A tile's slots, which are always worked on to a whole number of four vectors. */
#ifndef RC_SLOTS_H
#define RC_SLOTS_H

#include "base/kernels.h"

#define RC_STRIP (4 * RC_LANES)
#define SLOT(index) (work + (index) * RC_PASS_TILE)

RC_INLINE size_t padded(size_t rows) { return (rows + RC_STRIP - 1) / RC_STRIP * RC_STRIP; }

#endif
