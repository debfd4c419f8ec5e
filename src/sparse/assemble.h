/* From loose (row, column, value) triplets on any rank to a distributed matrix. */
#ifndef RUE_SPARSE_ASSEMBLE_H
#define RUE_SPARSE_ASSEMBLE_H

#include "sparse/matrix.h"

typedef struct rue_triplet {
    int64_t row;
    int64_t column;
    double value;
} rue_triplet;

typedef struct rue_chunk {
    struct rue_chunk *next;
    int64_t count;
    int64_t capacity;
    rue_triplet items[];
} rue_chunk;

/* A list of chunks, so that it grows without copying and shrinks as it is used up. */
typedef struct rue_triplets {
    rue_pool *pool;
    rue_chunk *first;
    rue_chunk *last;
} rue_triplets;

static inline rue_triplets rue_triplets_make(rue_pool *pool)
{
    return (rue_triplets){.pool = pool};
}

bool rue_triplets_grow(rue_triplets *list);

/* Out of memory, it sets the pool's status, which rue_assemble then reports. */
static inline void rue_triplets_add(rue_triplets *list, int64_t row, int64_t column, double value)
{
    const bool full = !list->last || list->last->count == list->last->capacity;
    if (full && !rue_triplets_grow(list)) return;
    list->last->items[list->last->count++] = (rue_triplet){row, column, value};
}

int64_t rue_triplets_count(const rue_triplets *list);

/* Replaces each index by its number in `seen`, adding those that are new. */
void rue_triplets_number(rue_triplets *list, rue_map *seen);

/* Empties the list and returns its memory. */
void rue_triplets_clear(rue_triplets *list);

/* Sends each triplet to the owner of its row, a chunk at a time. Collective. */
ruelle_status rue_triplets_deliver(rue_triplets *list, const rue_layout *layout);

/* Uses up the triplets, whose indices are global, and sums repeats. Whatever it returns, the
 * caller destroys the matrix. Collective. */
ruelle_status rue_assemble(rue_triplets *list, const rue_layout *layout, rue_matrix **a);

/* The transpose, on the same layout. Whatever it returns, the caller destroys it. Collective. */
ruelle_status rue_matrix_transpose(const rue_matrix *a, rue_matrix **transposed);

#endif
