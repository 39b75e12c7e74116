/* The steps of pass.h that make functions. Past the last row, slots repeat the tile's first. */
#include "base/elementary.h"
#include "numerics/kernels/slots.h"

static void load(const rc_step *step, size_t first, size_t rows, double *work)
{
    for (size_t k = 0; k < step->width; k++) {
        const char *source = (const char *)step->values + (ptrdiff_t)k * step->across
                             + (ptrdiff_t)first * step->along;
        double *own = SLOT(step->to + k);
        size_t read = step->along ? rows : 1;
        if (step->along == (ptrdiff_t)sizeof *own) {
            memcpy(own, source, rows * sizeof *own);
            /* The next tile arrives while this one is worked on. A prefetch cannot fault. */
            for (size_t i = 0; i < RC_PASS_TILE; i += 8)
                __builtin_prefetch((const void *)((uintptr_t)source + (RC_PASS_TILE + i) * sizeof *own));
        } else
            for (size_t i = 0; i < read; i++)
                memcpy(own + i, source + (ptrdiff_t)i * step->along, sizeof *own);
        double filler = own[0];
        for (size_t i = read; i < padded(rows); i++) own[i] = filler;
    }
}

static void look_up(const rc_step *step, size_t first, size_t rows, double *work)
{
    const double *table = step->values;
    for (size_t k = 0; k < step->width; k++) {
        double *own = SLOT(step->to + k);
        for (size_t i = 0; i < rows; i++) {
            uint64_t code = (uint64_t)step->codes[first + i];
            own[i] = code < step->count ? table[code * step->width + k] : NAN;
        }
        for (size_t i = rows; i < padded(rows); i++) own[i] = own[0];
    }
}

/* `size` rows of the matrix at once, which share their loads. Many matrices are triangles, so the
 * zeros that end those rows are passed over. */
RC_INLINE void combine(const rc_step *step, size_t k, size_t size, size_t used, double *work)
{
    const double *matrix = (const double *)step->values + k * step->count;
    size_t end = step->count;
    while (end && matrix[end - 1] == 0 && matrix[(size - 1) * step->count + end - 1] == 0) end--;
    for (size_t i = 0; i < used; i += RC_STRIP) {
        vec sums[2][4] = {{{0}}};
        for (size_t l = 0; l < end; l++) {
            const double *source = SLOT(step->from[l]) + i;
            for (size_t r = 0; r < size; r++)
                for (size_t j = 0; j < 4; j++)
                    sums[r][j] = v_fma(v_set(matrix[r * step->count + l]),
                                       v_load(source + j * RC_LANES), sums[r][j]);
        }
        for (size_t r = 0; r < size; r++)
            for (size_t j = 0; j < 4; j++)
                v_store(SLOT(step->to + k + r) + i + j * RC_LANES, sums[r][j]);
    }
}

static void linear(const rc_step *step, size_t used, double *work)
{
    size_t k = 0;
    for (; k + 2 <= step->width; k += 2) combine(step, k, 2, used, work);
    if (k < step->width) combine(step, k, 1, used, work);
}

static void dot(const rc_step *step, size_t used, double *work)
{
    for (size_t i = 0; i < used; i += RC_STRIP) {
        vec sums[4] = {{0}};
        for (size_t l = 0; l < step->count; l++) {
            const double *a = SLOT(step->from[l]) + i, *b = SLOT(step->from[step->count + l]) + i;
            for (size_t j = 0; j < 4; j++)
                sums[j] = v_fma(v_load(a + j * RC_LANES), v_load(b + j * RC_LANES), sums[j]);
        }
        for (size_t j = 0; j < 4; j++) v_store(SLOT(step->to) + i + j * RC_LANES, sums[j]);
    }
}

static void splines(const rc_step *step, size_t used, double *work)
{
    const double *places = SLOT(step->from[0]), top = (double)(step->width - step->count - 1);
    double *first = SLOT(step->to);
    int quadratic = step->count == 2;
    memset(first, 0, step->width * RC_PASS_TILE * sizeof *work);
    for (size_t i = 0; i < used; i++) {
        double place = places[i];
        int piece = (int)(place > 0 ? (place < top ? place : top) : 0);
        double s = place - piece, t = 1 - s, *own = first + (size_t)piece * RC_PASS_TILE + i;
        if (quadratic) {
            own[0] = t * t / 2;
            own[RC_PASS_TILE] = 0.5 + s * t;
            own[2 * RC_PASS_TILE] = s * s / 2;
        } else {
            own[0] = t * t * t * (1.0 / 6);
            own[RC_PASS_TILE] = 2.0 / 3 - s * s * (1 - s / 2);
            own[2 * RC_PASS_TILE] = 2.0 / 3 - t * t * (1 - t / 2);
            own[3 * RC_PASS_TILE] = s * s * s * (1.0 / 6);
        }
    }
}

#define A v_load(a + i)
#define B v_load(b + i)
#define EACH(inputs, value)                                                                        \
    for (size_t k = 0; k < step->width; k++) {                                                     \
        const double *a = SLOT(step->from[k]);                                                     \
        const double *b = SLOT(step->from[((inputs) > 1) * step->width + k]);                      \
        const double *c = SLOT(step->from[((inputs) > 2) * 2 * step->width + k]);                  \
        double *own = SLOT(step->to + k);                                                          \
        (void)b, (void)c;                                                                          \
        for (size_t strip = 0; strip < used; strip += RC_STRIP)                                    \
            for (size_t j = 0; j < 4; j++) {                                                       \
                size_t i = strip + j * RC_LANES;                                                   \
                v_store(own + i, value);                                                           \
            }                                                                                      \
    }                                                                                              \
    break

void RC_KERNEL(build_rows)(const rc_step *steps, size_t count, size_t first, size_t rows,
                           int fresh, double *work)
{
    work = v_align(work);
    size_t used = padded(rows);
    for (const rc_step *step = steps; step < steps + count; step++) {
        vec p = v_set(step->p), q = v_set(step->q);
        switch (step->operation) {
        case RC_LOAD: /* constants stay from the first tile */
            if (fresh || step->along) load(step, first, rows, work);
            break;
        case RC_LOOK_UP: look_up(step, first, rows, work); break;
        case RC_LINEAR: linear(step, used, work); break;
        case RC_DOT: dot(step, used, work); break;
        case RC_SPLINES: splines(step, used, work); break;
        case RC_AFFINE: EACH(1, A * p + q);
        case RC_ADD: EACH(2, A + B);
        case RC_SUBTRACT: EACH(2, A - B);
        case RC_MULTIPLY: EACH(2, A * B);
        case RC_DIVIDE: EACH(2, A / B);
        case RC_ROOT: EACH(1, v_sqrt(A));
        case RC_CLIP: EACH(1, v_min(q, v_max(p, A)));
        case RC_CHOOSE: EACH(3, v_select(v_less(A, p), B, v_load(c + i)));
        case RC_SINE: EACH(1, v_sin(A, p));
        default: break;
        }
    }
}
