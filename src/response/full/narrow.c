/* nu can span hundreds of decades, and a float only 76. So the lanes are divided by s, which is
 * about nu, and a matrix becomes A[i][j] s[j] / s[i]. For M that is the time-reversed chain, whose
 * entries are at most about 1. */
#include "response/full/narrow.h"

#include "core/underflow.h"
#include "sparse/vector.h"

/* A kick that leads to states so much rarer than its source would overflow within a few orders. */
static const double max_scaled_entry = 1e20;

/* Finds or writes the scaled entries of one matrix. */
typedef struct scaling {
    const rue_tiles *tiles;
    const double *s; /* with ghosts; readable from -RUE_BAND_HEIGHT to RUE_TILE past its end */
    double unit;
    double largest;
    double flux; /* the sum of |A[i][j]| s[j] */
} scaling;

static inline double scale_entry(scaling *c, int64_t row, int64_t column, double value)
{
    const double flux = value * c->s[column];
    const double scaled = value * (c->s[column] / c->s[row]);
    c->flux += fabs(flux);
    if (fabs(scaled) > c->largest) c->largest = fabs(scaled);
    return scaled / c->unit;
}

static void scale_slices(scaling *c, const double *values, float *narrow)
{
    const rue_slices *a = &c->tiles->sliced.slices;
    const int64_t height = a->banded ? RUE_BAND_HEIGHT : RUE_SORTED_HEIGHT;
    for (int64_t first = 0; first < c->tiles->sliced.tiles * RUE_TILE; first += height) {
        const int64_t *start = a->start + first / height;
        for (int64_t k = start[0]; k < start[1]; k++) {
            for (int64_t r = 0, at = k * height; r < height; r++, at++) {
                const int64_t row =
                    a->banded ? first + r : first / RUE_TILE * RUE_TILE + a->row[first + r];
                const int64_t column =
                    a->banded ? a->column[k] + r : a->column[at] >> a->column_shift;
                const double scaled = scale_entry(c, row, column, values[at]);
                if (narrow) narrow[at] = (float)scaled;
            }
        }
    }
}

static void scale_list(scaling *c, const rue_tiled_kick *wide, rue_listed_entry *narrow)
{
    for (int64_t tile = 0; tile < c->tiles->sliced.tiles; tile++) {
        for (int64_t k = wide->start[tile]; k < wide->start[tile + 1]; k++) {
            rue_listed_entry e = wide->entries[k];
            e.value = scale_entry(c, tile * RUE_TILE + e.row, e.column, e.value);
            if (narrow) narrow[k] = e;
        }
    }
}

/* A source counts as the diagonal matrix that would make it from s. */
static void scale_recorded(scaling *c, bool is_source, int64_t place, const rue_tiles *narrow,
                           int64_t narrow_place)
{
    for (int64_t tile = 0; place != RUE_ABSENT && tile < c->tiles->sliced.tiles; tile++) {
        const double *from = rue_recorded(c->tiles, tile, place);
        float *to = narrow ? rue_recorded(narrow, tile, narrow_place) : NULL;
        for (int64_t r = 0, i = tile * RUE_TILE; r < RUE_TILE; r++, i++) {
            const double scaled = scale_entry(c, i, i, is_source ? from[r] / c->s[i] : from[r]);
            if (to) to[r] = (float)scaled;
        }
    }
}

/* Without `narrow`, it only measures. */
static void scale_kick(scaling *c, int index, const rue_tiles *narrow)
{
    const rue_tiled_kick *wide = &c->tiles->kicks[index];
    const rue_tiled_kick to = narrow ? narrow->kicks[index] : (rue_tiled_kick){0};
    if (wide->values) scale_slices(c, wide->values, to.values);
    if (wide->start) scale_list(c, wide, to.entries);
    scale_recorded(c, false, wide->diagonal, narrow, to.diagonal);
    scale_recorded(c, true, wide->source, narrow, to.source);
}

