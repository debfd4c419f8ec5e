/* The operator S of koopman.h, and the spectral transformations that the eigensolvers apply to
 * it. For deflation and shift-invert see Y. Saad, "Numerical Methods for
 * Large Eigenvalue Problems", SIAM (2011).
 *
 * - The similarity by sqrt(nu) balances P. Its eigenvalue 1 is known, and is deflated.
 * - rue_koopman_rate applies I - S from differences, for Rayleigh-Ritz and for residuals.
 * - rue_koopman_invert is shift-invert, by the linear solvers of solve/system.c. It turns the
 *   eigenvalues nearest to 1 into the largest, and spreads them far apart. */
#include "spectrum/koopman.h"

#include "core/underflow.h"
#include "solve/stationary.h"
#include "sparse/basis.h"
#include "sparse/vector.h"

enum {
    PRODUCTS_BETWEEN_CANCEL_CHECKS = 64
};

/* Any scaling keeps the eigenvalues, so a nu with this relative error balances P well enough. */
static const double rough_tolerance = 0.1;

/* A rough solve only proposes a direction for a basis. */
static const double rough_solve_tolerance = 1e-2;

/* Other solves are this many times more accurate than the eigenpairs must be, as far as
 * iterative refinement can reach. */
static const double solve_margin = 10;
static const double min_solve_tolerance = 1e-12;

/* A factor that needs only so small a correction leaves about its square, or what rounding allows
 * near an eigenvalue. That error lies along the very modes that are sought. */
static const double factor_tolerance = 1e-6;

/* A shift this large makes a factor accurate enough by itself, and its first answer is taken. */
static const double min_unrefined_shift = 1e-4;
static const double unrefined_tolerance = 2;

static void find_root(rue_koopman *k, const double *nu)
{
    const ruelle_context *ctx = k->pool.ctx;
    double lightest = 1;
    bool underflow = false;
    for (int32_t i = 0; nu && i < k->rows; i++) {
        if (k->model->closed_class[i] >= 0) lightest = fmin(lightest, nu[i]);
        underflow |= lightest < RUE_MIN_WEIGHT;
    }
    k->underflow = rue_allreduce_any(ctx, underflow);
    lightest = fmax(rue_allreduce_min(ctx, lightest), RUE_MIN_WEIGHT);
    for (int32_t i = 0; i < k->rows; i++) k->root[i] = nu ? sqrt(fmax(nu[i], lightest)) : 1;
    if (!nu) return;
    for (int32_t i = 0; i < k->rows; i++)
        k->deflation[i] = k->transposed || k->rough ? k->root[i] : nu[i] / k->root[i];
    rue_scale(k->rows, 1 / rue_global_norm(ctx, k->rows, k->deflation), k->deflation);
}

/* Detailed balance gives S without nu. */
static void fill_symmetric(rue_koopman *k, const rue_matrix *transposed)
{
    for (int64_t e = 0; e < rue_matrix_local_entries(&k->s); e++)
        k->s.value[e] = sqrt(k->model->p->value[e]) * sqrt(transposed->value[e]);
}

static void fill_scaled(rue_koopman *k, const rue_matrix *source)
{
    const rue_matrix *s = &k->s;
    double *by_column = k->work[0];
    for (int32_t i = 0; i < k->rows; i++)
        by_column[i] = k->transposed ? k->root[i] : 1 / k->root[i];
    rue_halo_update(&s->halo, by_column, 1);
    for (int32_t i = 0; i < k->rows; i++) {
        const double by_row = 1 / by_column[i];
        for (int64_t e = s->start[i]; e < s->start[i + 1]; e++)
            s->value[e] = source->value[e] * (by_row * by_column[s->column[e]]);
    }
}

