/* One vector of rows in the working units of an rc_frame. */
#ifndef RC_ROWS_H
#define RC_ROWS_H

#include "base/double_double.h"
#include "base/kernels.h"

typedef struct {
    dd dx, dy, u, z;
    vbits live;
} rows;

/* Always inlined, so a kernel pays only for the fields it reads. */
RC_INLINE rows load_rows(const rc_frame *frame, const double *x, const double *y, size_t i,
                         size_t n)
{
    vec scaled_x = v_load_padded(x, i, n) * frame->x_scale;
    vec scaled_y = v_load_padded(y, i, n) * frame->y_scale;
    rows r;
    r.live = v_live(i, n);
    r.dx = two_sum(scaled_x, v_set(-frame->x_shift));
    r.dy = two_sum(scaled_y, v_set(-frame->y_shift));
    r.u = dd_scale(two_sum(scaled_x, v_set(-frame->center)), v_set(frame->u_scale));
    dd fitted = dd_add_loose(dd_set(frame->level), dd_mul_loose(dd_set(frame->slope), r.dx));
    r.z = dd_scale(dd_sub(r.dy, fitted), v_set(frame->z_scale));
    return r;
}

/* v = 1 + ratio u^2 */
RC_INLINE dd variance_function(dd u, double ratio)
{
    return dd_add(dd_from(v_set(1)), dd_mul(dd_mul(u, dd_from(v_set(ratio))), u));
}

#endif
