/* From ids with gaps to the indices of a matrix. */
#ifndef RUE_SPARSE_ROWS_NUMBERING_H
#define RUE_SPARSE_ROWS_NUMBERING_H

#include "sparse/assemble.h"

/* Replaces each id in the list by its place among the distinct ids of all ranks, in rising order.
 * *ids gets this rank's share of them, on an even layout. Both live in `pool`. Collective. */
ruelle_status rue_number_ids(rue_triplets *list, rue_pool *pool, rue_layout *layout, int64_t **ids);

#endif
