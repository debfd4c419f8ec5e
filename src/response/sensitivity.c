/* The static response: nu(l) = Z m nu(l - 1), with one factor or multigrid for all orders. */
#include "response/experiment.h"

#include "solve/system.h"
#include "sparse/vector.h"

typedef struct fields {
    double *x;
    double *b;
    double *b_low;
    rue_twofold *flow;
} fields;

static ruelle_status next_order(const rue_setup *s, rue_system *system, const fields *f)
{
    for (int32_t i = 0; i < s->rows; i++) f->flow[i] = (rue_twofold){0, 0};
    for (int a = 0; a < s->perturbations; a++) rue_matrix_net_flow(s->steps[a], f->x, 1, f->flow);
    for (int32_t i = 0; i < s->rows; i++) {
        const rue_twofold sum = rue_twofold_rounded(f->flow[i]);
        f->b[i] = sum.high;
        f->b_low[i] = sum.low;
    }
    return rue_system_solve(system, &(rue_solve){.transposed = true, .b = f->b, .b_low = f->b_low},
                            f->x);
}

static ruelle_status expand(const rue_setup *s, int order, rue_pool *pool, double *results)
{
    int32_t columns = s->rows;
    for (int a = 0; a < s->perturbations; a++)
        columns = (int32_t)rue_most(columns, s->steps[a]->columns);
    const fields f = {RUE_TAKE(pool, double, s->rows), RUE_TAKE(pool, double, s->rows),
                      RUE_TAKE(pool, double, s->rows), RUE_TAKE(pool, rue_twofold, columns)};
    rue_system *system = NULL;
    ruelle_status status = rue_pool_agree(pool);
    if (!status) status = rue_model_system(s->model, &system);
    if (!status) status = rue_system_expect(system, order, NULL);
    if (status) return status;

    rue_copy(s->observables, s->means, results);
    rue_copy(s->rows, s->nu, f.x);
    for (int l = 1; !status && l <= order; l++) {
        status = next_order(s, system, &f);
        for (int64_t o = 0; !status && o < s->observables; o++)
            results[(int64_t)l * s->observables + o] =
                rue_dot(pool->ctx, s->rows, s->centred + o * s->rows, f.x);
        rue_progress(pool->ctx, "static response", (double)l / order);
    }
    return status;
}

ruelle_status ruelle_sensitivity(ruelle_model *model, const ruelle_experiment *experiment,
                                 int order, double *results)
{
    rue_pool pool = rue_pool_make(model->pool.ctx);
    rue_setup setup;
    ruelle_status status = rue_check_order(pool.ctx, order, 0);
    if (!status) status = rue_setup_make(model, experiment, &pool, &setup);
    if (!status) status = expand(&setup, order, &pool, results);
    rue_pool_free(&pool);
    return status;
}
