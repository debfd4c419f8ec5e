/* Making a convolution: the choice of a method, and of how far to take it.
 *
 * How closely G is needed depends on the peak of the response, which is known only afterwards. So
 * the first attempt aims well below the tolerance, which costs little, and any further one mends
 * what the verdict on the user's forcing has found. */
#include "response/convolution/bank.h"

#include "kernels/subnormals.h"
#include "response/convolution/search.h"

enum {
    MAX_ATTEMPTS = 3
};

/* The first attempt expects a peak of at least this share of G's scale times the forcing's. */
static const double expected_gain = 1e-3;

/* A looser tolerance would save few passes, and a small response could pass for a cancelled one. */
static const double max_tolerance = 1e-8;

/* The tolerance for which passes are predicted. */
static const double usual_tolerance = 1e-10;

/* A start and a reader that hardly overlap get this share of the product of their lengths. */
static const double min_scale = 1e-6;

typedef struct attempt {
    const rue_setup *setup;
    bool is_anchored; /* see arnoldi.c */
    const char *method;
    double accuracy; /* the truncation of G, relative to its scale */
    double max_rounding;
    double passes; /* of all attempts so far */
    double max_passes;
} attempt;

double rue_convolution_passes(const rue_setup *setup, int64_t steps)
{
    const double each = setup->model->info.reversible
                            ? rue_lanczos_passes(steps, expected_gain * usual_tolerance)
                            : (double)steps;
    return each * (double)rue_min(setup->perturbations, setup->observables);
}

/* Sets the units and scales of a start's functions, and returns its goal: infinite if all are 0. */
static double find_goal(const rue_green_search *search, double accuracy)
{
    const rue_chain_side *side = search->side;
    const double *start = rue_search_start(search);
    const double length = rue_chain_side_norm(side, start);
    double goal = INFINITY;
    for (int r = 0; r < side->reader_count; r++) {
        const double *reader = side->readers + r * side->places;
        double sum = 0;
        for (int64_t i = 0; i < side->places; i++) sum += fabs(reader[i] * start[i]);
        rue_green_function *g = &search->greens[r];
        g->unit = side->units[search->start] * side->units[side->start_count + r];
        g->scale =
            fmax(rue_allreduce_sum(side->pool.ctx, sum), min_scale * length * side->reach[r]);
        if (g->scale > 0) goal = fmin(goal, accuracy * g->scale / side->reach[r]);
    }
    return goal;
}

/* An observable on the states that the side leaves out shows only in its mean, which underflows. */
static ruelle_status check_start(const rue_green_search *search)
{
    ruelle_context *ctx = search->pool->ctx;
    if (rue_chain_side_norm(search->side, rue_search_start(search)) > 0) return RUELLE_OK;
    return rue_fail(ctx, RUELLE_ERR_SOLVER,
                    "an observable varies only on states that are too rare for a convolution; use "
                    "the full engine%s",
                    RUE_HINT(ctx, "engine", "full"));
}

/* The starts cost much the same, so each gets an even share of the passes that are left. */
static ruelle_status find_greens(ruelle_convolution *c, const rue_chain_side *side, attempt *a)
{
    const bool by_lanczos =
        a->setup->model->info.reversible && side->is_weighted && !a->is_anchored;
    a->method = by_lanczos ? "Lanczos" : a->is_anchored ? "anchored Arnoldi" : "Arnoldi";
    rue_green_search s = {side,      c->steps,        a->setup->model->info.period, a->max_rounding,
                          a->passes, .pool = &c->pool};
    ruelle_status status = RUELLE_OK;
    for (s.start = 0; !status && s.start < side->start_count; s.start++) {
        s.greens = c->greens + (int64_t)s.start * side->reader_count;
        s.allowance = fmax(0, a->max_passes - s.passes) / (side->start_count - s.start);
        s.goal = find_goal(&s, a->accuracy);
        if (isinf(s.goal) || s.steps == 0) continue;
        status = check_start(&s);
        if (!status) status = by_lanczos ? rue_green_by_lanczos(&s) : rue_green_by_arnoldi(&s);
    }
    a->passes = s.passes;
    return status;
}

static ruelle_status make_convolvers(ruelle_convolution *c, bool perturbations_start)
{
    for (int64_t o = 0; o < c->observables; o++) {
        for (int64_t a = 0; a < c->perturbations; a++) {
            const int64_t at = o * c->perturbations + a;
            const int64_t found = perturbations_start ? a * c->observables + o : at;
            rue_convolver_make(&c->greens[found], &c->transforms, &c->pool, &c->convolvers[at]);
        }
    }
    return rue_pool_agree(&c->pool);
}

