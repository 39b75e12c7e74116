/* The passes that choose scales and weights, for which plain doubles are enough. */
#define RC_PLAIN_DOUBLE
#include "moments/kernels/rows.h"

static rc_dd plain(double a) { return (rc_dd){a, 0}; }

void RC_KERNEL(scan)(const rc_frame *frame, const double *x, const double *y, size_t n,
                     rc_dd *sums)
{
    (void)frame;
    vec x_max = v_set(x[0]), x_neg_min = -x_max, y_size = v_set(0);
    vec x_sum = v_set(0), y_sum = v_set(0), nan = v_set(0);
    vbits checksum = {0};
    for (size_t i = 0; i < n; i += RC_LANES) {
        vec a = v_load_padded(x, i, n), b = v_load_padded(y, i, n);
        vbits live = v_live(i, n);
        x_max = v_max(x_max, a);
        x_neg_min = v_max(x_neg_min, -a);
        y_size = v_max(y_size, v_abs(b));
        x_sum += v_keep(live, a);
        y_sum += v_keep(live, b);
        nan += (a - a) + (b - b);
        vbits mixed = (vbits)a ^ ((vbits)b << 7 | (vbits)b >> 57);
        checksum += live & (mixed + (mixed >> 31 ^ (vbits)b << 17));
    }
    uint64_t folded = 0;
    for (int j = 0; j < RC_LANES; j++) folded += checksum[j];
    sums[SCAN_X_MAX] = plain(v_largest(x_max));
    sums[SCAN_X_NEG_MIN] = plain(v_largest(x_neg_min));
    sums[SCAN_Y_SIZE] = plain(v_largest(y_size));
    sums[SCAN_ROWS] = plain((double)n);
    sums[SCAN_X] = plain(v_sum(x_sum));
    sums[SCAN_Y] = plain(v_sum(y_sum));
    sums[SCAN_NAN] = plain(v_sum(nan));
    sums[SCAN_CHECKSUM] = plain((double)((folded ^ folded >> 32) & UINT64_C(0xffffffffffff)));
}

RC_INLINE void add_sizes(const rc_frame *frame, const double *x, const double *y, size_t n,
                         int with_roots, rc_dd *sums)
{
    vec z = v_set(0), terms = v_set(0), u_neg_min = v_set(-INFINITY), root_u = v_set(0);
    for (size_t i = 0; i < n; i += RC_LANES) {
        rows r = load_rows(frame, x, y, i, n);
        vec u = v_abs(r.u.hi), w = v_set(1);
        if (with_roots) {
            w = 1 / v_sqrt(variance_function(r.u, frame->power_ratio).hi);
            root_u += v_keep(r.live, v_sqrt(u));
        }
        z = v_max(z, v_abs(r.z.hi) * w);
        terms = v_max(terms, (v_abs(r.dy.hi) + v_abs(r.dx.hi * frame->slope.hi)) * w);
        u_neg_min = v_max(u_neg_min, -u);
    }
    sums[RESIDUAL_Z] = plain(v_largest(z));
    sums[RESIDUAL_TERMS] = plain(v_largest(terms));
    sums[RESIDUAL_U_NEG_MIN] = plain(v_largest(u_neg_min));
    sums[RESIDUAL_ROOT_U] = plain(v_sum(root_u));
}

/* A positive line_ratio or power_ratio asks for the square roots that weights need. */
void RC_KERNEL(residual_sizes)(const rc_frame *frame, const double *x, const double *y,
                               size_t n, rc_dd *sums)
{
    if (frame->line_ratio > 0 || frame->power_ratio > 0)
        add_sizes(frame, x, y, n, 1, sums);
    else
        add_sizes(frame, x, y, n, 0, sums);
}

void RC_KERNEL(weight_sums)(const rc_frame *frame, const double *x, const double *y, size_t n,
                            rc_dd *sums)
{
    vec total[WEIGHTS_SIZE] = {0};
    for (size_t i = 0; i < n; i += RC_LANES) {
        rows r = load_rows(frame, x, y, i, n);
        vec spread = frame->line_ratio * r.u.hi * r.u.hi;
        vec w = v_keep(r.live, 1 / (1 + spread));
        vec s = spread * w, wx = w * r.dx.hi, z = r.z.hi, t = w * z * z;
        total[WEIGHTS_W] += w;
        total[WEIGHTS_X] += wx;
        total[WEIGHTS_XX] += wx * r.dx.hi;
        total[WEIGHTS_Z] += w * z;
        total[WEIGHTS_XZ] += wx * z;
        total[WEIGHTS_T] += t;
        total[WEIGHTS_WW] += w * w;
        total[WEIGHTS_WS] += w * s;
        total[WEIGHTS_SS] += s * s;
        total[WEIGHTS_WT] += w * t;
        total[WEIGHTS_ST] += s * t;
    }
    for (int j = 0; j < WEIGHTS_SIZE; j++) sums[j] = plain(v_sum(total[j]));
}
