/* Sparse products in SELL-C-sigma form (sparse/sliced.c), under temporal blocking (wavefront.c).
 *
 * One pass over a tile applies M and the kicks to every lane. While the products are still in the
 * first cache, the terms combine them and the observables are read. The commonest wiring, a ladder
 * of orders, has a kernel that combines them in registers. */
#include "response/full/stepper.h"

#include "core/underflow.h"
#include "sparse/vector.h"

#include <string.h>

enum {
    ITEMS_AHEAD = 24,          /* of the halo, about as many as a core can wait for at once */
    MAX_WANTED_BYTES = 1 << 15 /* more of a record would only push the tile out of cache */
};

/* The next step of the lanes on one tile. */
typedef struct tile_result {
    int64_t tile;
    char *y;
    int64_t plane;
    int64_t lane_stride;
} tile_result;

ruelle_status rue_stepper_allocate(rue_stepper *stepper, rue_pool *pool)
{
    rue_stepper *s = stepper;
    const rue_tiles *t = &s->tiles;
    const int64_t width = t->width;
    const int64_t steps = RUE_MAX_WAVE_STEPS;
    s->reading_rows = rue_reading_rows(s->setup, s->wiring);
    s->ghosts = RUE_TAKE(pool, double, (t->m->columns - t->m->rows) * width);
    s->spare_tile = RUE_TAKE(pool, char, rue_tile_bytes(t));
    s->gains = RUE_TAKE(pool, double, (steps * s->wiring->term_count));
    s->applies = RUE_TAKE(pool, bool, (steps * t->kick_count));
    s->sums = RUE_TAKE(pool, double, (steps * (s->setup->observables + 1) * width));
    return rue_pool_agree(pool);
}

/* The lanes of a state, before this step of the wave. */
static char *lanes_at(const rue_tiles *t, int step, int64_t state)
{
    return (char *)t->x[step % 2] + state * t->row_stride * t->real_bytes;
}

static inline void copy_lanes(const rue_tiles *t, int lanes, const void *from, int64_t from_stride,
                              void *to, int64_t to_stride)
{
    if (t->base)
        for (int w = 0; w < lanes; w++)
            ((float *)to)[w * to_stride] = ((const float *)from)[w * from_stride];
    else
        for (int w = 0; w < lanes; w++)
            ((double *)to)[w * to_stride] = ((const double *)from)[w * from_stride];
}

/* The halo's words that the lanes of a state take. */
static int halo_words(const rue_stepper *s)
{
    return s->tiles.base ? (s->wiring->lanes + 1) / 2 : s->wiring->lanes;
}

/* Whether the lanes of a state lie in x just as they travel, so that ghosts can arrive in place. */
static bool travels_as_it_lies(const rue_stepper *s)
{
    const rue_tiles *t = &s->tiles;
    return !t->plane && t->width * t->real_bytes == halo_words(s) * (int64_t)sizeof(uint64_t);
}

static inline void pack_whole_rows(const rue_halo *halo, const char *x, int64_t words)
{
    const int64_t bytes = words * (int64_t)sizeof(uint64_t);
    for (int64_t k = 0; k < halo->shared_count; k++) {
        const int64_t ahead = rue_min(k + ITEMS_AHEAD, halo->shared_count - 1);
        __builtin_prefetch(x + halo->shared_items[ahead] * bytes);
        memcpy((char *)halo->buffer + k * bytes, x + halo->shared_items[k] * bytes, (size_t)bytes);
    }
}

static void begin_exchange(void *user, int step)
{
    const rue_stepper *s = user;
    const rue_tiles *t = &s->tiles;
    const rue_halo *halo = &t->m->halo;
    const int words = halo_words(s);
    if (travels_as_it_lies(s)) {
        /* The common sizes become constants, and need no call to copy. */
        const char *x = lanes_at(t, step, 0);
        if (words == 1)
            pack_whole_rows(halo, x, 1);
        else if (words == 2)
            pack_whole_rows(halo, x, 2);
        else if (words == 4)
            pack_whole_rows(halo, x, 4);
        else
            pack_whole_rows(halo, x, words);
        rue_halo_begin_packed(halo, lanes_at(t, step, t->m->rows), words);
        return;
    }
    for (int64_t k = 0; k < halo->shared_count; k++)
        copy_lanes(t, s->wiring->lanes, lanes_at(t, step, halo->shared_items[k]), t->lane_stride,
                   (uint64_t *)halo->buffer + k * words, 1);
    rue_halo_begin_packed(halo, s->ghosts, words);
}

