/* Flexible conjugate gradients and restarted GMRES, with multigrid.c as the preconditioner.
 *
 * - Y. Notay, "Flexible conjugate gradients", SIAM J. Sci. Comput. 22 (2000).
 * - Y. Saad and M. H. Schultz, "GMRES: a generalized minimal residual algorithm for solving
 *   nonsymmetric linear systems", SIAM J. Sci. Stat. Comput. 7 (1986).
 *
 * rue_krylov_correct picks between them:
 *
 * 1. The preconditioned residual serves as the estimate of the error.
 * 2. If A is symmetric under its weights, CG runs first. Each direction is made conjugate to the
 *    last explicitly, since the K-cycle is not quite a linear preconditioner.
 * 3. GMRES does the rest: all of a nonsymmetric system, or what CG leaves on rare states. It is
 *    preconditioned on the left, so that a slow mode is as large in what it minimises as in the
 *    error. Givens rotations keep the Hessenberg matrix of the Arnoldi process triangular.
 * 4. Each restart is a round of the caller's iterative refinement, so no step goes unjudged. */
#include "solve/krylov.h"

#include "sparse/basis.h"
#include "sparse/vector.h"

#include <cblas.h>
#include <math.h>

enum {
    RESTART = 48,
    /* A method has stalled when so many iterations have made no progress. */
    CG_PATIENCE = 25,
    GMRES_PATIENCE = 3 * RESTART
};

/* Only a fall of the error by this factor counts as progress. */
static const double progress_factor = 3;

/* GMRES minimises the weighted error only if that is this many times worse than the peak. */
static const double mean_dominance = 10;

/* A cycle aims at this share of what is allowed, since the norm that it minimises is not the one
 * that judges it. */
static const double gmres_aim = 0.5;

/* Neither one pass of Gram-Schmidt nor a smoother in single precision can be trusted for a larger
 * fall of the residual. */
static const double max_cycle_reduction = 1e-6;

rue_size rue_global_size(const rue_generator *a, int width, const double *x)
{
    rue_size size = {0, 0};
    for (int64_t i = 0; i < a->rates->rows; i++) {
        const double entry = width == 1 ? fabs(x[i]) : fabs(x[2 * i]) + fabs(x[2 * i + 1]);
        size.mean += a->weight[i] * entry;
        size.peak = entry > size.peak ? entry : size.peak;
    }
    const ruelle_context *ctx = a->rates->pool.ctx;
    return (rue_size){rue_allreduce_sum(ctx, size.mean), rue_allreduce_max(ctx, size.peak)};
}

double rue_size_ratio(rue_size error, rue_size reference, bool on_average)
{
    if (!isfinite(error.mean) || !isfinite(error.peak)) return INFINITY;
    if (error.peak == 0) return 0;
    return fmax(error.mean / reference.mean, on_average ? 0 : error.peak / reference.peak);
}

ruelle_status rue_krylov_start(rue_krylov *k, rue_pool *pool)
{
    const rue_matrix *rates = k->a->rates;
    k->width = rue_shift_width(k->shift);
    k->size = (int64_t)rates->rows * k->width;
    k->uses_cg = k->a->reversible && k->shift.imag == 0 && k->shift.real >= 0;
    k->error = k->best_error = INFINITY;
    k->best_iteration = k->iterations;
    const int64_t capacity = (int64_t)rates->columns * k->width;
    k->residual = RUE_TAKE(pool, double, k->size);
    k->preconditioned = RUE_TAKE(pool, double, capacity);
    k->direction = RUE_TAKE(pool, double, capacity);
    k->image = RUE_TAKE(pool, double, k->size);
    k->scale = RUE_TAKE(pool, double, k->size);
    k->basis = RUE_TAKE(pool, double, (RESTART + 1) * k->size);
    return rue_pool_agree(pool);
}

static ruelle_context *context_of(const rue_krylov *k)
{
    return k->a->rates->pool.ctx;
}

/* Of a singular matrix, constants are in the null space or near it, and are kept out of the
 * iteration. */
static void remove_global_mean(const rue_krylov *k, double *x)
{
    const double *weight = k->a->weight;
    const int64_t rows = k->a->rates->rows;
    if (!rue_multigrid_is_singular(k->grid)) return;
    double sums[3] = {0, 0, 0};
    for (int w = 0; w < k->width; w++) {
        double sum = 0;
        double mass = 0;
        for (int64_t i = 0; i < rows; i++) {
            sum += weight[i] * x[i * k->width + w];
            mass += weight[i];
        }
        sums[0] = mass;
        sums[1 + w] = sum;
    }
    rue_allreduce_sums(context_of(k), sums, 3);
    for (int w = 0; w < k->width; w++) {
        const double mean = sums[1 + w] / sums[0];
        for (int64_t i = 0; i < rows; i++) x[i * k->width + w] -= mean;
    }
}

