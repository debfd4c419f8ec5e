/* The basis of a reduced model as it grows, with the projections on it. Its first vector is the
 * root of the weights, which keeps the mass. Coordinates are those of an orthonormal basis, as
 * column-major matrices with a row for each vector and a column for each lane. They are the same on
 * every rank. All calls are collective. */
#ifndef RUE_RESPONSE_REDUCED_BASIS_H
#define RUE_RESPONSE_REDUCED_BASIS_H

#include "response/reduced/columns.h"
#include "response/reduced/reduced.h"

typedef struct rue_reduced_basis {
    rue_pool pool;
    const rue_space *space;
    rue_columns vectors;
    /* Vectors over states: m nu for each kick, or else the start; then the observables. */
    int source_count;
    int end_count;
    double *ends;
    /* On the vectors as they are stored, with columns that are `stride` long. */
    int stride;
    double *cholesky; /* the upper factor of their Gram matrix */
    double *operators;
    double *end_overlaps;
    /* Scratch. */
    double *small;
    double *images[RUE_MAX_BLOCKS_AT_ONCE];
} rue_reduced_basis;

/* Whatever it returns, the caller destroys it. */
ruelle_status rue_reduced_basis_create(const rue_space *space, int max_vectors, bool is_single,
                                       rue_reduced_basis **basis);

void rue_reduced_basis_destroy(rue_reduced_basis *basis);

/* The share of a vector below which what seems new is rounding. Local. */
double rue_reduced_basis_noise(const rue_reduced_basis *basis);

/* Changes to double precision, if it has not. */
ruelle_status rue_reduced_basis_widen(rue_reduced_basis *basis);

static inline bool rue_reduced_basis_is_full(const rue_reduced_basis *basis)
{
    return basis->vectors.count == basis->vectors.capacity;
}

static inline const double *rue_reduced_basis_end(const rue_reduced_basis *basis, int64_t index)
{
    return basis->ends + index * basis->space->rows;
}

/* c = the coordinates of a block. */
void rue_reduced_basis_resolve(const rue_reduced_basis *basis, const double *block, double *c);

/* block += factor times the vectors with these coordinates. */
void rue_reduced_basis_add(const rue_reduced_basis *basis, double factor, const double *c,
                           double *block);

typedef struct rue_offer {
    double *block;   /* it is overwritten */
    double scale;    /* the length of what its lanes are parts of */
    double detail;   /* a direction joins if more than this share of that is new, */
    bool takes_best; /* and with this, the newest does anyway, unless it is rounding */
    /* What came of it. */
    int joined;
    double newest; /* the length of the newest direction */
} rue_offer;

ruelle_status rue_reduced_basis_admit(rue_reduced_basis *basis, rue_offer *offer);

/* The chain on this basis, less its first `skipped` vectors. Whatever it returns, the caller
 * destroys it. */
ruelle_status rue_reduced_basis_export(const rue_reduced_basis *basis, int order, int skipped,
                                       ruelle_reduced **reduced);

#endif