static void end_exchange(void *user, int step)
{
    const rue_stepper *s = user;
    const rue_tiles *t = &s->tiles;
    const int words = halo_words(s);
    rue_halo_end(&t->m->halo);
    if (travels_as_it_lies(s)) return;
    for (int64_t k = 0; k < t->m->columns - t->m->rows; k++)
        copy_lanes(t, s->wiring->lanes, (const uint64_t *)s->ghosts + k * words, 1,
                   lanes_at(t, step, t->m->rows + k), t->lane_stride);
}

static void multiply_listed(const rue_tiles *t, const rue_tiled_kick *k, int64_t tile,
                            rue_tile_pass pass)
{
    pass.products[0] = (rue_tile_product){NULL, k->products, RUE_TILE};
    memset(k->products, 0, (size_t)rue_tile_bytes(t));
    t->kernels->add_listed(k->entries + k->start[tile], k->start[tile + 1] - k->start[tile], &pass);
}

static bool is_applied(const rue_stepper *s, int step, int kick, int64_t tile)
{
    return s->applies[step * s->tiles.kick_count + kick] && s->tiles.kicks[kick].felt[tile];
}

/* How much of a record to ask for ahead. Those of a small chain stay in cache, as its x does. */
static int64_t wanted_bytes(const rue_tiles *t)
{
    const bool is_far = rue_x_is_far(&t->sliced.slices, t->record_bytes / RUE_TILE);
    return is_far ? rue_min(t->record_bytes, MAX_WANTED_BYTES) : 0;
}

static void add_diagonals(const rue_stepper *s, int step, int64_t tile)
{
    const rue_tiles *t = &s->tiles;
    for (int index = 0; index < t->kick_count; index++) {
        const rue_tiled_kick *k = &t->kicks[index];
        if (k->has_diagonal && is_applied(s, step, index, tile))
            t->kernels->add_diagonal(t->width, t->plane, rue_recorded(t, tile, k->diagonal),
                                     lanes_at(t, step, tile * RUE_TILE), k->products);
    }
}

/* M shares its pass with the first kicks; any others find the pattern and x in cache. */
static void multiply(const rue_stepper *s, int step, const tile_result *out)
{
    const rue_tiles *t = &s->tiles;
    rue_tile_pass pass = {.width = t->width,
                          .x = t->x[step % 2],
                          .x_plane = t->plane,
                          .wanted = rue_recorded(t, out->tile, 0),
                          .wanted_bytes = wanted_bytes(t)};
    if (t->values) pass.products[pass.count++] = (rue_tile_product){t->values, out->y, out->plane};
    for (int index = 0; index < t->kick_count; index++) {
        const rue_tiled_kick *k = &t->kicks[index];
        if (!is_applied(s, step, index, out->tile)) continue;
        if (k->values)
            pass.products[pass.count++] = (rue_tile_product){k->values, k->products, RUE_TILE};
        else
            multiply_listed(t, k, out->tile, pass);
        if (pass.count < RUE_MAX_PRODUCTS) continue;
        t->kernels->multiply(&t->sliced.slices, out->tile, &pass);
        pass.count = 0;
        pass.wanted_bytes = 0;
    }
    if (pass.count > 0) t->kernels->multiply(&t->sliced.slices, out->tile, &pass);
    add_diagonals(s, step, out->tile);
}

/* In either layout, the lanes of a tile are `width` runs of RUE_TILE numbers. */
static char *run_of(const rue_tiles *t, char *lanes, int64_t plane, int64_t run)
{
    return lanes + run * (plane ? plane : RUE_TILE) * t->real_bytes;
}

static void clear(const rue_tiles *t, const tile_result *out)
{
    for (int run = 0; run < t->width; run++)
        memset(run_of(t, out->y, out->plane, run), 0, (size_t)(RUE_TILE * t->real_bytes));
}

static void add_offset(const rue_tiles *t, char *offset, char *y, int64_t plane)
{
    for (int run = 0; run < t->width; run++)
        t->kernels->add(1, run_of(t, offset, 0, run), 1, run_of(t, y, plane, run), 1);
}

static void add_offsets(const rue_stepper *s, int step, const tile_result *out)
{
    const rue_tiles *t = &s->tiles;
    if (t->values) add_offset(t, rue_recorded(t, out->tile, t->offset), out->y, out->plane);
    for (int k = 0; k < t->kick_count; k++)
        if (is_applied(s, step, k, out->tile))
            add_offset(t, rue_recorded(t, out->tile, t->kicks[k].offset), t->kicks[k].products, 0);
}

