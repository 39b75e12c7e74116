#include "numerics/root.h"

#include <float.h>
#include <math.h>

double rc_root(rc_function *function, const void *context, double a, double at_a, double b,
               double at_b, double tolerance)
{
    double share = 0.5, best = a;
    for (int step = 0; step < 300; step++) {
        /* a is the newest point, b the other end of the bracket, and c the point that left it. */
        const double x = a + share * (b - a), at_x = function(context, x);
        double c = a, at_c = at_a;
        if ((at_x > 0) != (at_a > 0)) c = b, at_c = at_b, b = a, at_b = at_a;
        a = x, at_a = at_x;
        best = fabs(at_b) < fabs(at_a) || isnan(at_a) ? b : a;
        const double least = (2 * DBL_EPSILON * fabs(best) + tolerance) / fabs(b - a);
        if (at_a == 0 || !(least < 0.5)) break;
        const double place = (a - b) / (c - b), rise = (at_a - at_b) / (at_c - at_b);
        share = 0.5;
        if (rise * rise < place && (1 - rise) * (1 - rise) < 1 - place) /* the inverse parabola is monotone */
            share = at_a / (at_b - at_a) * (at_c / (at_b - at_c))
                    + (c - a) / (b - a) * (at_a / (at_c - at_a)) * (at_b / (at_c - at_b));
        share = fmin(fmax(share, least), 1 - least);
    }
    return best;
}
