#include "response/full/fused.h"

#include "sparse/transform.h"

enum {
    ENTRIES_AHEAD = 16
};

/* Writes one perturbation into a plane, and lists the places that the pattern lacks. */
typedef struct placing {
    const rue_matrix *pattern;
    double *plane;
    double *diagonal;
    rue_triplets *missing;
    int64_t *next; /* by row: where the search for an owned column goes on */
} placing;

static void place(const placing *p, int32_t row, int64_t column, double value)
{
    const int64_t at = rue_matrix_find(p->pattern, row, rue_matrix_column_of(p->pattern, column));
    if (at >= 0)
        p->plane[at] = value;
    else if (value != 0)
        rue_triplets_add(p->missing, p->pattern->layout.first + row, column, 1);
}

/* Each row gets its owned columns in rising order, so none needs a search. */
static inline void place_owned(const placing *p, int32_t row, int32_t column, double value)
{
    const rue_matrix *a = p->pattern;
    int64_t at = p->next[row];
    while (at < a->start[row + 1] && a->column[at] < column) at++;
    if (at < a->start[row + 1] && a->column[at] == column)
        p->plane[at++] = value;
    else if (row == column)
        p->diagonal[row] = value;
    else if (value != 0)
        rue_triplets_add(p->missing, a->layout.first + row, a->layout.first + column, 1);
    p->next[row] = at;
}

/* The rows that the entries from k on go to are scattered, and take two loads to reach. */
__attribute__((always_inline)) static inline void
prefetch_places(const placing *p, const rue_matrix *steps, int64_t k)
{
    if (k + 2 * (int64_t)ENTRIES_AHEAD >= rue_matrix_local_entries(steps)) return;
    const int32_t later = steps->column[k + 2 * (int64_t)ENTRIES_AHEAD];
    const int32_t sooner = steps->column[k + ENTRIES_AHEAD];
    if (later >= steps->rows || sooner >= steps->rows) return;
    __builtin_prefetch(p->next + later);
    __builtin_prefetch(p->pattern->start + later + 1);
    __builtin_prefetch(p->pattern->column + p->next[sooner]);
    __builtin_prefetch(p->plane + p->next[sooner], 1);
}

static ruelle_status place_transposed(const placing *p, const rue_matrix *steps, bool is_whole)
{
    const int64_t first = steps->layout.first;
    rue_triplets remote = rue_triplets_make(p->missing->pool);
    for (int32_t i = 0; i < steps->rows; i++) p->next[i] = p->pattern->start[i];
    for (int32_t i = 0; i < steps->rows; i++) {
        double out = 0;
        for (int64_t k = steps->start[i]; k < steps->start[i + 1]; k++) {
            const int32_t j = steps->column[k];
            prefetch_places(p, steps, k);
            out += steps->value[k];
            if (j < steps->rows)
                place_owned(p, j, i, steps->value[k]);
            else
                rue_triplets_add(&remote, rue_matrix_global_column(steps, j), first + i,
                                 steps->value[k]);
        }
        if (!is_whole) place_owned(p, i, i, -out);
    }
    const ruelle_status status = rue_triplets_deliver(&remote, &steps->layout);
    for (const rue_chunk *chunk = remote.first; !status && chunk; chunk = chunk->next)
        for (const rue_triplet *t = chunk->items; t < chunk->items + chunk->count; t++)
            place(p, (int32_t)(t->row - first), t->column, t->value);
    rue_triplets_clear(&remote);
    return status ? status : rue_pool_agree(remote.pool);
}

static ruelle_status fill_planes(rue_fused *f, const rue_matrix *const *steps,
                                 rue_triplets *missing)
{
    rue_pool *pool = &f->m->pool;
    f->planes = RUE_TAKE(pool, double *, f->plane_count);
    f->diagonals = RUE_TAKE(pool, double *, f->plane_count);
    int64_t *next = RUE_TAKE(pool, int64_t, f->m->rows);
    ruelle_status status = rue_pool_agree(pool);
    for (int a = 0; !status && a < f->plane_count; a++) {
        if (!steps[a]) continue;
        f->planes[a] = RUE_TAKE(pool, double, rue_matrix_local_entries(f->m));
        f->diagonals[a] = RUE_TAKE(pool, double, f->m->rows);
        status = rue_pool_agree(pool);
        if (!status)
            status =
                place_transposed(&(placing){f->m, f->planes[a], f->diagonals[a], missing, next},
                                 steps[a], f->are_whole);
    }
    rue_drop(pool, next);
    return status;
}

static ruelle_status add_zeros(rue_matrix **m, rue_triplets *missing)
{
    rue_matrix *extra = NULL;
    rue_matrix *wider = NULL;
    ruelle_status status = rue_assemble(missing, &(*m)->layout, &extra);
    if (!status)
        status =
            rue_matrix_add(&(rue_matrix_sum){.alpha = 1, .a = *m, .beta = 1, .b = extra}, &wider);
    for (int64_t k = 0; !status && k < rue_matrix_local_entries(wider); k++) wider->value[k] = 0;
    if (!status) rue_matrix_spread(wider, *m, wider->value);
    rue_matrix_destroy(extra);
    rue_matrix_replace(m, wider);
    return status;
}

ruelle_status rue_fuse(const rue_matrix *p, int count, const rue_matrix *const *steps,
                       bool are_whole, rue_fused *fused)
{
    rue_pool pool = rue_pool_make(p->pool.ctx);
    rue_triplets missing = rue_triplets_make(&pool);
    *fused = (rue_fused){.plane_count = count, .are_whole = are_whole};
    ruelle_status status = rue_matrix_transpose(p, &fused->m);
    if (!status) status = fill_planes(fused, steps, &missing);
    if (!status && rue_allreduce_any(pool.ctx, missing.first != NULL)) {
        status = add_zeros(&fused->m, &missing);
        if (!status) status = fill_planes(fused, steps, &missing);
    }
    rue_pool_free(&pool);
    return status;
}
