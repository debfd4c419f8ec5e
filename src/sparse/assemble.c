#include "sparse/assemble.h"

/* Chunks double in size up to a bound, which also bounds what one round of delivery needs. */
enum {
    SMALLEST_CHUNK = 256,
    LARGEST_CHUNK = 1 << 19,
    SPARE_SHARE = 8, /* a chunk that is used again may have one part in this many to spare */
    LOOK_AHEAD = 16  /* triplets, at which their places are asked of memory */
};

static void append_chunk(rue_triplets *list, rue_chunk *chunk)
{
    chunk->next = NULL;
    *(list->last ? &list->last->next : &list->first) = chunk;
    list->last = chunk;
}

static rue_chunk *pop_chunk(rue_triplets *list)
{
    rue_chunk *chunk = list->first;
    if (chunk) list->first = chunk->next;
    if (!list->first) list->last = NULL;
    return chunk;
}

static size_t chunk_bytes(int64_t capacity)
{
    return sizeof(rue_chunk) + (size_t)capacity * sizeof(rue_triplet);
}

static rue_chunk *add_chunk(rue_triplets *list, int64_t capacity)
{
    rue_chunk *chunk = rue_take(list->pool, 1, chunk_bytes(capacity));
    if (!chunk) return NULL;
    chunk->capacity = capacity;
    append_chunk(list, chunk);
    return chunk;
}

bool rue_triplets_grow(rue_triplets *list)
{
    const int64_t capacity = rue_max(SMALLEST_CHUNK, list->last ? 2 * list->last->capacity : 0);
    return !list->pool->status && add_chunk(list, rue_min(capacity, LARGEST_CHUNK));
}

void rue_triplets_clear(rue_triplets *list)
{
    while (list->first) rue_drop(list->pool, pop_chunk(list));
}

void rue_triplets_number(rue_triplets *list, rue_map *seen)
{
    for (rue_chunk *chunk = list->first; chunk; chunk = chunk->next) {
        const rue_triplet *end = chunk->items + chunk->count;
        for (rue_triplet *t = chunk->items; t < end; t++) {
            if (end - t > LOOK_AHEAD) {
                rue_map_prefetch(seen, t[LOOK_AHEAD].row);
                rue_map_prefetch(seen, t[LOOK_AHEAD].column);
            }
            *t = (rue_triplet){rue_map_add(seen, t->row), rue_map_add(seen, t->column), t->value};
        }
    }
}

static bool chunk_is_owned(const rue_chunk *chunk, const rue_layout *layout)
{
    for (int64_t k = 0; k < chunk->count; k++)
        if (!rue_layout_owns(layout, chunk->items[k].row)) return false;
    return true;
}

/* Sorts triplets by the owners of their rows, and counts those of each. `counts` starts as 0. */
static void group_by_owner(const rue_chunk *chunk, const rue_layout *layout, int64_t *counts,
                           rue_triplet *grouped)
{
    const rue_triplet *end = chunk->items + chunk->count;
    for (const rue_triplet *t = chunk->items; t < end; t++)
        counts[rue_layout_owner(layout, t->row)]++;
    int64_t *next = counts;
    for (int64_t r = 0, before = 0; r < layout->ctx->ranks; r++) {
        before += counts[r];
        next[r] = before - counts[r];
    }
    for (const rue_triplet *t = chunk->items; t < end; t++)
        grouped[next[rue_layout_owner(layout, t->row)]++] = *t;
    for (int r = layout->ctx->ranks - 1; r > 0; r--) counts[r] = next[r] - next[r - 1];
}

/* A chunk of `owned` for `count` arrivals. It is the one that has just been sent, if that is not
 * much too large, since fresh pages cost as much as the delivery itself. */
static rue_chunk *take_arrivals(rue_triplets *owned, rue_chunk *sent, int64_t count)
{
    if (sent && sent->capacity - count > count / SPARE_SHARE) {
        rue_drop(owned->pool, sent);
        sent = NULL;
    }
    if (!sent) return add_chunk(owned, count);
    if (sent->capacity < count) {
        sent = rue_retake(owned->pool, sent, 1, chunk_bytes(count));
        if (!sent) return NULL;
        sent->capacity = count;
    }
    append_chunk(owned, sent);
    return sent;
}

/* One round: this rank sends `chunk`, which may be NULL, by way of `grouped`, and adds what arrives
 * to `owned`. It uses up the chunk. */
static ruelle_status deliver_chunk(rue_chunk *chunk, const rue_layout *layout, rue_triplet *grouped,
                                   rue_triplets *owned)
{
    rue_pool pool = rue_pool_make(layout->ctx);
    rue_route route;
    int64_t *counts = RUE_TAKE(&pool, int64_t, pool.ctx->ranks);
    if (counts && chunk) group_by_owner(chunk, layout, counts, grouped);
    ruelle_status status = rue_route_plan_grouped(&pool, counts, &route);
    rue_chunk *arrived = status ? NULL : take_arrivals(owned, chunk, route.received);
    if (!status) status = rue_pool_agree(owned->pool);
    if (!status && arrived) {
        rue_route_send_grouped(&route, grouped, sizeof *grouped, arrived->items);
        arrived->count = route.received;
    }
    rue_pool_free(&pool);
    return status;
}

