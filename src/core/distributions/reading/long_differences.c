#include "distributions/reading/long_differences.h"

static void carry(int64_t *restrict low, int64_t *restrict high, size_t length)
{
    for (size_t j = 0; j < length; j++) {
        high[j] += low[j] >> 32; /* arithmetic on GCC and Clang */
        low[j] &= 0xffffffff;
    }
}

static void chebyshev_step(int64_t *restrict now, int64_t *restrict before, size_t length)
{
    for (size_t j = 0; j < length; j++) {
        int64_t next = now[j + 1] - before[j];
        before[j] = now[j];
        now[j] = next;
    }
}

void rc_difference_steps(int64_t *now, int64_t *before, size_t limbs, size_t count, size_t length,
                         size_t steps, int64_t *heads)
{
    for (size_t l = 0; l < limbs; l++) {
        int64_t *row = now + l * count, *earlier = before ? before + l * count : NULL;
        for (size_t step = 1; step <= steps; step++) {
            if (earlier)
                chebyshev_step(row, earlier, length - step);
            else
                for (size_t j = 0; j < length - step; j++) row[j] = row[j + 1] - row[j];
            heads[l * steps + step - 1] = row[0];
        }
        if (l == 0) continue;
        carry(row - count, row, length - steps);
        carry(heads + (l - 1) * steps, heads + l * steps, steps);
        if (earlier) carry(earlier - count, earlier, length - steps);
    }
}
