/* Repeated differences of very long integers: the hot loop of reconstruction at high orders.
 *
 * A table holds `count` integers as `limbs` rows of 64-bit words: word l of integer j is at
 * [l * count + j] and has the weight 2^(32 l). All words but an integer's last lie in [0, 2^32).
 * The spare bits let RC_DIFFERENCE_STEPS steps pass without a carry, so that each row is worked
 * on alone, in cache and in vector registers. */
#ifndef RC_LONG_DIFFERENCES_H
#define RC_LONG_DIFFERENCES_H

#include <stddef.h>
#include <stdint.h>

enum { RC_DIFFERENCE_STEPS = 24 };

/* Takes `steps` <= RC_DIFFERENCE_STEPS steps on the first `length` > steps integers; each step
 * leaves one fewer. With `before` NULL a step is now[j] <- now[j + 1] - now[j]. Otherwise it is
 * Chebyshev's: (before[j], now[j]) <- (now[j], now[j + 1] - before[j]).
 * `heads` is a table of `steps` integers, and receives now[0] after each step. */
void rc_difference_steps(int64_t *now, int64_t *before, size_t limbs, size_t count, size_t length,
                         size_t steps, int64_t *heads);

#endif