/* Makes S for these weights, which are NULL if there is no single stationary distribution. */
static ruelle_status balance(rue_koopman *k, const double *nu)
{
    find_root(k, nu);
    const rue_matrix *source = k->model->p;
    const bool needs_transpose = k->transposed || (k->symmetric && k->underflow);
    const ruelle_status status =
        needs_transpose ? rue_model_transposed(k->model, &source) : RUELLE_OK;
    if (status) return status;
    if (k->symmetric && needs_transpose)
        fill_symmetric(k, source);
    else
        fill_scaled(k, source);
    rue_pool_free(&k->packing);
    k->packed = k->symmetric ? (rue_packed){.a = &k->s} : rue_pack(&k->s, true, &k->packing);
    return rue_pool_agree(&k->packing);
}

static ruelle_status allocate(ruelle_model *model, bool transposed, rue_koopman **k)
{
    rue_koopman *made = *k = RUE_NEW(model->pool.ctx, rue_koopman);
    if (!made) return RUELLE_ERR_MEMORY;
    made->packing = rue_pool_make(model->pool.ctx);
    made->model = model;
    made->rows = model->p->rows;
    made->symmetric = model->info.reversible;
    made->transposed = transposed;
    const rue_matrix *source = model->p;
    ruelle_status status = transposed ? rue_model_transposed(model, &source) : RUELLE_OK;
    /* Widened here, since the copy below cannot follow a later change of the halo's buffer. */
    if (!status) status = rue_matrix_widen(source, RUE_MULTIGRID_MAX_WIDTH);
    if (status) return status;
    made->s = *source;
    made->s.value = RUE_TAKE(&made->pool, double, rue_matrix_local_entries(source));
    made->root = RUE_TAKE(&made->pool, double, made->rows);
    if (model->info.closed_classes == 1)
        made->deflation = RUE_TAKE(&made->pool, double, made->rows);
    const int64_t columns = rue_max(source->columns, model->p->columns);
    for (int w = 0; w < 3; w++) made->work[w] = RUE_TAKE(&made->pool, double, columns);
    made->flow = RUE_TAKE(&made->pool, rue_double_double, transposed ? columns : 0);
    return rue_pool_agree(&made->pool);
}

ruelle_status rue_koopman_sharpen(rue_koopman *k)
{
    const double *nu = NULL;
    const ruelle_status status = k->deflation ? ruelle_model_stationary(k->model, &nu) : RUELLE_OK;
    k->rough = false;
    return status ? status : balance(k, nu);
}

ruelle_status rue_koopman_create(ruelle_model *model, bool transposed, rue_koopman **k)
{
    const ruelle_status status = allocate(model, transposed, k);
    return status ? status : rue_koopman_sharpen(*k);
}

/* Elimination knows no tolerance, so the model may as well keep what it has found. */
static ruelle_status keep_as_stationary(ruelle_model *model, const double *nu)
{
    double *kept = RUE_TAKE(&model->pool, double, model->p->rows);
    const ruelle_status status = rue_pool_agree_and_recover(&model->pool);
    if (status) {
        rue_drop(&model->pool, kept);
        return status;
    }
    rue_copy(model->p->rows, nu, kept);
    model->stationary = kept;
    model->stationary_tolerance = 0;
    return RUELLE_OK;
}

ruelle_status rue_koopman_create_rough(ruelle_model *model, rue_koopman **k)
{
    if (model->stationary || !rue_model_is_connected(model))
        return rue_koopman_create(model, false, k);
    ruelle_status status = allocate(model, false, k);
    if (status) return status;
    double *nu = (*k)->work[1];
    rue_stationary_work work = {0};
    status = rue_stationary_keeping(model->p, rough_tolerance, model->rough_stationary, nu, &work);
    (*k)->rough = work.direct == NULL;
    rue_stationary_work_clear(&work);
    if (!status && !(*k)->rough) status = keep_as_stationary(model, nu);
    return status ? status : balance(*k, nu);
}

void rue_koopman_destroy(rue_koopman *k)
{
    if (!k) return;
    rue_system_destroy(k->own_system);
    rue_pool_free(&k->packing);
    rue_pool_free(&k->pool);
}

/* From a vector that S acts on to one that P acts on, or back. */
static void unscale(const rue_koopman *k, const double *x, double *y)
{
    for (int32_t i = 0; i < k->rows; i++)
        y[i] = k->transposed ? x[i] * k->root[i] : x[i] / k->root[i];
}

