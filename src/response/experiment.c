#include "response/experiment.h"

#include "sparse/vector.h"

static ruelle_status check_experiment(const ruelle_model *model,
                                      const ruelle_experiment *experiment)
{
    ruelle_context *ctx = model->pool.ctx;
    if (experiment->perturbation_count < 0 || experiment->observable_count < 0)
        return rue_fail(ctx, RUELLE_ERR_INPUT, "an experiment cannot have a negative count");
    for (int a = 0; a < experiment->perturbation_count; a++)
        if (!experiment->perturbations[a] || experiment->perturbations[a]->model != model)
            return rue_fail(ctx, RUELLE_ERR_INPUT, "perturbation %d was not made for this model",
                            a + 1);
    return rue_model_check_finite(model, experiment->observable_count, experiment->observables,
                                  "an observable");
}

ruelle_status rue_setup_make(ruelle_model *model, const ruelle_experiment *experiment,
                             rue_pool *pool, rue_setup *setup)
{
    const int64_t n = model->p->rows;
    *setup = (rue_setup){.model = model,
                         .rows = model->p->rows,
                         .perturbations = experiment->perturbation_count,
                         .observables = experiment->observable_count};
    ruelle_status status = check_experiment(model, experiment);
    if (!status) status = ruelle_model_stationary(model, &setup->nu);
    if (status) return status;
    setup->steps = RUE_TAKE(pool, const rue_matrix *, setup->perturbations);
    setup->means = RUE_TAKE(pool, double, setup->observables);
    setup->centred = RUE_TAKE(pool, double, setup->observables *n);
    status = rue_pool_agree(pool);
    if (status) return status;

    for (int a = 0; a < setup->perturbations; a++)
        setup->steps[a] = experiment->perturbations[a]->steps;
    for (int o = 0; o < setup->observables; o++) {
        double *psi = setup->centred + o * n;
        for (int64_t i = 0; i < n; i++) psi[i] = experiment->observables[o * n + i];
        setup->means[o] = rue_dot(pool->ctx, n, setup->nu, psi);
        for (int64_t i = 0; i < n; i++) psi[i] -= setup->means[o];
    }
    if (model->info.period > 1)
        rue_log(pool->ctx, RUELLE_WARNING,
                "the chain has period %" PRId64 ", so responses oscillate and do not decay",
                model->info.period);
    return RUELLE_OK;
}

ruelle_status rue_check_order(ruelle_context *ctx, int order, int lowest)
{
    if (order >= lowest && order <= RUE_HIGHEST_ORDER) return RUELLE_OK;
    return rue_fail(ctx, RUELLE_ERR_INPUT, "the order must lie between %d and %d, not %d", lowest,
                    RUE_HIGHEST_ORDER, order);
}

ruelle_status rue_kick(const rue_matrix *steps, const double *x, double *y, double *low)
{
    rue_pool pool = rue_pool_make(steps->pool.ctx);
    rue_twofold *flow = RUE_TAKE(&pool, rue_twofold, steps->columns);
    const ruelle_status status = rue_pool_agree(&pool);
    if (!status) rue_matrix_net_flow(steps, x, 1, flow);
    for (int32_t i = 0; !status && i < steps->rows; i++) {
        const rue_twofold sum = rue_twofold_rounded(flow[i]);
        y[i] = sum.high;
        if (low) low[i] = sum.low;
    }
    rue_pool_free(&pool);
    return status;
}
