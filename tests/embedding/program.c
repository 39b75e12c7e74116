/* Reads n rows (x, y), sorted by x, and prints what each function of the C interface gives. */
#include <math.h>
#include <rc_core.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 300, ORDER = 6, PARTS = 3 };

static void show(int status, const double *values, int count)
{
    if (status != RC_CORE_OK) {
        fprintf(stderr, "%s\n", rc_core_message(status));
        exit(1);
    }
    for (int j = 0; j < count; j++) printf("%.17g ", values[j]);
    printf("\n");
}

int main(void)
{
    double x[N], y[N], means[2], moments[2 * (ORDER + 1)];
    for (int i = 0; i < N; i++)
        if (scanf("%lf %lf", x + i, y + i) != 2) return 2;

    puts(rc_core_version());
    size_t size = rc_core_extended_work(ORDER); /* which is enough for the next two as well */
    double *work = malloc(size * sizeof *work);
    show(rc_core_moments(x, y, N, ORDER, RC_CORE_RECURSIVE, RC_CORE_DOUBLE_DOUBLE, 0, means, moments,
                         NULL, NULL, work, size),
         moments, 2 * (ORDER + 1));

    double uniform[] = {1, 1.0 / 2, 1.0 / 3, 1.0 / 4}, masses[4];
    show(rc_core_hausdorff(uniform, NULL, 3, masses, work, size), masses, 4);

    double long_means[2 * PARTS], long_moments[2 * (ORDER + 1) * PARTS], errors[2 * ORDER + 4];
    int extended = rc_core_extended_moments(x, y, N, ORDER, RC_CORE_RECURSIVE, PARTS, 0, long_means,
                                            long_moments, errors, work, size);

    double thetas[] = {0.1, 1.5}, bandwidths[] = {0.3, 0.5}, radii[] = {0.5, -2}, sums[8];
    for (int i = 0; i < N; i++) {
        x[i] = atan(x[i]);
        y[i] *= cos(x[i]);
    }
    size = rc_core_angular_work(y, N, radii, 2);
    work = realloc(work, size * sizeof *work);
    show(rc_core_angular_sums(x, y, N, thetas, bandwidths, 2, radii, 2, sums, work, size), sums, 8);

    double rule[4]; /* two nodes, then their weights */
    show(rc_core_gauss_rule(uniform, 2, rule, rule + 2), rule, 4);
    show(extended, long_moments, 2 * (ORDER + 1) * PARTS);

    /* A sum of chi-squares from its cumulants: a p-value and a critical value. */
    double cumulants[] = {2, 1.84, 3.904, 13.2288};
    double *law = malloc(rc_core_law_size(4, RC_CORE_AUTO) * sizeof *law);
    size = rc_core_law_work(4, RC_CORE_AUTO);
    work = realloc(work, size * sizeof *work);
    int status = rc_core_from_moments(cumulants, 4, RC_CORE_CUMULANTS, 0, INFINITY, RC_CORE_AUTO, law, work, size);
    double answers[] = {rc_core_law_order(law), rc_core_cdf(law, 1), rc_core_sf(law, 17.63),
                        rc_core_ppf(law, 0.25), rc_core_isf(law, 0.05)};
    show(status, answers, 5);
    free(law);
    free(work);
    return 0;
}
