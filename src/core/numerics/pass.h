/* One pass over many rows, which builds functions of them and sums those up.
 *
 * A program is a list of steps. Each works on a tile of rows at a time: it reads the `inputs` slots
 * in `from`, and writes `width` slots from `to` on. A slot holds one function's values on the tile,
 * so no function is ever stored whole. The last step is a sum, which adds to `out`. */
#ifndef RC_PASS_H
#define RC_PASS_H

#include <stdint.h>

#include "base/base.h"

enum { RC_PASS_TILE = 128 };

/* a, b and c are the first, second and third `width` slots of `from`; p and q are the step's. */
typedef enum {
    RC_LOAD,     /* from `values`, in which functions are `across` bytes apart, and rows `along` */
    RC_LOOK_UP,  /* row codes[i] of `values`, a table of `count` rows; NaN for any other code */
    RC_LINEAR,   /* the matrix `values` times the `count` slots of `from` */
    RC_DOT,      /* one slot: the sum of `count` products of from[j] and from[count + j] */
    RC_SPLINES,  /* B-splines of degree `count`, 2 or 3, with knots where from[0] is whole */

    RC_AFFINE,   /* p a + q */
    RC_ADD,
    RC_SUBTRACT,
    RC_MULTIPLY,
    RC_DIVIDE,
    RC_ROOT,
    RC_CLIP,     /* a, held between p and q */
    RC_CHOOSE,   /* b where a < p, and c elsewhere */
    RC_SINE,     /* sin(a + p pi), for p of 0 or 1/2 */

    RC_TRIANGLE, /* adds a's cross products to R'R, for the upper triangle R; needs |a| < 1e150 */
    RC_SQUARES,  /* a's cross products */
    RC_PRODUCTS, /* those of a with the `count` slots that follow */
    RC_TOTALS,   /* adds a to row codes[i] of `count` rows */
    RC_LARGEST,  /* of each |a| */
    RC_FILL      /* stores each a whole, `count` values apart */
} rc_operation;

typedef struct {
    rc_operation operation;
    size_t width, count, to, inputs;
    const size_t *from;
    const void *values;
    const int64_t *codes;
    ptrdiff_t across, along;
    double p, q;
} rc_step;

/* For steps whose `slots` are all different, and whose `from` follow each other in `sources`: sets
 * `from`, and uses slots again once they have been read for the last time, which keeps a tile in the
 * cache. Returns the new number of slots. `work` holds 2 slots + count numbers. */
size_t rc_pass_compact(rc_step *steps, size_t count, size_t *sources, size_t slots, size_t *work);

/* `slots` counts the last step's too, which are its scratch and must lie at the end. */
size_t rc_pass_work_size(size_t slots);

void rc_pass_run(const rc_step *steps, size_t count, size_t first, size_t last, double *out,
                 double *work);

#endif
