/* What all kinds of cells answer. */
#include "cells/cells.h"

#include "sparse/directory.h"
#include "sparse/layout.h"
#include "sparse/vector.h"

#include <stdio.h>

ruelle_status rue_cells_begin(ruelle_context *ctx, int dimensions, char *const *names,
                              ruelle_cells **cells)
{
    *cells = NULL;
    const ruelle_status status = rue_check_dimensions(ctx, dimensions);
    if (status) return status;
    ruelle_cells *made = *cells = RUE_NEW(ctx, ruelle_cells);
    if (!made) return RUELLE_ERR_MEMORY;
    made->dimensions = dimensions;
    made->names = RUE_TAKE(&made->pool, char *, dimensions);
    for (int a = 0; made->names && a < dimensions; a++) {
        char name[16];
        if (dimensions <= 3)
            snprintf(name, sizeof name, "%c", "xyz"[a]);
        else
            snprintf(name, sizeof name, "x%d", a + 1);
        made->names[a] = rue_take_text(&made->pool, names ? names[a] : name);
    }
    return rue_pool_agree(&made->pool);
}

ruelle_status rue_cells_conclude(ruelle_status status, ruelle_cells **cells)
{
    if (!status) return RUELLE_OK;
    ruelle_cells_destroy(*cells);
    *cells = NULL;
    return status;
}

static ruelle_status adopt_centres(ruelle_cells *cells, int64_t count, const double *centres)
{
    const int64_t size = count * cells->dimensions;
    cells->count = count;
    cells->centres = RUE_TAKE(&cells->pool, double, size);
    ruelle_status status = rue_pool_agree(&cells->pool);
    if (status) return status;
    rue_copy(size, centres, cells->centres);
    if (isinf(rue_largest(cells->pool.ctx, size, centres)))
        return rue_fail(cells->pool.ctx, RUELLE_ERR_INPUT, "a centre is not finite");
    status =
        rue_nearest_make(&cells->pool, cells->dimensions, count, cells->centres, &cells->nearest);
    if (!status) rue_nearest_update(&cells->nearest);
    return status;
}

ruelle_status rue_cells_around(ruelle_context *ctx, int dimensions, char *const *names,
                               int64_t count, const double *centres, ruelle_cells **cells)
{
    ruelle_status status = rue_cells_begin(ctx, dimensions, names, cells);
    if (!status && count < 1) status = rue_fail(ctx, RUELLE_ERR_INPUT, "cells need a centre");
    if (!status) status = adopt_centres(*cells, count, centres);
    return rue_cells_conclude(status, cells);
}

ruelle_status ruelle_cells_around(ruelle_context *ctx, int dimensions, int64_t count,
                                  const double *centres, ruelle_cells **cells)
{
    return rue_cells_around(ctx, dimensions, NULL, count, centres, cells);
}

void ruelle_cells_destroy(ruelle_cells *cells)
{
    if (cells) rue_pool_free(&cells->pool);
}

int ruelle_cells_dimensions(const ruelle_cells *cells)
{
    return cells->dimensions;
}

int64_t ruelle_cells_count(const ruelle_cells *cells)
{
    return cells->count;
}

const char *ruelle_cells_name(const ruelle_cells *cells, int axis)
{
    return cells->names[axis];
}

static int64_t descend(const rue_tree *tree, int dimensions, const double *point)
{
    int64_t child = tree->child[0];
    while (child >= 0)
        child = tree->child[child +
                            rue_tree_side(dimensions, tree->pivots + child * dimensions, point)];
    return ~child;
}

static void assign_to_nearest(const ruelle_cells *cells, int64_t count, const double *points,
                              int64_t *ids)
{
    rue_query queries[RUE_QUERY_BATCH];
    int64_t places[RUE_QUERY_BATCH];
    for (int64_t k = 0; k < count;) {
        int asked = 0;
        for (; k < count && asked < RUE_QUERY_BATCH; k++) {
            const double *point = points + k * cells->dimensions;
            ids[k] = -1;
            if (!rue_point_is_finite(cells->dimensions, point)) continue;
            places[asked] = k;
            queries[asked++] = (rue_query){.point = point, .centre = -1};
        }
        rue_nearest_find(&cells->nearest, asked, queries);
        for (int q = 0; q < asked; q++) ids[places[q]] = queries[q].centre;
    }
}

void ruelle_cells_assign(const ruelle_cells *cells, int64_t count, const double *points,
                         int64_t *ids)
{
    const int dimensions = cells->dimensions;
    if (!cells->axes && !cells->tree.child) {
        assign_to_nearest(cells, count, points, ids);
        return;
    }
    for (int64_t k = 0; k < count; k++) {
        const double *point = points + k * dimensions;
        if (cells->axes)
            ids[k] = rue_grid_find(cells, point);
        else
            ids[k] = rue_point_is_finite(dimensions, point)
                         ? descend(&cells->tree, dimensions, point)
                         : -1;
    }
}

static ruelle_status refuse_stranger(ruelle_context *ctx, int64_t lowest)
{
    lowest = rue_min_int(ctx, lowest);
    if (lowest == INT64_MAX) return RUELLE_OK;
    return rue_fail(ctx, RUELLE_ERR_INPUT, "state %" PRId64 " is none of the cells", lowest);
}

/* A hash says nothing of its box, so the centre comes from the rank that lists it. */
static ruelle_status fetch_centres(const ruelle_cells *grid, int64_t count, const int64_t *ids,
                                   double *centres)
{
    rue_pool pool = rue_pool_make(grid->pool.ctx);
    rue_layout layout;
    int64_t *place = RUE_TAKE(&pool, int64_t, count);
    ruelle_status status = rue_layout_make(&pool, grid->held, &layout);
    if (!status) status = rue_directory_find(pool.ctx, grid->held, grid->ids, count, ids, place);
    int64_t stranger = INT64_MAX;
    for (int64_t k = 0; !status && k < count; k++)
        if (place[k] < 0) stranger = rue_least(stranger, ids[k]);
    if (!status) status = refuse_stranger(pool.ctx, stranger);
    if (!status)
        status =
            rue_layout_fetch(&layout, grid->centres, (size_t)grid->dimensions * sizeof *centres,
                             count, place, centres);
    rue_pool_free(&pool);
    return status;
}

ruelle_status ruelle_cells_centres(const ruelle_cells *cells, int64_t count, const int64_t *ids,
                                   double *centres)
{
    if (cells->hashed) return fetch_centres(cells, count, ids, centres);
    const int dimensions = cells->dimensions;
    int64_t stranger = INT64_MAX;
    for (int64_t k = 0; k < count; k++) {
        double *centre = centres + k * dimensions;
        const bool known = cells->axes ? rue_grid_centre(cells, ids[k], centre)
                                       : ids[k] >= 0 && ids[k] < cells->count;
        if (!known) stranger = rue_least(stranger, ids[k]);
        if (known && !cells->axes)
            rue_copy(dimensions, cells->centres + ids[k] * dimensions, centre);
    }
    return refuse_stranger(cells->pool.ctx, stranger);
}