static void rescale(const rue_koopman *k, double *x)
{
    for (int32_t i = 0; i < k->rows; i++)
        x[i] = k->transposed ? x[i] / k->root[i] : x[i] * k->root[i];
}

static void apply_rate(const rue_koopman *k, const double *x, double *y)
{
    if (k->underflow) {
        rue_copy(k->rows, x, k->work[1]);
        rue_packed_apply(&k->packed, false, k->work[1], k->work[2]);
        for (int32_t i = 0; i < k->rows; i++) y[i] = x[i] - k->work[2][i];
        return;
    }
    unscale(k, x, k->work[0]);
    if (k->transposed) {
        for (int32_t i = 0; i < k->rows; i++) k->flow[i] = (rue_double_double){0, 0};
        rue_matrix_net_flow(k->model->p, k->work[0], 1, k->flow);
        for (int32_t i = 0; i < k->rows; i++) y[i] = -rue_double_double_value(k->flow[i]);
    } else {
        rue_matrix_laplacian(k->model->p, NULL, 1, k->work[0], y);
    }
    rescale(k, y);
}

/* The same for a block of vectors side by side, in one pass over P. */
static void apply_rate_to_block(const rue_koopman *k, int width, const double *x, double *y,
                                double *block)
{
    const int64_t n = k->rows;
    double *image = block + (int64_t)k->model->p->columns * width;
    for (int64_t i = 0; i < n; i++)
        for (int w = 0; w < width; w++) block[i * width + w] = x[w * n + i] / k->root[i];
    rue_matrix_laplacian(k->model->p, NULL, width, block, image);
    for (int64_t i = 0; i < n; i++)
        for (int w = 0; w < width; w++) y[w * n + i] = image[i * width + w] * k->root[i];
}

int64_t rue_koopman_rates_room(const rue_koopman *k)
{
    return ((int64_t)k->model->p->columns + k->rows) * RUE_RATES_TOGETHER;
}

void rue_koopman_rates(const rue_koopman *k, int count, const double *x, double *y, double *room)
{
    const int64_t n = k->rows;
    for (int64_t first = 0, width = 0; first < count; first += width) {
        width = k->underflow || k->transposed ? 1 : rue_min(RUE_RATES_TOGETHER, count - first);
        if (width == 1)
            apply_rate(k, x + first * n, y + first * n);
        else
            apply_rate_to_block(k, (int)width, x + first * n, y + first * n, room);
    }
    double part = 0;
    for (int64_t j = 0; k->rough && j < count; j++)
        rue_global_deflate(k->pool.ctx, k->rows, 1, k->deflation, y + j * n, &part);
}

void rue_koopman_rate(const rue_koopman *k, const double *x, double *y)
{
    rue_koopman_rates(k, 1, x, y, NULL);
}

ruelle_status rue_koopman_power(const rue_koopman *k, int degree, const double *x, double *y)
{
    rue_copy(k->rows, x, k->work[0]);
    for (int d = 0; d < degree; d++) {
        if ((d + 1) % PRODUCTS_BETWEEN_CANCEL_CHECKS == 0) {
            const ruelle_status status = rue_agree_on_cancel(k->pool.ctx);
            if (status) return status;
        }
        rue_packed_apply(&k->packed, false, k->work[d % 2], k->work[1 - d % 2]);
    }
    rue_copy(k->rows, k->work[degree % 2], y);
    return RUELLE_OK;
}

double rue_koopman_min_diagonal(const rue_koopman *k)
{
    const rue_matrix *p = k->model->p;
    double smallest = 1;
    for (int32_t i = 0; smallest > 0 && i < p->rows; i++) {
        const int64_t at = rue_matrix_find(p, i, i);
        smallest = fmin(smallest, at < 0 ? 0 : p->value[at]);
    }
    return rue_allreduce_min(p->pool.ctx, smallest);
}

/* Whether S is known, but not the scaling that would turn a system with it into one with P. */
static bool solves_with_s(const rue_koopman *k)
{
    return k->symmetric && k->underflow;
}

