#include "response/full/tiles.h"

#include "response/full/fused.h"
#include "sparse/vector.h"

#include <string.h>

enum {
    MARGIN = RUE_BAND_HEIGHT, /* a banded slice may read this far outside a plane */
    MARGIN_BYTES = 64,        /* before the first lane: as much, in a whole cache line */
    PLANE_ALIGNMENT = 16      /* floats in a cache line */
};

/* A kick with less than this share of M's entries is kept as a list. */
static const double sparse_share = 0.1;

static void list_entries(const rue_tiles *t, const double *plane, int64_t count, rue_pool *pool,
                         rue_tiled_kick *k)
{
    const rue_matrix *m = t->m;
    k->start = RUE_TAKE(pool, int64_t, t->sliced.tiles + 1);
    k->entries = RUE_TAKE(pool, rue_listed_entry, count);
    count = 0;
    for (int32_t i = 0; !pool->status && i < m->rows; i++) {
        for (int64_t e = m->start[i]; e < m->start[i + 1]; e++)
            if (plane[e] != 0)
                k->entries[count++] = (rue_listed_entry){i % RUE_TILE, m->column[e], plane[e]};
        k->start[i / RUE_TILE + 1] = count;
    }
}

static void pack_kick(const rue_tiles *t, double *plane, rue_pool *pool, rue_tiled_kick *k)
{
    const int64_t entries = rue_matrix_local_entries(t->m);
    int64_t count = 0;
    for (int64_t e = 0; e < entries; e++) count += plane[e] != 0;
    if ((double)count < sparse_share * (double)entries)
        list_entries(t, plane, count, pool, k);
    else
        k->values = rue_slice_values(&t->sliced, t->m, plane, pool);
    rue_drop(&t->m->pool, plane);
}

static void choose_layout(rue_tiles *t, int lanes)
{
    const bool planar = t->sliced.slices.banded;
    t->plane = planar ? ((int64_t)t->m->columns + 2 * (int64_t)MARGIN + PLANE_ALIGNMENT - 1) /
                            PLANE_ALIGNMENT * PLANE_ALIGNMENT
                      : 0;
    t->width = lanes <= 2 || planar ? lanes : (lanes + 3) / 4 * 4;
    t->row_stride = planar ? 1 : t->width;
    t->lane_stride = planar ? t->plane : 1;
}

static bool is_ladder(const rue_tiles *t, const rue_wiring *w)
{
    if (!t->values || w->lanes < 2 || w->lanes > RUE_LADDER_LANES || w->term_count != w->lanes)
        return false;
    for (int lane = 0; lane < w->lanes; lane++) {
        const rue_term *term = &w->terms[lane];
        const int parent = lane > 0 ? lane - 1 : RUE_STATIONARY_PARENT;
        if (term->lane != lane || term->parent != parent || term->kick != 0) return false;
    }
    return t->kicks[0].values && t->m->columns < INT32_MAX / RUE_LADDER_LANES;
}

static void pack(rue_tiles *t, const rue_wiring *wiring, const rue_fused *fused, rue_pool *pool)
{
    t->sliced = rue_slice_pattern(t->m, pool);
    t->kicks = RUE_TAKE(pool, rue_tiled_kick, t->kick_count);
    if (pool->status) return;
    choose_layout(t, wiring->lanes);
    if (wiring->knot_count == 0) t->values = rue_slice_values(&t->sliced, t->m, t->m->value, pool);
    rue_drop(&t->m->pool, t->m->value);
    for (int k = 0; !pool->status && k < t->kick_count; k++) {
        t->kicks[k].felt = RUE_TAKE(pool, bool, t->sliced.tiles);
        if (!fused->planes[k]) continue;
        pack_kick(t, fused->planes[k], pool, &t->kicks[k]);
        for (int32_t i = 0; i < t->m->rows; i++)
            t->kicks[k].has_diagonal |= fused->diagonals[k][i] != 0;
    }
    t->is_ladder = !pool->status && is_ladder(t, wiring);
    if (t->is_ladder && !t->plane) rue_shift_columns(&t->sliced, t->width == 2 ? 1 : 2);
    t->wavefront = rue_plan_wavefront(t->m, pool);
    rue_drop(&t->m->pool, t->m->column);
    t->m->value = NULL;
    t->m->column = NULL;
}

static void fit_waves(rue_tiles *t, const rue_wiring *wiring)
{
    int64_t planes = 1;
    for (int k = 0; k < t->kick_count; k++) planes += t->kicks[k].values != NULL;
    if (wiring->knot_count > 0) planes = rue_min(planes - 1, 2 * (int64_t)wiring->lanes);
    const double slots = (double)t->sliced.slots / (double)rue_max(1, t->sliced.tiles);
    const double index_bytes = (double)sizeof(int32_t) / (t->plane ? RUE_BAND_HEIGHT : 1);
    const int64_t vector_bytes = 2 * rue_tile_bytes(t) + t->record_bytes;
    rue_fit_wavefront(&t->wavefront, slots * ((double)(t->real_bytes * planes) + index_bytes) +
                                         (double)vector_bytes);
}

/* Returns where the next `bytes` lie in each record. */
static int64_t reserve(rue_tiles *t, int64_t bytes)
{
    t->record_bytes += bytes;
    return t->record_bytes - bytes;
}

