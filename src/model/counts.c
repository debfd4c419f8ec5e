/* Pairs are merged as they are counted. Each rank may meet nearly all of them, so while files are
 * read, a rank whose table has grown large passes each pair that it lacks on to one owner. */
#include "model/counts.h"

#include "core/hash.h"
#include "model/dictionary.h"

#include <ruelle/resample.h>

#include <math.h>

enum {
    MIN_TRADERS = 3, /* trade doubles the time, and saves two ranks under half their memory */
    LARGE_TABLE = 1 << 18,
    IDS_IN_TILE = 1 << 6, /* a large table's pairs fill 64 tiles at the very least */
    OUTBOX_CAPACITY = 1 << 16
};

static inline void enqueue(rue_queue *queue, int64_t from, int64_t to, double count)
{
    queue->from[queue->length] = from;
    queue->to[queue->length] = to;
    queue->count[queue->length++] = count;
}

static rue_pairs pairs_of(const rue_queue *queue)
{
    return (rue_pairs){queue->length, queue->from, queue->to, queue->count};
}

static void receive(rue_pair_table *table, int64_t count, const rue_triplet *arrived)
{
    rue_queue batch;
    for (const rue_triplet *t = arrived; t < arrived + count;) {
        for (batch.length = 0; batch.length < RUE_PAIR_BATCH && t < arrived + count; t++)
            enqueue(&batch, t->row, t->column, t->value);
        rue_pair_table_add(table, pairs_of(&batch));
    }
}

/* Empties every rank's outbox, once each is full or its rank has no more to read. Returns whether
 * any rank is still `reading`. */
static bool trade(ruelle_counts *counts, bool reading)
{
    rue_outbox *outbox = &counts->outbox;
    rue_pool pool = rue_pool_make(counts->pool.ctx);
    rue_route route;
    const bool any_reading = rue_allreduce_any(pool.ctx, reading);
    if (!any_reading && !rue_allreduce_any(pool.ctx, outbox->length > 0)) return false;
    const ruelle_status status = rue_route_plan(&pool, outbox->length, outbox->owners, &route);
    const rue_triplet *arrived =
        status ? NULL : rue_route_send(&route, outbox->pairs, sizeof *arrived);
    if (arrived) receive(&counts->table, route.received, arrived);
    if (!arrived) counts->pool.status = RUELLE_ERR_MEMORY;
    outbox->length = 0;
    rue_pool_free(&pool);
    return any_reading;
}

/* By square tiles of the matrix. Ids in a run are often neighbours, so an owner's pairs name few of
 * all the states; yet even the pairs of few states are spread over many owners. */
static int owner_of(const ruelle_context *ctx, int64_t from, int64_t to)
{
    const uint64_t hash = rue_hash_pair((uint64_t)from / IDS_IN_TILE, (uint64_t)to / IDS_IN_TILE);
    return (int)((hash >> 32) * (uint64_t)ctx->ranks >> 32);
}

/* The most frequent pairs are met early, so they are in the table and need not travel. */
static void count_or_send(ruelle_counts *counts, rue_pairs pairs)
{
    rue_outbox *outbox = &counts->outbox;
    int strangers[RUE_PAIR_BATCH];
    const int count = rue_pair_table_add_known(&counts->table, pairs, strangers);
    for (const int *k = strangers; k < strangers + count; k++) {
        const rue_triplet pair = {pairs.from[*k], pairs.to[*k], pairs.count[*k]};
        outbox->owners[outbox->length] = owner_of(counts->pool.ctx, pair.row, pair.column);
        outbox->pairs[outbox->length++] = pair;
        if (outbox->length == OUTBOX_CAPACITY) trade(counts, true);
    }
}

static void count_batch(ruelle_counts *counts, rue_pairs pairs)
{
    if (counts->outbox.pairs && counts->table.used >= LARGE_TABLE)
        count_or_send(counts, pairs);
    else
        rue_pair_table_add(&counts->table, pairs);
}

static void empty_queue(ruelle_counts *counts)
{
    count_batch(counts, pairs_of(&counts->queue));
    counts->queue.length = 0;
}

void rue_counts_push(ruelle_counts *counts, int64_t from, int64_t to, double count)
{
    enqueue(&counts->queue, from, to, count);
    if (counts->queue.length == RUE_PAIR_BATCH) empty_queue(counts);
}

ruelle_status rue_counts_open_trade(ruelle_counts *counts)
{
    if (counts->pool.ctx->ranks < MIN_TRADERS) return RUELLE_OK;
    rue_outbox outbox = {.pairs = RUE_TAKE(&counts->pool, rue_triplet, OUTBOX_CAPACITY),
                         .owners = RUE_TAKE(&counts->pool, int, OUTBOX_CAPACITY)};
    const ruelle_status status = rue_pool_agree(&counts->pool);
    if (!status) counts->outbox = outbox;
    return status;
}

ruelle_status rue_counts_close_trade(ruelle_counts *counts)
{
    empty_queue(counts);
    while (counts->outbox.pairs && trade(counts, false)) continue;
    rue_drop(&counts->pool, counts->outbox.pairs);
    rue_drop(&counts->pool, counts->outbox.owners);
    counts->outbox = (rue_outbox){0};
    return counts->pool.status;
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
    made->table = rue_pair_table_make(&made->pool);
    made->words = rue_words_make(&made->pool);
    *counts = made;
    return RUELLE_OK;
}

