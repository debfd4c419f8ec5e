/* The insides of ruelle_entries. */
#ifndef RUE_MODEL_ENTRIES_H
#define RUE_MODEL_ENTRIES_H

#include "model/dictionary.h"
#include "sparse/rows/rows.h"

#include <ruelle/entries.h>

struct ruelle_entries {
    rue_pool pool;
    int64_t size;
    rue_rows rows;         /* those that have come in order, until one did not; */
    rue_triplets list;     /* the others */
    rue_words words;       /* of the states that this rank has read as words */
    rue_dictionary legend; /* if they are indexed by the ids of a model of words; saved with them */
};

/* Adds entries of one row that the caller knows to be finite and inside the matrix. Local. */
ruelle_status rue_entries_add_row(ruelle_entries *entries, int64_t row, int64_t length,
                                  const int64_t *columns, const double *values);

/* All of this rank's entries, as a list. Local. */
static inline rue_triplets *rue_entries_list(ruelle_entries *entries)
{
    rue_rows_spill(&entries->rows, &entries->list);
    return &entries->list;
}

#endif
