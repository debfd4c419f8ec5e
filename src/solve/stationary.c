/* State elimination where its factor is cheap. Otherwise two distributed steps take turns:
 *
 * - Multilevel aggregation balances the flux between ever larger lumps of states. It only adds,
 *   multiplies and divides, so it weighs nearly separate parts rightly however rare the passage.
 * - A Krylov solve finds the relative correction of every entry, which converges fast on whatever
 *   is not extremely slow.
 *
 * The answer is accepted when neither step changes any entry by more than the tolerance. */
#include "solve/stationary.h"

#include "solve/coarsen.h"
#include "solve/direct.h"
#include "solve/krylov.h"
#include "sparse/vector.h"

#include <math.h>

enum {
    COARSEST_STATES = 400,
    MOST_LEVELS = 48,
    MOST_ROUNDS = 80,
    SMOOTHING_STEPS = 3
};

/* The budgets of the linear solver, for several solves. */
static const double flops_per_entry = 20000;
static const double free_flops = 1e10;
static const double last_resort_flops = 2e13;

/* Entries are held above this while iterating, and those that end there are reported as 0. */
static const double least_entry = 1e-300;

static const double krylov_reduction = 1e-6;

static ruelle_status eliminate(const rue_generator *a, double flops, bool *done, double *nu)
{
    rue_direct *direct = NULL;
    ruelle_status status = rue_direct_create(a, flops, &direct);
    *done = direct != NULL;
    if (direct) status = rue_direct_stationary(direct, nu);
    rue_direct_destroy(direct);
    return status;
}

static void normalise(const ruelle_context *ctx, int32_t n, double *nu)
{
    const double total = rue_total(ctx, n, nu);
    for (int32_t i = 0; i < n; i++) nu[i] = fmax(nu[i] / total, least_entry);
}

/* Jacobi steps, damped so that they settle on periodic chains too. */
static void smooth(const rue_matrix *rates, const double *exits, double *inflow, double *nu)
{
    for (int step = 0; step < SMOOTHING_STEPS; step++) {
        rue_matrix_inflow(rates, nu, inflow);
        for (int32_t i = 0; i < rates->rows; i++) {
            const double balanced = exits[i] > 0 ? inflow[i] / exits[i] : nu[i];
            /* The geometric mean lets an entry fall by many decades in a step. */
            const double damped =
                balanced < nu[i] ? sqrt(balanced) * sqrt(nu[i]) : (balanced + nu[i]) / 2;
            nu[i] = fmax(damped, least_entry);
        }
    }
}

static ruelle_status balance(const rue_matrix *rates, int depth, int spacing, double *nu);

// NOLINTNEXTLINE(misc-no-recursion): one frame a level
static ruelle_status balance_lumps(const rue_matrix *rates, int depth, int spacing, double *nu)
{
    rue_coarsening *step = NULL;
    ruelle_status status =
        rue_coarsen(&(rue_generator){.rates = rates, .weight = nu}, &spacing, &step);
    double *lumps = status ? NULL : RUE_TAKE(&step->pool, double, step->span);
    if (!status) status = rue_pool_agree(&step->pool);
    if (!status) {
        rue_copy(step->rates->rows, step->coarse.weight, lumps);
        status = balance(step->rates, depth + 1, spacing, lumps);
    }
    if (!status) {
        rue_fill(rates->rows, 0, nu);
        rue_prolong(step, 1, lumps, nu);
        for (int32_t i = 0; i < rates->rows; i++) nu[i] = fmax(nu[i] * step->share[i], least_entry);
    }
    rue_coarsening_destroy(step);
    return status;
}

// NOLINTNEXTLINE(misc-no-recursion)
static ruelle_status balance(const rue_matrix *rates, int depth, int spacing, double *nu)
{
    ruelle_context *ctx = rates->pool.ctx;
    if (depth == MOST_LEVELS)
        return rue_fail(ctx, RUELLE_ERR_SOLVER, "aggregation cannot shrink this chain");
    if (depth > 0 && rates->layout.total <= COARSEST_STATES) {
        bool done = false;
        return eliminate(&(rue_generator){.rates = rates, .weight = nu}, INFINITY, &done, nu);
    }
    rue_pool pool = rue_pool_make(ctx);
    double *exits = RUE_TAKE(&pool, double, rates->rows);
    double *inflow = RUE_TAKE(&pool, double, rates->columns);
    ruelle_status status = rue_pool_agree(&pool);
    if (!status) {
        rue_matrix_row_sums(rates, false, exits);
        smooth(rates, exits, inflow, nu);
        status = balance_lumps(rates, depth, spacing, nu);
    }
    if (!status) smooth(rates, exits, inflow, nu);
    rue_pool_free(&pool);
    return status;
}

typedef struct iteration {
    const rue_matrix *rates;
    double *nu;
    double *before;
    double *excess; /* net inflow over nu */
    double *leak;
    rue_twofold *flow;
    int64_t steps;
    double error;
} iteration;

/* Solves A^T (nu (1 + u)) = 0 for u, which overwrites `excess`, on the reversed chain. */
static ruelle_status solve_for_ratios(iteration *it)
{
    const ruelle_solver_options *options = &it->rates->pool.ctx->solver;
    rue_matrix *reversed = NULL;
    rue_multigrid *grid = NULL;
    ruelle_status status = rue_reversed_rates(it->rates, it->nu, &reversed);
    const rue_generator a = {reversed, it->leak, it->nu, false};
    if (!status) status = rue_multigrid_create(&a, &grid);
    if (!status) status = rue_multigrid_prepare(grid, 0, 1);
    rue_krylov krylov = {
        .a = &a,
        .grid = grid,
        .tolerance = fmin(0.1, fmax(krylov_reduction, 0.01 * options->tolerance / it->error)),
        .max_iterations = options->max_iterations,
        .iterations = it->steps};
    if (!status) status = rue_krylov_solve(&krylov, it->excess, it->excess);
    it->steps = krylov.iterations;
    rue_multigrid_destroy(grid);
    rue_matrix_destroy(reversed);
    return status;
}

