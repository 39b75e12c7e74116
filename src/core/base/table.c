/* The kernels of one instruction set, gathered for dispatch.c. */
#include "base/kernels.h"

#define QUOTE_(name) #name
#define QUOTE(name) QUOTE_(name)

const rc_kernel_table RC_KERNEL(kernels) = {
    .name = QUOTE(RC_LEVEL),
    .scan = RC_KERNEL(scan),
    .line_sums = RC_KERNEL(line_sums),
    .residual_sizes = RC_KERNEL(residual_sizes),
    .weight_sums = RC_KERNEL(weight_sums),
    .power_sums = {RC_BOTH_TIERS(power_sums)},
    .derivative_sums = RC_DOUBLE_KERNEL(derivative_sums),
    .recursion = {RC_BOTH_TIERS(recursion)},
    .differences = {RC_BOTH_TIERS(differences)},
    .influence_products = RC_KERNEL(influence_products),
    .exact_rows = RC_KERNEL(exact_rows),
    .exact_rows_single = RC_KERNEL(exact_rows_single),
    .interval_rows = RC_KERNEL(interval_rows),
    .dual_terms = RC_KERNEL(dual_terms),
    .dual_derivatives = RC_KERNEL(dual_derivatives),
    .build_rows = RC_KERNEL(build_rows),
    .sum_rows = RC_KERNEL(sum_rows),
    .limb_sums = RC_KERNEL(limb_sums),
    .angular_moments = RC_KERNEL(angular_moments),
    .angular_spread = RC_KERNEL(angular_spread),
    .backproject = RC_KERNEL(backproject),
};
