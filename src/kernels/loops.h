/* The bodies of all kernels. portable.c, avx2.c and avx512.c each compile them for their own
 * instruction set. */
#ifndef RUE_KERNELS_LOOPS_H
#define RUE_KERNELS_LOOPS_H

#include "kernels/dense_loops.h"
#include "kernels/permuted_loops.h"
#include "kernels/relax_loops.h"
#include "kernels/row_loops.h"
#include "kernels/shifted_loops.h"
#include "kernels/single_loops.h"
#include "kernels/step_loops.h"

#define RUE_KERNEL_TABLE(name, single_steps)                                                       \
    {                                                                                              \
        name, multiply, laplacian, sweep, sweep_complex, multiply_tile, relax, pass_single,        \
            pass_shifted, sweep_permuted, laplacian_permuted, RUE_STEP_KERNELS, single_steps,      \
            add_dense_product                                                                      \
    }

#endif
