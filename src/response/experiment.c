#include "response/experiment.h"

#include "solve/system.h"
#include "sparse/vector.h"

#include <math.h>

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

static void list_kicks(const ruelle_experiment *experiment, rue_pool *pool, rue_setup *setup)
{
    int count = 0;
    for (int a = 0; a < setup->perturbations; a++) count += experiment->perturbations[a]->degree;
    rue_kicks *kicks = &setup->kicks;
    *kicks = (rue_kicks){setup->perturbations, 0, RUE_TAKE(pool, rue_kick_label, count)};
    setup->steps = RUE_TAKE(pool, const rue_matrix *, count);
    setup->kicked = RUE_TAKE(pool, const double *, count);
    for (int power = 1; !pool->status && kicks->count < count; power++) {
        for (int a = 0; a < setup->perturbations; a++) {
            const ruelle_perturbation *m = experiment->perturbations[a];
            if (power > m->degree) continue;
            setup->steps[kicks->count] = m->terms[power - 1];
            kicks->labels[kicks->count++] = (rue_kick_label){a, power};
        }
    }
}

void rue_warn_of_missing_terms(const ruelle_model *model, const ruelle_experiment *experiment,
                               int order)
{
    const ruelle_context *ctx = model->pool.ctx;
    for (int a = 0; a < experiment->perturbation_count; a++) {
        const ruelle_perturbation *m = experiment->perturbations[a];
        if (!m->is_truncated || m->degree >= order) continue;
        rue_log(ctx, RUELLE_WARNING,
                "perturbation %d has degree %d, so from order %d on the response is that of its "
                "%s, not of the force itself; make it with a degree of %d%s",
                a + 1, m->degree, m->degree + 1, m->degree == 1 ? "tangent" : "polynomial", order,
                RUE_HINT(ctx, "degree", NULL));
    }
}

static ruelle_status normalise_start(const ruelle_model *model, const double *weights,
                                     rue_pool *pool, const double **start)
{
    const int32_t n = model->p->rows;
    double *normalised = RUE_TAKE(pool, double, n);
    ruelle_status status = rue_pool_agree(pool);
    if (!status) status = rue_model_check_finite(model, 1, weights, "the start");
    if (status) return status;
    int64_t negative = INT64_MAX;
    for (int32_t i = 0; i < n; i++)
        if (weights[i] < 0) negative = rue_min(negative, model->ids[i]);
    negative = rue_allreduce_min_int(pool->ctx, negative);
    if (negative != INT64_MAX)
        return rue_fail(pool->ctx, RUELLE_ERR_INPUT, "the start gives state %s a negative weight",
                        RUE_STATE_NAME(model, negative));
    const double largest = rue_global_max_abs(pool->ctx, n, weights);
    if (largest == 0)
        return rue_fail(pool->ctx, RUELLE_ERR_INPUT,
                        "the start has no mass: every state of the model has the weight 0");
    for (int32_t i = 0; i < n; i++) normalised[i] = weights[i] / largest;
    rue_scale(n, 1 / rue_global_sum(pool->ctx, n, normalised), normalised);
    *start = normalised;
    return RUELLE_OK;
}

/* Whether the tangents leave every state of the closed class alone. */
static bool misses_closed_class(const rue_setup *setup)
{
    bool felt = false;
    for (int a = 0; a < setup->perturbations; a++)
        for (int32_t i = 0; i < setup->rows; i++)
            felt |= setup->model->closed_class[i] >= 0 &&
                    setup->steps[a]->start[i + 1] > setup->steps[a]->start[i];
    return !rue_allreduce_any(setup->model->pool.ctx, felt);
}

static void review_stationary_start(const rue_setup *setup)
{
    const ruelle_context *ctx = setup->model->pool.ctx;
    const ruelle_model_info *info = &setup->model->info;
    if (info->period > 1)
        rue_log(ctx, RUELLE_WARNING,
                "the chain has period %" PRId64 ", so responses oscillate and do not decay",
                info->period);
    if (info->transient_states == 0 || setup->perturbations == 0) return;
    const int64_t closed = info->states - info->transient_states;
    if (closed > 1 && !misses_closed_class(setup)) return;
    rue_log(ctx, RUELLE_WARNING,
            "the stationary distribution is all on absorbing states (%" PRId64 " of %" PRId64
            "), so it says nothing of the others; to follow those, take the response from a "
            "start of your own%s",
            closed, info->states, RUE_HINT(ctx, "start", NULL));
}

