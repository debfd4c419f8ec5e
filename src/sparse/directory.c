#include "sparse/directory.h"

#include "core/hash.h"
#include "core/map.h"
#include "core/sort.h"
#include "sparse/route.h"

#include <string.h>

enum {
    SAMPLES_PER_RANK = 1 << 12 /* they even out the ranks' shares of a sort to a few per cent */
};

/* Sends keys to the ranks that their hashes name, so that equal keys meet. */
static int64_t *send_by_hash(rue_pool *pool, int64_t count, const int64_t *keys, rue_route *route)
{
    int *meeting = RUE_TAKE(pool, int, count);
    if (rue_pool_agree(pool)) return NULL;
    /* The high bits, since the map that receives them uses the low ones. */
    for (int64_t k = 0; k < count; k++)
        meeting[k] = (int)((rue_hash((uint64_t)keys[k]) >> 32) % (uint64_t)pool->ctx->ranks);
    if (rue_route_plan(pool, count, meeting, route)) return NULL;
    rue_drop(pool, meeting);
    return rue_route_send(route, keys, sizeof *keys);
}

/* Fills `map` with the keys that meet on this rank. Returns their numbers, in the map's order. */
static int64_t *register_keys(rue_pool *pool, int64_t held, const int64_t *keys, rue_map *map)
{
    rue_route route;
    int64_t *own_numbers = RUE_TAKE(pool, int64_t, held);
    const int64_t *arrived = send_by_hash(pool, held, keys, &route);
    if (!arrived) return NULL;
    const int64_t first = rue_exscan_sum_int(pool->ctx, held);
    for (int64_t k = 0; k < held; k++) own_numbers[k] = first + k;
    int64_t *numbers = rue_route_send(&route, own_numbers, sizeof *own_numbers);
    if (!numbers) return NULL;
    for (int64_t j = 0; j < route.received; j++) {
        const int64_t next = map->count;
        if (rue_map_add(map, arrived[j]) == next) numbers[next] = numbers[j];
    }
    return numbers;
}

ruelle_status rue_directory_find(ruelle_context *ctx, int64_t held, const int64_t *keys,
                                 int64_t count, const int64_t *wanted, int64_t *found)
{
    rue_pool pool = rue_pool_make(ctx);
    rue_map map = rue_map_make(&pool);
    rue_route route;
    ruelle_status status = RUELLE_ERR_MEMORY;
    const int64_t *numbers = register_keys(&pool, held, keys, &map);
    int64_t *asked = numbers ? send_by_hash(&pool, count, wanted, &route) : NULL;
    if (asked) {
        for (int64_t j = 0; j < route.received; j++) {
            const int64_t place = rue_map_find(&map, asked[j]);
            asked[j] = place < 0 ? -1 : numbers[place];
        }
        status = rue_route_reply(&route, asked, sizeof *asked, found);
    }
    rue_pool_free(&pool);
    return status;
}

/* Finds the largest key that each rank should get for even shares, by bisecting on all of them at
 * once. Unlike gathering them, this needs memory for only one number a rank. */
static void find_splitters(const ruelle_context *ctx, const int64_t *sorted, int64_t count,
                           int64_t *splitter, int64_t *below)
{
    const int64_t total = rue_allreduce_sum_int(ctx, count);
    const int64_t largest = rue_allreduce_max_int(ctx, count ? sorted[count - 1] : 0);
    for (int bit = 62; bit >= 0; bit--) {
        const int64_t step = INT64_C(1) << bit;
        if (step > largest) continue;
        for (int r = 0; r < ctx->ranks; r++)
            below[r] = rue_count_below(sorted, count, splitter[r] + step);
        MPI_Allreduce(MPI_IN_PLACE, below, ctx->ranks, MPI_INT64_T, MPI_SUM, ctx->comm);
        for (int r = 0; r < ctx->ranks; r++)
            if (below[r] < rue_share_start(total, r + 1, ctx->ranks)) splitter[r] += step;
    }
}

/* Sorts one key from each run of `spacing` into `sample`. Returns how many are distinct. */
static int64_t take_sample(int64_t count, const int64_t *keys, int64_t spacing, int64_t *sample)
{
    for (int64_t k = 0; k < count / spacing; k++)
        sample[k] = keys[k * spacing + (int64_t)(rue_hash((uint64_t)k) % (uint64_t)spacing)];
    return rue_sort_unique(sample, count / spacing);
}

/* Sends keys so that every key on a rank lies below every key on the next. */
static int64_t *send_by_value(rue_pool *pool, int64_t count, const int64_t *keys, rue_route *route)
{
    const ruelle_context *ctx = pool->ctx;
    const int64_t spacing = rue_allreduce_sum_int(ctx, count) / ctx->ranks / SAMPLES_PER_RANK + 1;
    int64_t *sample = RUE_TAKE(pool, int64_t, count / spacing);
    int64_t *splitter = RUE_TAKE(pool, int64_t, ctx->ranks);
    int64_t *below = RUE_TAKE(pool, int64_t, ctx->ranks);
    int *destination = RUE_TAKE(pool, int, count);
    if (rue_pool_agree(pool)) return NULL;

    find_splitters(ctx, sample, take_sample(count, keys, spacing, sample), splitter, below);
    for (int64_t k = 0; k < count; k++)
        destination[k] = (int)rue_count_below(splitter, ctx->ranks - 1, keys[k]);
    if (rue_route_plan(pool, count, destination, route)) return NULL;
    return rue_route_send(route, keys, sizeof *keys);
}

ruelle_status rue_directory_sort(ruelle_context *ctx, int64_t count, const int64_t *keys,
                                 int64_t *position, int64_t *distinct)
{
    rue_pool pool = rue_pool_make(ctx);
    rue_route route;
    int64_t *arrived = send_by_value(&pool, count, keys, &route);
    int64_t *sorted = arrived ? RUE_TAKE(&pool, int64_t, route.received) : NULL;
    ruelle_status status = arrived ? rue_pool_agree(&pool) : RUELLE_ERR_MEMORY;
    if (!status) {
        memcpy(sorted, arrived, (size_t)route.received * sizeof *sorted);
        const int64_t held = rue_sort_unique(sorted, route.received);
        const int64_t first = rue_exscan_sum_int(ctx, held);
        rue_count_below_each(sorted, held, arrived, route.received);
        for (int64_t j = 0; j < route.received; j++) arrived[j] += first;
        *distinct = rue_allreduce_sum_int(ctx, held);
        status = rue_route_reply(&route, arrived, sizeof *arrived, position);
    }
    rue_pool_free(&pool);
    return status;
}
