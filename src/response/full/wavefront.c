/* Temporal blocking of repeated sparse products, by a wavefront. For the idea see C. L. Alappat,
 * G. Hager, O. Schenk and G. Wellein, "Level-based blocking for sparse matrices: sparse
 * matrix-power-vector multiplication", arXiv:2205.01598. Runs of consecutive rows serve as the
 * levels here.
 *
 * 1. The plan finds the bandwidth in tiles (`reach`), and how many steps then fit in the cache.
 * 2. A front moves down the matrix. Step t follows `reach` tiles behind step t - 1, whose
 *    results it needs, and so finds the matrix still in cache.
 * 3. Tiles near another rank's states cannot run ahead of the halo. They catch up afterwards,
 *    with one exchange a step. If they are strewn among the others, all tiles wait. */
#include "response/full/wavefront.h"

#include <math.h>
#include <string.h>

/* The share of the last cache that a rank can count on. */
static const double cache_bytes = 6.5e6;

/* Each step of a wave advances this many tiles at a time, to keep its prefetching in stride. */
static const int64_t stride = 4;

/* Tiles at the edge count as strewn if their runs, and those between them, are shorter than this on
 * average. With few tiles it does not matter, since x stays in cache. */
static const int64_t min_mean_run = 64;
static const int64_t max_tiles_in_cache = 256;

static void find_reach_and_edges(const rue_matrix *a, rue_wavefront *plan)
{
    for (int64_t tile = 0; tile < plan->tiles; tile++) plan->depth[tile] = RUE_MAX_WAVE_STEPS;
    /* A tile that others read must still hold each step when it is sent. */
    for (int64_t k = 0; k < a->halo.shared_count; k++)
        plan->depth[a->halo.shared_items[k] / RUE_TILE] = 1;
    for (int32_t i = 0; i < a->rows; i++) {
        int64_t last = a->start[i + 1] - 1;
        for (; last >= a->start[i] && a->column[last] >= a->rows; last--)
            plan->depth[i / RUE_TILE] = 0;
        if (last < a->start[i]) continue;
        plan->reach = rue_max(plan->reach, i / RUE_TILE - a->column[a->start[i]] / RUE_TILE);
        plan->reach = rue_max(plan->reach, a->column[last] / RUE_TILE - i / RUE_TILE);
    }
}

/* No tile may get more than one step ahead of one within its reach. */
static void limit_depths(rue_wavefront *plan)
{
    for (int depth = 0; depth + 1 < plan->steps; depth++) {
        for (int64_t tile = 0; tile < plan->tiles; tile++) {
            if (plan->depth[tile] != depth) continue;
            const int64_t end = rue_min(tile + plan->reach + 1, plan->tiles);
            for (int64_t near = rue_max(0, tile - plan->reach); near < end; near++)
                if (plan->depth[near] > depth) plan->depth[near] = (uint8_t)(depth + 1);
        }
    }
}

/* Where tiles at the edge are strewn among the others, two rounds would each break the streams and
 * fetch most of x, which costs more than waiting for the halo. */
static void give_up_overlap(const rue_wavefront *plan)
{
    int64_t changes = 0;
    for (int64_t tile = 1; tile < plan->tiles; tile++)
        changes += (plan->depth[tile] == 0) != (plan->depth[tile - 1] == 0);
    if (changes * min_mean_run > plan->tiles && plan->tiles > max_tiles_in_cache)
        memset(plan->depth, 0, (size_t)plan->tiles);
}

rue_wavefront rue_plan_wavefront(const rue_matrix *a, rue_pool *pool)
{
    rue_wavefront plan = {.tiles = (a->rows + RUE_TILE - 1) / RUE_TILE, .reach = 1, .steps = 1};
    plan.depth = RUE_TAKE(pool, uint8_t, plan.tiles);
    if (pool->status) return plan;
    find_reach_and_edges(a, &plan);
    give_up_overlap(&plan);
    return plan;
}

void rue_fit_wavefront(rue_wavefront *plan, double tile_bytes)
{
    plan->steps =
        (int)fmax(1, fmin(RUE_MAX_WAVE_STEPS, cache_bytes / (tile_bytes * (double)plan->reach)));
    limit_depths(plan);
}

void rue_run_wave(const rue_wavefront *plan, int steps, const rue_wave_actions *actions, void *user)
{
    actions->begin_exchange(user, 0);
    for (int64_t front = 0; front < plan->tiles + (steps - 1) * plan->reach; front += stride) {
        for (int step = 0; step < steps; step++) {
            const int64_t first = front - step * plan->reach;
            for (int64_t tile = rue_max(0, first); tile < rue_min(first + stride, plan->tiles);
                 tile++)
                if (step < plan->depth[tile]) actions->step_tile(user, step, tile);
        }
    }
    for (int step = 0; step < steps; step++) {
        if (step > 0) actions->begin_exchange(user, step);
        actions->end_exchange(user, step);
        for (int64_t tile = 0; tile < plan->tiles; tile++)
            if (step >= plan->depth[tile]) actions->step_tile(user, step, tile);
    }
}