static void add_terms(const rue_stepper *s, int step, const tile_result *out)
{
    const rue_tiles *t = &s->tiles;
    const double *gains = s->gains + (int64_t)step * s->wiring->term_count;
    for (int index = 0; index < s->wiring->term_count; index++) {
        const rue_term *term = &s->wiring->terms[index];
        const rue_tiled_kick *k = &t->kicks[term->kick];
        if (gains[index] == 0 || !k->felt[out->tile]) continue;
        const bool from_nu = term->parent == RUE_STATIONARY_PARENT;
        const void *kicked = from_nu
                                 ? rue_recorded(t, out->tile, k->source)
                                 : k->products + rue_tile_index(t, 0, term->parent) * t->real_bytes;
        t->kernels->add(gains[index], kicked, from_nu ? 1 : t->row_stride,
                        out->y + term->lane * out->lane_stride * t->real_bytes, t->row_stride);
    }
}

/* What a lane stands for at a row of the tile. */
static inline double value_at(const rue_tiles *t, const tile_result *out, int64_t row, int lane)
{
    const int64_t at = row * t->row_stride + lane * out->lane_stride;
    if (!t->base) return ((const double *)out->y)[at];
    const int64_t state = out->tile * RUE_TILE + row;
    return ((const double *)t->base->x[0])[rue_tiles_index(t, state, lane)] +
           ((const float *)out->y)[at] * t->lane_scale[lane] * t->state_scale[state];
}

static void sum_negative_probabilities(const rue_stepper *s, const tile_result *out, double *sums)
{
    const rue_wiring *w = s->wiring;
    const rue_tiles *t = &s->tiles;
    const double *nu = s->setup->nu ? s->setup->nu + out->tile * RUE_TILE : NULL;
    const int64_t rows = rue_tile_rows(t, out->tile);
    for (int lane = w->lanes - 1; lane >= w->distributions; lane -= w->exact_spacing) {
        double sum = 0;
        for (int64_t i = 0; i < rows; i++) {
            const double unperturbed = nu ? nu[i] : value_at(t, out, i, 0);
            const double probability = unperturbed + value_at(t, out, i, lane);
            if (probability < 0) sum += probability;
        }
        sums[lane] += sum;
    }
}

static void read_tile(const rue_stepper *s, int step, const tile_result *out)
{
    const rue_tiles *t = &s->tiles;
    double *sums = s->sums + (int64_t)step * s->reading_rows * t->width;
    for (int64_t o = 0; o < s->setup->observables; o++, sums += t->width)
        t->kernels->weigh(t->width, out->plane, rue_recorded_observable(t, out->tile, o), out->y,
                          sums);
    if (s->wiring->exact_spacing > 0) sum_negative_probabilities(s, out, sums);
}

static void step_ladder(const rue_stepper *s, int step, const tile_result *out)
{
    const rue_tiles *t = &s->tiles;
    const rue_tiled_kick *k = t->kicks;
    rue_ladder ladder = {.width = t->width,
                         .values = t->values,
                         .kick = k->values,
                         .diagonal =
                             k->has_diagonal ? rue_recorded(t, out->tile, k->diagonal) : NULL,
                         .source = rue_recorded(t, out->tile, k->source),
                         .offset = t->base ? rue_recorded(t, out->tile, t->offset) : NULL,
                         .kick_offset = t->base ? rue_recorded(t, out->tile, k->offset) : NULL,
                         .x = t->x[step % 2],
                         .own = lanes_at(t, step, out->tile * RUE_TILE),
                         .x_plane = t->plane,
                         .y = out->y,
                         .y_plane = out->plane,
                         .wanted = rue_recorded(t, out->tile + 1, 0),
                         .wanted_bytes = wanted_bytes(t)};
    rue_copy(s->wiring->lanes, s->gains + (int64_t)step * s->wiring->lanes, ladder.gains);
    t->kernels->step_ladder(&t->sliced.slices, out->tile, &ladder);
}

static void step_any_wiring(const rue_stepper *s, int step, const tile_result *out)
{
    if (!s->tiles.values) clear(&s->tiles, out);
    multiply(s, step, out);
    if (s->tiles.base) add_offsets(s, step, out);
    add_terms(s, step, out);
}

static tile_result spare_result(const rue_stepper *s, int64_t tile)
{
    const int64_t plane = s->tiles.plane ? RUE_TILE : 0;
    return (tile_result){tile, s->spare_tile, plane, plane ? plane : 1};
}

static void step_tile(void *user, int step, int64_t tile)
{
    const rue_stepper *s = user;
    const rue_tiles *t = &s->tiles;
    const int64_t first = tile * RUE_TILE;
    const int64_t rows = rue_tile_rows(t, tile);
    /* The padding of the last tile would overwrite the ghosts, so it is written elsewhere. */
    const tile_result out = rows < RUE_TILE ? spare_result(s, tile)
                                            : (tile_result){tile, lanes_at(t, step + 1, first),
                                                            t->plane, t->lane_stride};

    if (t->is_ladder && is_applied(s, step, 0, tile))
        step_ladder(s, step, &out);
    else
        step_any_wiring(s, step, &out);
    read_tile(s, step, &out);
    for (int64_t i = 0; rows < RUE_TILE && i < rows; i++)
        copy_lanes(t, s->wiring->lanes, out.y + i * t->row_stride * t->real_bytes, out.lane_stride,
                   lanes_at(t, step + 1, first + i), t->lane_stride);
}

