/* Under the inner product weighted by 1 / w, M is a contraction if M w = w, and so is any
 * orthogonal projection of it: the reduced model is stable on every chain.
 *
 * w is nu where that covers all that the run will reach. Otherwise, as from a rare start, with
 * transient states or with a kick into rare ones, it is the mean distribution over many times the
 * length of the run. Then M w <= (1 + s) w for a small s, and nothing can grow by more than a few
 * percent in that time. */
#include "response/reduced/space.h"

#include "solve/multilevel.h"
#include "solve/system.h"
#include "sparse/vector.h"

#include <math.h>

/* States of less weight are left out. The squares of the roots then stay far from underflow. */
static const double negligible_weight = 1e-200;

/* s, times the steps of the run. It lies below every shift that the basis is sampled with. */
static const double forgetting = 0.05;

/* Beside a start, this share of the walkers begins anywhere, since kicks may lead there. */
static const double scattered_share = 0.01;

/* nu serves a start whose squared length is at most this many times that of a typical state. */
static const double max_start_rarity = 1e3;

/* It serves a kick m nu whose length is at most this many times the mass that it moves. That ratio
 * magnifies the errors of the basis, once the mass has left the rare states. */
static const double max_kick_rarity = 1e4;

static bool nu_serves_start(const rue_setup *setup)
{
    const ruelle_model *model = setup->model;
    if (!rue_model_is_connected(model) || !model->stationary) return false;
    double square = 0;
    for (int32_t i = 0; setup->start && i < setup->rows; i++)
        if (setup->start[i] > 0) square += pow(setup->start[i], 2) / model->stationary[i];
    return rue_allreduce_sum(model->pool.ctx, square) <=
           max_start_rarity * (double)model->info.states;
}

static bool nu_serves_kick(const rue_setup *setup, const double *kicked)
{
    const ruelle_context *ctx = setup->model->pool.ctx;
    double mass = 0;
    for (int32_t i = 0; i < setup->rows; i++) mass += fabs(kicked[i]);
    mass = rue_allreduce_sum(ctx, mass);
    double square = 0;
    for (int32_t i = 0; mass > 0 && i < setup->rows; i++)
        square += pow(kicked[i] / mass, 2) / fmax(setup->model->stationary[i], negligible_weight);
    return sqrt(rue_allreduce_sum(ctx, square)) <= max_kick_rarity;
}

/* It works in the array of the weights. */
static ruelle_status try_nu(rue_space *s)
{
    const rue_setup *setup = s->setup;
    s->weighs_by_nu = nu_serves_start(setup);
    for (int k = 0; s->weighs_by_nu && k < s->kicks.count; k++) {
        const ruelle_status status =
            rue_kick(setup->steps[k], setup->model->stationary, s->weight, NULL);
        if (status) return status;
        s->weighs_by_nu = nu_serves_kick(setup, s->weight);
    }
    return RUELLE_OK;
}

static ruelle_status solve_for_occupancy(const rue_generator *a, const double *source, double *x)
{
    rue_system *system = NULL;
    bool is_direct = false;
    ruelle_status status = rue_system_create(a, &system);
    if (!status) status = rue_system_expect(system, 1, &is_direct);
    if (!status && !is_direct) status = rue_multilevel_visits(a, x);
    if (!status && !is_direct) rue_system_reweigh(system, x);
    if (!status)
        status = rue_system_solve(system, &(rue_solve){.transposed = true, .b = source}, x);
    rue_system_destroy(system);
    return status;
}

/* weight = s (s + I - M)^-1 source */
static ruelle_status weigh_by_occupancy(const rue_space *s)
{
    const rue_setup *setup = s->setup;
    const double rate = forgetting / (double)rue_max(1, s->horizon);
    const double *start = setup->start ? setup->start : setup->nu;
    const double scattered = setup->start ? scattered_share : 0.5;
    rue_pool pool = rue_pool_make(s->pool.ctx);
    double *leak = RUE_TAKE(&pool, double, s->rows);
    double *source = RUE_TAKE(&pool, double, s->rows);
    ruelle_status status = rue_pool_agree(&pool);
    for (int32_t i = 0; !status && i < s->rows; i++) {
        leak[i] = rate;
        source[i] =
            rate * ((1 - scattered) * start[i] + scattered / (double)setup->model->info.states);
    }
    rue_begin_silence(pool.ctx);
    if (!status)
        status = solve_for_occupancy(&(rue_generator){.rates = setup->model->p, .leak = leak},
                                     source, s->weight);
    rue_end_silence(pool.ctx);
    for (int32_t i = 0; !status && i < s->rows; i++) s->weight[i] = fmax(s->weight[i], source[i]);
    rue_pool_free(&pool);
    return status;
}

static ruelle_status find_weights(rue_space *s)
{
    const ruelle_model *model = s->setup->model;
    ruelle_status status = try_nu(s);
    if (status) return status;
    s->is_symmetric = s->weighs_by_nu && model->info.reversible;
    if (s->weighs_by_nu)
        rue_copy(s->rows, model->stationary, s->weight);
    else
        status = weigh_by_occupancy(s);
    if (status) return status;
    for (int32_t i = 0; i < s->rows; i++) {
        const bool counts = s->weight[i] >= negligible_weight;
        s->weight[i] = fmax(s->weight[i], negligible_weight);
        s->root[i] = counts ? sqrt(s->weight[i]) : 0;
        s->inverse_root[i] = counts ? 1 / s->root[i] : 0;
        s->dimension += counts;
    }
    s->dimension = rue_allreduce_sum_int(s->pool.ctx, s->dimension);
    return RUELLE_OK;
}

