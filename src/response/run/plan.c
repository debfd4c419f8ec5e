/* The choice of an engine. What the full one costs is known beforehand. What the others cost
 * depends on the chain's spectrum, so each is tried only if it usually wins, and under a budget: a
 * chain on which it fails then loses a bounded share of the full engine's time. */
#include "response/run/plan.h"

#include "response/combinations.h"
#include "response/reduced/build.h"
#include "response/reduced/form.h"

#include <math.h>
#include <stdio.h>

static const double convolution_tolerance = 1e-10;

/* What a basis usually costs, in passes over the matrix with one vector: at order 1, and above. */
static const double passes_of_basis[2][2] = {{2000, 4000}, {900, 2200}}; /* by reversibility */
static const double passes_for_higher_order = 0.5; /* as a share of those, from order 3 on */
static const int usual_vectors[2] = {200, 50};

/* A model is run twice for its estimate, and once for the result. */
static const double runs_of_model = 3;

/* An irreversible chain's Green's function usually takes no more passes. */
static const double passes_of_green = 1500;

/* An attempt may take the first share of the full engine's time. Up to the second, it may also take
 * twice what it usually does. */
static const double sure_share = 0.25;
static const double largest_share = 0.8;

/* A convolution has five digits more, which are worth so many times the wait. */
static const double worth_of_convolution = 1.5;

static double cost_of_basis(const rue_setup *setup, const ruelle_response_options *o)
{
    const int depth = o->order + (setup->start != NULL);
    const double passes = passes_of_basis[setup->model->info.reversible][depth > 1];
    const double pairs = fmax(1, (setup->perturbations + setup->observables) / 4.0);
    return pairs * passes * (1 + passes_for_higher_order * fmax(0, depth - 2)) *
           rue_cost_of_pass(setup->model, sizeof(double));
}

ruelle_forecast rue_forecast(const rue_setup *setup, const rue_wiring *wiring,
                             const ruelle_response_options *options, int64_t steps)
{
    const ruelle_model *model = setup->model;
    const int ranks = model->pool.ctx->ranks;
    ruelle_forecast f = {rue_cost_of_full_steps(setup, wiring, steps) / ranks, INFINITY, INFINITY};
    if (options->exact || setup->perturbations == 0) return f;
    const int vectors = (int)rue_min(usual_vectors[model->info.reversible], model->info.states);
    const double of_steps = rue_cost_of_reduced_run(vectors, wiring, steps, ranks);
    f.reduced = (cost_of_basis(setup, options) + runs_of_model * of_steps) / ranks;
    if (options->order > 1 || setup->start) return f;
    const double starts = (double)rue_min(setup->perturbations, setup->observables);
    const double passes = fmin(rue_convolution_passes(setup, steps),
                               model->info.reversible ? INFINITY : starts * passes_of_green);
    f.convolution = passes * rue_cost_of_green_pass(model) / ranks +
                    rue_cost_of_convolution(setup, options->scenarios, steps);
    return f;
}

/* A plan in the making. */
typedef struct planner {
    ruelle_plan *plan;
    ruelle_context *ctx;
    rue_setup setup;
    ruelle_response_options options;
    const ruelle_forcing *forcing;
    ruelle_forecast forecast;
} planner;

static ruelle_status convolve(const planner *p, double max_passes)
{
    ruelle_plan *plan = p->plan;
    return rue_convolution_create(&p->setup, p->options.scenarios, p->forcing,
                                  fmin(plan->choice.tolerance, convolution_tolerance), max_passes,
                                  plan->errors, &plan->convolution);
}

static ruelle_status reduce(const planner *p, rue_budget budget)
{
    ruelle_plan *plan = p->plan;
    return rue_reduced_build(&p->setup, &p->options, p->forcing, plan->choice.tolerance, &budget,
                             plan->errors, &plan->reduced);
}

/* The seconds of all ranks together that an engine may be tried for, if it usually takes so many.
 */
static double allowance(const planner *p, double usual)
{
    const double full = p->forecast.full;
    return p->ctx->ranks * fmax(sure_share * full, fmin(largest_share * full, 2 * usual));
}

static ruelle_status note_failure(const planner *p, ruelle_status status)
{
    if (status != RUELLE_ERR_SOLVER) return status;
    rue_log(p->ctx, RUELLE_NOTE, "trying another engine: %s", ruelle_context_message(p->ctx));
    return RUELLE_OK;
}

static void tell_forecast(const planner *p)
{
    const ruelle_forecast *f = &p->forecast;
    char third[64] = "";
    if (isfinite(f->convolution))
        snprintf(third, sizeof third, ", and %.2g s by convolution", f->convolution);
    rue_log(p->ctx, RUELLE_NOTE,
            "%" PRId64 " steps should take about %.2g s on the full engine, %.2g s on the reduced "
            "one%s",
            p->forcing->steps, f->full, f->reduced, third);
}

static ruelle_status choose(const planner *p)
{
    const ruelle_plan *plan = p->plan;
    const ruelle_forecast *f = &p->forecast;
    if (plan->choice.needs_states || p->options.exact) {
        rue_log(p->ctx, RUELLE_NOTE, "using the full engine, since no other can give %s",
                p->options.exact ? "the exact response" : "snapshots or checkpoints");
        return RUELLE_OK;
    }
    tell_forecast(p);
    const bool reduces = f->reduced < largest_share * f->full;
    const bool is_precise = plan->choice.tolerance <= convolution_tolerance;
    ruelle_status status = RUELLE_OK;
    if (f->convolution < largest_share * f->full) {
        double seconds = allowance(p, f->convolution);
        if (reduces && !is_precise)
            seconds = fmin(seconds, worth_of_convolution * f->reduced * p->ctx->ranks);
        status = note_failure(p, convolve(p, seconds / rue_cost_of_green_pass(p->setup.model)));
    }
    if (!status && !plan->convolution && reduces)
        status = note_failure(p, reduce(p, (rue_budget){.limit = allowance(p, f->reduced),
                                                        .alternative = f->full * p->ctx->ranks}));
    if (status) return status;
    const char *const names[] = {"the full engine", "the reduced engine", "a convolution"};
    rue_log(p->ctx, RUELLE_NOTE, "using %s", names[ruelle_plan_engine(plan)]);
    for (int l = 0; !plan->convolution && !plan->reduced && l < p->options.order; l++)
        plan->errors[l] = 0;
    return RUELLE_OK;
}

