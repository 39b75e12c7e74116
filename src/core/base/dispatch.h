/* Run-time choice of instruction set. */
#ifndef RC_DISPATCH_H
#define RC_DISPATCH_H

#include "base/base.h"

/* The levels this CPU runs, slowest first; NULL past the last. */
const char *rc_simd_available(int index);

/* The level in use: the fastest, unless RC_CORE_SIMD or rc_simd_select names another. */
const char *rc_simd_level(void);
rc_status rc_simd_select(const char *name);

#endif
