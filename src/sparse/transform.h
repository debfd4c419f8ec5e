/* New matrices from old ones. All of these are collective, and whatever they return, the caller
 * destroys the result. */
#ifndef RUE_SPARSE_TRANSFORM_H
#define RUE_SPARSE_TRANSFORM_H

#include "sparse/assemble.h"

/* Moves state i to index[i] of `layout`, or drops it if that is negative. States with one index
 * are merged. `index` has capacity for ghosts, which this fills. */
ruelle_status rue_matrix_renumber(const rue_matrix *a, int64_t *index, const rue_layout *layout,
                                  rue_matrix **renumbered);

/* Drops the states that are not `kept`; the others stay on their ranks and in their order. */
ruelle_status rue_matrix_restrict(const rue_matrix *a, const bool *kept, rue_matrix **restricted);

/* The entries that lead from one rank to another. */
ruelle_status rue_matrix_crossings(const rue_matrix *a, rue_matrix **crossings);

/* The same matrix with `rows` rows on this rank. */
ruelle_status rue_matrix_redistribute(const rue_matrix *a, int64_t rows, rue_matrix **moved);

/* alpha A + beta B + diag(diagonal), all on one layout. B and the diagonal may be NULL. */
typedef struct rue_matrix_sum {
    double alpha;
    const rue_matrix *a;
    double beta;
    const rue_matrix *b;
    const double *diagonal;
    bool off_diagonal; /* leave out the diagonals of A and B */
} rue_matrix_sum;

ruelle_status rue_matrix_add(const rue_matrix_sum *terms, rue_matrix **sum);

/* A copy, without any entry that has been set to 0. */
static inline ruelle_status rue_matrix_copy(const rue_matrix *a, rue_matrix **copy)
{
    return rue_matrix_add(&(rue_matrix_sum){.alpha = 1, .a = a}, copy);
}

/* A plus its transpose. */
ruelle_status rue_matrix_add_transpose(const rue_matrix *a, rue_matrix **sum);

/* Copies A's values to their places in a pattern that contains A's. Local. */
void rue_matrix_spread(const rue_matrix *pattern, const rue_matrix *a, double *values);

/* A label for each column of A, in `pool`, given one for each row; without those, its global index.
 * NULL on every rank if one is out of memory. */
int64_t *rue_label_columns(const rue_matrix *a, const int64_t *labels, rue_pool *pool);

/* Whether two matrices on one layout have their entries in the same places. */
bool rue_matrix_same_pattern(const rue_matrix *a, const rue_matrix *b);

/* Puts `replacement` in *a, and destroys what was there. */
static inline void rue_matrix_replace(rue_matrix **a, rue_matrix *replacement)
{
    rue_matrix_destroy(*a);
    *a = replacement;
}

#endif
