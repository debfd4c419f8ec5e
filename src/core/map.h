/* Numbers distinct 64-bit keys 0, 1, 2, ... in the order in which they arrive. */
#ifndef RUE_CORE_MAP_H
#define RUE_CORE_MAP_H

#include "core/pool.h"

typedef struct rue_map {
    rue_pool *pool;
    int64_t count;
    int64_t *keys; /* by number */
    int64_t capacity;
    struct rue_map_slot *slots;
} rue_map;

static inline rue_map rue_map_make(rue_pool *pool)
{
    return (rue_map){.pool = pool};
}

/* The key's number, new if need be. Out of memory, it sets the pool's status and returns 0. */
int64_t rue_map_add(rue_map *map, int64_t key);

/* The key's number, or -1. */
int64_t rue_map_find(const rue_map *map, int64_t key);

/* Asks memory for the place of a key that will soon be looked up. */
void rue_map_prefetch(const rue_map *map, int64_t key);

/* Empties the map and returns its memory. */
void rue_map_clear(rue_map *map);

#endif
