/* How a range of global indices is cut among the ranks, and moving data to and from its owners. */
#ifndef RUE_SPARSE_LAYOUT_H
#define RUE_SPARSE_LAYOUT_H

#include "sparse/route.h"

typedef struct rue_layout {
    ruelle_context *ctx;
    int64_t total;
    int64_t first; /* this rank owns first ... first + count - 1 */
    int32_t count;
    int64_t *starts; /* every rank's first index, then `total` */
} rue_layout;

/* The layout in which this rank owns `count` indices. Refuses counts that local 32-bit indices
 * cannot hold. Collective. */
ruelle_status rue_layout_make(rue_pool *pool, int64_t count, rue_layout *layout);

/* Cuts `total` indices evenly. Collective. */
ruelle_status rue_layout_even(rue_pool *pool, int64_t total, rue_layout *layout);

/* Cuts a distributed list, of which this rank now holds `count` items, into runs of nearly equal
 * weight. Weights are positive. Collective. */
ruelle_status rue_layout_balanced(rue_pool *pool, int64_t count, const int64_t *weights,
                                  rue_layout *layout);

static inline int rue_layout_owner(const rue_layout *layout, int64_t index)
{
    int low = 0;
    for (int count = layout->ctx->ranks; count > 1; count -= count / 2)
        low += (layout->starts[low + count / 2] <= index) * (count / 2);
    return low;
}

static inline bool rue_layout_owns(const rue_layout *layout, int64_t index)
{
    return index >= layout->first && index < layout->first + layout->count;
}

/* Plans a route to the owners of `indices`; a negative index goes nowhere. *arrived gets the local
 * index that each arriving item concerns. Both live in `pool`. Collective. */
ruelle_status rue_layout_route(const rue_layout *layout, rue_pool *pool, int64_t count,
                               const int64_t *indices, rue_route *route, int64_t **arrived);

/* wanted[k] = item indices[k] of the distributed array whose local part is `owned`. Items are
 * `size` bytes. A negative index leaves wanted[k] as it is. Collective. */
ruelle_status rue_layout_fetch(const rue_layout *layout, const void *owned, size_t size,
                               int64_t count, const int64_t *indices, void *wanted);

/* The reverse: given[k] becomes item indices[k]. A negative index is passed over. Collective. */
ruelle_status rue_layout_place(const rue_layout *layout, void *owned, size_t size, int64_t count,
                               const int64_t *indices, const void *given);

#endif
