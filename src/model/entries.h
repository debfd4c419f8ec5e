/* The insides of ruelle_entries. */
#ifndef RUE_MODEL_ENTRIES_H
#define RUE_MODEL_ENTRIES_H

#include "sparse/assemble.h"

#include <ruelle/entries.h>

struct ruelle_entries {
    rue_pool pool;
    int64_t size;
    rue_triplets list;
};

#endif
