/* Types and limits shared by the whole C core. */
#ifndef RC_BASE_H
#define RC_BASE_H

#include <stddef.h>

enum {
    RC_MAX_ORDER = 500,
    RC_MIN_ROWS = 4,
    /* Sums are formed over chunks of this many rows and merged in order, so
     * results do not depend on how the chunks are shared among threads. */
    RC_CHUNK_ROWS = 32768,
    RC_MAX_LANES = 8,
    RC_WORK_SLACK = 8
};

typedef enum {
    RC_OK = 0,
    RC_BAD_ARGUMENT,
    RC_NOT_FINITE,
    RC_TOO_FEW_ROWS,
    RC_CONSTANT_X,
    RC_CONSTANT_X_SQUARED,
    RC_UNSUPPORTED_SIMD
} rc_status;

typedef enum { RC_DOUBLE = 0, RC_DOUBLE_DOUBLE = 1 } rc_tier;

/* The unevaluated sum hi + lo. */
typedef struct {
    double hi, lo;
} rc_dd;

#endif
