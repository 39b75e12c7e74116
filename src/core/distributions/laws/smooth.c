#include "distributions/laws/smooth.h"

#include <float.h>
#include <math.h>

/* The widest piece in which a mode could matter, and how many of them make a first piece. */
#define STEP 0.04
#define COARSE 8

/* An open side is followed to exp(FARTHEST) standard deviations, whose square is still a double,
 * and an end approached to within exp(-NEAREST), which holds the mass of a Beta(1e-6, b) law. */
#define FARTHEST 330.0
#define NEAREST 1e9

static double larger(double a, double b) { return a > b ? a : b; }

/* -log(share + (1 - share) exp(-d)), with all its digits near d = 0. */
static double gap(double d, double share)
{
    if (share == 1) return 0;
    if (share == 0) return d;
    if (fabs(d) < 1) return -log1p((1 - share) * expm1(-d));
    return d > 0 ? -log(share + (1 - share) * exp(-d)) : d - log(1 - share + share * exp(d));
}

rc_point rc_smooth_point(const rc_smooth *law, double v, double *stretch)
{
    double grown = exp(v), sinh_v = (grown - 1 / grown) / 2, cosh_v = (grown + 1 / grown) / 2;
    double rate = 1 / law->below + 1 / law->above;
    if (rate == 0) {
        grown = exp(sinh_v);
        *stretch = log(cosh_v * (grown + 1 / grown) / 2);
        return (rc_point){(grown - 1 / grown) / 2, 0, 0};
    }
    double width = rate < 1 ? rate : 1, d = width * sinh_v;
    rc_point point = {0, gap(d, 1 / law->above / rate), gap(-d, 1 / law->below / rate)};
    double near = law->below <= law->above ? point.lower : point.upper;
    double moved = fabs(near) < 0.25 ? expm1(near) : exp(near) - 1;
    point.z = law->below <= law->above ? law->below * moved : -law->above * moved;
    *stretch = log(cosh_v * (width / rate)) + point.lower + point.upper;
    return point;
}

static double axis_width(const rc_smooth *law)
{
    const double rate = 1 / law->below + 1 / law->above;
    return rate > 0 && rate < 1 ? rate : 1;
}

double rc_smooth_reach(const rc_smooth *law, int side)
{
    const double end = side < 0 ? law->below : law->above;
    return side * asinh((end < INFINITY ? NEAREST : FARTHEST) / axis_width(law));
}

double rc_smooth_coordinate(const rc_smooth *law, rc_point point)
{
    const int whole_line = fmin(law->below, law->above) == INFINITY;
    return asinh(whole_line ? asinh(point.z) : (point.lower - point.upper) / axis_width(law));
}

double rc_tilt_basis(const rc_smooth *law, double z, double *basis)
{
    double before = 0, now = basis[0] = 1, size = 1;
    for (int k = 0; 2 * k < law->order; k++) {
        double next = ((z - law->alpha[k]) * now - law->root_beta[k] * before)
                      * (1 / law->root_beta[k + 1]);
        basis[2 * k + 1] = now * next;
        if (2 * k + 2 <= law->order) size += basis[2 * k + 2] = next * next;
        before = now, now = next;
    }
    if (law->order % 2) size += sqrt(size * size + basis[law->order] * basis[law->order]);
    if (law->damping) {
        const double share = 1 / (1 + law->damping * size);
        for (int k = 0; k <= law->order; k++) basis[k] *= share;
    }
    return size;
}

/* Beyond 10^(90 / order) the polynomial is held constant, so that its cube stays finite. */
static void bounded_basis(const rc_smooth *law, double z, double *basis)
{
    if (fabs(z) > 100) z = copysign(fmin(fabs(z), pow(10, 90.0 / law->order)), z);
    rc_tilt_basis(law, z, basis);
}

double rc_tilt_exponent(const rc_smooth *law, double z)
{
    double basis[RC_MAX_TILT + 1], sum = 0;
    bounded_basis(law, z, basis);
    for (int k = 0; k <= law->order; k++) sum += law->multipliers[k] * basis[k];
    return sum;
}

double rc_log_tilt(const rc_smooth *law, double z)
{
    if (!law->order) return 0;
    double exponent = rc_tilt_exponent(law, z), series = 1;
    if (exponent <= law->knee) return exponent;
    for (int k = RC_TILT_GROWTH; k > 0; k--) series = 1 + series * (exponent - law->knee) / k;
    return law->knee + log(series);
}

double rc_smooth_log_density(const rc_smooth *law, rc_point point)
{
    double peak = -INFINITY, sum = 0;
    for (; law; law = law->next) {
        const double own = rc_family_log_density(law, point) + law->offset + rc_log_tilt(law, point.z);
        if (own == INFINITY || (!sum && !law->next)) return own;
        if (own > peak) sum = sum * exp(peak - own) + 1, peak = own;
        else if (own > peak - 40) sum += exp(own - peak);
    }
    return peak + log(sum);
}

static double finite_height(double height)
{
    return height > -1e300 ? (height < DBL_MAX ? height : DBL_MAX) : -1e300;
}

