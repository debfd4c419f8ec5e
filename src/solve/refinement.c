/* Iterative refinement (C. B. Moler, "Iterative refinement in floating point", J. ACM 14, 1967).
 *
 * 1. The residual is formed as accurately as it can be: by differences for an observable, and for a
 *    distribution by flows that are summed in double-double precision.
 * 2. A factor, or a cycle of the Krylov solver, turns it into a correction.
 * 3. With a factor, the last correction is the estimate of the error. With Krylov it is the
 *    preconditioned residual. Either must be small both on average and at the worst state.
 *
 * Without a leak, the stationary part is kept out of every residual and correction. */
#include "solve/refinement.h"

#include "core/hash.h"
#include "sparse/complex_flow.h"
#include "sparse/vector.h"

#include <float.h>
#include <math.h>

enum {
    MAX_REFINEMENTS = 12 /* with a factor */
};

/* Refinement has stalled unless each correction is below this share of the last. */
static const double min_contraction = 0.5;

/* The rounding of a sum in double-double precision, with a margin. */
static const double double_double_epsilon = 4 * DBL_EPSILON * DBL_EPSILON;

ruelle_status rue_refinement_start(const rue_generator *a, const double *stationary,
                                   const rue_solve *request, rue_refinement *j)
{
    const int width = rue_shift_width(request->shift);
    *j = (rue_refinement){.pool = rue_pool_make(a->rates->pool.ctx),
                          .a = a,
                          .stationary = stationary,
                          .request = *request,
                          .width = width,
                          .size = (int64_t)a->rates->rows * width,
                          .shortfall = 1,
                          .error = INFINITY};
    if (request->tolerance == 0) j->request.tolerance = j->pool.ctx->solver.tolerance;
    j->request.enough = fmax(request->enough, j->request.tolerance);
    j->x = RUE_TAKE(&j->pool, double, ((int64_t)a->rates->columns * width));
    if (!request->transposed)
        j->x_low = RUE_TAKE(&j->pool, double, ((int64_t)a->rates->columns * width));
    j->correction = RUE_TAKE(&j->pool, double, j->size);
    j->scaled = RUE_TAKE(&j->pool, double, j->size);
    j->flow = RUE_TAKE(&j->pool, rue_double_double, ((int64_t)a->rates->columns * width));
    const ruelle_status status = rue_pool_agree(&j->pool);
    return status || width == 1 ? status : rue_matrix_widen(a->rates, RUE_COMPLEX_FLOW_WIDTH);
}

static void remove_stationary_part(const rue_refinement *j, double *x)
{
    const double *nu = j->stationary;
    const bool transposed = j->request.transposed;
    for (int w = 0; nu && w < j->width; w++) {
        rue_double_double sum = {0, 0};
        for (int64_t at = w, i = 0; at < j->size; at += j->width, i++)
            rue_double_double_add(&sum, transposed ? x[at] : nu[i] * x[at]);
        const double part = rue_allreduce_sum(j->pool.ctx, rue_double_double_value(sum));
        for (int64_t at = w, i = 0; at < j->size; at += j->width, i++)
            x[at] -= transposed ? part * nu[i] : part;
    }
}

static void real_net_flow(const rue_refinement *j, double *residual)
{
    const rue_solve *request = &j->request;
    rue_double_double *flow = j->flow;
    for (int64_t i = 0; i < j->size; i++)
        flow[i] = (rue_double_double){request->b[i], request->b_low ? request->b_low[i] : 0};
    rue_matrix_net_flow(j->a->rates, j->x, 1, flow);
    for (int64_t i = 0; i < j->size; i++) residual[i] = rue_double_double_value(flow[i]);
}

static void complex_net_flow(const rue_refinement *j, rue_pair *residual)
{
    const int32_t rows = j->a->rates->rows;
    const rue_pair *b = (const rue_pair *)j->request.b;
    const rue_pair *b_low = (const rue_pair *)j->request.b_low;
    rue_complex_sum *flow = j->flow;
    for (int32_t i = 0; i < rows; i++)
        flow[i] = (rue_complex_sum){b[i], b_low ? b_low[i] : (rue_pair){0, 0}};
    rue_matrix_complex_net_flow(j->a->rates, (const rue_pair *)j->x, flow);
    for (int32_t i = 0; i < rows; i++) residual[i] = flow[i].high + flow[i].low;
}