static ruelle_status correct(iteration *it)
{
    const int32_t n = it->rates->rows;
    for (int32_t i = 0; i < n; i++) it->flow[i] = (rue_twofold){0, 0};
    rue_matrix_net_flow(it->rates, it->nu, 1, it->flow);
    for (int32_t i = 0; i < n; i++) {
        const double excess = rue_twofold_value(it->flow[i]) / it->nu[i];
        it->leak[i] = rue_regularising_leak(it->rates, i) - excess;
        it->excess[i] = excess;
    }
    const ruelle_status status = solve_for_ratios(it);
    if (status || isinf(rue_largest(it->rates->pool.ctx, n, it->excess))) return status;
    /* An entry that should fall further than the solve can resolve falls only that far. */
    for (int32_t i = 0; i < n; i++) it->nu[i] *= fmax(fabs(1 + it->excess[i]), krylov_reduction);
    return RUELLE_OK;
}

/* Normalises nu, and returns the largest relative change since the last call. */
static double take_stock(iteration *it)
{
    const ruelle_context *ctx = it->rates->pool.ctx;
    double change = 0;
    normalise(ctx, it->rates->rows, it->nu);
    for (int32_t i = 0; i < it->rates->rows; i++) {
        change = fmax(change, fabs(it->nu[i] - it->before[i]) / fmax(it->nu[i], it->before[i]));
        it->before[i] = it->nu[i];
    }
    return rue_max(ctx, change);
}

static ruelle_status iterate(iteration *it)
{
    ruelle_context *ctx = it->rates->pool.ctx;
    const int64_t limit = ctx->solver.max_iterations;
    take_stock(it);
    for (int round = 0; round < MOST_ROUNDS && (limit == 0 || it->steps < limit); round++) {
        ruelle_status status = balance(it->rates, 0, 1, it->nu);
        if (status) return status;
        const double rebalanced = it->error = take_stock(it);
        status = correct(it);
        if (status) return status;
        it->error = fmax(rebalanced, take_stock(it));
        rue_log(
            ctx, RUELLE_DETAIL,
            "stationary distribution: aggregation changed it by %.1e, the round by %.1e; %" PRId64
            " iterations so far",
            rebalanced, it->error, it->steps);
        if (it->error <= ctx->solver.tolerance) return RUELLE_OK;
    }
    return rue_fail(ctx, RUELLE_ERR_SOLVER,
                    "after %" PRId64 " iterations the stationary distribution has a relative "
                    "residual of %.1e, above the tolerance of %.1e; raise --max-iterations, loosen "
                    "--tol, or try --solver elimination",
                    it->steps, it->error, ctx->solver.tolerance);
}

static ruelle_status iterate_from(const rue_matrix *rates, double *nu)
{
    rue_pool pool = rue_pool_make(rates->pool.ctx);
    iteration it = {.rates = rates,
                    .nu = nu,
                    .before = RUE_TAKE(&pool, double, rates->rows),
                    .excess = RUE_TAKE(&pool, double, rates->rows),
                    .leak = RUE_TAKE(&pool, double, rates->rows),
                    .flow = RUE_TAKE(&pool, rue_twofold, rates->columns)};
    ruelle_status status = rue_pool_agree(&pool);
    if (!status) status = iterate(&it);
    if (!status)
        rue_log(pool.ctx, RUELLE_NOTE,
                "stationary distribution by aggregation and GMRES (%" PRId64
                " iterations); relative error about %.1e",
                it.steps, it.error);
    for (int32_t i = 0; i < rates->rows; i++)
        if (nu[i] <= least_entry) nu[i] = 0;
    rue_pool_free(&pool);
    return status;
}

ruelle_status rue_stationary(const rue_matrix *rates, const double *guess, double *nu)
{
    ruelle_context *ctx = rates->pool.ctx;
    const ruelle_solver method = ctx->solver.method;
    const rue_generator a = {.rates = rates, .weight = nu};
    const double budget = free_flops + flops_per_entry * (double)rue_matrix_entries(rates);
    for (int32_t i = 0; i < rates->rows; i++) nu[i] = guess ? guess[i] : 1;

    ruelle_status status = RUELLE_OK;
    bool eliminated = false;
    if (method == RUELLE_SOLVER_DIRECT || method == RUELLE_SOLVER_ELIMINATION)
        status = eliminate(&a, INFINITY, &eliminated, nu);
    else if (method == RUELLE_SOLVER_AUTO && rue_direct_is_promising(rates))
        status = eliminate(&a, budget, &eliminated, nu);
    if (!status && !eliminated) {
        status = iterate_from(rates, nu);
        if (status == RUELLE_ERR_SOLVER && method == RUELLE_SOLVER_AUTO &&
            !ctx->solver.max_iterations) {
            const ruelle_status second_try = eliminate(&a, last_resort_flops, &eliminated, nu);
            if (second_try || eliminated) status = second_try;
        }
    }
    if (!status && eliminated)
        rue_log(ctx, RUELLE_DETAIL, "stationary distribution by state elimination");
    return status;
}
