/* Equation (2.2) of Beran and Hall from the power sums, with a running estimate of
 * its round-off. O(m^2), whatever the number of rows. Compiled for both tiers.
 *
 * With S[p] the sum of u^p / v^k and c[l] = C(k, l) beta[l] gamma[k - l], order k solves
 *
 *     sum of (z / v)^k   = sum over l of c[l] S[l]
 *     sum of (u z / v)^k = sum over l of c[l] S[k + l]
 *
 * for c[0] = gamma[k] and c[k] = beta[k]. */
#include "base/binomial.h"
#include "base/kernels.h"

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

/* What each order's normal equations need of S, found for all orders at once. */
typedef struct {
    dd_array rho, over_s0, over_spread;
} pivots;

/* Bounds on the sums of absolute terms behind S[p], S[p + 1], ...: an even power is its
 * own, and an odd one is below the mean of its neighbours. */
RC_INLINE vec magnitudes(const double *s, int p)
{
    vec between = 0.5 * (v_load(s + p - 1) + v_load(s + p + 1));
    return v_select(p % 2 ? ~v_odd_lanes() : v_odd_lanes(), between, v_load(s + p));
}

/* The same for the sums of residual powers, whose ratios are below 2 in size. */
static double residual_magnitude(const rc_dd *s, int k)
{
    return k % 2 ? 2 * s[k - 1].hi : s[k].hi;
}

/* Everything that one order hands to the next. */
typedef struct {
    int m, weighted, fixed;
    const rc_dd *residual_sums[2];
    dd_array binomial, table;
    sequence beta, gamma;
    pivots pivot;
    double z_error;
    double lost; /* flushed terms, as magnified by lower_rows */
} state;

/* One order's equations, before they are solved. Pairs are indexed by equation. */
typedef struct {
    dd known[2];             /* the lower orders' terms, still spread over the lanes */
    vec noise[2], carried[2]; /* their round-off, and that inherited from the lower orders */
    double inverse[2][2], unit;
} equations;

RC_INLINE dd_array row(const state *r, int k)
{
    return dd_offset(r->table, r->weighted ? row_start(k) : 0);
}

static pivots take_pivots(const state *r, double **work, size_t length)
{
    int m = r->m;
    pivots p;
    p.rho = dd_take(work, length);
    p.over_s0 = dd_take(work, length);
    p.over_spread = dd_take(work, length);
    for (int i = 2; i < m + RC_LANES; i++) {
        int k = i < m ? i : m;
        dd_array s = row(r, k);
        dd_put(p.over_s0, i, dd_first(dd_get(s, 0)));
        dd_put(p.rho, i, r->fixed ? (rc_dd){0, 0} : dd_first(dd_get(s, k)));
        dd_put(p.over_spread, i, dd_first(dd_get(s, 2 * k)));
    }
    for (int k = 2; k <= m; k += RC_LANES) {
        dd one = dd_from(v_set(1)), s0 = dd_load(p.over_s0, k), sk = dd_load(p.rho, k);
        dd rho = dd_div(sk, s0), spread = dd_sub(dd_load(p.over_spread, k), dd_mul(rho, sk));
        dd_store(p.rho, k, rho);
        dd_store(p.over_s0, k, dd_div(one, s0));
        dd_store(p.over_spread, k, dd_div(one, spread));
    }
    return p;
}

RC_INLINE equations gather(const state *r, int k)
{
    equations q = {.unit = RC_ROUNDOFF * ((RC_EXTENDED ? 1024 : 64) + 8 * (r->weighted ? r->m : k))};
    double rho = r->pivot.rho.hi[k];
    if (r->fixed != RC_FIX_SLOPE) q.inverse[1][1] = r->pivot.over_spread.hi[k];
    if (!r->fixed) q.inverse[0][1] = q.inverse[1][0] = -rho * q.inverse[1][1];
    if (r->fixed != RC_FIX_INTERCEPT)
        q.inverse[0][0] = r->pivot.over_s0.hi[k] - rho * q.inverse[0][1];

    next_binomial_row(r->binomial, k);
    dd_array s = row(r, k);
    for (int l = 2; l <= k - 2; l += RC_LANES) {
        dd choose = dd_load(r->binomial, l), b = dd_load(r->beta.value, l);
        dd g = dd_load(r->gamma.value, r->m - k + l);
        dd c = dd_mul_loose(dd_mul_loose(b, g), choose);
        vec b_error = v_load(r->beta.error + l), g_error = v_load(r->gamma.error + r->m - k + l);
        vec c_error = choose.hi * (b_error * (v_abs(g.hi) + g_error) + v_abs(b.hi) * g_error);
        dd column[2] = {dd_load(s, l), dd_load(s, k + l)};
        for (int e = 0; e < 2; e++) {
            q.known[e] = dd_add_loose(q.known[e], dd_mul_loose(c, column[e]));
            q.noise[e] += v_abs(c.hi) * (q.unit * magnitudes(s.hi, e * k + l) + r->lost);
            vec effect = q.inverse[e][0] * column[0].hi + q.inverse[e][1] * column[1].hi;
            q.carried[e] += c_error * v_abs(effect);
        }
    }
    return q;
}

