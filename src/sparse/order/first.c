/* The order of release 1.0. Its checkpoints and reduced models, and its bootstrap's draws, depend
 * on where each state lay, so no result here may change.
 *
 * The graph is shrunk to cells, grown around seeds that a hash picks, until few enough are left for
 * METIS to cut on one rank. States then follow their cells. */
#include "sparse/order/order.h"

#include "core/hash.h"
#include "sparse/directory.h"
#include "sparse/order/links.h"
#include "sparse/order/partition.h"
#include "sparse/transform.h"

#include <stdlib.h>

enum {
    SMALL_GRAPH = 1 << 15, /* its vectors fit in cache in any order */
    CELL_SIZE = 64,        /* on average */
    MAX_ROUNDS = 4 * CELL_SIZE,
    CELLS_IN_PART = 64,
    NEARBY = 1 << 10,       /* columns this close are likely still in cache */
    ENTRIES_IN_THIN_ROW = 4 /* on average; a graph with no more is mostly paths */
};

static const int64_t no_cell = INT64_MAX;

typedef struct reach {
    int64_t low;
    int64_t high;
} reach;

static reach row_reach(const rue_matrix *a, int32_t i)
{
    reach r = {a->layout.total, 0};
    for (int64_t k = a->start[i]; k < a->start[i + 1]; k++) {
        const int64_t j = rue_matrix_global_column(a, a->column[k]);
        r = (reach){rue_min(r.low, j), rue_max(r.high, j)};
    }
    return r;
}

/* An order is good if most rows reach nearly the same states as the row before, as on a grid. The
 * paths of a thin graph are long, so they must also stay near, or searches cross ranks at each
 * step. */
static ruelle_status order_is_good(const rue_matrix *a, rue_pool *pool, bool *good)
{
    reach *reaches = RUE_TAKE(pool, reach, a->rows);
    ruelle_status status = rue_pool_agree(pool);
    if (status) return status;
    for (int32_t i = 0; i < a->rows; i++) reaches[i] = row_reach(a, i);
    const int64_t row_before = a->layout.first - 1;
    reach before = {0, 0};
    status = rue_layout_fetch(&a->layout, reaches, sizeof before, 1, &row_before, &before);
    const bool is_thin = rue_matrix_global_entries(a) <= ENTRIES_IN_THIN_ROW * a->layout.total;
    int64_t alike = 0;
    for (int32_t i = 0; i < a->rows; before = reaches[i++])
        alike += llabs(reaches[i].low - before.low) < NEARBY &&
                 llabs(reaches[i].high - before.high) < NEARBY &&
                 (!is_thin || rue_max(reaches[i].high - a->layout.first - i,
                                      a->layout.first + i - reaches[i].low) < SMALL_GRAPH);
    *good = 2 * rue_allreduce_sum_int(pool->ctx, alike) > a->layout.total;
    return status;
}

/* Of the edges from i into cells other than `own`, the one with the lowest hash gives the cell. */
static int64_t pick_neighbouring_cell(const rue_matrix *a, const int64_t *cell, int32_t i,
                                      int64_t own)
{
    int32_t picked = -1;
    uint64_t lowest = UINT64_MAX;
    const uint64_t salt = rue_hash((uint64_t)(a->layout.first + i));
    for (int64_t k = a->start[i]; k < a->start[i + 1]; k++) {
        const int32_t j = a->column[k];
        const uint64_t hash = rue_hash(salt + (uint64_t)rue_matrix_global_column(a, j));
        /* Masks, since no branch on this could be foreseen. */
        const int32_t wins = -((cell[j] != own) & (hash <= lowest));
        lowest ^= (lowest ^ hash) & (uint64_t)(int64_t)wins;
        picked ^= (picked ^ j) & wins;
    }
    return picked < 0 ? no_cell : cell[picked];
}

static bool leads_to_a_cell(const rue_matrix *a, const int64_t *cell, int32_t i)
{
    bool leads = false;
    for (int64_t k = a->start[i]; k < a->start[i + 1]; k++) leads |= cell[a->column[k]] != no_cell;
    return leads;
}

/* Returns the number of cells. States that reach no seed are put in cells by their index. */
static int64_t grow_cells(const rue_matrix *a, int64_t *cell, int64_t *joined)
{
    const ruelle_context *ctx = a->pool.ctx;
    int64_t seeds = 0;
    for (int32_t i = 0; i < a->rows; i++) {
        const bool is_seed = rue_hash((uint64_t)(a->layout.first + i)) % CELL_SIZE == 0;
        cell[i] = is_seed ? seeds++ : no_cell;
    }
    const int64_t first_seed = rue_exscan_sum_int(ctx, seeds);
    for (int32_t i = 0; i < a->rows; i++)
        joined[i] = cell[i] += cell[i] == no_cell ? 0 : first_seed;

    bool grew = true;
    for (int round = 0; round < MAX_ROUNDS && rue_allreduce_any(ctx, grew); round++) {
        rue_halo_update(&a->halo, cell, 1);
        for (int32_t i = 0; i < a->rows; i++)
            if (cell[i] == no_cell && leads_to_a_cell(a, cell, i))
                joined[i] = pick_neighbouring_cell(a, cell, i, no_cell);
        grew = false;
        for (int32_t i = 0; i < a->rows; i++) {
            grew |= cell[i] != joined[i];
            cell[i] = joined[i];
        }
    }
    const int64_t cells = rue_allreduce_sum_int(ctx, seeds);
    for (int32_t i = 0; i < a->rows; i++)
        if (cell[i] == no_cell) cell[i] = (a->layout.first + i) / CELL_SIZE % cells;
    rue_halo_update(&a->halo, cell, 1);
    return cells;
}