static void lay_out_records(rue_tiles *t, const rue_setup *setup, const rue_wiring *wiring)
{
    t->record_bytes = (int64_t)setup->observables * RUE_TILE * (int64_t)sizeof(double);
    t->offset = t->base && t->values ? reserve(t, rue_tile_bytes(t)) : RUE_ABSENT;
    for (int k = 0; k < t->kick_count; k++) {
        const bool has_offset = t->base && rue_wiring_kicks_lane(wiring, k);
        t->kicks[k].diagonal =
            t->kicks[k].has_diagonal ? reserve(t, RUE_TILE * t->real_bytes) : RUE_ABSENT;
        t->kicks[k].source =
            rue_wiring_kicks_nu(wiring, k) ? reserve(t, RUE_TILE * t->real_bytes) : RUE_ABSENT;
        t->kicks[k].offset = has_offset ? reserve(t, rue_tile_bytes(t)) : RUE_ABSENT;
    }
}

static int64_t lane_bytes(const rue_tiles *t)
{
    return rue_max(t->plane, t->m->columns) * t->width * t->real_bytes;
}

void rue_tiles_clear_lanes(const rue_tiles *tiles)
{
    for (int side = 0; side < 2; side++) memset(tiles->x[side], 0, (size_t)lane_bytes(tiles));
}

void rue_tiles_allocate_vectors(rue_tiles *tiles, const rue_setup *setup, const rue_wiring *wiring,
                                rue_pool *pool)
{
    rue_tiles *t = tiles;
    const int64_t padding = MARGIN_BYTES + rue_tile_bytes(t);
    for (int side = 0; side < 2; side++) {
        char *x = RUE_TAKE(pool, char, lane_bytes(t) + padding);
        t->x[side] = x ? x + MARGIN_BYTES : NULL;
    }
    for (int k = 0; k < t->kick_count; k++)
        t->kicks[k].products = RUE_TAKE(pool, char, rue_tile_bytes(t));
    lay_out_records(t, setup, wiring);
    t->records = RUE_TAKE(pool, char, (t->sliced.tiles * t->record_bytes));
    fit_waves(t, wiring);
}

/* Deals a vector over states out to the records, at this place in each. */
static void record(const rue_tiles *t, int64_t place, const double *vector)
{
    for (int64_t tile = 0; tile < t->sliced.tiles; tile++)
        rue_copy(rue_tile_rows(t, tile), vector + tile * RUE_TILE, rue_recorded(t, tile, place));
}

static void record_for_kick(const rue_tiles *t, const rue_tiled_kick *k, int64_t place,
                            const double *vector)
{
    record(t, place, vector);
    for (int32_t i = 0; i < t->m->rows; i++) k->felt[i / RUE_TILE] |= vector[i] != 0;
}

static ruelle_status fill_vectors(const rue_tiles *t, const rue_setup *s, const rue_wiring *wiring,
                                  const rue_fused *fused, double *source)
{
    for (int64_t o = 0; o < s->observables; o++)
        record(t, o * RUE_TILE * (int64_t)sizeof(double), s->centred + o * s->rows);
    for (int lane = 0; lane < wiring->distributions; lane++)
        for (int32_t i = 0; i < s->rows; i++)
            ((double *)t->x[0])[rue_tiles_index(t, i, lane)] = s->start[i];
    for (int index = 0; index < t->kick_count; index++) {
        const rue_tiled_kick *k = &t->kicks[index];
        for (int64_t tile = 0; tile < t->sliced.tiles; tile++)
            k->felt[tile] =
                k->values || !t->values || (k->start && k->start[tile + 1] > k->start[tile]);
        if (k->has_diagonal) record_for_kick(t, k, k->diagonal, fused->diagonals[index]);
        rue_drop(&t->m->pool, fused->diagonals[index]);
        if (k->source == RUE_ABSENT) continue;
        const ruelle_status status = rue_kick(s->steps[index], s->nu, source, NULL);
        if (status) return status;
        record_for_kick(t, k, k->source, source);
    }
    return RUELLE_OK;
}

ruelle_status rue_tiles_make(const rue_setup *setup, const rue_wiring *wiring, rue_pool *pool,
                             rue_tiles *tiles)
{
    *tiles = (rue_tiles){.kernels = &rue_kernels()->double_steps,
                         .real_bytes = sizeof(double),
                         .kick_count = setup->kicks.count};
    const rue_matrix **applied = RUE_TAKE(pool, const rue_matrix *, tiles->kick_count);
    ruelle_status status = rue_pool_agree(pool);
    if (status) return status;
    for (int k = 0; k < tiles->kick_count; k++)
        applied[k] = rue_wiring_kicks_lane(wiring, k) ? setup->steps[k] : NULL;
    rue_fused fused;
    status = rue_fuse(setup->model->p, tiles->kick_count, applied, wiring->knot_count > 0, &fused);
    tiles->m = fused.m;
    if (!status) status = rue_matrix_widen(tiles->m, wiring->lanes);
    if (status) return status;
    pack(tiles, wiring, &fused, pool);
    if (!pool->status) rue_tiles_allocate_vectors(tiles, setup, wiring, pool);
    double *source = RUE_TAKE(pool, double, setup->rows);
    status = rue_pool_agree(pool);
    if (!status) status = fill_vectors(tiles, setup, wiring, &fused, source);
    rue_drop(pool, source);
    return status;
}