/* Stores order k, found in that lane, with its round-off. */
RC_INLINE void record(const state *r, int k, const equations *q, const dd found[2], int lane,
                      rc_moment *moments)
{
    const double *s = row(r, k).hi;
    double size[3] = {s[0], k % 2 ? 0.5 * (s[k - 1] + s[k + 1]) : s[k], s[2 * k]}, slack[2];
    for (int e = 0; e < 2; e++) {
        slack[e] = v_sum(q->noise[e]) + r->lost
                   + q->unit * residual_magnitude(r->residual_sums[e], k)
                   + 2 * k * r->z_error * residual_magnitude(r->residual_sums[e], k - 1);
        for (int j = 0; j < 2; j++)
            slack[e] += fabs(found[j].hi[lane]) * (q->unit * size[e + j] + r->lost);
    }
    for (int e = 0; e < 2; e++) {
        rc_dd value = {found[e].hi[lane], found[e].lo[lane]};
        double error = v_sum(q->carried[e]) + fabs(q->inverse[e][0]) * slack[0]
                       + fabs(q->inverse[e][1]) * slack[1];
        sequence known = e ? r->beta : r->gamma;
        dd_put(known.value, e ? k : r->m - k, value);
        known.error[e ? k : r->m - k] = error;
        moments[e * (r->m + 1) + k] = (rc_moment){value.hi, value.lo, error};
    }
}

RC_INLINE state begin(const rc_moment_plan *plan, const rc_dd *sums, double *work)
{
    int m = plan->options.order;
    double ratio = plan->frame.power_ratio;
    state r = {.m = m, .weighted = ratio > 0, .fixed = plan->options.fixed,
               .residual_sums = {sums + 2 * m + 1, sums + 3 * m + 2}};
    size_t length = (size_t)m + 1 + PAD;
    memset(work, 0, 8 * length * sizeof(double));
    r.binomial = dd_take(&work, length);
    r.binomial.hi[0] = r.binomial.hi[1] = 1;
    r.beta = take_sequence(&work, length);
    r.gamma = take_sequence(&work, length);
    ptrdiff_t last_row = r.weighted ? row_start(m) : 0;
    r.table = dd_take(&work, (size_t)last_row + 2 * (size_t)m + 1 + PAD);
    for (int p = 0; p <= 2 * m + PAD; p++)
        dd_put(r.table, last_row + p, p <= 2 * m ? sums[p] : (rc_dd){0, 0});
    if (r.weighted) lower_rows(r.table, m, ratio);
    r.pivot = take_pivots(&r, &work, length);
    r.z_error = 8 * RC_ROUNDOFF * plan->cancellation;
    r.lost = plan->rows * RC_NEGLIGIBLE * (r.weighted ? pow(1 + ratio, m) : 1);
    return r;
}

/* First moments are zero, so order k + 1 needs nothing of order k. The two are solved together,
 * in the first two lanes, which halves the chain of dependent operations. */
void RC_TIER_KERNEL(recursion)(const rc_moment_plan *plan, const rc_dd *sums, rc_moment *moments,
                               double *work)
{
    const state r = begin(plan, sums, work);
    for (int k = 2; k <= r.m; k += 2) {
        int next = k < r.m ? k + 1 : k;
        equations even = gather(&r, k), odd = next > k ? gather(&r, next) : even;
        dd rest[2], found[2] = {0}, rho = dd_load(r.pivot.rho, k);
        for (int e = 0; e < 2; e++) {
            dd side = dd_select(v_odd_lanes(), dd_set(r.residual_sums[e][next]),
                                dd_set(r.residual_sums[e][k]));
            rest[e] = dd_sub(side, dd_totals(even.known[e], odd.known[e]));
        }
        if (r.fixed != RC_FIX_SLOPE)
            found[1] = dd_mul(dd_sub(rest[1], dd_mul_loose(rho, rest[0])),
                              dd_load(r.pivot.over_spread, k));
        if (r.fixed != RC_FIX_INTERCEPT)
            found[0] = dd_sub(dd_mul_loose(rest[0], dd_load(r.pivot.over_s0, k)),
                              dd_mul_loose(rho, found[1]));
        record(&r, k, &even, found, 0, moments);
        if (next > k) record(&r, next, &odd, found, 1, moments);
    }
}
