/* What multigrid does on one level with one real vector: Gauss-Seidel sweeps from a start of 0 in
 * single precision, and products in double. */
#ifndef RUE_SOLVE_SMOOTHER_H
#define RUE_SOLVE_SMOOTHER_H

#include "solve/generator.h"
#include "sparse/permuted.h"

typedef struct rue_smoother {
    const double *weight;
    const double *inverse_diagonal;
    rue_permuted pattern;
    double *rates;
    float *scaled; /* the rates over the diagonal */
    /* By place. */
    float *b;
    float *x;
    double *operand;
    double *image;
} rue_smoother;

/* `inverse_diagonal` is that of A + shift, and is borrowed. The arrays live in `pool`, whose status
 * tells whether it worked. Local. */
rue_smoother rue_smoother_make(const rue_generator *a, const double *inverse_diagonal,
                               rue_pool *pool);

/* x is roughly the solution of (A + shift) x = b. It returns false, and leaves x alone, if b spans
 * more decades than a float can. Collective. */
bool rue_smooth(const rue_smoother *s, int sweeps, const double *b, double *x);

/* As rue_matrix_laplacian, but twice as fast on short or uneven rows. Collective. */
void rue_smoother_laplacian(const rue_smoother *s, const double *leak, const double *x, double *y);

#endif
