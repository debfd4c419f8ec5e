/* The stationary distribution, by GTH elimination (factors/gth_fronts.h) where its factor is cheap,
 * and otherwise by iteration. iterate_to_tolerance repeats three distributed steps:
 *
 * 1. Gauss-Seidel sweeps pass mass on from state to state, until each has about its share.
 * 2. Multilevel aggregation (multilevel.c) weighs the nearly separate parts against each other.
 * 3. GMRES finds the relative correction of every entry (ratios.c).
 *
 * Most chains need one round. If some exchange is too slow for the third step to see, the answer is
 * accepted only once the second finds no entry off either. A chain on which the rounds prove slow
 * gets its factor weighed again. */
#include "solve/stationary.h"

#include "core/underflow.h"
#include "solve/multilevel.h"
#include "solve/ratios.h"
#include "sparse/components.h"
#include "sparse/packed.h"
#include "sparse/transform.h"
#include "sparse/vector.h"

#include <math.h>

enum {
    MAX_SLOW_ROUNDS = 80, /* in which aggregation does not gain */
    SWEEPS_IN_BATCH = 4,
    MAX_BATCHES = 8,
    GATHERING_BATCHES = 2,
    ITERATIONS_IN_SET_UP = 10 /* what the sweeps and the levels of a round cost */
};

/* Sweeps have done their part when a batch changes no logarithm by more than this. */
static const double settled_change = 0.3;

/* Aggregation gains if its change is below this share of its least one so far. */
static const double gaining_share = 0.75;

/* Mass gathers at the states that are within this factor of the heaviest after a few sweeps. */
static const double gathering_ratio = 10;

/* A multigrid serves further solves unless some entry of nu has since changed by this factor. */
static const double max_inherited_spread = 8;

/* An entry below the first may owe its mass to the floor. One above the second surely does not. */
static const double near_floor = 1e10 * RUE_MIN_PROBABILITY;
static const double clear_of_floor = 1e20 * RUE_MIN_PROBABILITY;

typedef struct iteration {
    const rue_matrix *rates;
    rue_stationary_work *work;
    rue_matrix inflow; /* the transposed rates over each state's exits; it borrows its pattern */
    rue_packed packed_inflow;
    double *nu; /* with the ghosts of `inflow` */
    double *before;
    rue_ratios ratios;
    int rounds;
    int slow_rounds;
    double least_by_aggregation;
    double error;
} iteration;

/* Normalises nu, and returns the largest change in its logarithm since the last call. */
static double global_log_change(const iteration *it)
{
    const ruelle_context *ctx = it->rates->pool.ctx;
    const double unit = 1 / rue_global_sum(ctx, it->rates->rows, it->nu);
    double ratio = 1;
    for (int32_t i = 0; i < it->rates->rows; i++) {
        const double now =
            unit * it->nu[i] > RUE_MIN_PROBABILITY ? unit * it->nu[i] : RUE_MIN_PROBABILITY;
        if (now > ratio * it->before[i]) ratio = now / it->before[i];
        if (it->before[i] > ratio * now) ratio = it->before[i] / now;
        it->nu[i] = it->before[i] = now;
    }
    return log(rue_allreduce_max(ctx, ratio));
}

/* In alternate directions, so that mass travels far along any drift. Returns the change. */
static double sweep_batch(const iteration *it)
{
    for (int s = 0; s < SWEEPS_IN_BATCH; s++)
        rue_packed_apply(&it->packed_inflow, s % 2, it->nu, it->nu);
    const double change = global_log_change(it);
    rue_log(it->rates->pool.ctx, RUELLE_DETAIL, "sweeps changed ln nu by %.1e", change);
    return change;
}

static void sweep_until_settled(const iteration *it)
{
    for (int batch = 0; batch < MAX_BATCHES; batch++)
        if (sweep_batch(it) <= settled_change) return;
}

/* An entry that starts too high takes as long to drain by each decade as by the first, while one
 * that starts too low is right as soon as mass reaches it. So all but the states at which mass
 * gathers start empty; aggregation makes up for any trap that this misjudges. */
static void start_from_below(const iteration *it)
{
    const rue_matrix *a = it->rates;
    for (int batch = 0; batch < GATHERING_BATCHES; batch++) sweep_batch(it);
    const double high = rue_global_max_abs(a->pool.ctx, a->rows, it->nu) / gathering_ratio;
    for (int32_t i = 0; i < a->rows; i++)
        if (it->nu[i] < high) it->nu[i] = RUE_MIN_PROBABILITY;
}

