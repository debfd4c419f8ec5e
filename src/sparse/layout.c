#include "sparse/layout.h"

#include "kernels/kernels.h"

/* Leaves capacity for ghosts in 32-bit columns, and for PARPACK, which counts 3 n in an int. */
static const int64_t max_local_rows = INT32_MAX / 3;

ruelle_status rue_layout_make(rue_pool *pool, int64_t count, rue_layout *layout)
{
    ruelle_context *ctx = pool->ctx;
    const int64_t largest = rue_allreduce_max_int(ctx, count);
    if (largest > max_local_rows)
        return rue_fail(ctx, RUELLE_ERR_MEMORY,
                        "%" PRId64 " states on one rank are more than the %" PRId64
                        " that 32-bit local indices allow; use more ranks",
                        largest, max_local_rows);
    int64_t *starts = RUE_TAKE(pool, int64_t, ctx->ranks + 1);
    const ruelle_status status = rue_pool_agree(pool);
    if (status) return status;

    MPI_Allgather(&count, 1, MPI_INT64_T, starts + 1, 1, MPI_INT64_T, ctx->comm);
    for (int r = 0; r < ctx->ranks; r++) starts[r + 1] += starts[r];
    *layout = (rue_layout){.ctx = ctx,
                           .total = starts[ctx->ranks],
                           .first = starts[ctx->rank],
                           .count = (int32_t)count,
                           .starts = starts};
    return RUELLE_OK;
}

ruelle_status rue_layout_even(rue_pool *pool, int64_t total, rue_layout *layout)
{
    const ruelle_context *ctx = pool->ctx;
    const int64_t first = rue_share_start(total, ctx->rank, ctx->ranks);
    return rue_layout_make(pool, rue_share_start(total, ctx->rank + 1, ctx->ranks) - first, layout);
}

/* Moves the cuts of a long range to multiples of the height of a banded slice, so that every rank
 * can slice the runs of a grid as they lie. */
static int64_t align_share(const ruelle_context *ctx, int64_t count)
{
    enum {
        LONG_SHARE = 128 * RUE_BAND_HEIGHT
    };
    const int64_t first = rue_exscan_sum_int(ctx, count);
    const int64_t total = rue_allreduce_sum_int(ctx, count);
    if (total < (int64_t)LONG_SHARE * ctx->ranks) return count;
    const int64_t end = first + count;
    return (end == total ? end : end - end % RUE_BAND_HEIGHT) -
           (first == total ? first : first - first % RUE_BAND_HEIGHT);
}

ruelle_status rue_layout_balanced(rue_pool *pool, int64_t count, const int64_t *weights,
                                  rue_layout *layout)
{
    const ruelle_context *ctx = pool->ctx;
    int64_t *share = RUE_TAKE(pool, int64_t, ctx->ranks);
    const ruelle_status status = rue_pool_agree(pool);
    if (status) return status;

    int64_t own_weight = 0;
    for (int64_t k = 0; k < count; k++) own_weight += weights[k];
    const int64_t total = rue_allreduce_sum_int(ctx, own_weight);
    int64_t before = rue_exscan_sum_int(ctx, own_weight);
    int owner = 0;
    for (int64_t k = 0; k < count; k++) {
        while (before >= rue_share_start(total, owner + 1, ctx->ranks)) owner++;
        share[owner]++;
        before += weights[k];
    }
    int64_t mine = 0;
    MPI_Reduce_scatter_block(share, &mine, 1, MPI_INT64_T, MPI_SUM, ctx->comm);
    rue_drop(pool, share);
    return rue_layout_make(pool, align_share(ctx, mine), layout);
}

ruelle_status rue_layout_route(const rue_layout *layout, rue_pool *pool, int64_t count,
                               const int64_t *indices, rue_route *route, int64_t **arrived)
{
    int *owner = RUE_TAKE(pool, int, count);
    ruelle_status status = rue_pool_agree(pool);
    if (status) return status;
    for (int64_t k = 0; k < count; k++)
        owner[k] = indices[k] < 0 ? -1 : rue_layout_owner(layout, indices[k]);
    status = rue_route_plan(pool, count, owner, route);
    rue_drop(pool, owner);
    if (status) return status;

    *arrived = rue_route_send(route, indices, sizeof *indices);
    if (!*arrived) return RUELLE_ERR_MEMORY;
    for (int64_t j = 0; j < route->received; j++) (*arrived)[j] -= layout->first;
    return RUELLE_OK;
}

ruelle_status rue_layout_fetch(const rue_layout *layout, const void *owned, size_t size,
                               int64_t count, const int64_t *indices, void *wanted)
{
    rue_pool pool = rue_pool_make(layout->ctx);
    rue_route route = {0};
    int64_t *asked = NULL;
    ruelle_status status = rue_layout_route(layout, &pool, count, indices, &route, &asked);
    char *replies = status ? NULL : rue_take(&pool, route.received, size);
    if (!status) status = rue_pool_agree(&pool);
    if (!status) {
        for (int64_t j = 0; j < route.received; j++)
            rue_copy_item(replies, j, owned, asked[j], size);
        status = rue_route_reply(&route, replies, size, wanted);
    }
    rue_pool_free(&pool);
    return status;
}

ruelle_status rue_layout_place(const rue_layout *layout, void *owned, size_t size, int64_t count,
                               const int64_t *indices, const void *given)
{
    rue_pool pool = rue_pool_make(layout->ctx);
    rue_route route = {0};
    int64_t *place = NULL;
    ruelle_status status = rue_layout_route(layout, &pool, count, indices, &route, &place);
    const char *items = status ? NULL : rue_route_send(&route, given, size);
    if (!status && !items) status = RUELLE_ERR_MEMORY;
    for (int64_t j = 0; !status && j < route.received; j++)
        rue_copy_item(owned, place[j], items, j, size);
    rue_pool_free(&pool);
    return status;
}
