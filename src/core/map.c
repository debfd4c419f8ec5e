#include "core/map.h"

#include "core/hash.h"

/* Open addressing with linear probing, at most half full. */
typedef struct rue_map_slot {
    int64_t key;
    int64_t number_plus_one; /* 0 marks an empty slot */
} rue_map_slot;

static uint64_t home_of(const rue_map *map, int64_t key)
{
    return rue_hash((uint64_t)key) & ((uint64_t)map->capacity - 1);
}

static rue_map_slot *probe(const rue_map *map, int64_t key)
{
    const uint64_t mask = (uint64_t)map->capacity - 1;
    uint64_t at = home_of(map, key);
    while (map->slots[at].number_plus_one && map->slots[at].key != key) at = (at + 1) & mask;
    return &map->slots[at];
}

static bool grow(rue_map *map)
{
    if (map->pool->status) return false;
    const int64_t capacity = rue_max(64, 2 * map->capacity);
    int64_t *keys = rue_retake(map->pool, map->keys, capacity / 2, sizeof *keys);
    if (!keys) return false;
    map->keys = keys;
    rue_map_slot *slots = RUE_TAKE(map->pool, rue_map_slot, capacity);
    if (!slots) return false;
    rue_drop(map->pool, map->slots);
    map->slots = slots;
    map->capacity = capacity;
    for (int64_t k = 0; k < map->count; k++) *probe(map, keys[k]) = (rue_map_slot){keys[k], k + 1};
    return true;
}

int64_t rue_map_add(rue_map *map, int64_t key)
{
    const int64_t known = rue_map_find(map, key);
    if (known >= 0) return known;
    if (2 * map->count == map->capacity && !grow(map)) return 0;
    map->keys[map->count++] = key;
    *probe(map, key) = (rue_map_slot){key, map->count};
    return map->count - 1;
}

int64_t rue_map_find(const rue_map *map, int64_t key)
{
    return map->capacity ? probe(map, key)->number_plus_one - 1 : -1;
}

void rue_map_prefetch(const rue_map *map, int64_t key)
{
    if (map->capacity) __builtin_prefetch(&map->slots[home_of(map, key)]);
}

void rue_map_clear(rue_map *map)
{
    rue_drop(map->pool, map->keys);
    rue_drop(map->pool, map->slots);
    *map = rue_map_make(map->pool);
}