/* The transpose, by time reversal (solve/generator.c). The leak is the imbalance of the weights. */
static ruelle_status reverse(rue_space *s, const rue_matrix *rates, rue_generator *forward)
{
    rue_matrix *reversed = NULL;
    double *leak = RUE_TAKE(&s->pool, double, s->rows);
    ruelle_status status = rue_pool_agree(&s->pool);
    if (!status) status = rue_reversed_rates(rates, s->weight, &reversed);
    *forward = (rue_generator){reversed, leak, s->weight, false};
    if (!status) status = rue_kick(rates, s->weight, leak, NULL);
    for (int32_t i = 0; !status && i < s->rows; i++) leak[i] /= -s->weight[i];
    return status;
}

static ruelle_status make_operators(rue_space *s)
{
    const rue_setup *setup = s->setup;
    ruelle_status status = RUELLE_OK;
    int64_t columns = 0;
    for (int index = 0; !status && index < s->operator_count; index++) {
        const rue_matrix *rates = index == 0 ? setup->model->p : setup->steps[index - 1];
        const bool is_symmetric = index == 0 && s->is_symmetric;
        s->operators[true][index] = (rue_generator){rates, NULL, s->weight, is_symmetric};
        if (is_symmetric)
            s->operators[false][index] = s->operators[true][index];
        else
            status = reverse(s, rates, &s->operators[false][index]);
        for (int side = 0; !status && side < 2; side++) {
            columns = rue_max(columns, s->operators[side][index].rates->columns);
            status = rue_matrix_widen(s->operators[side][index].rates, RUE_BLOCK_LANES);
        }
    }
    if (status) return status;
    s->operand = RUE_TAKE(&s->pool, double, (columns * RUE_BLOCK_LANES));
    return rue_pool_agree(&s->pool);
}

ruelle_status rue_space_create(const rue_setup *setup, int order, int64_t horizon,
                               rue_budget *budget, rue_space **space)
{
    rue_space *s = *space = RUE_NEW(setup->model->pool.ctx, rue_space);
    if (!s) return RUELLE_ERR_MEMORY;
    s->setup = setup;
    s->budget = budget;
    s->order = order;
    s->horizon = horizon;
    s->rows = setup->rows;
    s->kicks = rue_kicks_up_to(setup->kicks, order);
    const int lane_order = setup->start ? order : order - 1;
    const int count = 1 + (lane_order > 0 ? rue_kicks_up_to(setup->kicks, lane_order).count : 0);
    s->weight = RUE_TAKE(&s->pool, double, s->rows);
    s->root = RUE_TAKE(&s->pool, double, s->rows);
    s->inverse_root = RUE_TAKE(&s->pool, double, s->rows);
    for (int side = 0; side < 2; side++)
        s->operators[side] = RUE_TAKE(&s->pool, rue_generator, count);
    ruelle_status status = rue_pool_agree(&s->pool);
    if (status) return status;
    s->operator_count = count;
    status = find_weights(s);
    return status ? status : make_operators(s);
}

void rue_space_destroy(rue_space *space)
{
    if (!space) return;
    for (int index = space->is_symmetric; index < space->operator_count; index++)
        rue_matrix_destroy((rue_matrix *)space->operators[false][index].rates);
    rue_pool_free(&space->pool);
}

void rue_space_apply(const rue_space *space, int index, bool adjoint, int width, const double *x,
                     double *y)
{
    const rue_generator *a = &space->operators[adjoint][index];
    double *restrict operand = space->operand;
    for (int64_t i = 0; i < space->rows; i++)
        for (int w = 0; w < width; w++)
            operand[i * width + w] = space->inverse_root[i] * x[i * width + w];
    rue_matrix_laplacian(a->rates, a->leak, width, operand, y);
    for (int64_t i = 0; i < space->rows; i++) {
        const double factor = index == 0 ? space->root[i] : -space->root[i];
        for (int w = 0; w < width; w++) y[i * width + w] *= factor;
    }
    space->budget->spent += 2 * rue_cost_of_pass(space->setup->model, 8.0 * width);
}

ruelle_status rue_space_spend(const rue_space *space, double seconds)
{
    space->budget->spent += seconds;
    if (space->budget->spent <= space->budget->limit) return rue_agree_on_cancel(space->pool.ctx);
    return rue_fail(space->pool.ctx, RUELLE_ERR_SOLVER,
                    "the reduced engine's basis was growing too slowly to repay its cost");
}

void rue_global_lengths(const rue_space *space, const double *block, double *lengths)
{
    double squares[RUE_BLOCK_LANES] = {0};
    for (int64_t i = 0; i < space->rows; i++, block += RUE_BLOCK_LANES)
        for (int w = 0; w < RUE_BLOCK_LANES; w++) squares[w] += block[w] * block[w];
    rue_allreduce_sums(space->pool.ctx, squares, RUE_BLOCK_LANES);
    for (int w = 0; w < RUE_BLOCK_LANES; w++) lengths[w] = sqrt(squares[w]);
}

void rue_scale_lanes(const rue_space *space, const double *restrict factors, double *restrict block)
{
    for (int64_t i = 0; i < space->rows; i++, block += RUE_BLOCK_LANES)
        for (int w = 0; w < RUE_BLOCK_LANES; w++) block[w] *= factors[w];
}
