#include "model/map.h"

#include "model/counts.h"
#include "model/model.h"
#include "sparse/directory.h"

static ruelle_status check_distinct(const ruelle_map *map)
{
    rue_pool pool = rue_pool_make(map->pool.ctx);
    const int64_t count = map->layout.count;
    int64_t *first = RUE_TAKE(&pool, int64_t, count);
    ruelle_status status = rue_pool_agree(&pool);
    if (!status)
        status = rue_directory_find(pool.ctx, count, map->states, count, map->states, first);
    for (int64_t k = 0; !status && k < count; k++)
        if (first[k] != map->layout.first + k)
            status = rue_fail(pool.ctx, RUELLE_ERR_INPUT, "the map names state %" PRId64 " twice",
                              map->states[k]);
    rue_pool_free(&pool);
    return rue_agree(pool.ctx, status);
}

ruelle_status ruelle_map_create(ruelle_context *ctx, int64_t count, const int64_t *states,
                                const int64_t *sets, ruelle_map **map)
{
    ruelle_map *made = *map = RUE_NEW(ctx, ruelle_map);
    if (!made) return RUELLE_ERR_MEMORY;
    made->words = rue_words_make(&made->pool);
    made->states = RUE_TAKE(&made->pool, int64_t, count);
    made->sets = RUE_TAKE(&made->pool, int64_t, count);
    ruelle_status status = rue_layout_make(&made->pool, count, &made->layout);
    for (int64_t k = 0; !status && k < count; k++) {
        made->states[k] = states[k];
        made->sets[k] = rue_max(-1, sets[k]);
    }
    if (!status) status = check_distinct(made);
    if (status) ruelle_map_destroy(made);
    *map = status ? NULL : made;
    return status;
}

void ruelle_map_destroy(ruelle_map *map)
{
    if (map) rue_pool_free(&map->pool);
}

ruelle_status ruelle_map_lookup(const ruelle_map *map, int64_t count, const int64_t *states,
                                int64_t *sets)
{
    const ruelle_status status =
        rue_directory_find(map->pool.ctx, map->layout.count, map->states, count, states, sets);
    return status ? status
                  : rue_layout_fetch(&map->layout, map->sets, sizeof *sets, count, sets, sets);
}

/* Replaces the keys of `count` sets by their ids in a new dictionary, if the sets are words. */
static ruelle_status number_sets(const ruelle_map *map, int64_t count, int64_t *sets,
                                 rue_pool *pool, rue_dictionary *dictionary)
{
    rue_words words = rue_words_make(pool);
    rue_triplets list = rue_triplets_make(pool);
    ruelle_status status = RUELLE_OK;
    for (int64_t k = 0; !status && k < map->words.keys.count; k++)
        status = rue_words_add_from(&words, &map->words, k);
    for (int64_t i = 0; i < count; i++)
        if (sets[i] >= 0) rue_triplets_add(&list, sets[i], sets[i], (double)i);
    status = rue_agree(pool->ctx, status);
    if (!status) status = rue_dictionary_make(&words, &list, pool, dictionary);
    for (const rue_chunk *chunk = list.first; !status && chunk; chunk = chunk->next)
        for (const rue_triplet *t = chunk->items; t < chunk->items + chunk->count; t++)
            sets[(int64_t)t->value] = t->row;
    return status;
}

static ruelle_status share_set_words(ruelle_map *map, const rue_dictionary *dictionary,
                                     int64_t count, const int64_t *sets, rue_pool *pool,
                                     const char ***words)
{
    int64_t named = 0;
    for (int64_t i = 0; i < count; i++) named = rue_max(named, sets[i] + 1);
    named = rue_allreduce_max_int(pool->ctx, named);
    int64_t *ids = RUE_TAKE(pool, int64_t, named);
    const ruelle_status status = rue_pool_agree(pool);
    if (status) return status;
    for (int64_t k = 0; k < named; k++) ids[k] = k;
    int64_t *keys = NULL;
    return rue_dictionary_look_up(dictionary, named, ids, &map->pool, words, &keys);
}

