/* Ids that lie close together are marked with a bit each, and an id's place is the number of bits
 * before its own. Others are hashed, and sorted across the ranks. */
#include "sparse/rows/numbering.h"

#include "core/bits.h"
#include "sparse/directory.h"

#include <limits.h>

enum {
    WORD_BITS = 32,
    ENTRIES_PER_WORD = 4 /* at least, on the mean rank, so that the bits cost little beside them */
};

typedef struct id_set {
    int64_t words;
    uint32_t *used;
    int64_t *before; /* how many ids the earlier words hold */
} id_set;

static ruelle_status share_out(int64_t total, rue_pool *pool, rue_layout *layout, int64_t **ids)
{
    const ruelle_status status = rue_layout_even(pool, total, layout);
    if (status) return status;
    *ids = RUE_TAKE(pool, int64_t, layout->count);
    return rue_pool_agree(pool);
}

static int64_t global_largest_id(const rue_triplets *list)
{
    int64_t largest = 0;
    for (const rue_chunk *chunk = list->first; chunk; chunk = chunk->next)
        for (const rue_triplet *t = chunk->items; t < chunk->items + chunk->count; t++)
            largest = rue_max(largest, rue_max(t->row, t->column));
    return rue_allreduce_max_int(list->pool->ctx, largest);
}

static inline uint32_t bit_of(int64_t id)
{
    return UINT32_C(1) << (uint64_t)id % WORD_BITS;
}

/* Returns the number of distinct ids. */
static int64_t mark_ids(const rue_triplets *list, id_set set)
{
    for (const rue_chunk *chunk = list->first; chunk; chunk = chunk->next) {
        for (const rue_triplet *t = chunk->items; t < chunk->items + chunk->count; t++) {
            set.used[(uint64_t)t->row / WORD_BITS] |= bit_of(t->row);
            set.used[(uint64_t)t->column / WORD_BITS] |= bit_of(t->column);
        }
    }
    MPI_Allreduce(MPI_IN_PLACE, set.used, (int)set.words, MPI_UINT32_T, MPI_BOR,
                  list->pool->ctx->comm);
    int64_t total = 0;
    for (int64_t w = 0; w < set.words; total += rue_count_bits(set.used[w++]))
        set.before[w] = total;
    return total;
}

static inline int64_t place_of(id_set set, int64_t id)
{
    const uint64_t w = (uint64_t)id / WORD_BITS;
    return set.before[w] + rue_count_bits(set.used[w] & (bit_of(id) - 1));
}

static void list_own_ids(id_set set, const rue_layout *layout, int64_t *ids)
{
    for (int64_t w = 0, place = 0; w < set.words; w++)
        for (uint32_t left = set.used[w]; left; left &= left - 1, place++)
            if (rue_layout_owns(layout, place))
                ids[place - layout->first] = w * WORD_BITS + __builtin_ctz(left);
}

static ruelle_status number_by_bits(rue_triplets *list, int64_t largest, rue_pool *pool,
                                    rue_layout *layout, int64_t **ids)
{
    rue_pool scratch = rue_pool_make(pool->ctx);
    id_set set = {.words = largest / WORD_BITS + 1};
    set.used = RUE_TAKE(&scratch, uint32_t, set.words);
    set.before = RUE_TAKE(&scratch, int64_t, set.words);
    ruelle_status status = rue_pool_agree(&scratch);
    if (!status) status = share_out(mark_ids(list, set), pool, layout, ids);
    if (!status) list_own_ids(set, layout, *ids);
    const bool has_gaps = !status && layout->total <= largest;
    for (rue_chunk *chunk = list->first; has_gaps && chunk; chunk = chunk->next)
        for (rue_triplet *t = chunk->items; t < chunk->items + chunk->count; t++)
            *t = (rue_triplet){place_of(set, t->row), place_of(set, t->column), t->value};
    rue_pool_free(&scratch);
    return status;
}

static ruelle_status number_by_sorting(rue_triplets *list, rue_pool *pool, rue_layout *layout,
                                       int64_t **ids)
{
    rue_pool scratch = rue_pool_make(pool->ctx);
    rue_map seen = rue_map_make(&scratch);
    rue_triplets_number(list, &seen);

    int64_t *place = RUE_TAKE(&scratch, int64_t, seen.count);
    int64_t total = 0;
    ruelle_status status = rue_pool_agree(&scratch);
    if (!status) status = rue_directory_sort(pool->ctx, seen.count, seen.keys, place, &total);
    if (!status) status = share_out(total, pool, layout, ids);
    if (!status)
        status = rue_layout_place(layout, *ids, sizeof **ids, seen.count, place, seen.keys);
    for (rue_chunk *chunk = list->first; !status && chunk; chunk = chunk->next)
        for (rue_triplet *t = chunk->items; t < chunk->items + chunk->count; t++)
            *t = (rue_triplet){place[t->row], place[t->column], t->value};
    rue_pool_free(&scratch);
    return status;
}

ruelle_status rue_number_ids(rue_triplets *list, rue_pool *pool, rue_layout *layout, int64_t **ids)
{
    const int64_t largest = global_largest_id(list);
    const int64_t entries = rue_allreduce_sum_int(pool->ctx, rue_triplets_count(list));
    const int64_t most_words = rue_min(entries / pool->ctx->ranks / ENTRIES_PER_WORD, INT_MAX);
    return largest / WORD_BITS < most_words ? number_by_bits(list, largest, pool, layout, ids)
                                            : number_by_sorting(list, pool, layout, ids);
}