static ruelle_status take_round(iteration *it)
{
    rue_ratios *ratios = &it->ratios;
    if (it->rounds++ == 0 || it->error > settled_change) sweep_until_settled(it);
    ruelle_status status = rue_multilevel_cycle(it->rates, it->nu);
    if (status) return status;
    const double by_aggregation = it->error = global_log_change(it);
    ratios->iterations++;
    ratios->may_leave_slow = by_aggregation < gaining_share * it->least_by_aggregation;
    it->slow_rounds += !ratios->may_leave_slow;
    it->least_by_aggregation = fmin(it->least_by_aggregation, by_aggregation);
    if (fmax(by_aggregation, ratios->error) > ratios->tolerance) {
        sweep_until_settled(it);
        status = rue_correct_ratios(ratios, it->nu);
        if (status) return status;
        const double change = fmax(by_aggregation, global_log_change(it));
        it->error = ratios->sees_it_all ? ratios->error : fmax(change, ratios->error);
    }
    rue_log(it->rates->pool.ctx, RUELLE_DETAIL,
            "stationary distribution after %" PRId64
            " iterations: aggregation changed ln nu by %.1e, "
            "GMRES spread it by %.3g, and the error is about %.1e",
            ratios->iterations, by_aggregation, ratios->spread, it->error);
    return RUELLE_OK;
}

/* A round that has not ended it suggests that there are several more to come, unless most of the
 * digits have been won. */
static ruelle_status weigh_factor(const iteration *it)
{
    const ruelle_solver_options *options = &it->rates->pool.ctx->solver;
    if (options->method != RUELLE_SOLVER_AUTO || options->max_iterations > 0) return RUELLE_OK;
    const int64_t spent = it->ratios.iterations + (int64_t)ITERATIONS_IN_SET_UP * it->rounds;
    const double digits_won = -log10(fmin(it->error, 0.5));
    const double digits_left = log10(it->error / it->ratios.tolerance);
    const double left = (double)spent * fmin(2, digits_left / digits_won);
    const rue_generator a = {.rates = it->rates, .weight = it->nu};
    return rue_direct_if_quicker(&a, left, spent, &it->work->factor_cost, &it->work->direct);
}

/* It ends early, with RUELLE_ERR_SOLVER, if it has found that a factor is quicker. */
static ruelle_status iterate_to_tolerance(iteration *it, bool may_factor)
{
    ruelle_context *ctx = it->rates->pool.ctx;
    const int64_t limit = ctx->solver.max_iterations;
    const rue_ratios *ratios = &it->ratios;
    while (it->slow_rounds < MAX_SLOW_ROUNDS && (limit == 0 || ratios->iterations < limit) &&
           !it->work->direct) {
        ruelle_status status = rue_agree_on_cancel(ctx);
        if (!status) status = take_round(it);
        if (status || it->error <= ratios->tolerance) return status;
        if (may_factor) status = weigh_factor(it);
        if (status) return status;
    }
    return rue_fail(ctx, RUELLE_ERR_SOLVER,
                    "after %" PRId64 " iterations the stationary distribution has a relative "
                    "residual of %.1e, above the tolerance of %.1e; allow more iterations%s, "
                    "loosen the tolerance%s, or try GTH elimination%s",
                    ratios->iterations, it->error, ratios->tolerance,
                    RUE_HINT(ctx, "max_iterations", NULL), RUE_HINT(ctx, "tolerance", NULL),
                    RUE_HINT(ctx, "solver", "elimination"));
}

static ruelle_status prepare_iteration(iteration *it, double tolerance, rue_pool *pool)
{
    const rue_matrix *rates = it->rates;
    rue_side *side = &it->work->reversed;
    ruelle_status status = rue_matrix_transpose(rates, &side->reversed);
    if (status) return status;
    const rue_matrix *t = side->reversed;
    double *exits = RUE_TAKE(pool, double, t->rows);
    it->inflow = *t;
    it->inflow.value = RUE_TAKE(pool, double, rue_matrix_local_entries(t));
    it->nu = RUE_TAKE(pool, double, t->columns);
    it->before = RUE_TAKE(pool, double, t->rows);
    status = rue_pool_agree(pool);
    if (status) return status;
    rue_matrix_row_sums(rates, false, exits);
    for (int32_t i = 0; i < t->rows; i++)
        for (int64_t k = t->start[i]; k < t->start[i + 1]; k++)
            it->inflow.value[k] = t->column[k] == i ? 0 : t->value[k] / exits[i];
    it->packed_inflow = rue_pack(&it->inflow, true, pool);
    it->ratios = (rue_ratios){rates, side, it->inflow.value, exits, tolerance, .error = INFINITY};
    return rue_pool_agree(pool);
}

/* Entries on the floor act as sources, so they must not be all that joins two weighty regions. */
static ruelle_status check_floor(const iteration *it, rue_pool *pool)
{
    const rue_matrix *a = it->rates;
    bool *above = RUE_TAKE(pool, bool, a->rows);
    int64_t *label = RUE_TAKE(pool, int64_t, a->columns);
    ruelle_status status = rue_pool_agree(pool);
    bool floored = false;
    for (int32_t i = 0; !status && i < a->rows; i++)
        floored |= !(above[i] = it->nu[i] > near_floor);
    if (status || !rue_allreduce_any(pool->ctx, floored)) return status;

    rue_matrix *rest = NULL;
    status = rue_matrix_restrict(a, above, &rest);
    if (!status) status = rue_strong_components(rest, label);
    rue_matrix_destroy(rest);
    int64_t lowest = INT64_MAX;
    int64_t highest = INT64_MIN;
    for (int32_t i = 0, row = 0; !status && i < a->rows; row += above[i++]) {
        if (it->nu[i] < clear_of_floor) continue;
        lowest = rue_min(lowest, label[row]);
        highest = rue_max(highest, label[row]);
    }
    if (status ||
        rue_allreduce_min_int(pool->ctx, lowest) == rue_allreduce_max_int(pool->ctx, highest))
        return status;
    return rue_fail(pool->ctx, RUELLE_ERR_SOLVER,
                    "parts of the chain are joined only through states too rare for double "
                    "precision; treat them one by one");
}

