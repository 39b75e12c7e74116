#include "moments/fixed_point.h"

#include <string.h>

__extension__ typedef unsigned __int128 wide;

/* The leading words of a * b. Only a[0 .. a_end) and b[b_first .. limbs) are nonzero,
 * and skipping the rest makes small terms and short ratios cheap. */
static size_t multiply(const uint64_t *a, size_t a_end, const uint64_t *b, size_t b_first,
                       size_t limbs, uint64_t *product)
{
    wide column = 0;
    size_t end = 0;
    for (size_t c = limbs - 1; c < limbs + a_end; c++) {
        uint64_t overflow = 0;
        size_t stop = c - b_first + 1 < a_end ? c - b_first + 1 : a_end;
        for (size_t i = c - (limbs - 1); i < stop; i++) {
            wide term = (wide)a[i] * b[c - i];
            column += term;
            overflow += column < term;
        }
        if (c >= limbs) {
            product[c - limbs] = (uint64_t)column;
            if ((uint64_t)column) end = c - limbs + 1;
        }
        column = column >> 64 | (wide)overflow << 64;
    }
    return end;
}

static void add(uint64_t *total, const uint64_t *term, size_t end)
{
    uint64_t carry = 0;
    size_t i = 0;
    for (; i < end; i++) {
        wide sum = (wide)total[i] + term[i] + carry;
        total[i] = (uint64_t)sum;
        carry = (uint64_t)(sum >> 64);
    }
    for (; carry; i++) carry = ++total[i] == 0;
}

void rc_fixed_point_sums(const uint64_t *start, const uint64_t *ratio, size_t n, size_t limbs,
                         size_t count, uint64_t *totals, uint64_t *work)
{
    for (size_t row = 0; row < n; row++, start += limbs + 1, ratio += limbs + 1) {
        uint64_t *term = work, *next = work + limbs;
        size_t negative = start[limbs] != 0, flip = ratio[limbs] != 0;
        size_t end = limbs, ratio_first = 0;
        memcpy(term, start, limbs * sizeof *term);
        while (ratio_first < limbs - 1 && ratio[ratio_first] == 0) ratio_first++;
        for (size_t k = 0; k < count && end > 0; k++, negative ^= flip) {
            add(totals + (2 * k + negative) * (limbs + 1), term, end);
            end = multiply(term, end, ratio, ratio_first, limbs, next);
            uint64_t *spare = term;
            term = next;
            next = spare;
        }
    }
}
