#include "kernels/kernels.h"

#include <ruelle/context.h>

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

const rue_kernel_table *rue_kernels_at(int index)
{
    if (index == 0) return &rue_kernels_portable;
#ifdef __x86_64__
    /* These probes also check that the system saves the wide registers. */
    const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl");
    if (index == 1 && avx2) return &rue_kernels_avx2;
    if (index == 2 && avx2 && avx512) return &rue_kernels_avx512;
#endif
    return NULL;
}

static const rue_kernel_table *choose_kernels(void)
{
    const char *wanted = getenv("RUELLE_KERNEL");
    const rue_kernel_table *table = &rue_kernels_portable;
    for (int next = 1; rue_kernels_at(next); next++) {
        if (wanted && strcmp(wanted, table->name) == 0) break;
        table = rue_kernels_at(next);
    }
    return table;
}

const rue_kernel_table *rue_kernels(void)
{
    static _Atomic(const rue_kernel_table *) chosen;
    if (!chosen) chosen = choose_kernels();
    return chosen;
}

const char *ruelle_kernel_name(void)
{
    return rue_kernels()->name;
}
