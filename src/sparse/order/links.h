/* Adds up the links between groups of states. Most repeat, so each waits in a small table until
 * another needs its slot. */
#ifndef RUE_SPARSE_ORDER_LINKS_H
#define RUE_SPARSE_ORDER_LINKS_H

#include "sparse/assemble.h"

enum {
    RUE_RECENT_LINK_BITS = 14 /* so many stay in cache */
};

typedef struct rue_links {
    rue_triplets list;
    rue_triplet *recent; /* NULL if the pool is out of memory, which assembly then reports */
} rue_links;

static inline rue_links rue_links_make(rue_pool *pool)
{
    return (rue_links){rue_triplets_make(pool),
                       RUE_TAKE(pool, rue_triplet, 1 << RUE_RECENT_LINK_BITS)};
}

static inline void rue_links_flush(rue_links *l, const rue_triplet *link)
{
    if (link->value != 0) rue_triplets_add(&l->list, link->row, link->column, link->value);
}

static inline void rue_links_add(rue_links *l, int64_t from, int64_t to, double strength)
{
    const uint64_t golden_ratio = UINT64_C(0x9e3779b97f4a7c15);
    const uint64_t hash = ((uint64_t)from * golden_ratio + (uint64_t)to) * golden_ratio;
    rue_triplet *slot = &l->recent[hash >> (64 - RUE_RECENT_LINK_BITS)];
    if (slot->row != from || slot->column != to) {
        rue_links_flush(l, slot);
        *slot = (rue_triplet){from, to, 0};
    }
    slot->value += strength;
}

/* Uses up the links. Whatever it returns, the caller destroys the graph. Collective. */
static inline ruelle_status rue_links_assemble(rue_links *l, const rue_layout *layout,
                                               rue_matrix **graph)
{
    for (int slot = 0; l->recent && slot < 1 << RUE_RECENT_LINK_BITS; slot++)
        rue_links_flush(l, &l->recent[slot]);
    return rue_assemble(&l->list, layout, graph);
}

#endif
