/* Rounding M or the lanes to single precision acts as a leak of 1e-7 a step, which would drown the
 * slow exchanges of a metastable chain. So only the change d of the lanes since a base b is stepped
 * in it, as in defect correction:
 *
 *     d <- M d + (M b - b) + sum over terms of gain * (m d + m b)
 *
 * The offsets M b - b and m b are found in double precision. What leaks is then a share of the
 * change, and a slow process keeps its digits however slow it is.
 *
 * A stretch lasts some hundreds of steps. Its last is repeated in double precision, which gives the
 * next base and a sample of the error. One that overflows is repeated whole. */
#include "response/full/stretches.h"

#include "core/hash.h"
#include "core/underflow.h"
#include "response/full/narrow.h"
#include "sparse/vector.h"

enum {
    /* Changing the base costs about ten steps. Lengths vary between these, so that no forcing can
     * keep in step with the samples of the error. */
    MIN_LENGTH = 256,
    MAX_LENGTH = 512,
    MAX_OVERFLOWS = 8 /* after which single precision is given up */
};

/* The lanes are scaled anew once a gain has grown by this much. */
static const double max_gain_growth = 64;

/* The largest scaled entry that a stretch starts with, which leaves it 20 decades to grow. */
static const double max_scaled_entry = 1e18;

ruelle_status rue_stretches_make(rue_stepper *wide, rue_pool *pool, rue_stretches *stretches)
{
    rue_stretches *s = stretches;
    const rue_wiring *w = wide->wiring;
    *s = (rue_stretches){.wide = wide, .narrow = {.setup = wide->setup, .wiring = w}};
    s->rounding = rue_rounding_make(wide, pool);
    s->forcing = RUE_TAKE(pool, double, ((int64_t)MAX_LENGTH * w->signals));
    s->usual_gains = RUE_TAKE(pool, double, w->term_count);
    s->base_readings =
        RUE_TAKE(pool, double, ((int64_t)wide->setup->observables * wide->tiles.width));
    s->sizes = RUE_TAKE(pool, double, w->lanes);
    const ruelle_status status = rue_narrow_tiles(wide, pool, &s->narrow.tiles);
    return status ? status : rue_stepper_allocate(&s->narrow, pool);
}

static ruelle_context *context_of(const rue_stretches *s)
{
    return s->wide->tiles.m->pool.ctx;
}

/* The size of a lane is its 1-norm, or more if its largest scaled entry needs that. This also reads
 * the base. */
static void survey_base(const rue_stretches *s)
{
    const rue_tiles *t = &s->narrow.tiles;
    const int lanes = s->wide->wiring->lanes;
    const int observables = s->wide->setup->observables;
    double *norms = s->sizes;
    double *largest = t->lane_scale;
    rue_fill(lanes, 0, norms);
    rue_fill(lanes, 0, largest);
    rue_fill((int64_t)observables * t->width, 0, s->base_readings);
    for (int64_t tile = 0; tile < t->sliced.tiles; tile++) {
        const int64_t rows = rue_tile_rows(t, tile);
        const double *state_scale = t->state_scale + tile * RUE_TILE;
        const double *base = (double *)t->base->x[0] + rue_tiles_index(t, tile * RUE_TILE, 0);
        for (int lane = 0; lane < lanes; lane++) {
            double norm = 0;
            for (int64_t i = 0; i < rows; i++) {
                const double size = fabs(base[rue_tiles_index(t, i, lane)]);
                norm += size;
                if (size > largest[lane] * state_scale[i]) largest[lane] = size / state_scale[i];
            }
            norms[lane] += norm;
        }
        for (int64_t o = 0; o < observables; o++)
            t->base->kernels->weigh(t->width, t->plane, rue_recorded_observable(t->base, tile, o),
                                    base, s->base_readings + o * t->width);
    }
    rue_allreduce_sums(context_of(s), norms, lanes);
    for (int lane = 0; lane < lanes; lane++)
        s->sizes[lane] =
            fmax(norms[lane], rue_allreduce_max(context_of(s), largest[lane]) / max_scaled_entry);
}

