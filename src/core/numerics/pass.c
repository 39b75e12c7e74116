#include "numerics/pass.h"

#include "base/kernels.h"

size_t rc_pass_work_size(size_t slots) { return RC_WORK_SLACK + slots * (RC_PASS_TILE + 1); }

void rc_pass_run(const rc_step *steps, size_t count, size_t first, size_t last, double *out,
                 double *work)
{
    const rc_kernel_table *kernels = rc_kernels();
    const rc_step *sum = steps + count - 1;
    for (; first < last; first += RC_PASS_TILE) {
        size_t rows = last - first < RC_PASS_TILE ? last - first : RC_PASS_TILE;
        kernels->build_rows(steps, count - 1, first, rows, work);
        kernels->sum_rows(sum, first, rows, out, work);
    }
    for (size_t r = 0; sum->operation == RC_SQUARES && r < sum->width; r++)
        for (size_t c = 0; c < r; c++) out[r * sum->width + c] = out[c * sum->width + r];
}
