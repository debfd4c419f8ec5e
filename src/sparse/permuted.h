/* The entries of a matrix off its diagonal, for many passes over a single vector. Rows and columns
 * are permuted alike, so a slice reads and writes its part of a vector with one instruction. Such a
 * vector has an item for each "place", and then the ghosts. */
#ifndef RUE_SPARSE_PERMUTED_H
#define RUE_SPARSE_PERMUTED_H

#include "sparse/matrix.h"

typedef struct rue_permuted {
    const rue_matrix *a; /* borrowed */
    rue_permuted_slices slices;
    int64_t slots;          /* entries, with the padding */
    int32_t places;         /* rows, with the padding */
    int32_t length;         /* of a vector with its ghosts */
    int32_t *place;         /* by column of `a` */
    int32_t *shared_places; /* of the halo's shared items */
} rue_permuted;

/* The arrays live in `pool`, whose status tells whether it worked. Local. */
rue_permuted rue_permute(const rue_matrix *a, rue_pool *pool);

/* Copies the entries to `values`, which has `slots` items that start as 0. Local. */
void rue_permuted_fill(const rue_permuted *p, double *values);

/* Likewise those values, times the scale of their row. Local. */
void rue_permuted_narrow(const rue_permuted *p, const double *values, const double *row_scale,
                         float *scaled);

/* A Gauss-Seidel sweep x = b + A x, with subnormal results flushed to 0. Collective among
 * neighbours, as is the next. */
void rue_permuted_sweep(const rue_permuted *p, const float *values, bool backward, const float *b,
                        float *x);

/* y[i] = sum over j of A[i][j] (x[i] - x[j]). */
void rue_permuted_laplacian(const rue_permuted *p, const double *values, double *x, double *y);

#endif
