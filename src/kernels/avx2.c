/* The kernels for AVX2. The build gives this file alone the flags for it. */
#include "kernels/kernels.h"

#ifdef __x86_64__
#include "kernels/loops.h"

const rue_kernel_table rue_kernels_avx2 = RUE_KERNEL_TABLE("avx2", &rue_single_steps_avx2);
#endif
