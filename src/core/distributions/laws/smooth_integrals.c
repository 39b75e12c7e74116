#include "distributions/laws/smooth_integrals.h"

#include <math.h>

static double density_at(const rc_smooth *law, double v, double shift)
{
    rc_point point;
    return exp(rc_smooth_height(law, v, &point) - shift);
}

double rc_smooth_log_total(const rc_smooth *law, int power, rc_grid *grid)
{
    rc_point point;
    double step = 0.25, peak = rc_smooth_height(law, 0, &point), sum = 1;
    for (int side = -1; side <= 1; side += 2) {
        const double reach = fabs(rc_smooth_reach(law, side));
        double v = 0, height = peak, before, share;
        do {
            before = height, height = rc_smooth_height(law, v += side * step, &point);
            if (height > peak) sum *= exp(peak - height), peak = height;
            sum += exp(height - peak);
            share = power ? height + power * log1p(fabs(point.z)) : height;
        } while ((share > peak - 28 || height > before) && fabs(v) + step < reach);
        *(side < 0 ? &grid->low : &grid->high) = v;
    }
    for (grid->step = step; rc_grid_size(*grid) < RC_MOST_NODES / 2;) {
        double between = 0;
        for (size_t i = rc_grid_size(*grid) - 1; i-- > 0;)
            between += density_at(law, grid->low + ((double)i + 0.5) * grid->step, peak);
        const double change = fabs(between - sum) / sum;
        sum += between, grid->step /= 2;
        if (change < 1e-5) return peak + log(sum * grid->step);
    }
    return NAN;
}

/* Kronrod's rule of 15 points on middle +- half. `error` is its distance from Gauss's of 7. */
static double kronrod(const rc_smooth *law, double middle, double half, double *error, double ends[2])
{
    static const double nodes[] = {0.9914553711208126, 0.9491079123427585, 0.8648644233597691,
                                   0.7415311855993944, 0.5860872354676911, 0.4058451513773972,
                                   0.2077849550078985};
    static const double weights[] = {0.02293532201052922, 0.06309209262997855, 0.1047900103222502,
                                     0.1406532597155259,  0.1690047266392679,  0.1903505780647854,
                                     0.2044329400752989,  0.2094821410847278};
    static const double gauss[] = {0.1294849661688697, 0.2797053914892767, 0.3818300505051189,
                                   0.4179591836734694};
    const double centre = density_at(law, middle, 0);
    double fine = weights[7] * centre, coarse = gauss[3] * centre;
    for (int i = 6; i >= 0; i--) {
        ends[0] = density_at(law, middle - half * nodes[i], 0);
        ends[1] = density_at(law, middle + half * nodes[i], 0);
        fine += weights[i] * (ends[0] + ends[1]);
        if (i % 2) coarse += gauss[i / 2] * (ends[0] + ends[1]);
    }
    *error = fabs((fine - coarse) * half);
    return fine * fabs(half);
}

double rc_smooth_tail(const rc_smooth *law, rc_grid grid, double v, int side)
{
    const double widest = 12 * grid.step, reach = side * rc_smooth_reach(law, side);
    const double last = side * (side < 0 ? grid.low : grid.high);
    const int one_mode = !law->order && !law->next && law->family != RC_SCALE_MIXTURE;
    /* The first piece is one over which the density falls by about exp(9). */
    rc_point point;
    const double here = rc_smooth_height(law, v, &point);
    const double rate = (here - rc_smooth_height(law, v + side * 1e-4, &point)) / 1e-4;
    double width = rate * widest > 9 && here > -800 ? 9 / rate : widest, total = 0, error, ends[2];
    for (int piece = 0; piece < RC_MOST_NODES && side * v < reach; piece++) {
        const double mass = kronrod(law, v + side * width / 2, side * width / 2, &error, ends);
        if (error > 1e-6 * (total + mass) + 1e-305 && width > 1e-9) {
            width /= 2;
            continue;
        }
        total += mass, v += side * width;
        const int falling = ends[1] <= ends[0] && ends[1] * width <= 1e-10 * total;
        if (falling && (one_mode || side * v > last)) break;
        if (error <= 1e-8 * total) width = fmin(2 * width, side * v > last ? 1 : widest);
    }
    return total;
}
