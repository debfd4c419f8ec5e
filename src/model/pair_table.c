/* A hash table whose buckets are cache lines. It is far larger than the cache, so pairs come in
 * batches: a first pass asks for their buckets well ahead, and adds to the pairs that it finds
 * there without a branch. The few that are new or have overflowed then probe on, all in step. */
#include "model/pair_table.h"

#include <string.h>

enum {
    SLOTS = 4,
    FIRST_BITS = 4,
    MAX_PAIRS_PER_BUCKET = 3, /* on average; an eighth of them have then overflowed */
    LOOK_AHEAD = 32,          /* pairs, about as many as the misses that a core can wait for */
    BUCKETS_BETWEEN_RELEASES = 1 << 17
};

static const uint64_t golden_ratio = UINT64_C(0x9e3779b97f4a7c15);

/* A key holds two codes. An id below `first_wide` is its own code, and others are numbered. */
static const int64_t first_wide = INT64_C(1) << 31;
static const int64_t unknown_code = UINT32_MAX - 1;

/* Slots fill in order, and what does not fit goes on to the next bucket. */
typedef struct rue_bucket {
    uint64_t key[SLOTS]; /* 0 in an empty slot */
    double count[SLOTS];
} rue_bucket;

static inline uint64_t key_of(int64_t from_code, int64_t to_code)
{
    return ~((uint64_t)from_code << 32 | (uint64_t)to_code);
}

static int64_t code_of(rue_map *wide_ids, int64_t id, bool may_be_new)
{
    if (id < first_wide) return id;
    const int64_t number = may_be_new ? rue_map_add(wide_ids, id) : rue_map_find(wide_ids, id);
    return number < 0 ? unknown_code : first_wide + number;
}

static inline int64_t id_of(const rue_map *wide_ids, uint64_t code)
{
    return (int64_t)code < first_wide ? (int64_t)code : wide_ids->keys[(int64_t)code - first_wide];
}

static void make_keys(rue_pair_table *table, rue_pairs pairs, bool may_be_new, uint64_t *key)
{
    int64_t bits = 0;
    for (int k = 0; k < pairs.length; k++) {
        bits |= pairs.from[k] | pairs.to[k];
        key[k] = key_of(pairs.from[k], pairs.to[k]);
    }
    if (bits < first_wide) return;
    rue_map *wide_ids = &table->wide_ids;
    for (int k = 0; k < pairs.length; k++) {
        if (k + LOOK_AHEAD < pairs.length) {
            rue_map_prefetch(wide_ids, pairs.from[k + LOOK_AHEAD]);
            rue_map_prefetch(wide_ids, pairs.to[k + LOOK_AHEAD]);
        }
        const int64_t from_code = code_of(wide_ids, pairs.from[k], may_be_new);
        key[k] = key_of(from_code, code_of(wide_ids, pairs.to[k], may_be_new));
    }
    if (first_wide + wide_ids->count > unknown_code)
        table->pool->status = rue_fail(table->pool->ctx, RUELLE_ERR_MEMORY,
                                       "too many distinct states on one rank; use more ranks");
}

static int64_t bucket_count(const rue_pair_table *table)
{
    return table->buckets ? INT64_C(1) << table->bits : 0;
}

/* By the leading bits of the hash, so that a table that grows is read and written in order. */
static inline rue_bucket *home_of(const rue_pair_table *table, uint64_t key)
{
    const uint64_t spread = key * table->multiplier;
    return table->buckets + ((spread ^ spread >> 32) * golden_ratio >> (64 - table->bits));
}

static inline rue_bucket *next_bucket(const rue_pair_table *table, rue_bucket *b)
{
    return table->buckets + ((b + 1 - table->buckets) & ((INT64_C(1) << table->bits) - 1));
}

/* The slot that holds the key, or 0 if none does. */
static inline int slot_of(const rue_bucket *b, uint64_t key)
{
    return (b->key[1] == key) + 2 * (b->key[2] == key) + 3 * (b->key[3] == key);
}

/* The first empty slot, or the last if none is. */
static inline int free_slot(const rue_bucket *b)
{
    return (b->key[0] != 0) + (b->key[1] != 0) + (b->key[2] != 0);
}

static inline bool is_full(const rue_bucket *b)
{
    return b->key[SLOTS - 1] != 0;
}

/* Adds to a pair if it lies in this bucket, and returns whether it does. */
static inline int add_if_held(rue_bucket *b, uint64_t key, double count)
{
    const int s = slot_of(b, key);
    const int is_held = b->key[s] == key;
    b->count[s] += is_held * count;
    return is_held;
}

/* Into a bucket that has room. */
static inline void put(rue_bucket *b, uint64_t key, double count)
{
    const int s = free_slot(b);
    b->key[s] = key;
    b->count[s] = count;
}

typedef struct entry {
    uint64_t key;
    double count;
} entry;

/* Lists the entries of the buckets from *next on, as many as surely fit in a batch, and gives the
 * pages behind them back. Returns their number. */
static int take_entries(rue_pair_table *table, int64_t *next, entry *entries)
{
    const int64_t end = rue_min(*next + RUE_PAIR_BATCH / SLOTS, bucket_count(table));
    int length = 0;
    for (const rue_bucket *b = table->buckets + *next; b < table->buckets + end; b++) {
#pragma GCC unroll 4
        for (int s = 0; s < SLOTS; s++) {
            entries[length] = (entry){b->key[s], b->count[s]};
            length += b->key[s] != 0;
        }
    }
    if (end % BUCKETS_BETWEEN_RELEASES == 0)
        rue_forget(table->buckets, (size_t)end * sizeof *table->buckets);
    *next = end;
    return length;
}

