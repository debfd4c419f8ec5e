/* Entries that arrive row after row, as from a CSR file. They are kept in the arrays that their
 * matrix will have, which saves the time and the memory of triplets. */
#ifndef RUE_SPARSE_ROWS_ROWS_H
#define RUE_SPARSE_ROWS_ROWS_H

#include "sparse/assemble.h"

typedef struct rue_rows {
    rue_pool *pool;
    int64_t first; /* the global index of the first row */
    int64_t count;
    int64_t entries;
    int64_t row_capacity;
    int64_t entry_capacity;
    int64_t *start;  /* of each row; the last ends at `entries` */
    int32_t *column; /* global */
    double *value;
} rue_rows;

static inline rue_rows rue_rows_make(rue_pool *pool)
{
    return (rue_rows){.pool = pool};
}

/* Appends entries for as long as their rows rise without long gaps and their indices fit in 32
 * bits. Returns how many it took. Out of memory, it sets the pool's status. Local. */
int64_t rue_rows_append(rue_rows *rows, int64_t length, const int64_t *row, const int64_t *column,
                        const double *value);

/* Likewise for entries of one row, of which it takes all or none. */
bool rue_rows_append_row(rue_rows *rows, int64_t row, int64_t length, const int64_t *column,
                         const double *value);

static inline int64_t rue_rows_end(const rue_rows *rows, int64_t i)
{
    return i + 1 < rows->count ? rows->start[i + 1] : rows->entries;
}

/* Moves the entries to the end of a list. Local. */
void rue_rows_spill(rue_rows *rows, rue_triplets *list);

/* If the ranks' rows follow each other and share those of a matrix of `size` about evenly, this
 * uses them up for that matrix. Otherwise *a is NULL. Whatever it returns, the caller destroys the
 * matrix. Collective. */
ruelle_status rue_rows_assemble(rue_rows *rows, int64_t size, rue_matrix **a);

#endif