double rc_smooth_height(const rc_smooth *law, double v, rc_point *point)
{
    double stretch;
    *point = rc_smooth_point(law, v, &stretch);
    return finite_height(rc_smooth_log_density(law, *point) + stretch);
}

/* A smooth bound on the height, which the narrow modes of a tilt cannot exceed. A damped tilt of
 * few moments has none. */
static double ceiling(const rc_smooth *law, double v)
{
    double stretch, basis[RC_MAX_TILT + 1], bound = -INFINITY;
    const rc_point point = rc_smooth_point(law, v, &stretch);
    for (; law; law = law->next) {
        if (!law->order || (law->damping && law->order <= 8)) continue;
        double size = 1;
        bounded_basis(law, point.z, basis);
        for (int k = 0; k <= law->order; k++) size += larger(fabs(law->multipliers[k]), 1) * fabs(basis[k]);
        bound = larger(bound, rc_family_log_density(law, point) + law->offset + law->knee
                                  + (RC_TILT_GROWTH + 1) * log(size));
    }
    return finite_height(bound + stretch);
}

size_t rc_smooth_edges_work_size(void) { return 4 * (2 * RC_MOST_PIECES + 1) + RC_MOST_PIECES; }

double rc_hidden_peak(const double heights[3])
{
    const double rise = heights[1] - heights[0], fall = heights[1] - heights[2];
    return rise > 0 && fall > 0 ? heights[1] + 50 * (rise + fall) : -INFINITY;
}

/* Whether a peak that is too narrow to be seen could rise above `floor` near sample i. */
static int hides_mode(const double *heights, size_t i, size_t last, double floor, int coarse)
{
    return i > 0 && i < last && heights[i] < floor && rc_hidden_peak(heights + i - 1) > (coarse ? -DBL_MAX : floor);
}

/* Into how many parts to cut the piece that has samples i, i + 1 and i + 2. */
static int parts(const rc_smooth *law, const double *v, const double *heights, size_t i, size_t last,
                 double floor, double change)
{
    int coarse = v[i + 2] - v[i] > 1.01 * STEP;
    for (size_t j = i; j <= i + 2; j++) {
        if (hides_mode(heights, j, last, floor, coarse)) return COARSE;
        if (coarse && heights[j] > floor) return COARSE;
    }
    if (coarse && (law->order || law->next) && larger(ceiling(law, v[i]), ceiling(law, v[i + 2])) > floor)
        return COARSE;
    double middle = larger(heights[i + 1], floor);
    double left = middle - larger(heights[i], floor), right = larger(heights[i + 2], floor) - middle;
    /* A bend counts for more than a slope, as it shows a mode or a cliff within the piece. */
    double wanted = (fabs(left) + fabs(right) + 2 * sqrt(fabs(left - right))) / change - 0.5;
    return wanted <= 1 ? 1 : wanted < 16 ? (int)ceil(wanted) : 16;
}

size_t rc_smooth_edges(const rc_smooth *law, double change, double depth, double fine_depth, double *work)
{
    const double low = rc_smooth_reach(law, -1), high = rc_smooth_reach(law, 1);
    /* Samples are the edges and the midpoints between them. */
    enum { ROOM = 2 * RC_MOST_PIECES + 1 };
    double *v = work, *heights = v + ROOM, *next = heights + ROOM, *cuts = next + 2 * ROOM;
    size_t last = 2 * (size_t)fmin(fmax(ceil((high - low) / (COARSE * STEP)), 1), RC_MOST_PIECES);
    rc_point point;
    for (size_t i = 0; i <= last; i++) {
        v[i] = low + (high - low) * ((double)i / (double)last);
        heights[i] = rc_smooth_height(law, v[i], &point);
    }
    for (int round = 0; round < 13; round++) {
        double peak = heights[0];
        for (size_t i = 1; i <= last; i++) peak = larger(peak, heights[i]);
        size_t total = 0, at = 0;
        for (size_t i = 0; i < last; i += 2) {
            double top = larger(larger(heights[i], heights[i + 1]), heights[i + 2]);
            double allowed = top < peak - fine_depth ? 4 * change : change;
            total += (size_t)(cuts[i / 2] = parts(law, v, heights, i, last, peak - depth, allowed));
        }
        if (2 * total == last || total > RC_MOST_PIECES) break;
        double *next_heights = next + ROOM;
        for (size_t i = 0; i < last; i += 2) {
            for (int j = 0, count = (int)cuts[i / 2]; j < 2 * count; j++, at++) {
                size_t known = i + (j > 0);
                int is_new = j % count != 0;
                next[at] = is_new ? v[i] + (v[i + 2] - v[i]) * j / (2 * count) : v[known];
                next_heights[at] = is_new ? rc_smooth_height(law, next[at], &point) : heights[known];
            }
        }
        next[at] = v[last], next_heights[at] = heights[last];
        double *spare = v;
        v = next, heights = next_heights, next = spare, last = at;
    }
    size_t count = 0;
    for (size_t i = 0; i <= last; i += 2)
        if (!count || v[i] > work[count - 1]) work[count++] = v[i];
    return count;
}