/* The nearest value within the range of psi, so that a constant is centred to exactly 0. */
static double global_clamp(const ruelle_context *ctx, int64_t rows, const double *psi, double value)
{
    double low = INFINITY;
    double high = -INFINITY;
    for (int64_t i = 0; i < rows; i++) {
        low = fmin(low, psi[i]);
        high = fmax(high, psi[i]);
    }
    low = rue_allreduce_min(ctx, low);
    return fmin(fmax(value, low), rue_allreduce_max(ctx, high));
}

ruelle_status rue_setup_make_from(ruelle_model *model, const ruelle_experiment *experiment,
                                  const double *start, rue_pool *pool, rue_setup *setup)
{
    const int64_t n = model->p->rows;
    *setup = (rue_setup){.model = model,
                         .rows = model->p->rows,
                         .perturbations = experiment->perturbation_count,
                         .observables = experiment->observable_count};
    ruelle_status status = check_experiment(model, experiment);
    if (!status)
        status = start ? normalise_start(model, start, pool, &setup->start)
                       : ruelle_model_stationary(model, &setup->nu);
    if (status) return status;
    list_kicks(experiment, pool, setup);
    setup->means = RUE_TAKE(pool, double, setup->observables);
    setup->given = RUE_TAKE(pool, double, (setup->observables * n));
    setup->centres = RUE_TAKE(pool, double, setup->observables);
    setup->centred = RUE_TAKE(pool, double, (setup->observables * n));
    status = rue_pool_agree(pool);
    if (status) return status;

    rue_copy(setup->observables * n, experiment->observables, setup->given);
    for (int o = 0; o < setup->observables; o++) {
        const double *psi = setup->given + o * n;
        setup->means[o] = rue_global_dot(pool->ctx, n, start ? setup->start : setup->nu, psi);
        setup->centres[o] = global_clamp(pool->ctx, n, psi, start ? 0 : setup->means[o]);
        for (int64_t i = 0; i < n; i++) setup->centred[o * n + i] = psi[i] - setup->centres[o];
    }
    if (!start) review_stationary_start(setup);
    return RUELLE_OK;
}

ruelle_status rue_setup_make(ruelle_model *model, const ruelle_experiment *experiment,
                             rue_pool *pool, rue_setup *setup)
{
    return rue_setup_make_from(model, experiment, NULL, pool, setup);
}

ruelle_status rue_setup_make_for_solves(ruelle_model *model, const ruelle_experiment *experiment,
                                        rue_pool *pool, rue_setup *setup, rue_system **system)
{
    ruelle_status status = check_experiment(model, experiment);
    if (!status) status = rue_model_system(model, system);
    return status ? status : rue_setup_make(model, experiment, pool, setup);
}

ruelle_status rue_kick_each(int count, const rue_matrix *const *steps, const double *const *x,
                            double *y, double *low)
{
    int64_t columns = 0;
    for (int a = 0; a < count; a++) columns = rue_max(columns, steps[a]->columns);
    rue_pool pool = rue_pool_make(steps[0]->pool.ctx);
    rue_double_double *flow = RUE_TAKE(&pool, rue_double_double, columns);
    const ruelle_status status = rue_pool_agree(&pool);
    for (int a = 0; !status && a < count; a++)
        if (x[a]) rue_matrix_net_flow(steps[a], x[a], 1, flow);
    for (int32_t i = 0; !status && i < steps[0]->rows; i++) {
        const rue_double_double sum = rue_double_double_rounded(flow[i]);
        y[i] = sum.high;
        if (low) low[i] = sum.low;
    }
    rue_pool_free(&pool);
    return status;
}

ruelle_status rue_kick_all(const rue_setup *setup, const double *x, double *y, double *low)
{
    if (setup->perturbations == 0)
        return rue_fail(setup->model->pool.ctx, RUELLE_ERR_INPUT, "there is no perturbation");
    for (int a = 0; a < setup->perturbations; a++) setup->kicked[a] = x;
    return rue_kick_each(setup->perturbations, setup->steps, setup->kicked, y, low);
}

ruelle_status rue_kick(const rue_matrix *steps, const double *x, double *y, double *low)
{
    return rue_kick_each(1, &steps, &x, y, low);
}

ruelle_status rue_apply_z(ruelle_model *model, const double *b, const double *low, double *x)
{
    rue_system *system = NULL;
    const ruelle_status status = rue_model_system(model, &system);
    if (status) return status;
    return rue_system_solve(system, &(rue_solve){.transposed = true, .b = b, .b_low = low}, x);
}

void rue_global_readings(const rue_setup *setup, const double *x, double *readings)
{
    for (int64_t o = 0; o < setup->observables; o++)
        readings[o] = rue_global_dot(setup->model->pool.ctx, setup->rows,
                                     setup->centred + o * setup->rows, x);
}