static void transposed_residual(const rue_refinement *j, double *residual)
{
    const double *leak = j->a->leak;
    if (j->width == 1)
        real_net_flow(j, residual);
    else
        complex_net_flow(j, (rue_pair *)residual);
    for (int64_t at = 0; leak && at < j->size; at++) residual[at] -= leak[at / j->width] * j->x[at];
}

/* In a deep well x is large and nearly constant. Its rounding would leave a rough residual, which a
 * preconditioner takes in part for a slow error, so what is rounded off is kept. */
static void plain_residual(const rue_refinement *j, double *residual)
{
    const rue_generator *a = j->a;
    const rue_solve *request = &j->request;
    rue_matrix_laplacian(a->rates, a->leak, j->width, j->x, residual);
    rue_matrix_laplacian(a->rates, a->leak, j->width, j->x_low, j->scaled);
    for (int64_t at = 0; at < j->size; at++)
        residual[at] = request->b[at] - residual[at] - j->scaled[at] +
                       (request->b_low ? request->b_low[at] : 0);
}

/* Past a timescale of 1 / DBL_EPSILON^2, rounding the residual can lose a whole exchange between
 * wells, and by luck leave no trace. A change in the last digit makes sure that it shows. */
static void dither(const rue_refinement *j, double *residual)
{
    const int64_t first = j->a->rates->layout.first * j->width;
    for (int64_t at = 0; at < j->size; at++)
        residual[at] *= 1 + 2 * DBL_EPSILON * rue_hash_noise(0, first + at);
}

static void find_residual(const rue_refinement *j, bool x_is_zero, double *residual)
{
    const rue_generator *a = j->a;
    const rue_solve *request = &j->request;
    if (x_is_zero) {
        rue_copy(j->size, request->b, residual);
    } else if (request->transposed) {
        transposed_residual(j, residual);
    } else {
        plain_residual(j, residual);
    }
    rue_shift_add((rue_shift){-request->shift.real, -request->shift.imag}, a->rates->rows, j->x,
                  residual);
    if (request->transposed && !x_is_zero) dither(j, residual);
    remove_stationary_part(j, residual);
}

/* Transposed solutions are distributions, and are measured and iterated on relative to weights. */
static const double *relative_to(const rue_refinement *j, const double *weight, const double *x)
{
    if (!j->request.transposed) return x;
    for (int64_t i = 0; i < j->a->rates->rows; i++)
        for (int w = 0; w < j->width; w++)
            j->scaled[i * j->width + w] = x[i * j->width + w] / weight[i];
    return j->scaled;
}

static rue_size global_size(const rue_refinement *j, const double *x)
{
    return rue_global_size(j->a, j->width, relative_to(j, j->a->weight, x));
}

static void add_correction(const rue_refinement *j)
{
    remove_stationary_part(j, j->correction);
    if (!j->x_low) rue_add_scaled(j->size, 1, j->correction, j->x);
    for (int64_t at = 0; j->x_low && at < j->size; at++) {
        rue_double_double sum = {j->x[at], j->x_low[at]};
        rue_double_double_add(&sum, j->correction[at]);
        sum = rue_double_double_rounded(sum);
        j->x[at] = sum.high;
        j->x_low[at] = sum.low;
    }
}

static void clear_solution(const rue_refinement *j)
{
    rue_fill(j->size, 0, j->x);
    if (j->x_low) rue_fill(j->size, 0, j->x_low);
}

/* GTH elimination solves for a source of one sign without a subtraction, so each entry is accurate,
 * which a residual, being all subtractions, could only blur. */
static bool is_exact_at_once(const rue_refinement *j, const rue_direct *direct)
{
    if (!rue_direct_eliminated(direct) || !j->a->leak || j->width > 1) return false;
    bool doubtful = j->request.shift.real < 0;
    for (int64_t at = 0; at < j->size; at++)
        doubtful |= j->request.b[at] < 0 || !isfinite(j->x[at]);
    return !rue_allreduce_any(j->pool.ctx, doubtful);
}

/* How far the rounding of b may move a solution with Z. No residual would show that. Only a chain
 * that needs elimination is stiff enough for it to matter. */
