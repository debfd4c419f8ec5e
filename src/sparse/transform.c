#include "sparse/transform.h"

static void copy_kept_rows(const rue_matrix *a, const int64_t *index, rue_matrix *b)
{
    int32_t row = 0;
    int64_t filled = 0;
    for (int32_t i = 0; i < a->rows; i++) {
        if (index[i] < 0) continue;
        for (int64_t k = a->start[i]; k < a->start[i + 1]; k++) {
            if (index[a->column[k]] < 0) continue;
            b->column[filled] = rue_matrix_local_column(b, index[a->column[k]]);
            b->value[filled++] = a->value[k];
        }
        b->start[++row] = filled;
    }
}

ruelle_status rue_matrix_restrict(const rue_matrix *a, const bool *kept, rue_matrix **restricted)
{
    rue_pool pool = rue_pool_make(a->pool.ctx);
    int64_t *index = RUE_TAKE(&pool, int64_t, a->columns);
    int64_t rows = 0;
    int64_t entries = 0;
    for (int32_t i = 0; i < a->rows; i++) {
        rows += kept[i];
        entries += kept[i] ? a->start[i + 1] - a->start[i] : 0;
    }
    *restricted = NULL;
    ruelle_status status = rue_pool_agree(&pool);
    if (!status) status = rue_matrix_begin(pool.ctx, rows, entries, restricted);
    if (!status) {
        int64_t next = (*restricted)->layout.first;
        for (int32_t i = 0; i < a->rows; i++) index[i] = kept[i] ? next++ : -1;
        rue_halo_update(&a->halo, index, 1);
        copy_kept_rows(a, index, *restricted);
        status = rue_matrix_finish(*restricted);
    }
    rue_pool_free(&pool);
    return status;
}

static int64_t first_crossing(const rue_matrix *a, int32_t i)
{
    int64_t k = a->start[i + 1];
    while (k > a->start[i] && a->column[k - 1] >= a->rows) k--;
    return k;
}

ruelle_status rue_matrix_crossings(const rue_matrix *a, rue_matrix **crossings)
{
    int64_t entries = 0;
    const int32_t *runs_end = a->outer.bounds + 2 * (int64_t)a->outer.count;
    for (const int32_t *run = a->outer.bounds; run < runs_end; run += 2)
        for (int32_t i = run[0]; i < run[1]; i++) entries += a->start[i + 1] - first_crossing(a, i);
    const ruelle_status status = rue_matrix_begin(a->pool.ctx, a->rows, entries, crossings);
    if (status) return status;
    rue_matrix *c = *crossings;
    int64_t at = 0;
    for (const int32_t *run = a->outer.bounds; run < runs_end; run += 2) {
        for (int32_t i = run[0]; i < run[1]; c->start[++i] = at) {
            for (int64_t k = first_crossing(a, i); k < a->start[i + 1]; k++) {
                const int64_t j = rue_matrix_global_column(a, a->column[k]);
                c->column[at] = rue_matrix_local_column(c, j);
                c->value[at++] = a->value[k];
            }
        }
    }
    for (int32_t i = 0; i < c->rows; i++) c->start[i + 1] = rue_max(c->start[i + 1], c->start[i]);
    return rue_matrix_finish(c);
}

ruelle_status rue_matrix_redistribute(const rue_matrix *a, int64_t rows, rue_matrix **moved)
{
    rue_pool pool = rue_pool_make(a->pool.ctx);
    rue_layout layout;
    int64_t *index = RUE_TAKE(&pool, int64_t, a->columns);
    *moved = NULL;
    ruelle_status status = rue_layout_make(&pool, rows, &layout);
    if (!status) {
        for (int32_t i = 0; i < a->rows; i++) index[i] = a->layout.first + i;
        status = rue_matrix_renumber(a, index, &layout, moved);
    }
    rue_pool_free(&pool);
    return status;
}

/* Appends factor * (row i of `term`) to the row of `sum` that is being filled. */
static void append_row(rue_matrix *sum, int32_t i, double factor, const rue_matrix *term,
                       bool off_diagonal)
{
    int64_t at = sum->start[i + 1];
    const int32_t rows = term->rows;
    const int32_t skipped = off_diagonal ? i : -1;
    for (int64_t k = term->start[i], end = term->start[i + 1]; k < end; k++) {
        const int32_t j = term->column[k];
        if (j == skipped) continue;
        sum->column[at] = j < rows ? j : rue_matrix_local_column(sum, term->ghost_index[j - rows]);
        sum->value[at++] = factor * term->value[k];
    }
    sum->start[i + 1] = at;
}

ruelle_status rue_matrix_add(const rue_matrix_sum *terms, rue_matrix **sum)
{
    const rue_matrix *a = terms->a;
    const int64_t entries = rue_matrix_local_entries(a) +
                            (terms->b ? rue_matrix_local_entries(terms->b) : 0) +
                            (terms->diagonal ? a->rows : 0);
    const ruelle_status status = rue_matrix_begin(a->pool.ctx, a->rows, entries, sum);
    if (status) return status;

    rue_matrix *c = *sum;
    for (int32_t i = 0; i < a->rows; i++) {
        c->start[i + 1] = c->start[i];
        append_row(c, i, terms->alpha, a, terms->off_diagonal);
        if (terms->b) append_row(c, i, terms->beta, terms->b, terms->off_diagonal);
        if (!terms->diagonal) continue;
        c->column[c->start[i + 1]] = i;
        c->value[c->start[i + 1]++] = terms->diagonal[i];
    }
    return rue_matrix_finish(c);
}

ruelle_status rue_matrix_add_transpose(const rue_matrix *a, rue_matrix **sum)
{
    rue_matrix *transposed = NULL;
    *sum = NULL;
    ruelle_status status = rue_matrix_transpose(a, &transposed);
    if (!status)
        status =
            rue_matrix_add(&(rue_matrix_sum){.alpha = 1, .a = a, .beta = 1, .b = transposed}, sum);
    rue_matrix_destroy(transposed);
    return status;
}

int64_t *rue_label_columns(const rue_matrix *a, const int64_t *labels, rue_pool *pool)
{
    int64_t *all = RUE_TAKE(pool, int64_t, a->columns);
    if (rue_pool_agree(pool)) return NULL;
    for (int32_t i = 0; i < a->rows; i++) all[i] = labels ? labels[i] : a->layout.first + i;
    rue_halo_update(&a->halo, all, 1);
    return all;
}

bool rue_matrix_same_pattern(const rue_matrix *a, const rue_matrix *b)
{
    bool same = true;
    for (int32_t i = 0; same && i <= a->rows; i++) same = a->start[i] == b->start[i];
    for (int64_t k = 0; same && k < rue_matrix_local_entries(a); k++)
        same =
            rue_matrix_global_column(a, a->column[k]) == rue_matrix_global_column(b, b->column[k]);
    return !rue_allreduce_any(a->pool.ctx, !same);
}

void rue_matrix_spread(const rue_matrix *pattern, const rue_matrix *a, double *values)
{
    for (int32_t i = 0; i < a->rows; i++) {
        int64_t at = pattern->start[i];
        for (int64_t k = a->start[i]; k < a->start[i + 1]; k++) {
            const int64_t column = rue_matrix_global_column(a, a->column[k]);
            while (rue_matrix_global_column(pattern, pattern->column[at]) != column) at++;
            values[at] = a->value[k];
        }
    }
}
