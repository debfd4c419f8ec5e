/* Sums the counts of distinct pairs of states on one rank. All calls are local. */
#ifndef RUE_MODEL_PAIR_TABLE_H
#define RUE_MODEL_PAIR_TABLE_H

#include "core/hash.h"
#include "sparse/assemble.h"

enum {
    RUE_PAIR_BATCH = 1 << 10 /* the buckets of so many pairs stay in cache between two passes */
};

/* A batch of at most RUE_PAIR_BATCH pairs, whose ids are not negative. */
typedef struct rue_pairs {
    int length;
    const int64_t *from;
    const int64_t *to;
    const double *count;
} rue_pairs;

typedef struct rue_pair_table {
    rue_pool *pool;
    struct rue_bucket *buckets;
    int bits; /* there are 2^bits buckets */
    int64_t used;
    uint64_t multiplier; /* odd; it picks the hash function */
    rue_map wide_ids;    /* numbers those that do not fit in half a key */
} rue_pair_table;

static inline rue_pair_table rue_pair_table_make(rue_pool *pool)
{
    return (rue_pair_table){
        .pool = pool, .multiplier = rue_hash(0) | 1, .wide_ids = rue_map_make(pool)};
}

/* Out of memory, it sets the pool's status. */
void rue_pair_table_add(rue_pair_table *table, rue_pairs pairs);

/* Adds only to the pairs that a table, which is not empty, holds already. Lists the places of the
 * others in `strangers`, and returns how many they are. */
int rue_pair_table_add_known(rue_pair_table *table, rue_pairs pairs, int *strangers);

/* Moves the pairs into `list`, as (from, to, count). */
void rue_pair_table_drain(rue_pair_table *table, rue_triplets *list);

#endif
