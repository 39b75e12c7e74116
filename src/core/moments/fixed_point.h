/* Geometric sums in fixed point of any width: the hot loop of the arbitrary-precision tier.
 *
 * A number is `limbs` 64-bit words, least significant first, read as a fraction in
 * [0, 1), followed by one word that is nonzero when the number is negative. */
#ifndef RC_FIXED_POINT_H
#define RC_FIXED_POINT_H

#include <stddef.h>
#include <stdint.h>

/* Adds start[i] * ratio[i]^k over n rows to totals[k], for k < count. Each total is
 * two magnitudes of limbs + 1 words, the positive terms' and the negative terms'.
 * Term k is low by at most k * (limbs + 1) units in the last place.
 * `work` holds 2 * limbs words. */
void rc_fixed_point_sums(const uint64_t *start, const uint64_t *ratio, size_t n, size_t limbs,
                         size_t count, uint64_t *totals, uint64_t *work);

#endif
