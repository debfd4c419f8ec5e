/* The steps of the full engine in single precision, for any processor. */
#define RUE_SINGLE
#include "kernels/step_loops.h"

const rue_step_kernels rue_single_steps_portable = RUE_STEP_KERNELS;