/* Whatever it returns, the caller destroys the convolution. */
static ruelle_status make(attempt *a, int64_t steps, ruelle_convolution **convolution)
{
    const rue_setup *setup = a->setup;
    ruelle_convolution *c = *convolution = RUE_NEW(setup->model->pool.ctx, ruelle_convolution);
    if (!c) return RUELLE_ERR_MEMORY;
    const int64_t pairs = (int64_t)setup->perturbations * setup->observables;
    c->steps = steps;
    c->perturbations = setup->perturbations;
    c->observables = setup->observables;
    c->greens = RUE_TAKE(&c->pool, rue_green_function, pairs);
    c->convolvers = RUE_TAKE(&c->pool, rue_convolver, pairs);
    ruelle_status status = rue_pool_agree(&c->pool);
    if (!status) status = rue_fingerprint(setup, c->prints);
    if (status) return status;

    rue_chain_side side;
    status = rue_chain_side_make(setup, a->is_anchored, &side);
    const bool perturbations_start = side.reversed != NULL;
    const unsigned mode = rue_begin_flushing();
    if (!status) status = find_greens(c, &side, a);
    rue_end_flushing(mode);
    rue_chain_side_destroy(&side);
    return status ? status : make_convolvers(c, perturbations_start);
}

/* Returns whether another attempt could do better. An anchor is no help with a mode that lasts and
 * yet changes in every step. */
static bool mend(attempt *a, rue_verdict verdict, double tolerance)
{
    if (verdict.truncation > tolerance / 2) {
        a->accuracy *= expected_gain * tolerance / verdict.truncation;
        return true;
    }
    if (a->is_anchored || a->setup->model->info.period > 1) return false;
    a->is_anchored = true;
    return true;
}

static ruelle_status make_until_good(attempt *a, int scenarios, const ruelle_forcing *forcing,
                                     double tolerance, rue_verdict *verdict,
                                     ruelle_convolution **convolution)
{
    ruelle_context *ctx = a->setup->model->pool.ctx;
    for (int tries = 1;; tries++) {
        rue_convolution_destroy(*convolution);
        ruelle_status status = make(a, forcing->steps, convolution);
        if (!status) status = rue_convolution_judge(*convolution, scenarios, forcing, verdict);
        if (status) return status;
        rue_log(ctx, RUELLE_DETAIL,
                "Green's functions by %s after %.0f passes, with an error of %.1e", a->method,
                a->passes, verdict->error);
        if (verdict->error <= tolerance) return RUELLE_OK;
        if (tries == MAX_ATTEMPTS || !mend(a, *verdict, tolerance)) break;
    }
    return rue_fail(ctx, RUELLE_ERR_SOLVER,
                    "the convolution's error is about %.1e of the peak, beyond the tolerance of "
                    "%.1e; loosen it%s, or use the full engine%s",
                    verdict->error, tolerance, RUE_HINT(ctx, "tolerance", NULL),
                    RUE_HINT(ctx, "engine", "full"));
}

ruelle_status rue_convolution_create(const rue_setup *setup, int scenarios,
                                     const ruelle_forcing *forcing, double tolerance,
                                     double max_passes, double *error,
                                     ruelle_convolution **convolution)
{
    ruelle_context *ctx = setup->model->pool.ctx;
    *convolution = NULL;
    if (!setup->nu)
        return rue_fail(ctx, RUELLE_ERR_INPUT, "a convolution cannot follow a chosen start");
    if (!(tolerance > 0) || scenarios < 1 || forcing->steps < 0)
        return rue_fail(ctx, RUELLE_ERR_INPUT,
                        "a convolution needs a positive tolerance, a scenario and its steps");
    rue_verdict verdict = {.error = INFINITY};
    attempt a = {.setup = setup,
                 .accuracy = expected_gain * fmin(tolerance, max_tolerance),
                 .max_rounding = tolerance / 4,
                 .max_passes = max_passes};
    const ruelle_status status =
        make_until_good(&a, scenarios, forcing, tolerance, &verdict, convolution);
    if (error) *error = verdict.error;
    if (!status && verdict.has_cancelled)
        rue_log(ctx, RUELLE_NOTE,
                "a response is within the convolution's rounding, and counts as cancelled: its "
                "error may be as large; unless it should be 0, use the full engine%s",
                RUE_HINT(ctx, "engine", "full"));
    if (!status) return RUELLE_OK;
    rue_convolution_destroy(*convolution);
    *convolution = NULL;
    return status;
}

void rue_convolution_destroy(ruelle_convolution *convolution)
{
    if (!convolution) return;
    rue_transforms_destroy(&convolution->transforms);
    rue_pool_free(&convolution->pool);
}

int64_t rue_convolution_steps(const ruelle_convolution *convolution)
{
    return convolution->steps;
}
