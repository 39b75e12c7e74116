/* Every kernel, at every level that the CPU runs, against a closed form or a plain loop.
 * It needs no Python, so it also runs on another architecture under an emulator. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/dispatch.h"
#include "include/rc_core.h"
#include "base/kernels.h"
#include "mixture/likelihood.h"

enum { VALUES = 47, N = 9 * VALUES, ORDER = 12, PARTS = 4, ROOM = 1 << 20 };

static double x[N], y[N], *work;
static int passed, failed;

static void expect(const char *what, double found, double wanted, double tolerance)
{
    int right = fabs(found - wanted) <= tolerance;
    passed += right, failed += !right;
    if (!right) printf("%s, %s: %.17g, not %.17g\n", rc_simd_level(), what, found, wanted);
}

/* Every A with every B at every x, so that the estimates are the laws' own moments. */
static const double intercepts[] = {-1, -1, 2}, slopes[] = {-1.5, 0.5, 1};

static void make_rows(void)
{
    for (int i = 0; i < N; i++) {
        x[i] = (i / 9 - 20) / 16.0;
        y[i] = 0.25 + intercepts[i % 3] + (2 + slopes[i / 3 % 3]) * x[i];
    }
}

/* The relative error of a sum of doubles as moment k. */
static double moment_error(const double *law, int k, const double *parts, int count)
{
    rc_wide sum = {0}, three_times = rc_wide_from(pow(law[0], k) + pow(law[1], k) + pow(law[2], k));
    for (int j = 0; j < 3 * count; j++) sum = rc_wide_add(sum, rc_wide_from(parts[j / 3]), 8);
    return rc_wide_ratio(rc_wide_sub(sum, three_times, 8), three_times);
}

static void check_moments(int method)
{
    double means[2 * PARTS], values[2 * (ORDER + 1) * PARTS], low[2 * (ORDER + 1)], errors[2 * ORDER + 4];
    for (int tier = 0; tier < 3; tier++) {
        int status = tier < 2 ? rc_core_moments(x, y, N, ORDER, method, tier, 0, means, values, low,
                                                NULL, work, ROOM)
                              : rc_core_extended_moments(x, y, N, ORDER, method, PARTS, 0, means,
                                                         values, errors, work, ROOM);
        expect("status", status, RC_CORE_OK, 0);
        expect("mean", means[0], 0.25, 1e-14);
        for (int j = 0; j < 2 * (ORDER + 1); j++) {
            int k = j % (ORDER + 1);
            const double *law = j <= ORDER ? intercepts : slopes;
            if (k < 2) continue;
            if (tier < 2) {
                double pair[] = {values[j], low[j]};
                expect("moment", moment_error(law, k, pair, 2), 0, tier ? 1e-24 : 1e-8);
                continue;
            }
            double claimed = errors[2 + j] / fabs(values[j * PARTS]);
            expect("extended moment", moment_error(law, k, values + j * PARTS, PARTS), 0, 1.01 * claimed);
            expect("its claimed error", claimed, 0, 1e-59);
        }
    }
}

/* The correlation of the two means, as HC3 gives it for least squares. */
static void check_covariance(void)
{
    rc_moment_plan plan;
    rc_moment table[6];
    rc_dd sums[64];
    double moments[6], derivatives[64], products[16], buffer[256], mean = 0, spread = 0, plain[3] = {0};
    rc_moments_begin(&plan, &(rc_moment_options){.order = 2, .tier = RC_DOUBLE_DOUBLE});
    rc_moments_run(&plan, x, y, N, NULL, table, sums, work);
    for (int j = 0; j < 6; j++) moments[j] = table[j].hi;
    rc_linearization linear = rc_linearization_in(buffer, 2);
    rc_covariance_derivatives(&plan, 2, x, y, N, derivatives, work);
    rc_covariance_linearize(&plan, moments, derivatives, &linear, work);
    rc_covariance_products(&plan, &linear, x, y, N, products, work);
    for (int i = 0; i < N; i++) mean += x[i] / N;
    for (int i = 0; i < N; i++) spread += (x[i] - mean) * (x[i] - mean);
    for (int i = 0; i < N; i++) {
        double d = x[i] - mean, left_out = (y[i] - 0.25 - 2 * x[i]) / (1 - 1.0 / N - d * d / spread);
        double b = d / spread * left_out, a = left_out / N - mean * b;
        plain[0] += a * a, plain[1] += a * b, plain[2] += b * b;
    }
    expect("covariance", products[4] / sqrt(products[0] * products[5]),
           plain[1] / sqrt(plain[0] * plain[2]), 1e-12);
}