/* A lane's scale is its size, or what one step could bring it from its parents. */
static void scale_lanes(const rue_stretches *s)
{
    const rue_tiles *t = &s->narrow.tiles;
    const rue_wiring *w = s->wide->wiring;
    for (int lane = 0; lane < w->lanes; lane++) {
        double size = s->sizes[lane];
        for (int index = 0; index < w->term_count; index++) {
            const rue_term *term = &w->terms[index];
            if (term->lane != lane || term->parent >= lane) continue;
            const double of_parent =
                term->parent == RUE_STATIONARY_PARENT ? 1 : t->lane_scale[term->parent];
            size = fmax(size, s->usual_gains[index] * t->kicks[term->kick].scale * of_parent);
        }
        t->lane_scale[lane] = size >= RUE_MIN_WEIGHT ? rue_power_of_two(size) : 0;
    }
}

/* The offset at this place gets the products, less the base if they keep it, in this unit. */
static void write_offset(const rue_tiles *t, int64_t tile, int64_t place, const double *products,
                         bool keeps_base, double unit)
{
    const int64_t rows = rue_tile_rows(t, tile);
    const double *base = (double *)t->base->x[0] + rue_tiles_index(t, tile * RUE_TILE, 0);
    float *offset = rue_recorded(t, tile, place);
    double inverse_scale[RUE_TILE];
    for (int64_t i = 0; i < rows; i++) inverse_scale[i] = 1 / t->state_scale[tile * RUE_TILE + i];
    for (int lane = 0; lane < t->width; lane++) {
        const double factor = t->lane_scale[lane] > 0 ? 1 / t->lane_scale[lane] : 0;
        const double inverse_unit = 1 / unit;
        for (int64_t i = 0; i < rows; i++) {
            const int64_t at = rue_tile_index(t, i, lane);
            const double change =
                products[at] - (keeps_base ? base[rue_tiles_index(t, i, lane)] : 0);
            offset[at] = (float)(change * factor * inverse_scale[i] * inverse_unit);
        }
    }
}

/* The kicks of a mixture are models, whose gains sum to 1, so each takes the base off itself. */
static void write_offsets(void *user, int64_t tile)
{
    const rue_stretches *s = user;
    const rue_tiles *t = &s->narrow.tiles;
    if (t->values) write_offset(t, tile, t->offset, (double *)s->wide->spare_tile, true, 1);
    for (int index = 0; index < t->kick_count; index++) {
        const rue_tiled_kick *k = &t->kicks[index];
        if (k->offset != RUE_ABSENT && k->felt[tile])
            write_offset(t, tile, k->offset, (double *)t->base->kicks[index].products, !t->values,
                         k->scale);
    }
}

static void begin_stretch(rue_stretches *s, const double *forcing)
{
    const rue_wiring *w = s->wide->wiring;
    const rue_tiles *t = &s->narrow.tiles;
    for (int index = 0; index < w->term_count; index++)
        s->usual_gains[index] =
            fmax(s->usual_gains[index], fabs(rue_term_gain(w, &w->terms[index], forcing)));
    survey_base(s);
    scale_lanes(s);
    rue_visit_products(s->wide, write_offsets, s);
    rue_tiles_clear_lanes(t);
    s->length = MIN_LENGTH + (int64_t)(rue_hash((uint64_t)s->count++) % (MAX_LENGTH - MIN_LENGTH));
}

/* vector[i * stride] += what a lane of x stands for, beyond the base, on one tile. */
static void add_change(const rue_tiles *t, const float *x, int64_t tile, int lane, double *vector,
                       int64_t stride)
{
    const double lane_scale = t->lane_scale[lane];
    const int64_t end = tile * RUE_TILE + rue_tile_rows(t, tile);
    for (int64_t i = tile * RUE_TILE; i < end; i++)
        vector[i * stride] += x[rue_tiles_index(t, i, lane)] * lane_scale * t->state_scale[i];
}

void rue_stretches_add_change(const rue_stretches *stretches, int lane, double *vector)
{
    const rue_tiles *t = &stretches->narrow.tiles;
    for (int64_t tile = 0; stretches->taken > 0 && tile < t->sliced.tiles; tile++)
        add_change(t, t->x[0], tile, lane, vector, 1);
}

static void end_stretch(rue_stretches *s)
{
    rue_restore_global_mass(s->wide);
    s->length = 0;
    s->taken = 0;
}

