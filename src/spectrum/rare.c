/* An eigenvector x of S gives r = x / sqrt(nu), but the division magnifies the error of x on rare
 * states. There r is computed again, from P r = lambda r as a linear system (solve/system.c) with
 * the other entries given.
 *
 * A mode may itself live on rare states, as under a drift or in a shallow well. The system on all
 * of them would then be singular. But x is accurate where it is large, so those entries are given
 * too. */
#include "spectrum/rare.h"

#include "core/underflow.h"
#include "sparse/transform.h"
#include "sparse/vector.h"

/* An entry of sqrt(nu), or of x, is small below this share of the largest. */
static const double small_share = 1e-3;

/* A mode with more than this share of its squared length on the rare states lives there. */
static const double resident_share = 0.01;

/* The solve has this tolerance. If it changes x by more than the second, it has done more than
 * remove the error. */
static const double solve_tolerance = 1e-8;
static const double max_change = 1e-7;

/* Without the solve, r is in doubt once P r - lambda r is above this share of its largest entry. */
static const double max_defect = 1e-6;

ruelle_status rue_rare_states_create(const rue_koopman *k, rue_rare_states *rare)
{
    const int64_t n = k->rows;
    *rare = (rue_rare_states){.pool = rue_pool_make(k->pool.ctx), .k = k};
    rare->is_unknown = RUE_TAKE(&rare->pool, bool, n);
    rare->leak = RUE_TAKE(&rare->pool, double, n);
    rare->weight = RUE_TAKE(&rare->pool, double, n);
    rare->b = RUE_TAKE(&rare->pool, double, 2 * n);
    rare->x = RUE_TAKE(&rare->pool, double, 2 * n);
    return rue_pool_agree(&rare->pool);
}

static void drop_system(rue_rare_states *rare)
{
    rue_system_destroy(rare->system);
    rue_matrix_destroy(rare->rates);
    rare->system = NULL;
    rare->rates = NULL;
}

void rue_rare_states_destroy(rue_rare_states *rare)
{
    drop_system(rare);
    rue_pool_free(&rare->pool);
}

static int parts_of(rue_ritz_value rate)
{
    return rate.imag != 0 ? 2 : 1;
}

/* Marks the states on which x does not give r. Returns whether they have changed. */
static bool mark_unknown(const rue_rare_states *rare, int parts, const double *x)
{
    const rue_koopman *k = rare->k;
    const ruelle_context *ctx = k->pool.ctx;
    const int64_t n = k->rows;
    const double small_root = small_share * rue_global_max_abs(ctx, n, k->root);
    double *size = k->work[0];
    double share = 0;
    for (int64_t i = 0; i < n; i++) {
        size[i] = parts == 2 ? hypot(x[i], x[n + i]) : fabs(x[i]);
        if (k->root[i] < small_root) share += size[i] * size[i];
    }
    const bool is_resident = rue_allreduce_sum(ctx, share) > resident_share;
    const double small_size =
        is_resident ? small_share * rue_global_max_abs(ctx, n, size) : INFINITY;
    bool has_changed = false;
    for (int64_t i = 0; i < n; i++) {
        const bool is_unknown = k->root[i] < small_root && size[i] < small_size;
        has_changed |= is_unknown != rare->is_unknown[i];
        rare->is_unknown[i] = is_unknown;
    }
    return rue_allreduce_any(ctx, has_changed);
}

/* out[unknown state][lane] = what that state's steps to other states see of r, or of 1. */
static void from_outside(const rue_rare_states *rare, const double *r, int width, double *out)
{
    const rue_koopman *k = rare->k;
    for (int32_t i = 0; i < k->rows; i++) k->work[0][i] = rare->is_unknown[i] ? 0 : r ? r[i] : 1;
    rue_matrix_apply(k->model->p, 1, k->work[0], k->work[1]);
    for (int64_t i = 0, at = 0; i < k->rows; i++)
        if (rare->is_unknown[i]) out[width * at++] = k->work[1][i];
}

static ruelle_status isolate_unknown(rue_rare_states *rare)
{
    const rue_koopman *k = rare->k;
    drop_system(rare);
    int64_t count = 0;
    for (int32_t i = 0; i < k->rows; i++)
        if (rare->is_unknown[i]) rare->weight[count++] = k->root[i] * k->root[i];
    if (!rue_allreduce_any(k->pool.ctx, count > 0)) return RUELLE_OK;
    from_outside(rare, NULL, 1, rare->leak);
    const ruelle_status status = rue_matrix_restrict(k->model->p, rare->is_unknown, &rare->rates);
    const rue_generator a = {rare->rates, rare->leak, rare->weight, k->symmetric && !k->underflow};
    return status ? status : rue_system_create(&a, &rare->system);
}

