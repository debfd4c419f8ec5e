/* An order of the states in which neighbours lie close together, for the cache and for the halo. */
#ifndef RUE_SPARSE_ORDER_H
#define RUE_SPARSE_ORDER_H

#include "sparse/matrix.h"

/* position[i] becomes the new global index of state i. A small graph, or one whose order is good
 * already, keeps its order. The result depends on the pattern alone, not on the number of ranks.
 * Collective. */
ruelle_status rue_order_for_locality(const rue_matrix *a, int64_t *position);

#endif
