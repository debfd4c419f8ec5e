/* Each rank searches breadth first. It hands its frontier to its neighbours at intervals, so that
 * they can search at the same time. */
#include "sparse/components.h"

enum {
    LOOK_AHEAD = 8,        /* places in the queue, at which a row is asked of memory */
    LEAST_VISITS = 1 << 12 /* in an interval, besides one for each state of the halo */
};

/* A state in the queue. It gets its mark only when its turn comes, and its row is in cache. */
typedef struct visit {
    int32_t state;
    int32_t parent; /* -1 if it has its mark already */
    int64_t entry;
} visit;

typedef struct search {
    const rue_matrix *a;
    rue_extend_fn extend;
    const void *user;
    rue_wide *marks;
    bool *is_reached;
    visit *queue;
    int32_t head;
    int32_t tail;
} search;

static void start_from(search *s, int32_t state, rue_wide mark)
{
    s->marks[state] = mark;
    s->is_reached[state] = true;
    s->queue[s->tail++] = (visit){state, -1, 0};
}

static void mark(const search *s, visit v)
{
    const rue_wide from = s->marks[v.parent];
    s->marks[v.state] =
        s->extend ? s->extend(from, v.parent, v.entry, s->user) : (rue_wide){from.value + 1, 0};
}

static inline __attribute__((always_inline)) void look_ahead(const search *s)
{
    const rue_matrix *a = s->a;
    if (s->tail - s->head <= 2 * LOOK_AHEAD) return;
    const visit soon = s->queue[s->head + LOOK_AHEAD];
    const int64_t begin = a->start[soon.state];
    const int64_t end = a->start[soon.state + 1];
    __builtin_prefetch(&a->start[s->queue[s->head + 2 * LOOK_AHEAD].state]);
    __builtin_prefetch(&a->column[begin]);
    __builtin_prefetch(&a->column[end]);
    __builtin_prefetch(&s->marks[soon.state], 1);
    if (!s->extend) return;
    __builtin_prefetch(&a->value[soon.entry]);
    __builtin_prefetch(&a->value[begin]);
    __builtin_prefetch(&a->value[(begin + end) / 2]);
    __builtin_prefetch(&a->value[end]);
}

static void search_on(search *s)
{
    const rue_matrix *a = s->a;
    const int64_t visits = LEAST_VISITS + a->halo.shared_count;
    for (int64_t done = 0; done < visits && s->head < s->tail; done++) {
        look_ahead(s);
        const visit v = s->queue[s->head++];
        if (v.parent >= 0) mark(s, v);
        for (int64_t k = a->start[v.state]; k < a->start[v.state + 1]; k++) {
            const visit next = {a->column[k], v.state, k};
            if (s->is_reached[next.state]) continue;
            s->is_reached[next.state] = true;
            if (next.state < a->rows)
                s->queue[s->tail++] = next;
            else
                mark(s, next);
        }
    }
}

ruelle_status rue_spread(const rue_matrix *a, rue_extend_fn extend, const void *user,
                         rue_wide *marks)
{
    rue_pool pool = rue_pool_make(a->pool.ctx);
    search s = {.a = a, .extend = extend, .user = user, .marks = marks};
    s.is_reached = RUE_TAKE(&pool, bool, a->columns);
    s.queue = RUE_TAKE(&pool, visit, a->rows);
    const ruelle_status status = rue_pool_agree(&pool);
    if (!status) {
        rue_halo_update(&a->halo, marks, 2);
        for (int32_t j = 0; j < a->columns; j++) s.is_reached[j] = marks[j].value != 0;
        for (int32_t i = 0; i < a->rows; i++)
            if (marks[i].value > 0) start_from(&s, i, marks[i]);
        while (rue_allreduce_any(pool.ctx, s.head < s.tail)) {
            search_on(&s);
            const rue_wide *offered = rue_halo_collect(&a->halo, marks, 2);
            for (int64_t k = 0; k < a->halo.shared_count; k++) {
                const int32_t state = a->halo.shared_items[k];
                if (!s.is_reached[state] && offered[k].value != 0)
                    start_from(&s, state, offered[k]);
            }
        }
        rue_halo_update(&a->halo, marks, 2);
    }
    rue_pool_free(&pool);
    return status;
}
