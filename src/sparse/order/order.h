/* An order of the states in which neighbours lie close together, for the cache and for the halo. */
#ifndef RUE_SPARSE_ORDER_ORDER_H
#define RUE_SPARSE_ORDER_ORDER_H

#include "sparse/matrix.h"

/* position[i] becomes the new global index of state i; it has capacity for ghosts. A small graph,
 * or one whose order is good already, keeps its order. The result depends on the pattern alone, not
 * on the number of ranks. Collective. */
ruelle_status rue_order_for_locality(const rue_matrix *a, int64_t *position);

/* The same as release 1.0 had it. Its files depend on this order, so it must never change. */
ruelle_status rue_order_of_first_release(const rue_matrix *a, int64_t *position);

/* Whether that order takes any work to find; if not, it is the given one. Collective. */
ruelle_status rue_first_release_reorders(const rue_matrix *a, bool *reorders);

#endif
