/* An all-to-all delivery of items, planned once and used for questions and their replies. */
#ifndef RUE_SPARSE_ROUTE_H
#define RUE_SPARSE_ROUTE_H

#include "core/pool.h"

#include <string.h>

typedef struct rue_route {
    rue_pool *pool;
    int64_t count;          /* items on the sending side, skipped ones included */
    int64_t received;       /* items that arrive here, by sending rank and then in its order */
    int64_t *slot;          /* each item's place among the outgoing ones, or -1 */
    int64_t *send_start;    /* by rank */
    int64_t *receive_start; /* by rank */
    MPI_Request *requests;
} rue_route;

/* Plans to send item k to rank destination[k], or nowhere if that is negative. The plan and all
 * that it delivers live in `pool`. Collective. */
ruelle_status rue_route_plan(rue_pool *pool, int64_t count, const int *destination,
                             rue_route *route);

/* Delivers items of `size` bytes. Returns those that arrive, or NULL on every rank if one is out
 * of memory. Collective. */
void *rue_route_send(const rue_route *route, const void *items, size_t size);

/* Returns replies[j], about the j-th item that arrived, to answers[k] of its sender. Collective. */
ruelle_status rue_route_reply(const rue_route *route, const void *replies, size_t size,
                              void *answers);

/* The same two steps for items that the caller groups by rank, counts[r] of them for rank r, and
 * for whose arrival it has made room. Such a route has no slots. Collective. */
ruelle_status rue_route_plan_grouped(rue_pool *pool, const int64_t *counts, rue_route *route);
void rue_route_send_grouped(const rue_route *route, const void *items, size_t size, void *arrived);

/* Copies an item. Most are one word long, and need no call. */
static inline void rue_copy_item(void *to, int64_t place, const void *from, int64_t k, size_t size)
{
    char *target = (char *)to + (size_t)place * size;
    const char *source = (const char *)from + (size_t)k * size;
    if (size == sizeof(int64_t))
        memcpy(target, source, sizeof(int64_t));
    else
        memcpy(target, source, size);
}

#endif