static int64_t longest_chunk(const rue_triplets *list)
{
    int64_t longest = 0;
    for (const rue_chunk *chunk = list->first; chunk; chunk = chunk->next)
        longest = rue_max(longest, chunk->count);
    return longest;
}

ruelle_status rue_triplets_deliver(rue_triplets *list, const rue_layout *layout)
{
    rue_triplets owned = rue_triplets_make(list->pool);
    rue_triplet *grouped = RUE_TAKE(list->pool, rue_triplet, longest_chunk(list));
    ruelle_status status = rue_pool_agree(list->pool);
    while (!status) {
        while (list->first && chunk_is_owned(list->first, layout))
            append_chunk(&owned, pop_chunk(list));
        if (!rue_allreduce_any(layout->ctx, list->first != NULL)) break;
        status = deliver_chunk(pop_chunk(list), layout, grouped, &owned);
    }
    rue_drop(list->pool, grouped);
    rue_triplets_clear(list);
    *list = owned;
    return status;
}

int64_t rue_triplets_count(const rue_triplets *list)
{
    int64_t count = 0;
    for (const rue_chunk *chunk = list->first; chunk; chunk = chunk->next) count += chunk->count;
    return count;
}

static void open_rows(rue_matrix *a, const rue_triplets *list)
{
    for (const rue_chunk *chunk = list->first; chunk; chunk = chunk->next)
        for (int64_t k = 0; k < chunk->count; k++)
            a->start[chunk->items[k].row - a->layout.first + 1]++;
    rue_matrix_open_rows(a);
}

/* Columns stay global if the caller will finish the matrix that way. */
static void fill_rows(rue_matrix *a, rue_triplets *list, bool are_global)
{
    int64_t *next = a->start + 1;
    const int64_t first = a->layout.first;
    while (list->first) {
        rue_chunk *chunk = pop_chunk(list);
        const rue_triplet *end = chunk->items + chunk->count;
        for (const rue_triplet *t = chunk->items; t < end; t++) {
            if (end - t > 2 * LOOK_AHEAD) {
                __builtin_prefetch(&next[t[2 * LOOK_AHEAD].row - first], 1);
                __builtin_prefetch(&a->column[next[t[LOOK_AHEAD].row - first]], 1);
                __builtin_prefetch(&a->value[next[t[LOOK_AHEAD].row - first]], 1);
            }
            const int64_t at = next[t->row - first]++;
            a->column[at] = are_global ? (int32_t)t->column : rue_matrix_local_column(a, t->column);
            a->value[at] = t->value;
        }
        rue_drop(list->pool, chunk);
    }
}

/* Adds the transpose of the entries of `source` whose columns are owned. */
static void fill_transposed(rue_matrix *a, const rue_matrix *source)
{
    for (int32_t i = 0; i < source->rows; i++) {
        for (int64_t k = source->start[i]; k < source->start[i + 1]; k++) {
            if (source->column[k] >= source->rows) break;
            const int64_t at = a->start[source->column[k] + 1]++;
            a->column[at] = i;
            a->value[at] = source->value[k];
        }
    }
}

ruelle_status rue_assemble(rue_triplets *list, const rue_layout *layout, rue_matrix **a)
{
    *a = NULL;
    ruelle_status status = rue_triplets_deliver(list, layout);
    if (!status) status = rue_matrix_begin(layout->ctx, layout->count, rue_triplets_count(list), a);
    if (status) return status;
    const bool are_global = layout->total <= INT32_MAX;
    open_rows(*a, list);
    fill_rows(*a, list, are_global);
    return are_global ? rue_matrix_finish_global(*a) : rue_matrix_finish(*a);
}

ruelle_status rue_matrix_transpose(const rue_matrix *a, rue_matrix **transposed)
{
    /* Only the entries in ghost columns travel; the rest are turned over in place. */
    rue_pool pool = rue_pool_make(a->pool.ctx);
    rue_triplets remote = rue_triplets_make(&pool);
    for (int32_t i = 0; i < a->rows; i++)
        for (int64_t k = a->start[i + 1] - 1; k >= a->start[i] && a->column[k] >= a->rows; k--)
            rue_triplets_add(&remote, rue_matrix_global_column(a, a->column[k]),
                             a->layout.first + i, a->value[k]);
    const int64_t staying = rue_matrix_local_entries(a) - rue_triplets_count(&remote);

    *transposed = NULL;
    ruelle_status status = rue_triplets_deliver(&remote, &a->layout);
    if (!status)
        status =
            rue_matrix_begin(pool.ctx, a->rows, staying + rue_triplets_count(&remote), transposed);
    if (!status) {
        rue_matrix *t = *transposed;
        for (int64_t k = 0; k < rue_matrix_local_entries(a); k++)
            if (a->column[k] < a->rows) t->start[a->column[k] + 1]++;
        open_rows(t, &remote);
        fill_transposed(t, a);
        fill_rows(t, &remote, false);
        status = rue_matrix_finish(t);
    }
    rue_pool_free(&pool);
    return status;
}
