#include "sparse/matrix.h"

#include "core/sort.h"
#include "sparse/rows/ghosts.h"
#include "sparse/rows/tidy.h"

#include <string.h>

/* Rows are classed as inner or outer in blocks, so that runs are long enough for the kernels. */
enum {
    RUN_BLOCK = 64
};

ruelle_status rue_matrix_begin(ruelle_context *ctx, int64_t rows, int64_t entries, rue_matrix **a)
{
    rue_matrix *made = *a = RUE_NEW(ctx, rue_matrix);
    if (!made) return RUELLE_ERR_MEMORY;
    const ruelle_status status = rue_layout_make(&made->pool, rows, &made->layout);
    if (status) return status;
    made->rows = made->columns = made->layout.count;
    made->start = RUE_TAKE(&made->pool, int64_t, rows + 1);
    made->column = RUE_TAKE(&made->pool, int32_t, entries);
    made->value = RUE_TAKE(&made->pool, double, entries);
    made->new_ghosts = rue_map_make(&made->pool);
    return rue_pool_agree(&made->pool);
}

void rue_matrix_destroy(rue_matrix *a)
{
    if (a) rue_pool_free(&a->pool);
}

/* Renumbers the ghosts by rising global index, which groups them by owner. */
static void sort_ghosts(rue_matrix *a)
{
    const rue_map *seen = &a->new_ghosts;
    a->ghost_index = RUE_TAKE(&a->pool, int64_t, seen->count);
    int32_t *renamed = RUE_TAKE(&a->pool, int32_t, seen->count);
    if (a->pool.status) return;
    for (int64_t g = 0; g < seen->count; g++) a->ghost_index[g] = seen->keys[g];
    rue_sort_unique(a->ghost_index, seen->count);
    for (int64_t g = 0; g < seen->count; g++)
        renamed[rue_map_find(seen, a->ghost_index[g])] = (int32_t)(a->rows + g);
    for (int64_t k = 0; seen->count > 0 && k < a->start[a->rows]; k++)
        if (a->column[k] >= a->rows) a->column[k] = renamed[a->column[k] - a->rows];
    a->columns = (int32_t)(a->rows + seen->count);
    rue_drop(&a->pool, renamed);
    rue_map_clear(&a->new_ghosts);
}

static void add_run(rue_runs *runs, int32_t begin, int32_t end)
{
    int32_t *next = runs->bounds + 2 * (int64_t)runs->count;
    if (runs->count > 0 && next[-1] == begin) {
        next[-1] = end;
        return;
    }
    next[0] = begin;
    next[1] = end;
    runs->count++;
}

static void find_runs(rue_matrix *a)
{
    const int64_t max_bounds = a->rows / RUN_BLOCK + 2;
    a->inner.bounds = RUE_TAKE(&a->pool, int32_t, max_bounds);
    a->outer.bounds = RUE_TAKE(&a->pool, int32_t, max_bounds);
    if (a->pool.status) return;
    for (int32_t begin = 0; begin < a->rows; begin += RUN_BLOCK) {
        const int32_t end = (int32_t)rue_min(begin + RUN_BLOCK, a->rows);
        bool needs_ghosts = false;
        for (int32_t i = begin; a->columns > a->rows && !needs_ghosts && i < end; i++)
            needs_ghosts =
                a->start[i + 1] > a->start[i] && a->column[a->start[i + 1] - 1] >= a->rows;
        add_run(needs_ghosts ? &a->outer : &a->inner, begin, end);
    }
}

/* Once the ghosts are numbered. */
static ruelle_status complete(rue_matrix *a)
{
    if (!a->pool.status)
        rue_tidy_rows(a->rows, a->columns, a->start, a->column, a->value, &a->pool);
    if (!a->pool.status) find_runs(a);
    const ruelle_status status = rue_pool_agree(&a->pool);
    if (status) return status;
    return rue_halo_plan(&a->pool, &a->layout, a->columns - a->rows, a->ghost_index, &a->halo);
}

ruelle_status rue_matrix_finish(rue_matrix *a)
{
    if (a->rows + a->new_ghosts.count > INT32_MAX)
        a->pool.status = rue_fail(a->pool.ctx, RUELLE_ERR_MEMORY,
                                  "one rank's rows reach too many states for 32-bit local indices; "
                                  "use more ranks");
    if (!a->pool.status) sort_ghosts(a);
    return complete(a);
}

