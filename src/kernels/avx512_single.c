/* The steps of the full engine in single precision, for AVX-512. */
#include "kernels/kernels.h"

#ifdef __x86_64__
#define RUE_SINGLE
#include "kernels/step_loops.h"

const rue_step_kernels rue_single_steps_avx512 = RUE_STEP_KERNELS;
#endif
