/* The states that can be reached from one, and can reach it. Sweeps through the rows in their order
 * find them in most chains far sooner than a depth-first search, which waits on memory at every
 * step. */
#include "sparse/components.h"

#include <string.h>

enum {
    /* Past these, a depth-first search would have been quicker. */
    MAX_PASSES_OVER_ENTRIES = 12,
    MAX_SWEEPS = 256
};

typedef struct sweeps {
    const rue_matrix *a;
    bool *is_expanded;
    uint8_t *mark; /* 0 or 1, with ghosts */
    int64_t *wire; /* the same, for the halo */
    int64_t work;  /* the entries of the rows searched */
} sweeps;

/* Marks what the marked states lead to. Returns whether any was expanded. */
static bool push(sweeps *s, bool backward)
{
    const rue_matrix *a = s->a;
    uint8_t *mark = s->mark;
    const int32_t *column = a->column;
    const int32_t rows = a->rows;
    bool grew = false;
    for (int32_t n = 0; n < rows; n++) {
        const int32_t i = backward ? rows - 1 - n : n;
        if (!mark[i] || s->is_expanded[i]) continue;
        const int64_t end = a->start[i + 1];
        for (int64_t k = a->start[i]; k < end; k++) mark[column[k]] = 1;
        s->is_expanded[i] = true;
        grew = true;
    }
    for (int32_t j = rows; j < a->columns; j++) s->wire[j] = mark[j];
    const int64_t *offered = rue_halo_collect(&a->halo, s->wire, 1);
    for (int64_t k = 0; k < a->halo.shared_count; k++)
        mark[a->halo.shared_items[k]] |= (uint8_t)offered[k];
    return grew;
}

/* Marks the states that lead to marked ones. Returns whether there were any. */
static bool pull(sweeps *s, bool backward)
{
    const rue_matrix *a = s->a;
    uint8_t *mark = s->mark;
    for (int64_t k = 0; k < a->halo.shared_count; k++)
        s->wire[a->halo.shared_items[k]] = mark[a->halo.shared_items[k]];
    rue_halo_update(&a->halo, s->wire, 1);
    const int32_t rows = a->rows;
    for (int32_t j = rows; j < a->columns; j++) mark[j] = (uint8_t)s->wire[j];
    if (!memchr(mark, 1, (size_t)a->columns)) return false;
    const int32_t *column = a->column;
    bool grew = false;
    for (int32_t n = 0; n < rows; n++) {
        const int32_t i = backward ? rows - 1 - n : n;
        if (mark[i]) continue;
        const int64_t end = a->start[i + 1];
        int64_t k = a->start[i];
        while (k < end && !mark[column[k]]) k++;
        s->work += end - a->start[i];
        mark[i] = k < end;
        grew |= k < end;
    }
    return grew;
}

/* Returns whether it has marked all that it ever would. */
static bool sweep_to_the_end(sweeps *s, bool (*sweep)(sweeps *, bool))
{
    const rue_matrix *a = s->a;
    const ruelle_context *ctx = a->pool.ctx;
    const int64_t allowed = MAX_PASSES_OVER_ENTRIES * rue_matrix_global_entries(a);
    memset(s->mark, 0, (size_t)a->columns);
    if (rue_layout_owns(&a->layout, 0)) s->mark[0] = 1;
    for (int count = 0; count < MAX_SWEEPS; count++) {
        const bool grew = rue_allreduce_any(ctx, sweep(s, count % 2));
        if (!rue_allreduce_any(ctx, memchr(s->mark, 0, (size_t)a->rows) != NULL)) return true;
        if (!grew) return true;
        if (rue_allreduce_sum_int(ctx, s->work) > allowed) break;
    }
    return false;
}

/* Leaves `inside` only the marked states, and returns their number. */
static int64_t global_intersection(const sweeps *s, bool *inside)
{
    int64_t size = 0;
    for (int32_t i = 0; i < s->a->rows; i++) {
        inside[i] = inside[i] && s->mark[i];
        size += inside[i];
    }
    return rue_allreduce_sum_int(s->a->pool.ctx, size);
}

ruelle_status rue_sweep_component(const rue_matrix *a, bool *inside, int64_t *size)
{
    rue_pool pool = rue_pool_make(a->pool.ctx);
    sweeps s = {.a = a};
    s.is_expanded = RUE_TAKE(&pool, bool, a->rows);
    s.mark = RUE_TAKE(&pool, uint8_t, a->columns);
    s.wire = RUE_TAKE(&pool, int64_t, a->columns);
    const ruelle_status status = rue_pool_agree(&pool);
    *size = 0;
    if (!status && sweep_to_the_end(&s, pull)) {
        for (int32_t i = 0; i < a->rows; i++) inside[i] = s.mark[i];
        if (sweep_to_the_end(&s, push)) *size = global_intersection(&s, inside);
    }
    rue_pool_free(&pool);
    return status;
}