static void check_rules(void)
{
    double moments[21], low[21], masses[21], nodes[3], weights[3];
    for (int k = 0; k <= 20; k++) { /* of the uniform law */
        rc_wide exact = rc_wide_div(rc_wide_from(1), rc_wide_from(k + 1), 3);
        low[k] = rc_wide_double(rc_wide_split(exact, 1, moments + k));
    }
    expect("status", rc_core_hausdorff(moments, low, 20, masses, work, ROOM), RC_CORE_OK, 0);
    for (int k = 0; k <= 20; k++) expect("mass", masses[k], 1.0 / 21, 1e-16);
    expect("status", rc_core_gauss_rule(moments, 3, nodes, weights), RC_CORE_OK, 0);
    expect("node", nodes[2], (1 + sqrt(0.6)) / 2, 1e-13);
    expect("weight", weights[1], 4.0 / 9, 1e-13);
    expect("status", rc_core_gauss_rule((double[]){1, 0, -1, 0}, 2, nodes, weights),
           RC_CORE_IMPOSSIBLE_MOMENTS, 0);
}

static void check_angles(void)
{
    double angles[N], values[N], theta = 0.2, width = 0.4, radius = 1.5, found[2], s[3] = {0}, t[4] = {0};
    for (int i = 0; i < N; i++) {
        values[i] = y[i] * cos(angles[i] = atan(x[i]));
        double d = (theta - angles[i]) / width, kernel = fabs(d) < 1 ? exp(-4 / (1 - d * d)) : 0;
        for (int k = 0; k < 3; k++) s[k] += kernel * pow(d, k);
        for (int k = 0; k < 4; k++) t[k] += kernel * pow(d, k / 2) * (k % 2 ? sin : cos)(radius * values[i]);
    }
    expect("status", rc_core_angular_sums(angles, values, N, &theta, &width, 1, &radius, 1, found, work, ROOM),
           RC_CORE_OK, 0);
    for (int k = 0; k < 2; k++)
        expect("angular sum", found[k], (s[2] * t[k] - s[1] * t[2 + k]) / (s[0] * s[2] - s[1] * s[1]), 2e-6);

    double grid[40], direction = 3; /* cubic B-splines turn c^2 into t^2 + 1/3 */
    for (int c = 0; c < 40; c++) grid[c] = c * c;
    rc_backproject(grid, 1, 40, &direction, 1, 20, x, N, N, values);
    for (int i = 0; i < N; i += 11) expect("spline", values[i], pow(20 + 3 * x[i], 2) + 1.0 / 3, 1e-11);
}

