/* Each lane of a sketch (sketch.c) sums its own part of the stretch. */
#include "response/reduced/trajectory.h"

#include "sparse/vector.h"

#include <math.h>

enum {
    LANES = RUE_BLOCK_LANES,
    MIN_FORECAST = 6 * LANES, /* vectors, from which their rate says something */
    FEW = 3,                  /* new directions, after which a stretch may well bring none */
    SMALL_CHAIN = 500,        /* states, up to which a complete basis is quickly made */
    PASSES_IN_SET_UP = 8
};

/* The rate of new vectors falls with time, so a forecast at the present one must be this far off.
 */
static const double forecast_margin = 8;

ruelle_status rue_stepper_make(const rue_space *space, bool adjoint, rue_pool *pool,
                               rue_stepper *stepper)
{
    const rue_generator *a = space->operators[adjoint];
    rue_stepper *s = stepper;
    *s = (rue_stepper){space, .pattern = rue_permute(a->rates, pool)};
    s->rates = RUE_TAKE(pool, double, s->pattern.slots);
    s->leak = RUE_TAKE(pool, double, s->pattern.places);
    s->weight = RUE_TAKE(pool, double, s->pattern.places);
    const ruelle_status status = rue_pool_agree(pool);
    if (status) return status;
    rue_permuted_fill(&s->pattern, s->rates);
    for (int32_t i = 0; i < space->rows; i++) {
        s->leak[s->pattern.place[i]] = a->leak ? a->leak[i] : 0;
        s->weight[s->pattern.place[i]] = space->root[i] * space->root[i];
    }
    return rue_space_spend(space, PASSES_IN_SET_UP * rue_cost_of_pass(space->setup->model, 8));
}

/* Padding has no weight, and no state reads it. */
static double global_length(const rue_trajectory *t)
{
    const rue_stepper *s = t->stepper;
    double square = 0;
    rue_lane_dots(s->pattern.places, 1, s->weight, t->x, t->x, &square);
    return sqrt(rue_allreduce_sum(s->space->pool.ctx, square));
}

ruelle_status rue_trajectory_start(const rue_stepper *stepper, const double *seed, rue_pool *pool,
                                   rue_trajectory *trajectory)
{
    const rue_space *space = stepper->space;
    rue_trajectory *t = trajectory;
    *t = (rue_trajectory){stepper, RUE_TAKE(pool, double, stepper->pattern.length),
                          .next_steps = LANES};
    const ruelle_status status = rue_pool_agree(pool);
    if (status) return status;
    for (int32_t i = 0; i < space->rows; i++)
        t->x[stepper->pattern.place[i]] = seed[i] * space->inverse_root[i];
    t->first_length = t->last.length = global_length(t);
    t->has_ended = !(t->first_length > 0);
    return RUELLE_OK;
}

typedef struct workspace {
    double *image;
    double *saved;    /* x, at the start of the stretch */
    double *sketches; /* one after another */
    double *block;
} workspace;

static void take_step(const rue_stepper *s, double *restrict x, double *restrict image, double sign,
                      double *restrict sketch)
{
    rue_permuted_laplacian(&s->pattern, s->rates, x, image);
    for (int32_t at = 0; at < s->pattern.places; at++) {
        sketch[at] += sign * x[at];
        x[at] -= image[at] + s->leak[at] * x[at];
    }
}

static ruelle_status sketch_stretch(const rue_reduced_basis *basis, const rue_trajectory *t,
                                    const workspace *w, rue_stretch *stretch)
{
    const rue_stepper *s = t->stepper;
    const rue_space *space = s->space;
    const int64_t places = s->pattern.places;
    const double pass = rue_cost_of_pass(space->setup->model, 16);
    rue_fill(LANES * places, 0, w->sketches);
    for (int64_t n = 0; n < stretch->steps; n++) {
        take_step(s, t->x, w->image, rue_sketch_sign(basis, stretch->first + n),
                  w->sketches + n * LANES / stretch->steps * places);
        const ruelle_status status = rue_space_spend(space, pass);
        if (status) return status;
    }
    for (int64_t i = 0; i < space->rows; i++)
        for (int lane = 0; lane < LANES; lane++)
            w->block[i * LANES + lane] =
                space->root[i] * w->sketches[lane * places + s->pattern.place[i]];
    stretch->length = global_length(t);
    stretch->scale = sqrt(pow(t->last.scale, 2) + pow(t->last.length, 2) +
                          (double)(stretch->steps - 1) * pow(stretch->length, 2));
    return RUELLE_OK;
}