/* The unit of a kick is about the mass that it moves. Returns whether all fit in a float. */
static bool find_global_units(const rue_tiles *t)
{
    const ruelle_context *ctx = t->m->pool.ctx;
    double mass = 0;
    for (int32_t i = 0; i < t->m->rows; i++) mass += t->state_scale[i];
    mass = rue_allreduce_sum(ctx, mass);
    bool fit = true;
    for (int k = 0; k < t->kick_count; k++) {
        scaling c = {t->base, t->state_scale, 1, 0, 0};
        scale_kick(&c, k, NULL);
        const double moved = rue_allreduce_sum(ctx, c.flux) / mass;
        t->kicks[k].scale = rue_power_of_two(fmax(moved, RUE_MIN_WEIGHT));
        fit &= rue_allreduce_max(ctx, c.largest) <= max_scaled_entry * t->kicks[k].scale;
    }
    return fit;
}

/* A run from a start has no nu to go by, and is not scaled. */
static void choose_global_scales(const rue_tiles *t, const double *nu)
{
    if (nu) {
        for (int32_t i = 0; i < t->m->rows; i++)
            t->state_scale[i] = rue_power_of_two(fmax(nu[i], RUE_MIN_WEIGHT));
        rue_halo_update(&t->m->halo, t->state_scale, 1);
        if (find_global_units(t)) return;
        rue_fill(t->m->columns, 1, t->state_scale);
    }
    find_global_units(t);
}

static void fill(const rue_tiles *t, int observables)
{
    const rue_tiles *wide = t->base;
    scaling c = {wide, t->state_scale, 1, 0, 0};
    if (t->values) scale_slices(&c, wide->values, t->values);
    for (int k = 0; k < t->kick_count; k++) {
        c.unit = t->kicks[k].scale;
        scale_kick(&c, k, t);
    }
    for (int64_t tile = 0; tile < t->sliced.tiles; tile++) {
        for (int o = 0; o < observables; o++) {
            const double *psi = rue_recorded_observable(wide, tile, o);
            double *weights = rue_recorded_observable(t, tile, o);
            for (int r = 0; r < RUE_TILE; r++)
                weights[r] = psi[r] * t->state_scale[tile * RUE_TILE + r];
        }
    }
}

static void allocate_matrices(rue_tiles *t, rue_pool *pool)
{
    if (t->values) t->values = RUE_TAKE(pool, float, t->sliced.slots);
    t->kicks = RUE_TAKE(pool, rue_tiled_kick, t->kick_count);
    for (int index = 0; !pool->status && index < t->kick_count; index++) {
        rue_tiled_kick *k = &t->kicks[index];
        *k = t->base->kicks[index];
        if (k->values) k->values = RUE_TAKE(pool, float, t->sliced.slots);
        if (k->start) k->entries = RUE_TAKE(pool, rue_listed_entry, k->start[t->sliced.tiles]);
    }
}

ruelle_status rue_narrow_tiles(const rue_stepper *wide, rue_pool *pool, rue_tiles *narrow)
{
    rue_tiles *t = narrow;
    *t = wide->tiles;
    t->base = &wide->tiles;
    t->kernels = rue_kernels()->single_steps;
    t->real_bytes = sizeof(float);
    t->lane_scale = RUE_TAKE(pool, double, t->width);
    const int64_t padded_columns = (int64_t)RUE_BAND_HEIGHT + t->m->columns + RUE_TILE;
    double *scales = RUE_TAKE(pool, double, padded_columns);
    allocate_matrices(t, pool);
    if (!pool->status) rue_tiles_allocate_vectors(t, wide->setup, wide->wiring, pool);
    const ruelle_status status = rue_pool_agree(pool);
    if (status) return status;
    rue_fill(padded_columns, 1, scales);
    t->state_scale = scales + RUE_BAND_HEIGHT;
    choose_global_scales(t, wide->setup->nu);
    fill(t, wide->setup->observables);
    return RUELLE_OK;
}
