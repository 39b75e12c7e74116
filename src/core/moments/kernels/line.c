/* The weighted least-squares line. Always in double-double: its round-off enters
 * every residual, and decides whether y is taken as exactly linear in x. */
#include "moments/kernels/rows.h"

RC_INLINE void add_rows(const rc_frame *frame, const double *x, const double *y, size_t n,
                        int weighted, dd *total)
{
    for (size_t first = 0; first < n; first += RC_TILE) {
        dd part[LINE_SIZE] = {0};
        for (size_t i = first; i < n && i < first + RC_TILE; i += RC_LANES) {
            rows r = load_rows(frame, x, y, i, n);
            dd w = dd_from(v_set(1));
            dd wx = r.dx, wy = r.dy;
            if (weighted) {
                w = dd_div(w, variance_function(r.u, frame->line_ratio));
                wx = dd_mul_loose(wx, w);
                wy = dd_mul_loose(wy, w);
                part[LINE_W] = dd_add_loose(part[LINE_W], dd_keep(r.live, w));
            }
            wx = dd_keep(r.live, wx);
            part[LINE_X] = dd_add_loose(part[LINE_X], wx);
            part[LINE_Y] = dd_add_loose(part[LINE_Y], dd_keep(r.live, wy));
            part[LINE_XX] = dd_add_loose(part[LINE_XX], dd_mul_loose(wx, r.dx));
            part[LINE_XY] = dd_add_loose(part[LINE_XY], dd_mul_loose(wx, r.dy));
        }
        for (int j = 0; j < LINE_SIZE; j++) total[j] = dd_add(total[j], part[j]);
    }
}

void RC_KERNEL(line_sums)(const rc_frame *frame, const double *x, const double *y, size_t n,
                          rc_dd *sums)
{
    dd total[LINE_SIZE] = {0};
    if (frame->line_ratio > 0) {
        add_rows(frame, x, y, n, 1, total);
    } else {
        add_rows(frame, x, y, n, 0, total);
        total[LINE_W].hi[0] = (double)n;
    }
    for (int j = 0; j < LINE_SIZE; j++) sums[j] = dd_first(dd_totals(total[j], total[j]));
}
