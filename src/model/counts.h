/* The insides of ruelle_counts. */
#ifndef RUE_MODEL_COUNTS_H
#define RUE_MODEL_COUNTS_H

#include "sparse/assemble.h"

#include <ruelle/counts.h>

/* What this rank has read. */
typedef struct rue_tally {
    int64_t trajectories;
    int64_t short_trajectories;
    int64_t frames;
    int64_t unassigned_frames;
} rue_tally;

struct ruelle_counts {
    rue_pool pool;
    int64_t lag;
    ruelle_count_mode mode;
    rue_tally tally;
    struct rue_count_table *tables;
};

/* Moves the distinct pairs into `list`, as (from, to, count). A state that was seen, but may be in
 * no pair, has a count of 0 with itself. Local. */
void rue_counts_drain(ruelle_counts *counts, rue_triplets *list);

#endif