/* image = (A + shift) direction */
static void apply_shifted(const rue_krylov *k)
{
    rue_multigrid_product(k->grid, k->direction, k->image);
    rue_shift_add(k->shift, k->a->rates->rows, k->direction, k->image);
}

static void precondition(const rue_krylov *k, const double *residual)
{
    rue_multigrid_apply(k->grid, k->uses_cg, residual, k->preconditioned);
    remove_global_mean(k, k->preconditioned);
}

static void estimate_error(rue_krylov *k, const double *residual)
{
    precondition(k, residual);
    k->error_size = rue_global_size(k->a, k->width, k->preconditioned);
    if (k->reference.peak == 0) k->reference = k->error_size;
    k->error = rue_size_ratio(k->error_size, k->reference, k->on_average);
    rue_log(context_of(k), RUELLE_DETAIL,
            "iteration %" PRId64 ": error about %.1e on average, %.1e at worst", k->iterations,
            k->error_size.mean / k->reference.mean, k->error_size.peak / k->reference.peak);
}

/* Under inexact weights, the coarse levels take part of a rough error for a slow one, and magnify
 * it by the timescale. GMRES can play that off against a true slow error, and so hide it from the
 * estimate. A plain step of the preconditioner would upset their balance, so this is the estimate
 * after one. */
static double global_second_opinion(const rue_krylov *k)
{
    rue_copy(k->size, k->preconditioned, k->direction);
    apply_shifted(k);
    precondition(k, k->image);
    rue_add_scaled(k->size, -1, k->direction, k->preconditioned);
    const rue_size size = rue_global_size(k->a, k->width, k->preconditioned);
    rue_copy(k->size, k->direction, k->preconditioned);
    return rue_size_ratio(size, k->reference, k->on_average);
}

void rue_krylov_judge(rue_krylov *k, const double *residual)
{
    if (k->uses_cg) rue_copy(k->size, residual, k->residual);
    estimate_error(k, residual);
    if (k->has_inexact_weights && k->error <= fmax(k->tolerance, k->enough))
        k->error = fmax(k->error, global_second_opinion(k));
    if (!(k->error < k->best_error / progress_factor)) return;
    k->best_error = k->error;
    k->best_iteration = k->iterations;
}

static bool out_of_iterations(const rue_krylov *k)
{
    return k->max_iterations > 0 && k->iterations >= k->max_iterations;
}

bool rue_krylov_has_stalled(const rue_krylov *k)
{
    return k->iterations - k->best_iteration >= GMRES_PATIENCE;
}

bool rue_krylov_should_go_on(const rue_krylov *k)
{
    const int64_t idle = k->iterations - k->best_iteration;
    if (!isfinite(k->error) || out_of_iterations(k)) return false;
    if (k->error <= fmax(k->tolerance, k->enough))
        return k->error > RUE_KRYLOV_SAFETY * k->tolerance && idle == 0;
    /* A limit from the user replaces our own judgement of a stall. */
    return k->max_iterations > 0 || !rue_krylov_has_stalled(k);
}

/* Returns false if A is not positive along the new direction. */
static bool cg_step(rue_krylov *k, double *curvature, double *x)
{
    const double *weight = k->a->weight;
    double overlap = 0;
    rue_lane_dots(k->size, 1, weight, k->preconditioned, k->image, &overlap);
    const double keep = -rue_allreduce_sum(context_of(k), overlap) / *curvature;
    for (int64_t i = 0; i < k->size; i++)
        k->direction[i] = k->preconditioned[i] + keep * k->direction[i];
    apply_shifted(k);

    double dots[2] = {0, 0};
    rue_lane_dots(k->size, 1, weight, k->direction, k->image, &dots[0]);
    rue_lane_dots(k->size, 1, weight, k->direction, k->residual, &dots[1]);
    rue_allreduce_sums(context_of(k), dots, 2);
    *curvature = dots[0];
    if (!(*curvature > 0)) return false;
    rue_add_scaled(k->size, dots[1] / *curvature, k->direction, x);
    rue_add_scaled(k->size, -dots[1] / *curvature, k->image, k->residual);
    return true;
}

/* It heeds only the weighty states, so it ends once their error is well within the aim. What it
 * leaves, on rare states or by a stall, goes to GMRES. */
