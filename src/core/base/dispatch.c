#include "base/dispatch.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "base/kernels.h"

extern const rc_kernel_table rc_kernels_baseline, rc_kernels_avx2, rc_kernels_avx512,
    rc_kernels_neon;

static const rc_kernel_table *_Atomic chosen;

static const rc_kernel_table *available(int index)
{
#if defined(__x86_64__) && !defined(RC_BASELINE_ONLY)
    /* These builtins also check that the operating system saves the wide registers. */
    int avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (index == 1 && avx2) return &rc_kernels_avx2;
    if (index == 2 && avx2 && __builtin_cpu_supports("avx512f")) return &rc_kernels_avx512;
#endif
#if defined(__aarch64__)
    return index == 0 ? &rc_kernels_neon : NULL;
#else
    return index == 0 ? &rc_kernels_baseline : NULL;
#endif
}

const rc_kernel_table *rc_kernels(void)
{
    const rc_kernel_table *table = chosen;
    if (!table) {
        for (int i = 0; available(i); i++) table = available(i);
        const char *forced = getenv("RC_CORE_SIMD");
        if (forced && rc_simd_select(forced) == RC_OK) return chosen;
        chosen = table;
    }
    return table;
}

const char *rc_simd_available(int index)
{
    const rc_kernel_table *table = available(index);
    return table ? table->name : NULL;
}

const char *rc_simd_level(void) { return rc_kernels()->name; }

rc_status rc_simd_select(const char *name)
{
    for (int i = 0; available(i); i++) {
        if (strcmp(available(i)->name, name) == 0) {
            chosen = available(i);
            return RC_OK;
        }
    }
    return RC_UNSUPPORTED_SIMD;
}