void rue_stretches_settle(rue_stretches *stretches)
{
    rue_stretches *s = stretches;
    const rue_tiles *t = &s->narrow.tiles;
    const rue_wiring *w = s->wide->wiring;
    if (s->taken == 0) return;
    for (int64_t tile = 0; tile < t->sliced.tiles; tile++)
        for (int lane = 0; lane < w->lanes; lane++)
            add_change(t, t->x[1], tile, lane, (double *)t->base->x[0] + lane * t->lane_stride,
                       t->row_stride);
    rue_step(s->wide, 1, s->forcing + (s->taken - 1) * w->signals, NULL);
    rue_rounding_compare(&s->rounding, t, s->taken);
    end_stretch(s);
    rue_rounding_note_masses(&s->rounding, s->wide->sums);
}

static bool outgrows_scales(const rue_stretches *s, const double *forcing)
{
    const rue_wiring *w = s->wide->wiring;
    for (int index = 0; index < w->term_count; index++) {
        const rue_term *term = &w->terms[index];
        if (term->parent != term->lane &&
            fabs(rue_term_gain(w, term, forcing)) > max_gain_growth * s->usual_gains[index])
            return true;
    }
    return false;
}

/* How many of these steps the current stretch can take. */
static int64_t steps_that_fit(const rue_stretches *s, int64_t steps, const double *forcing)
{
    const int64_t most = rue_min(steps, s->length - s->taken);
    int64_t count = 0;
    while (count < most && !outgrows_scales(s, forcing + count * s->wide->wiring->signals)) count++;
    return count;
}

/* Turns readings of the changes into those of the lanes. */
static void add_base_readings(const rue_stretches *s, int64_t steps, double *readings)
{
    const rue_tiles *t = &s->narrow.tiles;
    const int64_t lanes = s->wide->wiring->lanes;
    for (int64_t step = 0; step < steps; step++, readings += s->narrow.reading_rows * lanes)
        for (int64_t o = 0; o < s->wide->setup->observables; o++)
            for (int64_t lane = 0; lane < lanes; lane++)
                readings[o * lanes + lane] = s->base_readings[o * t->width + lane] +
                                             readings[o * lanes + lane] * t->lane_scale[lane];
}

/* An entry that has overflowed spoils every reading of its lane. */
static bool are_all_globally_finite(const rue_stretches *s, int64_t count, const double *readings)
{
    bool finite = true;
    for (int64_t k = 0; k < count; k++) finite &= isfinite(readings[k]);
    return !rue_allreduce_any(context_of(s), !finite);
}

/* Takes the stretch again, and then these steps, in double precision. */
static void repeat_widely(rue_stretches *s, int64_t steps, const double *forcing, double *readings)
{
    rue_step(s->wide, s->taken, s->forcing, NULL);
    rue_step(s->wide, steps, forcing, readings);
    *s->rounding.longest = fmax(*s->rounding.longest, (double)s->taken);
    end_stretch(s);
}

static void step_narrowly(rue_stretches *s, int64_t steps, const double *forcing, double *readings)
{
    const rue_wiring *w = s->wide->wiring;
    rue_step(&s->narrow, steps, forcing, readings);
    add_base_readings(s, steps, readings);
    if (are_all_globally_finite(s, steps * s->narrow.reading_rows * w->lanes, readings)) {
        rue_copy(steps * w->signals, forcing, s->forcing + s->taken * w->signals);
        s->taken += steps;
        return;
    }
    repeat_widely(s, steps, forcing, readings);
    if (++s->overflows == MAX_OVERFLOWS)
        rue_log(context_of(s), RUELLE_NOTE,
                "the run exceeds the range of single precision, and goes on in double");
}

bool rue_stretches_are_in_range(const rue_stretches *stretches)
{
    return stretches->overflows < MAX_OVERFLOWS;
}

int64_t rue_stretches_step(rue_stretches *stretches, int64_t steps, const double *forcing,
                           double *readings)
{
    if (steps_that_fit(stretches, 1, forcing) == 0) {
        rue_stretches_settle(stretches);
        begin_stretch(stretches, forcing);
    }
    steps = steps_that_fit(stretches, steps, forcing);
    step_narrowly(stretches, steps, forcing, readings);
    return steps;
}