/* The symmetric S as a generator. Its rows may sum to more than 1, so it is shifted until no leak
 * is negative. It is not called reversible, since the shifts to come make it indefinite. */
static rue_generator generator_of_s(rue_koopman *k, double *leak)
{
    double *exits = k->work[1];
    double lowest = 0;
    rue_matrix_row_sums(k->model->p, false, exits);
    rue_matrix_row_sums(&k->s, false, leak);
    for (int32_t i = 0; i < k->rows; i++) {
        leak[i] = exits[i] - leak[i];
        lowest = fmin(lowest, leak[i]);
    }
    k->own_shift = -rue_allreduce_min(k->pool.ctx, lowest);
    for (int32_t i = 0; i < k->rows; i++) leak[i] += k->own_shift;
    return (rue_generator){.rates = &k->s, .leak = leak};
}

ruelle_status rue_koopman_system(rue_koopman *k, rue_system **system)
{
    if (k->deflation && !solves_with_s(k)) return rue_model_system(k->model, system);
    ruelle_status status = RUELLE_OK;
    if (!k->own_system) {
        double *leak = RUE_TAKE(&k->pool, double, k->rows);
        status = rue_pool_agree(&k->pool);
        if (status) return status;
        /* With several closed classes only shifted systems have a solution; a leak of 0 says so. */
        const rue_generator a = solves_with_s(k)
                                    ? generator_of_s(k, leak)
                                    : (rue_generator){.rates = k->model->p, .leak = leak};
        status = rue_system_create(&a, &k->own_system);
    }
    *system = k->own_system;
    return status;
}

static double solve_tolerance(const rue_koopman *k, double shift, bool rough)
{
    if (rough) return rough_solve_tolerance;
    if (k->is_factored && shift >= min_unrefined_shift) return unrefined_tolerance;
    if (k->is_factored) return factor_tolerance;
    return fmax(min_solve_tolerance, k->pool.ctx->solver.tolerance / solve_margin);
}

ruelle_status rue_koopman_invert(rue_koopman *k, double shift, bool rough, const double *x,
                                 double *y)
{
    rue_system *system = NULL;
    ruelle_status status = rue_koopman_system(k, &system);
    if (status) return status;
    const bool is_scaled = !solves_with_s(k);
    if (is_scaled)
        unscale(k, x, k->work[0]);
    else
        rue_copy(k->rows, x, k->work[0]);
    const rue_solve request = {.transposed = k->transposed && is_scaled,
                               .shift = {shift - k->own_shift, 0},
                               .b = k->work[0],
                               .tolerance = solve_tolerance(k, shift, rough),
                               .enough = factor_tolerance,
                               .on_average = rough};
    status = rue_system_solve(system, &request, y);
    if (!status && is_scaled) rescale(k, y);
    return status;
}

/* By partial fractions it is -Im(pole (pole - S)^-1 x) / Im(pole), which takes one solve. */
ruelle_status rue_koopman_invert_pair(rue_koopman *k, double complex pole, const double *x,
                                      double *y, double *room)
{
    const int64_t n = k->rows;
    double *b = room;
    double *solution = room + 2 * n;
    rue_system *system = NULL;
    ruelle_status status = rue_koopman_system(k, &system);
    if (status) return status;
    unscale(k, x, y);
    for (int64_t i = 0; i < n; i++) {
        b[2 * i] = y[i];
        b[2 * i + 1] = 0;
    }
    const rue_solve request = {.transposed = k->transposed,
                               .shift = {creal(pole) - 1, cimag(pole)},
                               .b = b,
                               .tolerance = solve_tolerance(k, cabs(pole) - 1, false),
                               .enough = factor_tolerance};
    status = rue_system_solve(system, &request, solution);
    if (status) return status;
    const double cotangent = creal(pole) / cimag(pole);
    for (int64_t i = 0; i < n; i++) y[i] = -solution[2 * i] - cotangent * solution[2 * i + 1];
    rescale(k, y);
    return RUELLE_OK;
}
