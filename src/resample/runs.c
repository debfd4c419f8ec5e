/* The bootstrap of a run through time: a response, or an evolution. */
#include "resample/replicas.h"
#include "response/run/response.h"

#include <ruelle/evolution.h>

typedef struct repetition {
    const ruelle_response *run;
    const ruelle_forcing *forcing;
    const ruelle_replicas *const *mixed;
    ruelle_model **models; /* the current replica of each of those */
    bool keeps_rows;       /* on this rank */
} repetition;

static ruelle_status repeat_evolution(const repetition *p, const ruelle_trial *trial,
                                      ruelle_response **run)
{
    const ruelle_response *r = p->run;
    const ruelle_evolution_options options = {.start = r->options.start,
                                              .every = r->options.every,
                                              .model_count = r->wiring.knot_count,
                                              .models = (const ruelle_model *const *)p->models,
                                              .values = r->wiring.knots,
                                              .scenarios = r->options.scenarios,
                                              .precision = r->options.precision};
    ruelle_status status = RUELLE_OK;
    for (int k = 0; !status && k < options.model_count; k++)
        status = p->mixed[k]->make(p->mixed[k], trial->index, &p->models[k]);
    if (!status)
        status = ruelle_evolution_create(trial->model, r->setup.observables, r->setup.given,
                                         &options, run);
    for (int k = 0; k < options.model_count; k++) {
        ruelle_model_destroy(p->models[k]);
        p->models[k] = NULL;
    }
    return status;
}

/* A replica has its own spectrum, so it needs its own basis or Green's function. */
static ruelle_status repeat_engine(const repetition *p, const ruelle_trial *trial,
                                   const ruelle_experiment *experiment, ruelle_plan **engine)
{
    const ruelle_response_options *o = &p->run->options;
    if (p->run->propagator) return RUELLE_OK;
    const ruelle_plan_options choice = {
        o->plan ? ruelle_plan_engine(o->plan) : RUELLE_ENGINE_REDUCED,
        .tolerance = o->plan ? o->plan->choice.tolerance : o->reduced->tolerance};
    const ruelle_status status =
        ruelle_plan_create(trial->model, experiment, o, p->forcing, &choice, engine);
    return status == RUELLE_ERR_SOLVER ? RUELLE_OK : status;
}

static ruelle_status repeat_run(const repetition *p, const ruelle_trial *trial,
                                ruelle_plan **engine, ruelle_response **run)
{
    const rue_setup *setup = &p->run->setup;
    if (setup->perturbations == 0) return repeat_evolution(p, trial, run);
    const ruelle_experiment experiment = {trial->perturbation_count, trial->perturbations,
                                          setup->observables, setup->given};
    const ruelle_status status = repeat_engine(p, trial, &experiment, engine);
    ruelle_response_options options = p->run->options;
    options.reduced = NULL;
    options.plan = *engine;
    return status ? status : ruelle_response_create(trial->model, &experiment, &options, run);
}

static ruelle_status analyse(void *user, const ruelle_trial *trial)
{
    const repetition *p = user;
    ruelle_plan *engine = NULL;
    ruelle_response *run = NULL;
    ruelle_stream *stream = NULL;
    ruelle_status status = repeat_run(p, trial, &engine, &run);
    if (!status) status = ruelle_stream_create(run, p->forcing, 0, &stream);
    while (!status && ruelle_stream_has_more(stream)) {
        const ruelle_block *block = ruelle_stream_block(stream);
        status = ruelle_stream_advance(stream);
        if (!status && p->keeps_rows)
            ruelle_intervals_add(trial->intervals,
                                 block->first_step / block->spacing * block->width,
                                 block->rows * block->width, block->results);
    }
    ruelle_stream_destroy(stream);
    ruelle_response_destroy(run);
    ruelle_plan_destroy(engine);
    return status;
}

static ruelle_status check_run(const ruelle_replicas *replicas, const repetition *p)
{
    ruelle_context *ctx = replicas->pool.ctx;
    const ruelle_response *r = p->run;
    if (r->setup.model != replicas->model || r->options.modes)
        return rue_fail(ctx, RUELLE_ERR_INPUT,
                        "intervals need a run of the replicas' own model, without modes");
    const int64_t steps = p->forcing->steps;
    if (steps < 0 || steps >= INT64_MAX / rue_max(1, ruelle_response_width(r)))
        return rue_fail(ctx, RUELLE_ERR_INPUT, "there can be no intervals for %" PRId64 " steps",
                        steps);
    for (int k = 0; k < r->wiring.knot_count; k++)
        if (!p->mixed || p->mixed[k]->resampling.replicas < replicas->resampling.replicas)
            return rue_fail(ctx, RUELLE_ERR_INPUT,
                            "intervals need %" PRId64 " replicas of each model of the mixture, "
                            "and that at %g has fewer",
                            replicas->resampling.replicas, r->wiring.knots[k]);
    return rue_replicas_check_count(replicas, r->setup.perturbations);
}

ruelle_status ruelle_bootstrap_mixture(const ruelle_replicas *replicas,
                                       const ruelle_replicas *const *mixed,
                                       const ruelle_response *evolution,
                                       const ruelle_forcing *forcing, double *low, double *high)
{
    rue_pool pool = rue_pool_make(replicas->pool.ctx);
    repetition p = {evolution, forcing, mixed,
                    RUE_TAKE(&pool, ruelle_model *, evolution->wiring.knot_count), low || high};
    ruelle_status status = rue_pool_agree(&pool);
    if (!status) status = check_run(replicas, &p);
    if (!status) {
        const int64_t rows = forcing->steps / rue_max(1, evolution->options.every) + 1;
        const int64_t size = p.keeps_rows ? rows * ruelle_response_width(evolution) : 0;
        status = ruelle_bootstrap(replicas, size, analyse, &p, low, high);
    }
    rue_pool_free(&pool);
    return status;
}

ruelle_status ruelle_bootstrap_response(const ruelle_replicas *replicas,
                                        const ruelle_response *response,
                                        const ruelle_forcing *forcing, double *low, double *high)
{
    return ruelle_bootstrap_mixture(replicas, NULL, response, forcing, low, high);
}
