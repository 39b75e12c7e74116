/* Equation (2.2) of Beran and Hall from the power sums, with a running estimate of
 * its round-off. O(m^2), whatever the number of rows. Compiled for both tiers.
 *
 * With S[p] the sum of u^p / v^k and c[l] = C(k, l) beta[l] gamma[k - l], order k solves
 *
 *     sum of (z / v)^k   = sum over l of c[l] S[l]
 *     sum of (u z / v)^k = sum over l of c[l] S[k + l]
 *
 * for c[0] = gamma[k] and c[k] = beta[k]. */
#include "binomial.h"
#include "kernels.h"

#define PAD (2 * RC_MAX_LANES)

/* Moments found so far, zero elsewhere. The intercept's are stored backwards, so
 * that gamma[k - l] loads as a vector in l. */
typedef struct {
    dd_array value;
    double *error;
} sequence;

static sequence take_sequence(double **work, size_t length)
{
    sequence s = {dd_take(work, length), *work};
    *work += length;
    return s;
}

static ptrdiff_t row_start(int k) { return (ptrdiff_t)k * (k + PAD); }

/* Row k of the table is S for order k. Since v = 1 + ratio u^2, each row follows from
 * the next by adding terms of like sign, and only the last is summed over the data. */
static void lower_rows(dd_array table, int order, double ratio)
{
    for (int k = order; k > 2; k--) {
        dd_array from = dd_offset(table, row_start(k)), to = dd_offset(table, row_start(k - 1));
        int p = 0;
        for (; p <= 2 * k - 2; p += RC_LANES) {
            dd scaled = dd_mul_loose(dd_load(from, p + 2), dd_from(v_set(ratio)));
            dd_store(to, p, dd_add(dd_load(from, p), scaled));
        }
        dd_store(to, 2 * k - 1, dd_from(v_set(0)));
        dd_store(to, 2 * k - 1 + RC_LANES, dd_from(v_set(0)));
    }
}

/* Bounds on the sums of absolute terms behind S[p], S[p + 1], ...: an even power is its
 * own, and an odd one is below the mean of its neighbours. */
RC_INLINE vec magnitudes(const double *s, int p)
{
    static const double odd[RC_MAX_LANES + 1] = {0, 1, 0, 1, 0, 1, 0, 1, 0};
    vec between = 0.5 * (v_load(s + p - 1) + v_load(s + p + 1));
    return v_select(v_less(v_set(0), v_load(odd + p % 2)), between, v_load(s + p));
}

/* The same for the sums of residual powers, whose ratios are below 2 in size. */
static double residual_magnitude(const rc_dd *s, int k)
{
    return k % 2 ? 2 * s[k - 1].hi : s[k].hi;
}