static rue_size global_rounding_floor(const rue_refinement *j, const rue_direct *direct)
{
    const rue_solve *request = &j->request;
    if (!rue_direct_eliminated(direct) || !request->transposed || !j->stationary ||
        rue_is_shifted(request->shift))
        return (rue_size){0, 0};
    const int64_t first = j->a->rates->layout.first;
    for (int64_t i = 0; i < j->size; i++)
        j->correction[i] = request->b[i] * rue_hash_noise(1, first + i);
    remove_stationary_part(j, j->correction);
    rue_direct_solve(direct, true, 1, j->correction);
    remove_stationary_part(j, j->correction);
    const rue_size size = global_size(j, j->correction);
    return (rue_size){double_double_epsilon * size.mean, double_double_epsilon * size.peak};
}

ruelle_status rue_refine_by_factor(rue_refinement *j, const rue_direct *direct)
{
    clear_solution(j);
    j->error = INFINITY;
    const rue_size floor = global_rounding_floor(j, direct);
    for (int round = 0; round < MAX_REFINEMENTS; round++) {
        const ruelle_status status = rue_agree_on_cancel(j->pool.ctx);
        if (status) return status;
        find_residual(j, round == 0, j->correction);
        rue_direct_solve(direct, j->request.transposed, j->width, j->correction);
        add_correction(j);
        const double last_error = j->error;
        const rue_size correction = global_size(j, j->correction);
        const rue_size size = global_size(j, j->x);
        j->error = fmax(rue_size_ratio(correction, size, j->request.on_average),
                        rue_size_ratio(floor, size, j->request.on_average));
        if (round == 0 && is_exact_at_once(j, direct)) j->error = 0;
        if (j->error <= j->request.tolerance) return RUELLE_OK;
        /* Past a timescale of 1 / DBL_EPSILON, round 1 may have to undo most of round 0. */
        if (round > 1 && !(j->error < min_contraction * last_error)) break;
    }
    return RUELLE_ERR_SOLVER;
}

const double *rue_refinement_residual(const rue_refinement *j, const double *weight, bool x_is_zero)
{
    find_residual(j, x_is_zero, j->correction);
    return relative_to(j, weight, j->correction);
}

void rue_refinement_correct(rue_refinement *j, const double *weight)
{
    for (int64_t i = 0; j->request.transposed && i < j->a->rates->rows; i++)
        for (int w = 0; w < j->width; w++) j->correction[i * j->width + w] *= weight[i];
    add_correction(j);
    const rue_size size = global_size(j, j->correction);
    /* Either measure alone can grow as an error spreads, or gathers. */
    const double ratio = fmin(size.mean / j->estimate.mean, size.peak / j->estimate.peak);
    if (isfinite(ratio)) j->shortfall = fmax(j->shortfall, ratio);
}

/* The preconditioner errs by the same factors on the solution as on its error, so its estimate of
 * the solution is the fairer reference, unless that flatters the result. It may have proved to fall
 * shorter still, on a slow mode that the solution has little of. */
rue_size rue_refinement_reference(const rue_refinement *j)
{
    const rue_size size = global_size(j, j->x);
    return (rue_size){fmin(size.mean / j->shortfall, j->first_estimate.mean),
                      fmin(size.peak / j->shortfall, j->first_estimate.peak)};
}

static void judge(rue_refinement *j, bool x_is_zero)
{
    rue_krylov *k = &j->krylov;
    if (!x_is_zero) k->reference = rue_refinement_reference(j);
    rue_krylov_judge(k, rue_refinement_residual(j, k->a->weight, x_is_zero));
    if (x_is_zero) j->first_estimate = k->error_size;
    j->estimate = k->error_size;
    j->error = k->error;
}

ruelle_status rue_refine_by_krylov(rue_refinement *j, const rue_side *side)
{
    const rue_solve *request = &j->request;
    j->krylov = (rue_krylov){.a = &side->a,
                             .grid = side->grid,
                             .shift = request->shift,
                             .tolerance = request->tolerance,
                             .enough = request->enough,
                             .has_inexact_weights = !request->transposed && !side->a.reversible,
                             .on_average = request->on_average,
                             .max_iterations = j->pool.ctx->solver.max_iterations};
    const ruelle_status status = rue_krylov_start(&j->krylov, &j->pool);
    if (status) return status;
    const bool x_is_of_use = j->error < 1;
    if (!x_is_of_use) clear_solution(j);
    judge(j, !x_is_of_use);
    return RUELLE_OK;
}

ruelle_status rue_refine_one_round(rue_refinement *j)
{
    const ruelle_status status = rue_krylov_correct(&j->krylov, j->correction);
    if (status) return status;
    rue_refinement_correct(j, j->krylov.a->weight);
    judge(j, false);
    return RUELLE_OK;
}
