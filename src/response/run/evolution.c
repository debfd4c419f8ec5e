/* A run with no expansion. Its lanes are distributions: one, or one for each scenario of a
 * mixture. */
#include <ruelle/evolution.h>

#include "model/perturbations/align.h"
#include "response/run/response.h"
#include "sparse/transform.h"
#include "sparse/vector.h"

/* 0 for a matrix that was given no lag, which goes with any. */
static int64_t known_lag(const ruelle_model *model)
{
    return model->info.counted || model->info.lag > 1 ? model->info.lag : 0;
}

static ruelle_status check_lags(const ruelle_model *model, const ruelle_evolution_options *o)
{
    int64_t lag = known_lag(model);
    for (int k = 0; k < o->model_count; k++) {
        const int64_t own = known_lag(o->models[k]);
        if (lag == 0) lag = own;
        if (own != 0 && own != lag)
            return rue_fail(model->pool.ctx, RUELLE_ERR_INPUT,
                            "the model at %g has a lag of %" PRId64 " and another one of %" PRId64
                            "; build them with the same lag",
                            o->values[k], own, lag);
    }
    return RUELLE_OK;
}

static ruelle_status check_mixture(const ruelle_model *model, const ruelle_evolution_options *o)
{
    ruelle_context *ctx = model->pool.ctx;
    if (o->model_count < 2 || o->scenarios < 0)
        return rue_fail(ctx, RUELLE_ERR_INPUT,
                        "a mixture needs two models or more, and a scenario");
    for (int k = 0; k < o->model_count; k++) {
        const double value = o->values[k];
        if (!isfinite(value) || (k > 0 && value < o->values[k - 1]))
            return rue_fail(ctx, RUELLE_ERR_INPUT,
                            "the values of a mixture must be finite and rise");
        if (k > 0 && value == o->values[k - 1])
            return rue_fail(ctx, RUELLE_ERR_INPUT,
                            "two models are given for the value %g; each needs its own", value);
    }
    if (isinf(o->values[o->model_count - 1] - o->values[0]))
        return rue_fail(ctx, RUELLE_ERR_INPUT,
                        "the values of a mixture lie too far apart for double precision");
    return check_lags(model, o);
}

/* Gives the rows that a model lacks those of `p`. */
static ruelle_status fill_lacking(const rue_matrix *p, const bool *lacking, rue_matrix **aligned)
{
    rue_matrix *borrowed = NULL;
    rue_matrix *filled = NULL;
    ruelle_status status = rue_matrix_copy(p, &borrowed);
    for (int32_t i = 0; !status && i < p->rows; i++)
        if (!lacking[i])
            rue_fill(borrowed->start[i + 1] - borrowed->start[i], 0,
                     borrowed->value + borrowed->start[i]);
    const rue_matrix_sum sum = {.alpha = 1, .a = *aligned, .beta = 1, .b = borrowed};
    if (!status) status = rue_matrix_add(&sum, &filled);
    rue_matrix_destroy(borrowed);
    rue_matrix_replace(aligned, filled);
    return status;
}

static int64_t global_count(const ruelle_model *model, const bool *flags)
{
    int64_t count = 0;
    for (int32_t i = 0; i < model->p->rows; i++) count += flags[i];
    return rue_allreduce_sum_int(model->pool.ctx, count);
}

static ruelle_status align(const ruelle_model *model, const ruelle_model *other, double value,
                           rue_matrix **aligned)
{
    rue_pool pool = rue_pool_make(model->pool.ctx);
    bool *lacking = RUE_TAKE(&pool, bool, model->p->rows);
    bool *renormalised = RUE_TAKE(&pool, bool, model->p->rows);
    ruelle_status status = rue_pool_agree(&pool);
    if (!status) status = rue_model_align(model, other, lacking, renormalised, aligned);
    for (int32_t i = 0; !status && i < model->p->rows; i++) renormalised[i] &= !lacking[i];
    const int64_t borrowed = status ? 0 : global_count(model, lacking);
    const int64_t cut = status ? 0 : global_count(model, renormalised);
    if (borrowed == model->info.states)
        status = rue_fail(pool.ctx, RUELLE_ERR_INPUT,
                          "the model at %g has none of the states that are evolved; all must share "
                          "one set of state ids or words",
                          value);
    if (!status && borrowed > 0) status = fill_lacking(model->p, lacking, aligned);
    if (!status && borrowed + cut > 0)
        rue_log(pool.ctx, RUELLE_WARNING,
                "the model at %g has other states than the %" PRId64 " that are evolved: %" PRId64
                " that it lacks step as in the model that gives the states, and %" PRId64
                " had steps to outside states dropped",
                value, model->info.states, borrowed, cut);
    rue_pool_free(&pool);
    return status;
}