/* A gain in the units of single precision. A lane whose scale is 0 is 0, and stays so. */
static double scaled_gain(const rue_tiles *t, const rue_term *term, double gain)
{
    if (t->lane_scale[term->lane] == 0) return 0;
    const double of_parent =
        term->parent == RUE_STATIONARY_PARENT ? 1 : t->lane_scale[term->parent];
    return gain * t->kicks[term->kick].scale * of_parent / t->lane_scale[term->lane];
}

static void find_gains(const rue_stepper *s, int64_t steps, const double *forcing)
{
    const rue_wiring *w = s->wiring;
    const rue_tiles *t = &s->tiles;
    for (int64_t step = 0; step < steps; step++) {
        bool *applies = s->applies + step * t->kick_count;
        for (int k = 0; k < t->kick_count; k++) applies[k] = false;
        for (int index = 0; index < w->term_count; index++) {
            const rue_term *term = &w->terms[index];
            const double gain = rue_term_gain(w, term, forcing + step * w->signals);
            s->gains[step * w->term_count + index] = t->base ? scaled_gain(t, term, gain) : gain;
            applies[term->kick] |= gain != 0 && term->parent != RUE_STATIONARY_PARENT;
        }
    }
}

void rue_step(rue_stepper *stepper, int64_t steps, const double *forcing, double *readings)
{
    static const rue_wave_actions actions = {begin_exchange, end_exchange, step_tile};
    rue_stepper *s = stepper;
    rue_tiles *t = &s->tiles;
    const int lanes = s->wiring->lanes;
    while (steps > 0) {
        const int64_t wave = rue_min(steps, t->wavefront.steps);
        find_gains(s, wave, forcing);
        rue_fill(wave * s->reading_rows * t->width, 0, s->sums);
        rue_run_wave(&t->wavefront, (int)wave, &actions, s);
        for (int64_t row = 0; readings && row < wave * s->reading_rows; row++, readings += lanes)
            rue_copy(lanes, s->sums + row * t->width, readings);

        void *latest = t->x[wave % 2];
        t->x[1] = t->x[1 - wave % 2];
        t->x[0] = latest;
        forcing += wave * s->wiring->signals;
        steps -= wave;
    }
}

void rue_visit_products(rue_stepper *stepper, void (*visit)(void *user, int64_t tile), void *user)
{
    for (int k = 0; k < stepper->tiles.kick_count; k++)
        stepper->applies[k] = rue_wiring_kicks_lane(stepper->wiring, k);
    begin_exchange(stepper, 0);
    end_exchange(stepper, 0);
    for (int64_t tile = 0; tile < stepper->tiles.sliced.tiles; tile++) {
        const tile_result out = spare_result(stepper, tile);
        multiply(stepper, 0, &out);
        visit(user, tile);
    }
}

static void sum_lanes(const rue_tiles *t, int lanes, double *sums)
{
    rue_fill(lanes, 0, sums);
    for (int64_t tile = 0; tile < t->sliced.tiles; tile++) {
        const int64_t rows = rue_tile_rows(t, tile);
        for (int lane = 0; lane < lanes; lane++) {
            const double *x = (double *)t->x[0] + rue_tiles_index(t, tile * RUE_TILE, lane);
            double sum = 0;
            for (int64_t i = 0; i < rows; i++) sum += x[i * t->row_stride];
            sums[lane] += sum;
        }
    }
}

/* What has all but decayed is cleared too, before it turns into subnormal numbers. */
void rue_restore_global_mass(const rue_stepper *stepper)
{
    const rue_tiles *t = &stepper->tiles;
    const rue_wiring *w = stepper->wiring;
    const double *nu = stepper->setup->nu;
    double *masses = stepper->sums;
    sum_lanes(t, w->lanes, masses);
    rue_allreduce_sums(t->m->pool.ctx, masses, w->lanes);
    for (int32_t i = 0; i < t->m->rows; i++) {
        double *lanes = (double *)t->x[0] + rue_tiles_index(t, i, 0);
        const double unperturbed = nu ? nu[i] : lanes[0];
        for (int lane = 0; lane < w->lanes; lane++) {
            double *x = lanes + lane * t->lane_stride;
            const double restored =
                lane < w->distributions ? *x / masses[lane] : *x - masses[lane] * unperturbed;
            *x = fabs(restored) < RUE_FLUSH_DISTRIBUTION ? 0 : restored;
        }
    }
}
