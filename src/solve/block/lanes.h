/* Rank-local arithmetic on blocks of complex vectors in single precision, laid out as
 * rue_shifted_pass has them. */
#ifndef RUE_SOLVE_BLOCK_LANES_H
#define RUE_SOLVE_BLOCK_LANES_H

#include "kernels/kernels.h"

#include <complex.h>

/* A number for each lane. */
typedef struct rue_lanes {
    double complex at[RUE_SHIFTED_LANES];
} rue_lanes;

/* The dot products of x, conjugated, with y. The weights may be NULL. */
rue_lanes rue_lanes_dot(int64_t rows, const double *weight, const float *x, const float *y);

/* z = x + factor y. Any of them may be the same. */
void rue_lanes_add(int64_t rows, const float *x, const rue_lanes *factor, const float *y, float *z);

/* The sums of x by weight. */
rue_lanes rue_lanes_weigh(int64_t rows, const double *weight, const float *x);

void rue_lanes_subtract(int64_t rows, const rue_lanes *constant, float *x);

#endif