static void check_mixture_and_triangle(void)
{
    static double data[3][N];
    double table[2][6] = {{0.3, -1, 2, 1, 0.2, 0.5}, {0.7, 1, 1.5, 2, -0.3, 1}}, found[12];
    double logs = 0, first = 0, factor[9] = {0}, product = 0;
    for (int i = 0; i < N; i++) {
        double parts[2];
        data[0][i] = 1, data[1][i] = x[i], data[2][i] = y[i];
        for (int k = 0; k < 2; k++) {
            double *own = table[k], error = y[i] - own[1] - own[2] * x[i];
            double variance = own[3] + 2 * own[4] * x[i] + own[5] * x[i] * x[i];
            parts[k] = own[0] * exp(-error * error / variance / 2) / sqrt(variance);
        }
        logs += log(parts[0] + parts[1]), first += parts[0] / (parts[0] + parts[1]);
        product += x[i] * y[i];
    }
    const rc_units units = {N, 2, 0, {(double *)data}, {3 * N}};
    for (int single = 0; single < 2; single++) {
        const rc_likelihood *kind = rc_likelihood_named(single ? "exact in single precision" : "exact");
        expect("likelihood", kind->sums(&units, (double *)table, 2, 0, N, found, work), logs, single ? 1e-3 : 1e-10);
        expect("its gradient", found[0], first, single ? 1e-3 : 1e-10);
    }
    const size_t slots[] = {0, 1, 2};
    const rc_step steps[] = {
        {.operation = RC_LOAD, .width = 3, .values = data, .across = sizeof data[0], .along = sizeof(double)},
        {.operation = RC_TRIANGLE, .width = 3, .to = 3, .inputs = 3, .from = slots},
    };
    rc_pass_run(steps, 2, 0, N, factor, work);
    expect("triangle", factor[1] * factor[2] + factor[4] * factor[5], product, 1e-10);
    const rc_step waves[] = {
        steps[0],
        {.operation = RC_SINE, .width = 1, .to = 3, .from = slots + 1, .p = 0.5},
        {.operation = RC_PRODUCTS, .width = 1, .count = 1, .to = 4, .inputs = 2, .from = (size_t[]){3, 2}},
    };
    double sum = 0, expected = 0;
    for (int i = 0; i < N; i++) expected += cos(x[i]) * y[i];
    rc_pass_run(waves, 3, 0, N, &sum, work);
    expect("cosines", sum, expected, 1e-10);
}

/* From N(0, 2) to N(0, 1) the tilt is sqrt(2) exp(-z^2 / 4). */
static void check_tilt(void)
{
    rc_smooth law = {.below = INFINITY, .above = INFINITY, .knee = 3, .order = 2, .root_beta = {0, 1}};
    double z[N], logs[N];
    for (int i = 0; i < N; i++) z[i] = (i - N / 2) * 24.0 / N, logs[i] = -z[i] * z[i] / 4;
    expect("tilt", rc_tilt_masses(&law, z, logs, N, work), 1, 0);
    expect("constant", law.multipliers[0], log(2) / 2, 1e-9);
    expect("square", law.multipliers[2], -0.25, 1e-9);
}

/* The moments of the exponential law give it back, by each method that holds it. */
static void check_laws(void)
{
    const double moments[] = {1, 1, 2, 6, 24};
    for (int method = RC_CORE_AUTO; method <= RC_CORE_GAMMA_MIXTURE; method++) {
        const size_t size = rc_core_law_size(4, method), room = rc_core_law_work(4, method);
        double *law = malloc((size + room) * sizeof *law);
        expect("law", rc_core_from_moments(moments, 4, RC_CORE_RAW, 0, INFINITY, method, law, law + size, room), 0, 0);
        expect("tail", log(rc_core_sf(law, 20)), -20, 1e-7);
        expect("median", rc_core_ppf(law, 0.5), log(2), 1e-7);
        free(law);
    }
}

int main(void)
{
    if (!(work = malloc(ROOM * sizeof *work))) return 2;
    make_rows();
    for (int level = 0; rc_simd_available(level); level++) {
        rc_simd_select(rc_simd_available(level));
        check_moments(RC_CORE_RECURSIVE);
        check_moments(RC_CORE_WEIGHTED);
        check_covariance();
        check_rules();
        check_angles();
        check_mixture_and_triangle();
        check_tilt();
        check_laws();
        printf("%s: %d checks so far, %d wrong\n", rc_simd_level(), passed + failed, failed);
    }
    free(work);
    return failed > 0;
}
