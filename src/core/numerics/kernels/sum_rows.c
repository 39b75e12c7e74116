/* The steps of pass.h that end a program. */
#include "numerics/kernels/slots.h"

/* to = from + share * own; returns the sum of its products with `next`, which may be `to`. */
RC_INLINE double reflected(const double *from, double share, const double *own, double *to,
                           const double *next, size_t used)
{
    vec sums[4] = {{0}}, factor = v_set(share);
    for (size_t strip = 0; strip < used; strip += RC_STRIP)
        for (size_t j = 0; j < 4; j++) {
            size_t i = strip + j * RC_LANES;
            vec moved = v_fma(factor, v_load(own + i), v_load(from + i));
            v_store(to + i, moved);
            sums[j] = v_fma(moved, v_load(next + i), sums[j]);
        }
    return v_sum((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

/* Householder's QR of the triangle stacked on the tile. One sweep applies a reflection, and takes
 * the products that the next one needs. The first sweep also copies the inputs to the scratch. */
static void triangle(const rc_step *step, size_t used, double *factor, double *work)
{
    size_t width = step->width;
    double *dots = SLOT(step->to + width);
    for (size_t l = 0; l < width; l++) dots[l] = v_dot(SLOT(step->from[0]), SLOT(step->from[l]), used);
    for (size_t k = 0; k < width; k++) {
        double *row = factor + k * width, head = 0, by_head = 0, by_length = 0;
        if (!(dots[k] < 1e-300)) {
            double length = -copysign(sqrt(row[k] * row[k] + dots[k]), row[k]);
            head = row[k] - length, by_head = 1 / head, by_length = 1 / length, row[k] = length;
        }
        const double *own = SLOT(k ? step->to + k : step->from[0]), *next = SLOT(step->to + k + 1);
        for (size_t l = k + 1; l < width; l++) {
            double share = (row[l] + dots[l] * by_head) * by_length;
            row[l] += share * head;
            dots[l] = reflected(SLOT(k ? step->to + l : step->from[l]), share, own,
                                SLOT(step->to + l), next, used);
        }
    }
}

/* Of up to three slots with up to three others. Where there are fewer, the last is taken again. */
static void block(const size_t *left, size_t height, const size_t *right, size_t width, size_t used,
                  double *out, size_t stride, const double *work)
{
    const double *a[3], *b[3];
    vec sums[3][3] = {{{0}}};
    for (size_t j = 0; j < 3; j++) {
        a[j] = SLOT(left[j < height ? j : height - 1]);
        b[j] = SLOT(right[j < width ? j : width - 1]);
    }
    for (size_t i = 0; i < used; i += RC_LANES)
        for (size_t r = 0; r < 3; r++)
            for (size_t c = 0; c < 3; c++)
                sums[r][c] = v_fma(v_load(a[r] + i), v_load(b[c] + i), sums[r][c]);
    for (size_t r = 0; r < 3; r++)
        for (size_t c = 0; c < 3; c++)
            if (r < height && c < width) out[r * stride + c] += v_sum(sums[r][c]);
}

static void products(const rc_step *step, size_t used, double *out, const double *work)
{
    int square = step->operation == RC_SQUARES;
    size_t height = step->width, width = square ? height : step->count;
    const size_t *right = square ? step->from : step->from + height;
    for (size_t r = 0; r < height; r += 3)
        for (size_t c = square ? r : 0; c < width; c += 3)
            block(step->from + r, height - r, right + c, width - c, used, out + r * width + c, width,
                  work);
}

void RC_KERNEL(sum_rows)(const rc_step *step, size_t first, size_t rows, double *out, double *work)
{
    work = v_align(work);
    size_t used = padded(rows), width = step->width;
    for (size_t k = 0; rows < used && k < step->inputs; k++)
        memset(SLOT(step->from[k]) + rows, 0, (used - rows) * sizeof *work);
    switch (step->operation) {
    case RC_TRIANGLE: triangle(step, used, out, work); break;
    case RC_SQUARES:
    case RC_PRODUCTS: products(step, used, out, work); break;
    case RC_TOTALS:
        for (size_t i = 0; i < rows; i++) {
            uint64_t code = (uint64_t)step->codes[first + i];
            for (size_t k = 0; code < step->count && k < width; k++)
                out[code * width + k] += SLOT(step->from[k])[i];
        }
        break;
    case RC_LARGEST:
        for (size_t k = 0; k < width; k++) {
            vec top = v_set(out[k]);
            for (size_t i = 0; i < used; i += RC_LANES)
                top = v_max(v_abs(v_load(SLOT(step->from[k]) + i)), top);
            out[k] = v_largest(top);
        }
        break;
    case RC_FILL:
        for (size_t k = 0; k < width; k++)
            memcpy(out + k * step->count + first, SLOT(step->from[k]), rows * sizeof *out);
        break;
    default: break;
    }
}
