/* Pairs are merged in hash tables as they are counted. There are many tables, so that growing one
 * or draining them all never needs much more memory than the pairs themselves. */
#include "model/counts.h"

#include "core/hash.h"

#include <math.h>

enum {
    TABLE_BITS = 4,
    TABLES = 1 << TABLE_BITS,
    FIRST_CAPACITY = 64,
    /* Slots are prefetched a batch at a time, since nearly every one misses the cache. */
    BATCH = 64
};

typedef struct slot {
    int64_t not_from; /* ~from, which is never 0: that marks an empty slot */
    int64_t to;
    double count;
} slot;

typedef struct rue_count_table {
    slot *slots;
    int64_t capacity;
    int64_t used;
} table;

typedef struct batch {
    ruelle_counts *counts;
    int size;
    slot pairs[BATCH];
    uint64_t hash[BATCH];
} batch;

static uint64_t hash_of(const slot *pair)
{
    return rue_hash((uint64_t)pair->not_from * UINT64_C(0xd6e8feb86659fd93) + (uint64_t)pair->to);
}

static slot *home_slot(const table *t, uint64_t hash)
{
    /* Scales the low half of the hash to the capacity, which need not be a power of 2. */
    return t->slots + (((hash & UINT32_MAX) * (uint64_t)t->capacity) >> 32);
}

static void merge(table *t, const slot *pair, uint64_t hash)
{
    slot *s = home_slot(t, hash);
    while (s->not_from && (s->not_from != pair->not_from || s->to != pair->to))
        if (++s == t->slots + t->capacity) s = t->slots;
    t->used += !s->not_from;
    *s = (slot){pair->not_from, pair->to, s->count + pair->count};
}

static bool grow(rue_pool *pool, table *t)
{
    if (pool->status) return false;
    table grown = {.capacity = rue_most(FIRST_CAPACITY, t->capacity * 7 / 4)};
    if (grown.capacity > UINT32_MAX)
        pool->status = rue_fail(pool->ctx, RUELLE_ERR_MEMORY,
                                "too many distinct pairs on one rank; use more ranks");
    else
        grown.slots = RUE_TAKE(pool, slot, grown.capacity);
    if (!grown.slots) return false;
    for (int64_t k = 0; k < t->capacity; k++)
        if (t->slots[k].not_from) merge(&grown, &t->slots[k], hash_of(&t->slots[k]));
    rue_drop(pool, t->slots);
    *t = grown;
    return true;
}

static table *table_of(const ruelle_counts *counts, uint64_t hash)
{
    return &counts->tables[hash >> (64 - TABLE_BITS)];
}

static ruelle_status flush(batch *b)
{
    for (int k = 0; k < b->size; k++) {
        table *t = table_of(b->counts, b->hash[k]);
        if (4 * t->used >= 3 * t->capacity && !grow(&b->counts->pool, t)) break;
        merge(t, &b->pairs[k], b->hash[k]);
    }
    b->size = 0;
    return b->counts->pool.status;
}

static inline void push(batch *b, int64_t from, int64_t to, double count)
{
    const slot pair = {~from, to, count};
    const uint64_t hash = hash_of(&pair);
    const table *t = table_of(b->counts, hash);
    if (t->slots) {
        __builtin_prefetch(home_slot(t, hash), 1);
        __builtin_prefetch(home_slot(t, hash) + 2, 1);
    }
    b->pairs[b->size] = pair;
    b->hash[b->size] = hash;
    if (++b->size == BATCH) flush(b);
}

ruelle_status ruelle_counts_create(ruelle_context *ctx, int64_t lag, ruelle_count_mode mode,
                                   ruelle_counts **counts)
{
    *counts = NULL;
    if (lag < 1)
        return rue_fail(ctx, RUELLE_ERR_INPUT, "the lag must be at least 1, not %" PRId64, lag);
    if ((unsigned)mode > RUELLE_COUNT_STRIDED)
        return rue_fail(ctx, RUELLE_ERR_INPUT, "there is no count mode number %d", (int)mode);
    ruelle_counts *made = RUE_NEW(ctx, ruelle_counts);
    if (!made) return RUELLE_ERR_MEMORY;
    made->lag = lag;
    made->mode = mode;
    made->tables = RUE_TAKE(&made->pool, table, TABLES);
    const ruelle_status status = rue_pool_agree(&made->pool);
    if (status)
        ruelle_counts_destroy(made);
    else
        *counts = made;
    return status;
}

void ruelle_counts_destroy(ruelle_counts *counts)
{
    if (counts) rue_pool_free(&counts->pool);
}

ruelle_status ruelle_counts_add_trajectory(ruelle_counts *counts, int64_t length,
                                           const int64_t *frames)
{
    return ruelle_counts_add_piece(counts, 0, length, length, frames);
}

ruelle_status ruelle_counts_add_piece(ruelle_counts *counts, int64_t first, int64_t own,
                                      int64_t length, const int64_t *frames)
{
    if (first < 0 || own < 0 || length < own)
        return rue_fail(counts->pool.ctx, RUELLE_ERR_INPUT,
                        "a piece of %" PRId64 " frames cannot own %" PRId64 " from frame %" PRId64,
                        length, own, first);
    const int64_t lag = counts->lag;
    const int64_t stride = counts->mode == RUELLE_COUNT_STRIDED ? lag : 1;
    const bool opens_trajectory = first == 0 && (own > 0 || length == 0);
    counts->tally.trajectories += opens_trajectory;
    counts->tally.short_trajectories += opens_trajectory && length <= lag;
    counts->tally.frames += own;

    batch b = {.counts = counts};
    int64_t wait = (stride - first % stride) % stride; /* frames until the next pair starts */
    for (int64_t t = 0; t < own; t++) {
        const bool due = wait == 0;
        wait = due ? stride - 1 : wait - 1;
        if (frames[t] < 0)
            counts->tally.unassigned_frames++;
        else if (due && lag < length - t && frames[t + lag] >= 0)
            push(&b, frames[t], frames[t + lag], 1);
        else if (t == 0 || frames[t] != frames[t - 1])
            push(&b, frames[t], frames[t], 0);
    }
    return flush(&b);
}

ruelle_status ruelle_counts_add_pairs(ruelle_counts *counts, int64_t length, const int64_t *from,
                                      const int64_t *to, const double *weights)
{
    batch b = {.counts = counts};
    for (int64_t k = 0; k < length; k++) {
        const double weight = weights ? weights[k] : 1;
        if (!isfinite(weight) || weight < 0)
            return rue_fail(counts->pool.ctx, RUELLE_ERR_INPUT,
                            "the count of %" PRId64 " -> %" PRId64
                            " is %g; counts must be finite and not negative",
                            from[k], to[k], weight);
        if (from[k] >= 0 && to[k] >= 0) push(&b, from[k], to[k], weight);
    }
    return flush(&b);
}

void rue_counts_drain(ruelle_counts *counts, rue_triplets *list)
{
    for (table *t = counts->tables; t < counts->tables + TABLES; t++) {
        for (int64_t k = 0; k < t->capacity; k++) {
            const slot *s = &t->slots[k];
            if (s->not_from) rue_triplets_add(list, ~s->not_from, s->to, s->count);
        }
        rue_drop(&counts->pool, t->slots);
        *t = (table){0};
    }
    counts->tally = (rue_tally){0};
}
