#include "numerics/pass.h"

#include "base/kernels.h"

size_t rc_pass_work_size(size_t slots) { return RC_WORK_SLACK + slots * (RC_PASS_TILE + 1); }

static int is_constant(const rc_step *step) { return step->operation == RC_LOAD && !step->along; }

size_t rc_pass_compact(rc_step *steps, size_t count, size_t *sources, size_t slots, size_t *work)
{
    size_t *owner = work, *moved = owner + slots, *last_read = moved + slots, total = 0, at = 0;
    for (size_t s = 0; s < count; s++) {
        for (size_t k = 0; k < steps[s].width; k++) owner[steps[s].to + k] = s;
        for (size_t j = 0; j < steps[s].inputs; j++, at++) last_read[owner[sources[at]]] = s;
        last_read[s] = s;
    }
    at = 0;
    for (size_t s = 0; s < count; s++) {
        rc_step *step = steps + s;
        size_t to = total, spent = is_constant(step) || s + 1 == count ? 0 : s;
        while (spent-- && to == total)
            if (last_read[spent] < s && steps[spent].width == step->width && !is_constant(steps + spent))
                to = steps[spent].to, last_read[spent] = count;
        if (to == total) total += step->width;
        for (size_t k = 0; k < step->width; k++) moved[step->to + k] = to + k;
        step->to = to, step->from = step->inputs ? sources + at : NULL;
        for (size_t j = 0; j < step->inputs; j++, at++) sources[at] = moved[sources[at]];
    }
    return total;
}

void rc_pass_run(const rc_step *steps, size_t count, size_t first, size_t last, double *out,
                 double *work)
{
    const rc_kernel_table *kernels = rc_kernels();
    const rc_step *sum = steps + count - 1;
    for (int fresh = 1; first < last; first += RC_PASS_TILE, fresh = 0) {
        size_t rows = last - first < RC_PASS_TILE ? last - first : RC_PASS_TILE;
        kernels->build_rows(steps, count - 1, first, rows, fresh, work);
        kernels->sum_rows(sum, first, rows, out, work);
    }
    for (size_t r = 0; sum->operation == RC_SQUARES && r < sum->width; r++)
        for (size_t c = 0; c < r; c++) out[r * sum->width + c] = out[c * sum->width + r];
}