/* Leaves r alone, and *is_solved false, if the system proves ill-posed. */
static ruelle_status solve_for_unknown(const rue_rare_states *rare, rue_ritz_value rate, double *r,
                                       bool *is_solved)
{
    const rue_koopman *k = rare->k;
    const int64_t n = k->rows;
    const int width = parts_of(rate);
    for (int w = 0; w < width; w++) from_outside(rare, r + w * n, width, rare->b + w);
    const rue_solve request = {
        .shift = {-rate.real, -rate.imag}, .b = rare->b, .tolerance = solve_tolerance};
    const ruelle_status status = rue_system_solve(rare->system, &request, rare->x);
    if (status) return status == RUELLE_ERR_SOLVER ? RUELLE_OK : status;

    double change = 0;
    for (int64_t i = 0, at = 0; i < n; i++)
        for (int w = 0; rare->is_unknown[i] && w < width; w++)
            change += pow(k->root[i] * (rare->x[at++] - r[w * n + i]), 2);
    *is_solved = sqrt(rue_allreduce_sum(k->pool.ctx, change)) <= max_change;
    for (int64_t i = 0, at = 0; *is_solved && i < n; i++)
        for (int w = 0; rare->is_unknown[i] && w < width; w++) r[w * n + i] = rare->x[at++];
    return RUELLE_OK;
}

/* The largest entry of P r - lambda r, over that of r. */
static double global_defect(const rue_rare_states *rare, rue_ritz_value rate, const double *r)
{
    const rue_koopman *k = rare->k;
    const int64_t n = k->rows;
    const int parts = parts_of(rate);
    for (int w = 0; w < parts; w++) {
        double *defect = rare->x + w * n;
        rue_copy(n, r + w * n, k->work[0]);
        rue_matrix_laplacian(k->model->p, NULL, 1, k->work[0], defect);
        rue_add_scaled(n, -rate.real, r + w * n, defect);
        if (parts == 2) rue_add_scaled(n, w ? -rate.imag : rate.imag, r + (1 - w) * n, defect);
    }
    return rue_global_max_abs(k->pool.ctx, parts * n, rare->x) /
           rue_global_max_abs(k->pool.ctx, parts * n, r);
}

/* Whether an entry is given on a state where `root` is only a floor. */
static bool is_given_beyond_range(const rue_rare_states *rare)
{
    const rue_koopman *k = rare->k;
    bool is_given = false;
    for (int32_t i = 0; i < k->rows; i++)
        is_given |= !rare->is_unknown[i] && k->model->stationary[i] < RUE_MIN_WEIGHT;
    return rue_allreduce_any(k->pool.ctx, is_given);
}

static ruelle_status refuse_beyond_range(ruelle_context *ctx, int index)
{
    return rue_fail(
        ctx, RUELLE_ERR_INPUT,
        "mode %d lives on states whose stationary weight is below 1e-290, so its vector "
        "does not fit in double precision, and a set made of it would weigh nothing; "
        "ask for fewer modes or sets, or for eigenvalues alone, or cut the chain down "
        "to the states that it visits",
        index + 1);
}

ruelle_status rue_unbalance_mode(rue_rare_states *rare, int index, rue_ritz_value rate, double *r)
{
    const rue_koopman *k = rare->k;
    ruelle_context *ctx = k->pool.ctx;
    const int64_t n = k->rows;
    /* This S comes from detailed balance, so x says nothing of r where nu is not known. */
    const bool must_solve = k->symmetric && k->underflow;
    const bool has_changed = mark_unknown(rare, parts_of(rate), r);
    if (must_solve && is_given_beyond_range(rare)) return refuse_beyond_range(ctx, index);
    for (int w = 0; w < parts_of(rate); w++)
        for (int64_t i = 0; i < n; i++) r[w * n + i] /= k->root[i];
    ruelle_status status = has_changed ? isolate_unknown(rare) : RUELLE_OK;
    if (status || !rare->system) return status;
    bool is_solved = false;
    status = solve_for_unknown(rare, rate, r, &is_solved);
    if (status || is_solved) return status;
    if (must_solve) return refuse_beyond_range(ctx, index);
    if (!(global_defect(rare, rate, r) <= max_defect))
        rue_log(ctx, RUELLE_WARNING,
                "the vector of mode %d could not be resolved on the rarest states, so it, and all "
                "that is made of it, may be wrong there",
                index + 1);
    return RUELLE_OK;
}