/* Fails if most steps still bring a new direction, and the seed is far from having decayed. */
static ruelle_status check_room(const rue_reduced_basis *basis, const rue_family *f,
                                const rue_trajectory *t)
{
    const double taken = (double)(t->last.first + t->last.steps);
    const double decay = log(t->first_length / t->last.length) / taken;
    const double steps = fmin((double)f->horizon, decay > 0 ? -log(f->detail) / decay : INFINITY);
    const double rate = t->last.joined / (double)t->last.steps;
    if (basis->space->dimension <= SMALL_CHAIN) return RUELLE_OK;
    if (t->joined < MIN_FORECAST || t->last.joined < RUE_SATURATED ||
        rate * steps < forecast_margin * basis->vectors.capacity)
        return RUELLE_OK;
    return rue_fail(
        basis->pool.ctx, RUELLE_ERR_SOLVER,
        "the chain forgets so slowly, and along so many directions, that no basis of %d "
        "vectors can follow it",
        basis->vectors.capacity);
}

/* What may be the last stretch is no longer than it must be to count as that. */
static int64_t next_steps(const rue_family *f, const rue_stretch *s)
{
    const int64_t end = s->first + s->steps;
    if (s->joined > RUE_CROWDED) return rue_max(LANES, 3 * s->steps / 4);
    if (s->joined > RUE_SPARSE) return s->steps;
    const int64_t owed = (int64_t)(f->persistence * (double)f->fruitful) + 1 - end;
    const int64_t doubled = rue_min(2 * s->steps, end);
    return s->joined > FEW ? doubled : rue_min(doubled, rue_max(LANES, rue_max(owed, end / 2)));
}

/* A stretch is sketched again, under other signs, until it has given all it has. */
static ruelle_status sample_stretch(rue_reduced_basis *basis, rue_family *f, const workspace *w,
                                    rue_trajectory *t)
{
    const int32_t places = t->stepper->pattern.places;
    rue_stretch s = {.first = t->last.first + t->last.steps};
    /* The steps that an earlier round has taken one by one have little left to give. */
    const int64_t at_first = s.first == 0 && f->rounds > 0 ? f->fruitful / 4 : 0;
    s.steps = rue_min(rue_max(t->next_steps, at_first), f->horizon - s.first);
    ruelle_status status = RUELLE_OK;
    int joined = 0;
    rue_copy(places, t->x, w->saved);
    do {
        rue_copy(places, w->saved, t->x);
        status = sketch_stretch(basis, t, w, &s);
        if (!status) status = rue_offer_sketch(basis, f, w->block, &s);
        joined += s.joined;
    } while (!status && s.joined >= RUE_SATURATED && s.steps > LANES);
    s.joined = joined;
    t->last = s;
    t->joined += joined;
    t->has_ended = rue_stretch_is_last(basis, f, &s);
    t->next_steps = next_steps(f, &s);
    return status ? status : check_room(basis, f, t);
}

static bool has_thinned_out(const rue_trajectory *t)
{
    return t->last.steps > 0 && t->last.joined <= RUE_CROWDED && 2 * t->last.steps >= t->last.first;
}

ruelle_status rue_trajectory_follow(rue_reduced_basis *basis, rue_family *family, bool pauses,
                                    rue_trajectory *trajectory, double *block)
{
    const int64_t places = trajectory->stepper->pattern.places;
    rue_pool pool = rue_pool_make(basis->pool.ctx);
    const workspace w = {RUE_TAKE(&pool, double, places), RUE_TAKE(&pool, double, places),
                         RUE_TAKE(&pool, double, (LANES * places)), block};
    ruelle_status status = rue_pool_agree(&pool);
    while (!status && !trajectory->has_ended && !(pauses && has_thinned_out(trajectory)))
        status = sample_stretch(basis, family, &w, trajectory);
    rue_pool_free(&pool);
    return status;
}
