/* rue_matrix_net_flow for a complex vector, in one pass over the matrix. */
#ifndef RUE_SPARSE_COMPLEX_FLOW_H
#define RUE_SPARSE_COMPLEX_FLOW_H

#include "sparse/matrix.h"

enum {
    RUE_COMPLEX_FLOW_WIDTH = 4 /* that the halo must have */
};

/* A real and an imaginary part. */
typedef double rue_pair __attribute__((vector_size(16), aligned(8), may_alias));

/* As rue_double_double. */
typedef struct rue_complex_sum {
    rue_pair high;
    rue_pair low;
} rue_complex_sum;

/* y has capacity for ghosts. Collective. */
void rue_matrix_complex_net_flow(const rue_matrix *a, const rue_pair *x, rue_complex_sum *y);

#endif
