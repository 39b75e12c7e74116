/* Smooth laws in standard units: a parametric family on a support, perhaps tilted by a polynomial.
 *
 * The support is -below < z < above, and either end may be infinite. With
 * d = log((1 + z / below) / (1 - z / above)), or asinh z on the whole line, laws are tabulated over
 * v = asinh(d / width), in which singular ends and long tails take up a short range. */
#ifndef RC_SMOOTH_H
#define RC_SMOOTH_H

#include <stddef.h>

enum {
    RC_MAX_TILT = 40,
    RC_TILT_GROWTH = 3, /* the degree of a tilt past its knee */
    RC_MAX_COMPONENTS = 16,
    RC_MAX_SHAPE = 3 + 2 * RC_MAX_COMPONENTS,
    RC_MOST_PIECES = 20000
};

/* The logs of z's distances to the ends, relative to those of z = 0. */
typedef struct {
    double z, lower, upper;
} rc_point;

/* With the entries of `shape` that each takes. */
typedef enum {
    RC_EXPONENTIAL,             /* slope, curvature, and 0 or a z past which it falls at once */
    RC_BETA,                    /* the two shapes */
    RC_BETA_PRIME,              /* shape, tail, share */
    RC_GENERALIZED_GAMMA,       /* Prentice's mu, sigma, q */
    RC_PEARSON_IV,              /* centre, width, power, skew */
    RC_NORMAL_INVERSE_GAUSSIAN, /* alpha, beta, delta, mu */
    RC_INVERSE_GAUSSIAN,
    RC_SCALE_MIXTURE /* Prentice's sigma and q, a count, and each component's mu and log weight */
} rc_smooth_family;

/* For `order` > 0 the family's density is multiplied by g(sum of multipliers[k] basis[k]), where g
 * is exp up to `knee` and its Taylor polynomial from there. See rc_tilt_basis.
 *
 * A law may be the sum of several on one support. Each then has the log of its share over its own
 * total in `offset`, and points to the next. */
typedef struct rc_smooth {
    double below, above, shape[RC_MAX_SHAPE], knee, damping, offset;
    int family, order;
    double alpha[RC_MAX_TILT], root_beta[RC_MAX_TILT], multipliers[RC_MAX_TILT + 1];
    const struct rc_smooth *next;
} rc_smooth;

/* The range of v that is ever looked at, on side -1 or 1. */
double rc_smooth_reach(const rc_smooth *law, int side);

/* The v of a point. */
double rc_smooth_coordinate(const rc_smooth *law, rc_point point);

/* Also gives log(dz / dv). */
rc_point rc_smooth_point(const rc_smooth *law, double v, double *stretch);

/* Logs of densities, up to a constant. The family's leaves out the tilt and any further laws. */
double rc_family_log_density(const rc_smooth *law, rc_point point);
double rc_smooth_log_density(const rc_smooth *law, rc_point point);

/* Whether the support has an end that the family lacks. */
int rc_smooth_is_cut(const rc_smooth *law);

/* basis[k] = p[k / 2](z) p[(k + 1) / 2](z) for k <= order, with the orthonormal polynomials p
 * of the recurrence alpha, root_beta. Each is divided by 1 + damping (sum of p^2), so that with
 * damping the tilt levels off far out and leaves the family's tails their shape. Returns that sum. */
double rc_tilt_basis(const rc_smooth *law, double z, double *basis);
double rc_tilt_exponent(const rc_smooth *law, double z);
double rc_log_tilt(const rc_smooth *law, double z);

/* The log of the density of v, with -1e300 for none. `point` receives the point. */
double rc_smooth_height(const rc_smooth *law, double v, rc_point *point);

/* Cuts the reach of v into pieces over which the height moves by about `change`, down to
 * `depth` below its peak, and by four times that below `fine_depth`. Returns the number of edges,
 * at most RC_MOST_PIECES + 1, and leaves them at the start of `work`. */
size_t rc_smooth_edges(const rc_smooth *law, double change, double depth, double fine_depth, double *work);
size_t rc_smooth_edges_work_size(void);

/* How high a peak could rise between three evenly spaced heights. A parabola would give far less,
 * but a polynomial's last swing is much steeper on its outer side. */
double rc_hidden_peak(const double heights[3]);

#endif