static void make_room(rue_pair_table *table, int more)
{
    const int64_t needed = table->used + more;
    if (table->pool->status || needed <= MAX_PAIRS_PER_BUCKET * bucket_count(table)) return;
    rue_pair_table grown = *table;
    grown.bits = FIRST_BITS;
    while (needed > (int64_t)MAX_PAIRS_PER_BUCKET << grown.bits) grown.bits++;
    grown.buckets = RUE_TAKE(table->pool, rue_bucket, INT64_C(1) << grown.bits);
    if (!grown.buckets) return;
    for (int64_t next = 0; next < bucket_count(table);) {
        entry entries[RUE_PAIR_BATCH];
        const int length = take_entries(table, &next, entries);
        for (const entry *e = entries; e < entries + length; e++) {
            rue_bucket *b = home_of(&grown, e->key);
            while (is_full(b)) b = next_bucket(&grown, b);
            put(b, e->key, e->count);
        }
    }
    rue_drop(table->pool, table->buckets);
    *table = grown;
}

/* The look-ups of a batch. Its keys run on as zeros, for the look ahead. */
typedef struct search {
    const double *count;
    uint64_t key[RUE_PAIR_BATCH + LOOK_AHEAD];
    rue_bucket *bucket[RUE_PAIR_BATCH + LOOK_AHEAD]; /* where each pair was last looked for */
    int open[RUE_PAIR_BATCH];                        /* the pairs that have not been found, */
    int absent[RUE_PAIR_BATCH];                      /* and those that never will be */
    int open_count;
    int absent_count;
} search;

static void look_at_home(rue_pair_table table, int length, search *restrict s)
{
    const double *count = s->count;
    int open = 0;
    for (int k = 0; k < LOOK_AHEAD; k++)
        __builtin_prefetch(s->bucket[k] = home_of(&table, s->key[k]), 1);
    for (int k = 0; k < length; k++) {
        const int ahead = k + LOOK_AHEAD;
        __builtin_prefetch(s->bucket[ahead] = home_of(&table, s->key[ahead]), 1);
        s->open[open] = k;
        open += !add_if_held(s->bucket[k], s->key[k], count[k]);
    }
    s->open_count = open;
}

/* A pair that met a bucket with room is absent. The others try the next one. */
static void look_further(rue_pair_table table, search *restrict s)
{
    int moved = 0;
    int absent = s->absent_count;
    for (int m = 0; m < s->open_count; m++) {
        const int k = s->open[m];
        const bool goes_on = is_full(s->bucket[k]);
        rue_bucket *choice[] = {s->bucket[k], next_bucket(&table, s->bucket[k])};
        __builtin_prefetch(s->bucket[k] = choice[goes_on], 1);
        s->open[moved] = s->absent[absent] = k;
        moved += goes_on;
        absent += !goes_on;
    }
    int open = 0;
    for (int m = 0; m < moved; m++) {
        const int k = s->open[open] = s->open[m];
        open += !add_if_held(s->bucket[k], s->key[k], s->count[k]);
    }
    s->open_count = open;
    s->absent_count = absent;
}

static void add_to_known(const rue_pair_table *table, rue_pairs pairs, search *s)
{
    s->count = pairs.count;
    s->absent_count = 0;
    for (int k = 0; k < LOOK_AHEAD; k++) s->key[pairs.length + k] = 0;
    look_at_home(*table, pairs.length, s);
    while (s->open_count > 0) look_further(*table, s);
}

/* An earlier pair of the batch may have been the same one, or have filled the bucket. */
static void add_absent(rue_pair_table *table, const search *s)
{
    for (const int *k = s->absent; k < s->absent + s->absent_count; k++) {
        rue_bucket *b = s->bucket[*k];
        for (; !add_if_held(b, s->key[*k], s->count[*k]); b = next_bucket(table, b)) {
            if (is_full(b)) continue;
            put(b, s->key[*k], s->count[*k]);
            table->used++;
            break;
        }
    }
}

void rue_pair_table_add(rue_pair_table *table, rue_pairs pairs)
{
    search s;
    make_keys(table, pairs, true, s.key);
    make_room(table, pairs.length);
    if (table->pool->status || pairs.length == 0) return;
    add_to_known(table, pairs, &s);
    add_absent(table, &s);
}

int rue_pair_table_add_known(rue_pair_table *table, rue_pairs pairs, int *strangers)
{
    search s;
    make_keys(table, pairs, false, s.key);
    add_to_known(table, pairs, &s);
    memcpy(strangers, s.absent, (size_t)s.absent_count * sizeof *strangers);
    return s.absent_count;
}

void rue_pair_table_drain(rue_pair_table *table, rue_triplets *list)
{
    for (int64_t next = 0; next < bucket_count(table);) {
        entry entries[RUE_PAIR_BATCH];
        const int length = take_entries(table, &next, entries);
        for (const entry *e = entries; e < entries + length; e++)
            rue_triplets_add(list, id_of(&table->wide_ids, ~e->key >> 32),
                             id_of(&table->wide_ids, ~e->key & UINT32_MAX), e->count);
    }
    rue_drop(table->pool, table->buckets);
    rue_map_clear(&table->wide_ids);
    table->buckets = NULL;
    table->used = 0;
    /* Pairs that came back in the order of their hashes would all crowd one end of the table. */
    table->multiplier = rue_hash(table->multiplier) | 1;
}
