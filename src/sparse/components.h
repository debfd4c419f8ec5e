/* Searches of a matrix's graph, in which entry (i, j) is an edge i -> j. Nothing is gathered. */
#ifndef RUE_SPARSE_COMPONENTS_H
#define RUE_SPARSE_COMPONENTS_H

#include "core/wide.h"
#include "sparse/matrix.h"

/* label[i] becomes a number that only the states of i's strongly connected set share. `label` has
 * capacity for ghosts, which this fills. Collective. */
ruelle_status rue_strong_components(const rue_matrix *a, int64_t *label);

/* The same, given one such set, which is not searched again. Collective. */
ruelle_status rue_other_components(const rue_matrix *a, const bool *is_known, int64_t *label);

/* A quick search for the strongly connected set of state 0. *size gets the number of its states,
 * which are marked `inside`; or 0, if the search gave up. Collective. */
ruelle_status rue_sweep_component(const rue_matrix *a, bool *inside, int64_t *size);

/* The mark that a state gets when it is first reached, along entry `entry` of row `row`. */
typedef rue_wide (*rue_extend_fn)(rue_wide from, int32_t row, int64_t entry, const void *user);

/* Marks every state that can be reached from the marked ones, along a spanning forest; a
 * value of 0 means unmarked, and a negative one is a wall. With a NULL `extend`, the value grows by
 * 1 at each step. `marks` has capacity for ghosts, which this fills. Collective. */
ruelle_status rue_spread(const rue_matrix *a, rue_extend_fn extend, const void *user,
                         rue_wide *marks);

#endif