void RC_TIER_KERNEL(recursion)(const rc_moment_plan *plan, const rc_dd *sums, rc_moment *moments,
                               double *work)
{
    int m = plan->options.order, weighted = plan->frame.power_ratio > 0;
    const rc_dd *residual_sums[2] = {sums + 2 * m + 1, sums + 3 * m + 2};
    size_t length = (size_t)m + 1 + PAD;
    memset(work, 0, 8 * length * sizeof(double));
    dd_array binomial = dd_take(&work, length);
    sequence beta = take_sequence(&work, length), gamma = take_sequence(&work, length);
    ptrdiff_t last_row = weighted ? row_start(m) : 0;
    dd_array table = dd_take(&work, (size_t)last_row + 2 * (size_t)m + 1 + PAD);
    for (int p = 0; p <= 2 * m + PAD; p++)
        dd_put(table, last_row + p, p <= 2 * m ? sums[p] : (rc_dd){0, 0});
    if (weighted) lower_rows(table, m, plan->frame.power_ratio);

    binomial.hi[0] = binomial.hi[1] = 1;
    double z_error = 8 * RC_ROUNDOFF * plan->cancellation;
    /* Flushed terms, as magnified by lower_rows. */
    double lost = plan->rows * RC_NEGLIGIBLE * (weighted ? pow(1 + plan->frame.power_ratio, m) : 1);

    for (int k = 2; k <= m; k++) {
        next_binomial_row(binomial, k);
        dd_array s = dd_offset(table, weighted ? row_start(k) : 0);
        dd s0 = dd_get(s, 0), sk = dd_get(s, k), s2k = dd_get(s, 2 * k);
        dd rho = dd_div(sk, s0), spread = dd_sub(s2k, dd_mul(rho, sk));

        /* Rows of the inverse of the normal equations, for carrying errors forward. */
        double inverse[2][2] = {{0, 0}, {0, 0}};
        if (plan->options.fixed == RC_FIX_SLOPE) {
            inverse[0][0] = 1 / s0.hi[0];
        } else if (plan->options.fixed == RC_FIX_INTERCEPT) {
            inverse[1][1] = 1 / s2k.hi[0];
        } else {
            inverse[1][1] = 1 / spread.hi[0];
            inverse[0][1] = inverse[1][0] = -rho.hi[0] * inverse[1][1];
            inverse[0][0] = 1 / s0.hi[0] - rho.hi[0] * inverse[0][1];
        }

        double unit = RC_ROUNDOFF * ((RC_EXTENDED ? 1024 : 64) + 8 * (weighted ? m : k));
        dd known[2] = {0};
        vec noise[2] = {0}, carried[2] = {0};
        for (int l = 2; l <= k - 2; l += RC_LANES) {
            dd choose = dd_load(binomial, l), b = dd_load(beta.value, l);
            dd g = dd_load(gamma.value, m - k + l);
            dd c = dd_mul_loose(dd_mul_loose(b, g), choose);
            vec b_error = v_load(beta.error + l), g_error = v_load(gamma.error + m - k + l);
            vec c_error = choose.hi * (b_error * (v_abs(g.hi) + g_error) + v_abs(b.hi) * g_error);
            dd column[2] = {dd_load(s, l), dd_load(s, k + l)};
            for (int e = 0; e < 2; e++) {
                known[e] = dd_add_loose(known[e], dd_mul_loose(c, column[e]));
                noise[e] += v_abs(c.hi) * (unit * magnitudes(s.hi, e * k + l) + lost);
                vec effect = inverse[e][0] * column[0].hi + inverse[e][1] * column[1].hi;
                carried[e] += c_error * v_abs(effect);
            }
        }
        dd r0 = dd_sub(dd_set(residual_sums[0][k]), dd_total(known[0]));
        dd r1 = dd_sub(dd_set(residual_sums[1][k]), dd_total(known[1]));

        dd found[2] = {0};
        if (plan->options.fixed == RC_FIX_SLOPE) {
            found[0] = dd_div(r0, s0);
        } else if (plan->options.fixed == RC_FIX_INTERCEPT) {
            found[1] = dd_div(r1, s2k);
        } else {
            found[1] = dd_div(dd_sub(r1, dd_mul(rho, r0)), spread);
            found[0] = dd_sub(dd_div(r0, s0), dd_mul(rho, found[1]));
        }

        double size[3] = {s0.hi[0], magnitudes(s.hi, k)[0], s2k.hi[0]}, slack[2];
        for (int e = 0; e < 2; e++) {
            slack[e] = v_sum(noise[e]) + lost + unit * residual_magnitude(residual_sums[e], k)
                       + 2 * k * z_error * residual_magnitude(residual_sums[e], k - 1);
            for (int j = 0; j < 2; j++)
                slack[e] += fabs(found[j].hi[0]) * (unit * size[e + j] + lost);
        }
        double error[2];
        for (int e = 0; e < 2; e++) {
            error[e] = v_sum(carried[e]) + fabs(inverse[e][0]) * slack[0]
                       + fabs(inverse[e][1]) * slack[1];
            moments[e * (m + 1) + k] = (rc_moment){found[e].hi[0], found[e].lo[0], error[e]};
        }
        dd_put(gamma.value, m - k, dd_first(found[0]));
        gamma.error[m - k] = error[0];
        dd_put(beta.value, k, dd_first(found[1]));
        beta.error[k] = error[1];
    }
}