ruelle_status ruelle_map_sets_of(ruelle_map *map, const ruelle_model *model, int64_t *sets,
                                 const char *const **words)
{
    const int64_t count = model->p->rows;
    rue_pool pool = rue_pool_make(map->pool.ctx);
    rue_dictionary dictionary = {0};
    const char **found = NULL;
    ruelle_status status = ruelle_map_lookup(map, count, rue_model_keys(model), sets);
    if (!status) status = number_sets(map, count, sets, &pool, &dictionary);
    if (!status && rue_has_words(&dictionary))
        status = share_set_words(map, &dictionary, count, sets, &pool, &found);
    rue_pool_free(&pool);
    *words = status ? NULL : found;
    return status;
}

/* The list holds numbers of states, and `sets` is indexed by them. */
static ruelle_status count_again(ruelle_counts *counts, const rue_triplets *list,
                                 const int64_t *sets)
{
    ruelle_context *ctx = counts->pool.ctx;
    double tally[2] = {0, 0}; /* all, and dropped */
    for (const rue_chunk *chunk = list->first; chunk; chunk = chunk->next) {
        for (const rue_triplet *t = chunk->items; t < chunk->items + chunk->count; t++) {
            const bool is_dropped = sets[t->row] < 0 || sets[t->column] < 0;
            tally[0] += t->value;
            tally[1] += is_dropped ? t->value : 0;
            if (!is_dropped) rue_counts_push(counts, sets[t->row], sets[t->column], t->value);
        }
    }
    rue_allreduce_sums(ctx, tally, 2);
    if (tally[1] > 0 && tally[1] == tally[0])
        return rue_fail(ctx, RUELLE_ERR_INPUT,
                        "the map gives a set to both ends of no pair; it must be keyed by these "
                        "states' ids or words");
    counts->unmapped += tally[1];
    if (tally[1] > 0)
        rue_log(ctx, rue_is_most(tally[1], tally[0]) ? RUELLE_WARNING : RUELLE_NOTE,
                "dropped %.6g of %.6g counts, of states that the map puts in no set", tally[1],
                tally[0]);
    return rue_pool_agree(&counts->pool);
}

/* Replaces the words of the counts by those of the `count` sets that they now hold. */
static ruelle_status hand_over_words(ruelle_counts *counts, const ruelle_map *map, int64_t count,
                                     const int64_t *sets, rue_pool *pool)
{
    const rue_words *words = &map->words;
    rue_words_clear(&counts->words);
    if (!rue_allreduce_any(pool->ctx, words->keys.count > 0)) return RUELLE_OK;
    int64_t *used = RUE_TAKE(pool, int64_t, words->keys.count);
    ruelle_status status = rue_pool_agree(pool);
    if (!status)
        status =
            rue_directory_find(pool->ctx, count, sets, words->keys.count, words->keys.keys, used);
    for (int64_t k = 0; !status && k < words->keys.count; k++)
        if (used[k] >= 0) status = rue_words_add_from(&counts->words, words, k);
    return rue_agree(pool->ctx, status);
}

ruelle_status ruelle_counts_map(ruelle_counts *counts, const ruelle_map *map)
{
    rue_pool pool = rue_pool_make(counts->pool.ctx);
    rue_triplets list = rue_triplets_make(&pool);
    rue_map seen = rue_map_make(&pool);
    counts->mapped = true;
    rue_counts_take_pairs(counts, &list);
    rue_triplets_number(&list, &seen);
    int64_t *sets = RUE_TAKE(&pool, int64_t, seen.count);
    ruelle_status status = rue_pool_agree(&counts->pool);
    if (!status) status = rue_pool_agree(&pool);
    if (!status) status = ruelle_map_lookup(map, seen.count, seen.keys, sets);
    if (!status) status = count_again(counts, &list, sets);
    if (!status) status = hand_over_words(counts, map, seen.count, sets, &pool);
    rue_pool_free(&pool);
    return status;
}