static ruelle_status check_choice(const planner *p, const ruelle_experiment *experiment)
{
    const ruelle_plan_options *choice = &p->plan->choice;
    const ruelle_response_options *o = &p->options;
    const bool is_named =
        choice->engine == RUELLE_ENGINE_REDUCED || choice->engine == RUELLE_ENGINE_CONVOLUTION;
    if ((unsigned)choice->engine > RUELLE_ENGINE_AUTO || o->scenarios < 0 ||
        p->forcing->steps < 0 || experiment->perturbation_count < 1)
        return rue_fail(p->ctx, RUELLE_ERR_INPUT,
                        "a plan needs an engine, a perturbation, a scenario and a forcing");
    if (!(choice->tolerance > 0 && choice->tolerance < 1))
        return rue_fail(p->ctx, RUELLE_ERR_INPUT, "the tolerance must lie between 0 and 1, not %g",
                        choice->tolerance);
    if (is_named && (choice->needs_states || o->exact || o->precision != RUELLE_PRECISION_DOUBLE))
        return rue_fail(p->ctx, RUELLE_ERR_INPUT,
                        "fields, checkpoints, the exact response and single precision need the "
                        "full engine");
    if (choice->engine == RUELLE_ENGINE_CONVOLUTION && (o->order > 1 || o->start))
        return rue_fail(p->ctx, RUELLE_ERR_INPUT,
                        "a convolution gives only order 1, of the stationary distribution");
    return RUELLE_OK;
}

static ruelle_status prepare(planner *p, ruelle_model *model, const ruelle_experiment *experiment,
                             rue_pool *pool)
{
    const ruelle_response_options *o = &p->options;
    rue_expansion terms;
    rue_wiring wiring;
    ruelle_status status = check_choice(p, experiment);
    /* The run itself will say what there is to say of the experiment. */
    const double *nu = NULL;
    if (!status && !o->start) status = ruelle_model_stationary(model, &nu);
    rue_begin_silence(p->ctx);
    if (!status) status = rue_setup_make_from(model, experiment, o->start, pool, &p->setup);
    rue_end_silence(p->ctx);
    if (!status)
        status =
            rue_expand(rue_kicks_up_to(p->setup.kicks, o->order), o->order, o->split, pool, &terms);
    if (!status) status = rue_wire(&terms, o, pool, &wiring);
    if (status) return status;
    p->forecast = rue_forecast(&p->setup, &wiring, o, p->forcing->steps);
    p->plan->errors = RUE_TAKE(&p->plan->pool, double, o->order);
    return rue_pool_agree(&p->plan->pool);
}

static ruelle_status make_engine(const planner *p)
{
    switch (p->plan->choice.engine) {
    case RUELLE_ENGINE_REDUCED:
        return rue_reduced_advise(p->ctx, reduce(p, rue_budget_unlimited()));
    case RUELLE_ENGINE_CONVOLUTION:
        return convolve(p, INFINITY);
    case RUELLE_ENGINE_AUTO:
        return choose(p);
    default:
        return RUELLE_OK;
    }
}

ruelle_status ruelle_plan_create(ruelle_model *model, const ruelle_experiment *experiment,
                                 const ruelle_response_options *options,
                                 const ruelle_forcing *forcing, const ruelle_plan_options *choice,
                                 ruelle_plan **plan)
{
    rue_pool pool = rue_pool_make(model->pool.ctx);
    planner p = {RUE_NEW(pool.ctx, ruelle_plan), pool.ctx, .forcing = forcing};
    *plan = NULL;
    if (!p.plan) return RUELLE_ERR_MEMORY;
    if (options) p.options = *options;
    if (p.options.order == 0) p.options.order = 1;
    if (p.options.scenarios == 0) p.options.scenarios = 1;
    if (choice) p.plan->choice = *choice;
    if (p.plan->choice.tolerance == 0) p.plan->choice.tolerance = RUE_REDUCED_TOLERANCE;
    ruelle_status status = prepare(&p, model, experiment, &pool);
    if (!status) status = make_engine(&p);
    rue_pool_free(&pool);
    if (status)
        ruelle_plan_destroy(p.plan);
    else
        *plan = p.plan;
    return status;
}

void ruelle_plan_destroy(ruelle_plan *plan)
{
    if (!plan) return;
    ruelle_reduced_destroy(plan->reduced);
    rue_convolution_destroy(plan->convolution);
    rue_pool_free(&plan->pool);
}

ruelle_engine ruelle_plan_engine(const ruelle_plan *plan)
{
    if (plan->convolution) return RUELLE_ENGINE_CONVOLUTION;
    return plan->reduced ? RUELLE_ENGINE_REDUCED : RUELLE_ENGINE_FULL;
}

const double *ruelle_plan_errors(const ruelle_plan *plan)
{
    return plan->errors;
}

const ruelle_reduced *ruelle_plan_reduced(const ruelle_plan *plan)
{
    return plan->reduced;
}