ruelle_status rue_matrix_finish_global(rue_matrix *a)
{
    const int64_t entries = rue_matrix_local_entries(a);
    if (a->rows == a->layout.total) return rue_matrix_finish(a);
    if (!rue_ghosts_fit_in_bits(a)) {
        for (int64_t k = 0; k < entries; k++)
            a->column[k] = rue_matrix_local_column(a, a->column[k]);
        return rue_matrix_finish(a);
    }
    rue_number_ghosts_by_bits(a);
    return complete(a);
}

void rue_matrix_open_rows(rue_matrix *a)
{
    int64_t sum = 0;
    for (int32_t i = 1; i <= a->rows; i++) {
        const int64_t length = a->start[i];
        a->start[i] = sum;
        sum += length;
    }
}

int64_t rue_matrix_global_entries(const rue_matrix *a)
{
    return rue_allreduce_sum_int(a->pool.ctx, rue_matrix_local_entries(a));
}

void rue_matrix_row_sums(const rue_matrix *a, bool with_diagonal, double *sums)
{
    for (int32_t i = 0; i < a->rows; i++) {
        double sum = 0;
        for (int64_t k = a->start[i]; k < a->start[i + 1]; k++)
            if (with_diagonal || a->column[k] != i) sum += a->value[k];
        sums[i] = sum;
    }
}

ruelle_status rue_matrix_widen(const rue_matrix *a, int width)
{
    /* The buffer is scratch space, so the matrix itself does not change. */
    return rue_halo_widen((rue_halo *)&a->halo, width);
}

static void multiply_runs(const rue_matrix *a, const rue_runs *runs, int width, const double *x,
                          double *y)
{
    const rue_csr csr = rue_matrix_csr(a);
    for (const int32_t *run = runs->bounds; run < runs->bounds + 2 * (int64_t)runs->count; run += 2)
        rue_kernels()->multiply(&csr, run[0], run[1], width, x, y + (int64_t)run[0] * width);
}

void rue_matrix_apply(const rue_matrix *a, int width, double *x, double *y)
{
    rue_halo_begin(&a->halo, x, width);
    multiply_runs(a, &a->inner, width, x, y);
    rue_halo_end(&a->halo);
    multiply_runs(a, &a->outer, width, x, y);
}

static void laplacian_runs(const rue_matrix *a, const rue_runs *runs, const double *leak, int width,
                           const double *x, double *y)
{
    const rue_csr csr = rue_matrix_csr(a);
    for (const int32_t *run = runs->bounds; run < runs->bounds + 2 * (int64_t)runs->count; run += 2)
        rue_kernels()->laplacian(&csr, leak, run[0], run[1], width, x, y + (int64_t)run[0] * width);
}

void rue_matrix_laplacian(const rue_matrix *a, const double *leak, int width, double *x, double *y)
{
    rue_halo_begin(&a->halo, x, width);
    laplacian_runs(a, &a->inner, leak, width, x, y);
    rue_halo_end(&a->halo);
    laplacian_runs(a, &a->outer, leak, width, x, y);
}

void rue_matrix_inflow(const rue_matrix *a, const double *x, double *y)
{
    memset(y, 0, (size_t)a->columns * sizeof *y);
    for (int32_t i = 0; i < a->rows; i++)
        for (int64_t k = a->start[i]; k < a->start[i + 1]; k++)
            if (a->column[k] != i) y[a->column[k]] += a->value[k] * x[i];
    rue_halo_add_back(&a->halo, 1, y);
}

void rue_matrix_net_flow(const rue_matrix *a, const double *x, int stride, rue_double_double *y)
{
    memset(y + a->rows, 0, (size_t)(a->columns - a->rows) * sizeof *y);
    for (int32_t i = 0; i < a->rows; i++) {
        const double mass = x[(int64_t)i * stride];
        rue_double_double out = {0, 0};
        for (int64_t k = a->start[i]; k < a->start[i + 1]; k++) {
            if (a->column[k] == i) continue;
            const double flow = mass * a->value[k];
            rue_double_double_add(&y[a->column[k]], flow);
            rue_double_double_add(&out, -flow);
        }
        rue_double_double_merge(&y[i], out);
    }
    const rue_double_double *arrived = rue_halo_collect(&a->halo, y, 2);
    for (int64_t k = 0; k < a->halo.shared_count; k++)
        rue_double_double_merge(&y[a->halo.shared_items[k]], arrived[k]);
}