/* The symmetric graph of cells. Each state lends one edge, which is enough to show the structure
 * and keeps the graph small. The diagonal counts the states of each cell. */
static ruelle_status link_cells(const rue_matrix *a, const int64_t *cell, const rue_layout *layout,
                                rue_matrix **graph)
{
    rue_pool pool = rue_pool_make(a->pool.ctx);
    rue_links links = rue_links_make(&pool);
    for (int32_t i = 0; links.recent && i < a->rows; i++) {
        const int64_t other = pick_neighbouring_cell(a, cell, i, cell[i]);
        rue_links_add(&links, cell[i], cell[i], 0.5); /* the transpose brings the other half */
        if (other != no_cell) rue_links_add(&links, cell[i], other, 1);
    }
    rue_matrix *forward = NULL;
    ruelle_status status = rue_links_assemble(&links, layout, &forward);
    rue_pool_free(&pool);
    if (!status) status = rue_matrix_add_transpose(forward, graph);
    rue_matrix_destroy(forward);
    return status;
}

/* Cuts a graph of cells that lies on this rank. Recursive bisection numbers close parts alike. */
static ruelle_status cut_cells(const rue_matrix *graph, rue_pool *pool, int64_t *part)
{
    idx_t n = graph->rows;
    idx_t *start = RUE_TAKE(pool, idx_t, n + 1);
    idx_t *neighbour = RUE_TAKE(pool, idx_t, rue_matrix_local_entries(graph));
    idx_t *strength = RUE_TAKE(pool, idx_t, rue_matrix_local_entries(graph));
    idx_t *size = RUE_TAKE(pool, idx_t, n);
    idx_t *found = RUE_TAKE(pool, idx_t, n);
    if (pool->status || n == 0) return pool->status;
    for (idx_t i = 0; i < n; i++) {
        start[i + 1] = start[i];
        for (int64_t k = graph->start[i]; k < graph->start[i + 1]; k++) {
            if (graph->column[k] == i) {
                size[i] = (idx_t)graph->value[k];
                continue;
            }
            neighbour[start[i + 1]] = graph->column[k];
            strength[start[i + 1]++] = (idx_t)graph->value[k];
        }
    }
    idx_t parts = 2;
    while (2 * parts * CELLS_IN_PART <= n) parts *= 2;
    const ruelle_status status = rue_partition(
        pool->ctx, (rue_weighted_graph){n, start, neighbour, size, strength}, parts, found);
    for (idx_t i = 0; !status && i < n; i++) part[i] = found[i];
    return status;
}

static ruelle_status order_by_cells(const rue_matrix *a, int64_t *position);

/* Replaces each state's cell by a number that says where the cell should lie. */
static ruelle_status rank_cells(const rue_matrix *a, rue_pool *pool, int64_t cells, int64_t *cell)
{
    const bool small = cells <= SMALL_GRAPH;
    rue_layout layout;
    rue_matrix *graph = NULL;
    ruelle_status status = small ? rue_layout_make(pool, pool->ctx->rank == 0 ? cells : 0, &layout)
                                 : rue_layout_even(pool, cells, &layout);
    if (status) return status;
    int64_t *place = RUE_TAKE(pool, int64_t, layout.count);
    status = rue_pool_agree(pool);
    if (!status) status = link_cells(a, cell, &layout, &graph);
    if (!status)
        status = small ? rue_agree(pool->ctx, cut_cells(graph, pool, place))
                       : order_by_cells(graph, place);
    rue_matrix_destroy(graph);
    if (!status) status = rue_layout_fetch(&layout, place, sizeof *place, a->rows, cell, cell);
    return status;
}

static ruelle_status order_by_cells(const rue_matrix *a, int64_t *position)
{
    rue_pool pool = rue_pool_make(a->pool.ctx);
    int64_t *cell = RUE_TAKE(&pool, int64_t, a->columns);
    ruelle_status status = rue_pool_agree(&pool);
    if (!status) status = rank_cells(a, &pool, grow_cells(a, cell, position), cell);
    if (!status) {
        int64_t distinct = 0;
        /* Sort by cell, then by index. Both fit in one key for up to 2^34 states. */
        for (int32_t i = 0; i < a->rows; i++)
            cell[i] = cell[i] * a->layout.total + a->layout.first + i;
        status = rue_directory_sort(pool.ctx, a->rows, cell, position, &distinct);
    }
    rue_pool_free(&pool);
    return status;
}

ruelle_status rue_first_release_reorders(const rue_matrix *a, bool *reorders)
{
    const bool worth_it = a->layout.total > SMALL_GRAPH && a->layout.total < INT64_C(1) << 34;
    bool good = true;
    rue_pool pool = rue_pool_make(a->pool.ctx);
    const ruelle_status status = worth_it ? order_is_good(a, &pool, &good) : RUELLE_OK;
    rue_pool_free(&pool);
    *reorders = !good;
    return status;
}

ruelle_status rue_order_of_first_release(const rue_matrix *a, int64_t *position)
{
    bool reorders = false;
    const ruelle_status status = rue_first_release_reorders(a, &reorders);
    if (status) return status;
    if (reorders) return order_by_cells(a, position);
    for (int32_t i = 0; i < a->rows; i++) position[i] = a->layout.first + i;
    return RUELLE_OK;
}
