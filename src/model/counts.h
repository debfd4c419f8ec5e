/* The insides of ruelle_counts. */
#ifndef RUE_MODEL_COUNTS_H
#define RUE_MODEL_COUNTS_H

#include "model/pair_table.h"
#include "model/words.h"

#include <ruelle/counts.h>

/* What this rank has read. */
typedef struct rue_tally {
    int64_t trajectories;
    int64_t short_trajectories;
    int64_t frames;
    int64_t unassigned_frames;
} rue_tally;

/* Pairs that wait to be counted as one batch. */
typedef struct rue_queue {
    int length;
    int64_t from[RUE_PAIR_BATCH];
    int64_t to[RUE_PAIR_BATCH];
    double count[RUE_PAIR_BATCH];
} rue_queue;

/* Pairs on their way to the ranks that own them. */
typedef struct rue_outbox {
    rue_triplet *pairs; /* NULL unless trade is open */
    int *owners;
    int64_t length;
} rue_outbox;

/* The weights of a replica. */
typedef struct rue_weighting {
    int64_t block; /* 0 if every weight is 1 */
    uint64_t stream;
    uint64_t trajectory; /* a reader's name for the one being counted; else 0 */
} rue_weighting;

struct ruelle_counts {
    rue_pool pool;
    int64_t lag;
    ruelle_count_mode mode;
    rue_tally tally;
    bool mapped;
    double unmapped; /* the counts that maps have dropped, on all ranks */
    rue_weighting weighting;
    rue_queue queue;
    rue_outbox outbox;
    rue_pair_table table;
    rue_words words; /* of the states that this rank has read as words */
};

/* Losing most of the data is a warning, where losing less is a note. */
static inline bool rue_is_most(double lost, double total)
{
    return lost > total / 2;
}

/* Between these two, adding pairs may wait for the other ranks, so no other collective call may
 * come there. Both are collective, but the status of the second is this rank's alone. */
ruelle_status rue_counts_open_trade(ruelle_counts *counts);
ruelle_status rue_counts_close_trade(ruelle_counts *counts);

/* Counts a pair of ids that are not negative. Out of memory, it sets the pool's status. Local. */
void rue_counts_push(ruelle_counts *counts, int64_t from, int64_t to, double count);

/* Moves the distinct pairs into `list`, as (from, to, count). A state that was seen, but may be in
 * no pair, has a count of 0 with itself. Local. */
void rue_counts_take_pairs(ruelle_counts *counts, rue_triplets *list);

/* The same, and forgets what was read. */
void rue_counts_drain(ruelle_counts *counts, rue_triplets *list);

#endif