static ruelle_status conjugate_gradients(rue_krylov *k, double *x)
{
    const double aim = gmres_aim * RUE_KRYLOV_SAFETY * k->tolerance;
    double curvature = 1;
    double best = INFINITY;
    int idle = 0;
    rue_fill(k->size, 0, x);
    rue_fill(k->size, 0, k->image);
    do {
        const ruelle_status status = rue_agree_on_cancel(context_of(k));
        if (status) return status;
        k->iterations++;
        if (!cg_step(k, &curvature, x)) break;
        estimate_error(k, k->residual);
        idle = k->error < best / progress_factor ? 0 : idle + 1;
        if (idle == 0) best = k->error;
    } while (k->error > aim && k->error_size.mean > aim * k->reference.mean / mean_dominance &&
             idle < CG_PATIENCE && !out_of_iterations(k));
    k->uses_cg = k->error <= aim;
    return RUELLE_OK;
}

typedef struct gmres {
    double hessenberg[RESTART][RESTART + 1]; /* by column; triangular after the rotations */
    double cosine[RESTART];
    double sine[RESTART];
    double rotated_rhs[RESTART + 1]; /* its last entry is the norm of the residual */
} gmres;

/* Errors are minimised after a scaling that heeds whichever of their measures is the worse. */
static void start_cycle(const rue_krylov *k, gmres *g)
{
    const bool by_weight =
        k->on_average || k->error_size.mean / k->reference.mean >
                             mean_dominance * k->error_size.peak / k->reference.peak;
    const double unit = 1 / k->error_size.peak;
    for (int64_t j = 0; j < k->size; j++) {
        k->scale[j] = by_weight ? unit * sqrt(k->a->weight[j / k->width]) : unit;
        k->basis[j] = k->scale[j] * k->preconditioned[j];
    }
    g->rotated_rhs[0] = rue_global_norm(context_of(k), k->size, k->basis);
    rue_scale(k->size, 1 / g->rotated_rhs[0], k->basis);
}

/* Adds direction j to the basis and column j to the Hessenberg factor. Returns false if it
 * brings nothing new. */
static bool arnoldi_step(const rue_krylov *k, gmres *g, int j)
{
    double *next = k->basis + (j + 1) * k->size;
    double *h = g->hessenberg[j];
    for (int64_t i = 0; i < k->size; i++) k->direction[i] = k->basis[j * k->size + i] / k->scale[i];
    apply_shifted(k);
    precondition(k, k->image);
    for (int64_t i = 0; i < k->size; i++) next[i] = k->scale[i] * k->preconditioned[i];
    rue_global_deflate(context_of(k), (int32_t)k->size, j + 1, k->basis, next, h);
    h[j + 1] = rue_global_norm(context_of(k), k->size, next);
    if (h[j + 1] > 0) rue_scale(k->size, 1 / h[j + 1], next);

    for (int i = 0; i < j; i++) cblas_drot(1, &h[i], 1, &h[i + 1], 1, g->cosine[i], g->sine[i]);
    const double length = hypot(h[j], h[j + 1]);
    if (!(length > 0 && isfinite(length))) return false;
    g->cosine[j] = h[j] / length;
    g->sine[j] = h[j + 1] / length;
    h[j] = length;
    g->rotated_rhs[j + 1] = -g->sine[j] * g->rotated_rhs[j];
    g->rotated_rhs[j] *= g->cosine[j];
    return true;
}

static ruelle_status gmres_cycle(rue_krylov *k, double *x)
{
    gmres g;
    start_cycle(k, &g);
    const double needed = gmres_aim * RUE_KRYLOV_SAFETY * k->tolerance / k->error;
    const double enough = g.rotated_rhs[0] * fmax(needed, max_cycle_reduction);
    int steps = 0;
    while (steps < RESTART && (steps == 0 || fabs(g.rotated_rhs[steps]) > enough) &&
           !out_of_iterations(k)) {
        const ruelle_status status = rue_agree_on_cancel(context_of(k));
        if (status) return status;
        k->iterations++;
        if (!arnoldi_step(k, &g, steps)) break;
        steps++;
    }
    cblas_dtrsv(CblasColMajor, CblasUpper, CblasNoTrans, CblasNonUnit, steps, g.hessenberg[0],
                RESTART + 1, g.rotated_rhs, 1);
    rue_combine((int32_t)k->size, steps, k->basis, 1, g.rotated_rhs, x);
    for (int64_t i = 0; i < k->size; i++) x[i] /= k->scale[i];
    return RUELLE_OK;
}

ruelle_status rue_krylov_correct(rue_krylov *k, double *correction)
{
    return k->uses_cg ? conjugate_gradients(k, correction) : gmres_cycle(k, correction);
}
