#include "sparse/rows/rows.h"

enum {
    FIRST_CAPACITY = 256,
    LONGEST_GAP = 1 << 12, /* empty rows at once, which take memory here and none in a list */
    ROWS_BETWEEN_RELEASES = 1 << 14,
    UNEVEN_SHARE = 4 /* a rank may have one part in this many more rows than the mean */
};

static bool reserve_entries(rue_rows *rows, int64_t more)
{
    if (rows->entries + more <= rows->entry_capacity) return true;
    const int64_t capacity = rue_max(FIRST_CAPACITY, (rows->entries + more) * 3 / 2);
    int32_t *column = rue_retake(rows->pool, rows->column, capacity, sizeof *column);
    if (!column) return false;
    rows->column = column;
    double *value = rue_retake(rows->pool, rows->value, capacity, sizeof *value);
    if (!value) return false;
    rows->value = value;
    rows->entry_capacity = capacity;
    return true;
}

/* Makes `row` the last one, if it may follow those before. */
static bool open_row(rue_rows *rows, int64_t row)
{
    if (rows->count == 0) rows->first = row;
    const int64_t count = row - rows->first + 1;
    if (count < rows->count || count > rows->count + LONGEST_GAP + rows->entries) return false;
    if (count > rows->row_capacity) {
        const int64_t capacity = rue_max(FIRST_CAPACITY, 2 * count);
        int64_t *start = rue_retake(rows->pool, rows->start, capacity, sizeof *start);
        if (!start) return false;
        rows->start = start;
        rows->row_capacity = capacity;
    }
    while (rows->count < count) rows->start[rows->count++] = rows->entries;
    return true;
}

bool rue_rows_append_row(rue_rows *rows, int64_t row, int64_t length, const int64_t *column,
                         const double *value)
{
    if (rows->pool->status || !reserve_entries(rows, length)) return false;
    int32_t *restrict next_column = rows->column + rows->entries;
    double *restrict next_value = rows->value + rows->entries;
    int64_t bits = row;
    for (int64_t k = 0; k < length; k++) {
        bits |= column[k];
        next_column[k] = (int32_t)column[k];
        next_value[k] = value[k];
    }
    if (bits > INT32_MAX || !open_row(rows, row)) return false;
    rows->entries += length;
    return true;
}

int64_t rue_rows_append(rue_rows *rows, int64_t length, const int64_t *row, const int64_t *column,
                        const double *value)
{
    int64_t k = 0;
    for (int64_t end = 0; k < length; k = end) {
        while (end < length && row[end] == row[k]) end++;
        if (!rue_rows_append_row(rows, row[k], end - k, column + k, value + k)) break;
    }
    return k;
}

static void clear(rue_rows *rows)
{
    rue_drop(rows->pool, rows->start);
    rue_drop(rows->pool, rows->column);
    rue_drop(rows->pool, rows->value);
    *rows = rue_rows_make(rows->pool);
}

void rue_rows_spill(rue_rows *rows, rue_triplets *list)
{
    for (int64_t i = 0; i < rows->count; i++) {
        if (i % ROWS_BETWEEN_RELEASES == 0) {
            rue_forget(rows->column, (size_t)rows->start[i] * sizeof *rows->column);
            rue_forget(rows->value, (size_t)rows->start[i] * sizeof *rows->value);
        }
        for (int64_t k = rows->start[i]; k < rue_rows_end(rows, i); k++)
            rue_triplets_add(list, rows->first + i, rows->column[k], rows->value[k]);
    }
    clear(rows);
}

/* How many rows this rank would own, with the empty ones after its own; -1 if they do not suit. */
static int64_t rows_to_own(const rue_rows *rows, int64_t size)
{
    const ruelle_context *ctx = rows->pool->ctx;
    const int64_t first = ctx->rank == 0 ? 0 : rows->first;
    int64_t end = size;
    MPI_Sendrecv(&first, 1, MPI_INT64_T, ctx->rank > 0 ? ctx->rank - 1 : MPI_PROC_NULL, 0, &end, 1,
                 MPI_INT64_T, ctx->rank + 1 < ctx->ranks ? ctx->rank + 1 : MPI_PROC_NULL, 0,
                 ctx->comm, MPI_STATUS_IGNORE);
    const int64_t mean = size / ctx->ranks + 1;
    const bool suits = rows->count > 0 && rows->first + rows->count <= end &&
                       end - first <= mean + mean / UNEVEN_SHARE;
    return suits ? end - first : -1;
}

ruelle_status rue_rows_assemble(rue_rows *rows, int64_t size, rue_matrix **a)
{
    ruelle_context *ctx = rows->pool->ctx;
    const int64_t owned = rows_to_own(rows, size);
    *a = NULL;
    /* Rows that are mostly empty may be too many for memory, which the other way finds out. */
    if (rue_allreduce_any(ctx, owned < 0 || owned > 2 * rows->entries)) return RUELLE_OK;
    const ruelle_status status = rue_matrix_begin(ctx, owned, 0, a);
    if (status) return status;

    rue_matrix *made = *a;
    const int64_t skipped = rows->first - made->layout.first;
    for (int64_t i = 0; i < owned - skipped; i++)
        made->start[skipped + i + 1] = rue_rows_end(rows, i);
    made->column = rue_hand_over(rows->pool, rows->column, &made->pool);
    made->value = rue_hand_over(rows->pool, rows->value, &made->pool);
    rows->column = NULL;
    rows->value = NULL;
    clear(rows);
    return rue_matrix_finish_global(made);
}
