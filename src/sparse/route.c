#include "sparse/route.h"

enum {
    ROUTE_TAG = 1
};

/* MPI counts are ints, so a long message travels in rounds of this many bytes. */
static const int64_t round_bytes = INT64_C(1) << 30;

static void count_to_starts(int64_t *start, int ranks)
{
    int64_t sum = 0;
    for (int r = 0; r <= ranks; r++) {
        const int64_t count = start[r];
        start[r] = sum;
        sum += count;
    }
}

static ruelle_status begin_plan(rue_pool *pool, rue_route *route)
{
    const int ranks = pool->ctx->ranks;
    route->send_start = RUE_TAKE(pool, int64_t, ranks + 1);
    route->receive_start = RUE_TAKE(pool, int64_t, ranks + 1);
    route->requests = RUE_TAKE(pool, MPI_Request, 2 * (int64_t)ranks);
    return rue_pool_agree(pool);
}

/* Once `send_start` holds the number of items for each rank. */
static void finish_plan(rue_route *route)
{
    const ruelle_context *ctx = route->pool->ctx;
    MPI_Alltoall(route->send_start, 1, MPI_INT64_T, route->receive_start, 1, MPI_INT64_T,
                 ctx->comm);
    count_to_starts(route->send_start, ctx->ranks);
    count_to_starts(route->receive_start, ctx->ranks);
    route->received = route->receive_start[ctx->ranks];
}

ruelle_status rue_route_plan(rue_pool *pool, int64_t count, const int *destination,
                             rue_route *route)
{
    *route = (rue_route){.pool = pool, .count = count, .slot = RUE_TAKE(pool, int64_t, count)};
    const ruelle_status status = begin_plan(pool, route);
    if (status) return status;
    for (int64_t k = 0; k < count; k++)
        route->slot[k] = destination[k] < 0 ? -1 : route->send_start[destination[k]]++;
    finish_plan(route);
    for (int64_t k = 0; k < count; k++)
        if (destination[k] >= 0) route->slot[k] += route->send_start[destination[k]];
    return RUELLE_OK;
}

ruelle_status rue_route_plan_grouped(rue_pool *pool, const int64_t *counts, rue_route *route)
{
    *route = (rue_route){.pool = pool};
    const ruelle_status status = begin_plan(pool, route);
    if (status) return status;
    memcpy(route->send_start, counts, (size_t)pool->ctx->ranks * sizeof *counts);
    finish_plan(route);
    return RUELLE_OK;
}

/* How many of the bytes for one peer travel in the round that starts `done` bytes in. */
static int bytes_in_round(const int64_t *start, int peer, int64_t size, int64_t done)
{
    const int64_t left = (start[peer + 1] - start[peer]) * size - done;
    return (int)rue_max(0, rue_min(left, round_bytes));
}

static void exchange(const rue_route *route, const char *out, const int64_t *out_start, char *in,
                     const int64_t *in_start, int64_t size)
{
    const ruelle_context *ctx = route->pool->ctx;
    int posted = 1;
    for (int64_t done = 0; posted > 0; done += round_bytes) {
        posted = 0;
        for (int peer = 0; peer < ctx->ranks; peer++) {
            const int coming = bytes_in_round(in_start, peer, size, done);
            const int going = bytes_in_round(out_start, peer, size, done);
            if (coming)
                MPI_Irecv(in + in_start[peer] * size + done, coming, MPI_BYTE, peer, ROUTE_TAG,
                          ctx->comm, &route->requests[posted++]);
            if (going)
                MPI_Isend(out + out_start[peer] * size + done, going, MPI_BYTE, peer, ROUTE_TAG,
                          ctx->comm, &route->requests[posted++]);
        }
        MPI_Waitall(posted, route->requests, MPI_STATUSES_IGNORE);
    }
}

void rue_route_send_grouped(const rue_route *route, const void *items, size_t size, void *arrived)
{
    exchange(route, items, route->send_start, arrived, route->receive_start, (int64_t)size);
}

void *rue_route_send(const rue_route *route, const void *items, size_t size)
{
    char *arrived = rue_take(route->pool, route->received, size);
    char *sorted = rue_take(route->pool, route->count, size);
    if (rue_pool_agree(route->pool)) return NULL;
    for (int64_t k = 0; k < route->count; k++)
        if (route->slot[k] >= 0) rue_copy_item(sorted, route->slot[k], items, k, size);
    rue_route_send_grouped(route, sorted, size, arrived);
    rue_drop(route->pool, sorted);
    return arrived;
}

ruelle_status rue_route_reply(const rue_route *route, const void *replies, size_t size,
                              void *answers)
{
    char *sorted = rue_take(route->pool, route->count, size);
    const ruelle_status status = rue_pool_agree(route->pool);
    if (status) return status;
    exchange(route, replies, route->receive_start, sorted, route->send_start, (int64_t)size);
    for (int64_t k = 0; k < route->count; k++)
        if (route->slot[k] >= 0) rue_copy_item(answers, k, sorted, route->slot[k], size);
    rue_drop(route->pool, sorted);
    return RUELLE_OK;
}