void ruelle_counts_destroy(ruelle_counts *counts)
{
    if (counts) rue_pool_free(&counts->pool);
}

ruelle_status ruelle_counts_name_state(ruelle_counts *counts, const char *word, int64_t order,
                                       int64_t *key)
{
    return rue_words_add(&counts->words, word, order < 0 ? RUE_UNORDERED : order, key);
}

ruelle_status ruelle_counts_reweight(ruelle_counts *counts, const ruelle_resampling *resampling,
                                     int64_t index)
{
    if (resampling->block < 1)
        return rue_fail(counts->pool.ctx, RUELLE_ERR_INPUT, "a block needs at least 1 frame");
    counts->weighting.block = resampling->block;
    counts->weighting.stream = rue_hash_pair((uint64_t)resampling->seed, (uint64_t)index);
    return RUELLE_OK;
}

/* The weight of pairs that start at this frame, and for how many frames it holds. */
static double weight_at(const ruelle_counts *counts, int64_t frame, int64_t *frames)
{
    const rue_weighting *w = &counts->weighting;
    *frames = w->block ? w->block - frame % w->block : INT64_MAX;
    if (!w->block) return 1;
    const uint64_t name = w->trajectory ? w->trajectory
                                        : rue_hash_pair((uint64_t)counts->pool.ctx->rank,
                                                        (uint64_t)counts->tally.trajectories);
    return -log(rue_hash_uniform(rue_hash_pair(w->stream, name), (uint64_t)(frame / w->block)));
}

/* Frames of a trajectory, of which the first is its frame number `first`. */
typedef struct piece {
    int64_t first;
    int64_t length;
    const int64_t *frames;
} piece;

/* Counts the pairs that start at the frames `begin` ... `end` - 1. */
static void count_frames(ruelle_counts *counts, piece p, int64_t begin, int64_t end, double weight)
{
    const int64_t lag = counts->lag;
    const int64_t stride = counts->mode == RUELLE_COUNT_STRIDED ? lag : 1;
    int64_t wait = (stride - (p.first + begin) % stride) % stride; /* until the next pair starts */
    for (int64_t t = begin; t < end; t++) {
        const bool due = wait == 0;
        wait = due ? stride - 1 : wait - 1;
        if (p.frames[t] < 0)
            counts->tally.unassigned_frames++;
        else if (due && lag < p.length - t && p.frames[t + lag] >= 0)
            rue_counts_push(counts, p.frames[t], p.frames[t + lag], weight);
        else if (t == 0 || p.frames[t] != p.frames[t - 1])
            rue_counts_push(counts, p.frames[t], p.frames[t], 0);
    }
}

/* Whether each of a whole batch of frames, from `begin` on, starts a pair. */
static bool starts_full_batch(const ruelle_counts *counts, piece p, int64_t begin)
{
    if (counts->mode != RUELLE_COUNT_SLIDING || counts->lag > p.length - begin - RUE_PAIR_BATCH)
        return false;
    const int64_t *from = p.frames + begin;
    const int64_t *to = from + counts->lag;
    int64_t signs = 0;
    for (int k = 0; k < RUE_PAIR_BATCH; k++) signs |= from[k] | to[k];
    return signs >= 0;
}

/* Such frames are a batch as they lie. */
static void count_full_batch(ruelle_counts *counts, const int64_t *frames, double weight)
{
    double weights[RUE_PAIR_BATCH];
    for (int k = 0; k < RUE_PAIR_BATCH; k++) weights[k] = weight;
    count_batch(counts, (rue_pairs){RUE_PAIR_BATCH, frames, frames + counts->lag, weights});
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
    const bool opens_trajectory = first == 0 && (own > 0 || length == 0);
    counts->tally.trajectories += opens_trajectory;
    counts->tally.short_trajectories += opens_trajectory && length <= counts->lag;
    counts->tally.frames += own;

    const piece p = {first, length, frames};
    for (int64_t t = 0, count = 0; t < own; t += count) {
        const double weight = weight_at(counts, first + t, &count);
        count = rue_min(rue_min(count, own - t), RUE_PAIR_BATCH);
        if (count == RUE_PAIR_BATCH && starts_full_batch(counts, p, t))
            count_full_batch(counts, frames + t, weight);
        else
            count_frames(counts, p, t, t + count, weight);
    }
    return counts->pool.status;
}

ruelle_status ruelle_counts_add_pairs(ruelle_counts *counts, int64_t length, const int64_t *from,
                                      const int64_t *to, const double *weights)
{
    for (int64_t k = 0; k < length; k++) {
        const double weight = weights ? weights[k] : 1;
        if (!isfinite(weight) || weight < 0)
            return rue_fail(counts->pool.ctx, RUELLE_ERR_INPUT,
                            "the count of %s -> %s is %g; counts must be finite and not negative",
                            rue_key_name(&counts->words, from[k]).text,
                            rue_key_name(&counts->words, to[k]).text, weight);
        if (from[k] >= 0 && to[k] >= 0) rue_counts_push(counts, from[k], to[k], weight);
    }
    return counts->pool.status;
}

void rue_counts_take_pairs(ruelle_counts *counts, rue_triplets *list)
{
    empty_queue(counts);
    rue_pair_table_drain(&counts->table, list);
}

void rue_counts_drain(ruelle_counts *counts, rue_triplets *list)
{
    rue_counts_take_pairs(counts, list);
    counts->tally = (rue_tally){0};
    counts->unmapped = 0;
}