static ruelle_status find_by_iteration(const rue_matrix *rates, double tolerance,
                                       const double *guess, bool may_factor, double *nu,
                                       rue_stationary_work *work)
{
    rue_pool pool = rue_pool_make(rates->pool.ctx);
    iteration it = {.rates = rates, .work = work, .least_by_aggregation = INFINITY};
    ruelle_status status = prepare_iteration(&it, tolerance, &pool);
    if (!status) {
        for (int32_t i = 0; i < rates->rows; i++)
            it.nu[i] = it.before[i] = guess ? fmax(guess[i], RUE_MIN_PROBABILITY) : 1;
        if (!rue_allreduce_any(pool.ctx, guess != NULL)) start_from_below(&it);
        status = iterate_to_tolerance(&it, may_factor);
    }
    if (!status) status = check_floor(&it, &pool);
    if (!status)
        rue_log(pool.ctx, tolerance > pool.ctx->solver.tolerance ? RUELLE_DETAIL : RUELLE_NOTE,
                "stationary distribution by aggregation and GMRES (%" PRId64
                " iterations); relative error about %.1e",
                it.ratios.iterations, it.error);
    for (int32_t i = 0; !status && i < rates->rows; i++)
        nu[i] = it.nu[i] > RUE_MIN_PROBABILITY ? it.nu[i] : 0;
    if (status || !it.ratios.sees_it_all || it.ratios.spread > max_inherited_spread)
        rue_side_clear(&work->reversed);
    rue_pool_free(&pool);
    return status;
}

/* It gives up the analysis if the elimination fails. */
static ruelle_status eliminate(const ruelle_context *ctx, rue_stationary_work *work, double *nu)
{
    const ruelle_status status = rue_direct_stationary(work->direct, nu);
    if (!status) rue_log(ctx, RUELLE_DETAIL, "stationary distribution by GTH elimination");
    if (status) rue_direct_destroy(work->direct);
    if (status) work->direct = NULL;
    return status;
}

static ruelle_status choose_by_cost(const rue_generator *a, double tolerance, const double *guess,
                                    double *nu, rue_stationary_work *work)
{
    ruelle_context *ctx = a->rates->pool.ctx;
    ruelle_status status =
        rue_direct_if_quicker(a, RUE_STATIONARY_ITERATIONS, 0, &work->factor_cost, &work->direct);
    if (status) return status;
    if (!work->direct) {
        status = find_by_iteration(a->rates, tolerance, guess, true, nu, work);
        if (status != RUELLE_ERR_SOLVER || ctx->solver.max_iterations > 0) return status;
        const ruelle_status analysed =
            work->direct ? RUELLE_OK
                         : rue_direct_as_last_resort(a, &work->factor_cost, &work->direct);
        if (analysed || !work->direct) return analysed ? analysed : status;
    }
    status = eliminate(ctx, work, nu);
    /* GTH elimination can underflow in a tail that iteration just reports as 0. */
    if (status != RUELLE_ERR_SOLVER) return status;
    return find_by_iteration(a->rates, tolerance, guess, false, nu, work);
}

ruelle_status rue_stationary_keeping(const rue_matrix *rates, double tolerance, const double *guess,
                                     double *nu, rue_stationary_work *work)
{
    ruelle_context *ctx = rates->pool.ctx;
    const ruelle_solver method =
        rates->layout.total == 1 ? RUELLE_SOLVER_ELIMINATION : ctx->solver.method;
    const rue_generator a = {.rates = rates, .weight = nu};
    rue_fill(rates->rows, 1, nu);
    if (method == RUELLE_SOLVER_AUTO) return choose_by_cost(&a, tolerance, guess, nu, work);
    if (method == RUELLE_SOLVER_KRYLOV)
        return find_by_iteration(rates, tolerance, guess, false, nu, work);
    const ruelle_status status = rue_direct_create(&a, INFINITY, &work->direct);
    return status ? status : eliminate(ctx, work, nu);
}

void rue_stationary_work_clear(rue_stationary_work *work)
{
    rue_direct_destroy(work->direct);
    rue_side_clear(&work->reversed);
    *work = (rue_stationary_work){0};
}

ruelle_status rue_stationary(const rue_matrix *rates, double tolerance, const double *guess,
                             double *nu)
{
    rue_stationary_work work = {0};
    const ruelle_status status = rue_stationary_keeping(rates, tolerance, guess, nu, &work);
    rue_stationary_work_clear(&work);
    return status;
}