/* The models become the kicks of one perturbation, whose forcing picks among them. */
static ruelle_status wire_mixture(ruelle_response *r, const ruelle_evolution_options *o)
{
    const int count = o->model_count;
    const int scenarios = r->options.scenarios;
    rue_setup *setup = &r->setup;
    rue_kick_label *labels = RUE_TAKE(&r->pool, rue_kick_label, count);
    rue_term *terms = RUE_TAKE(&r->pool, rue_term, ((int64_t)count * scenarios));
    double *knots = RUE_TAKE(&r->pool, double, count);
    setup->steps = RUE_TAKE(&r->pool, const rue_matrix *, count);
    r->mixed = RUE_TAKE(&r->pool, rue_matrix *, count);
    ruelle_status status = rue_pool_agree(&r->pool);
    if (status) return status;
    setup->kicks = (rue_kicks){1, count, labels};
    r->wiring = (rue_wiring){.lanes = scenarios,
                             .signals = scenarios,
                             .term_count = count * scenarios,
                             .terms = terms,
                             .distributions = scenarios,
                             .knot_count = count,
                             .knots = knots};
    for (int k = 0; !status && k < count; k++) {
        knots[k] = o->values[k];
        labels[k] = (rue_kick_label){0, 1 + k};
        for (int s = 0; s < scenarios; s++) *terms++ = (rue_term){s, s, k, s, 1, 1};
        status = align(setup->model, o->models[k], knots[k], &r->mixed[k]);
        setup->steps[k] = r->mixed[k];
    }
    return status;
}

static ruelle_status prepare(ruelle_response *r, ruelle_model *model,
                             const ruelle_experiment *observed, const ruelle_evolution_options *o)
{
    if (!o || !o->start)
        return rue_fail(r->pool.ctx, RUELLE_ERR_INPUT, "an evolution needs a start");
    const bool mixes = o->model_count != 0;
    ruelle_status status = mixes ? check_mixture(model, o) : RUELLE_OK;
    if (!status) status = rue_setup_make_from(model, observed, o->start, &r->pool, &r->setup);
    if (!status) status = rue_expand(r->setup.kicks, 0, false, &r->pool, &r->terms);
    if (status) return status;
    r->options = (ruelle_response_options){.scenarios = mixes ? (int)rue_max(1, o->scenarios) : 1,
                                           .start = r->setup.start,
                                           .every = o->every,
                                           .precision = o->precision};
    status = mixes ? wire_mixture(r, o) : rue_wire(&r->terms, &r->options, &r->pool, &r->wiring);
    if (!status) status = rue_response_lay_out(r);
    if (status) return status;
    return rue_propagator_create_in(o->precision, &r->setup, &r->wiring, &r->propagator);
}

ruelle_status ruelle_evolution_create(ruelle_model *model, int observable_count,
                                      const double *observables,
                                      const ruelle_evolution_options *options,
                                      ruelle_response **evolution)
{
    const ruelle_experiment observed = {.observable_count = observable_count,
                                        .observables = observables};
    ruelle_response *r = RUE_NEW(model->pool.ctx, ruelle_response);
    const ruelle_status status = r ? prepare(r, model, &observed, options) : RUELLE_ERR_MEMORY;
    if (status) ruelle_response_destroy(r);
    *evolution = status ? NULL : r;
    return status;
}
