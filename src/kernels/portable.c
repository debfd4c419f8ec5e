/* The kernels for any processor. */
#include "kernels/loops.h"

const rue_kernel_table rue_kernels_portable =
    RUE_KERNEL_TABLE("portable", &rue_single_steps_portable);
